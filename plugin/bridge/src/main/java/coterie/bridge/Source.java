package coterie.bridge;

import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.stream.Stream;
import org.neo4j.graphdb.Entity;
import org.neo4j.graphdb.Node;
import org.neo4j.values.storable.ArrayValue;
import org.neo4j.values.storable.Value;
import org.neo4j.values.storable.Values;

/** Where a value lives: in these properties, at the end of any steps. */
record Source(List<String> properties, List<Step> steps) {
    static Source from(Json json) {
        return new Source(json.texts("properties"), json.each("steps", Step::from));
    }

    /** As Cypher compares it, so that 1 equals 1.0. */
    static Value property(Entity entity, String name) {
        return Values.of(entity.getProperty(name, null));
    }

    List<Value> own(Entity entity) {
        return properties.stream().map(name -> property(entity, name)).toList();
    }

    /** The first property's value, or the items of its list. Null where it is missing. */
    List<Value> items(Entity entity) {
        if (steps.isEmpty()) {
            return itemsOf(property(entity, properties.get(0)));
        }
        Stream<Node> ends = Stream.of((Node) entity);
        for (Step step : steps) {
            ends = ends.flatMap(node -> step.leaving(node).map(each -> each.getOtherNode(node))).distinct();
        }
        List<Value> items = ends.map(end -> itemsOf(property(end, properties.get(0))))
                .filter(Objects::nonNull)
                .flatMap(List::stream)
                .toList();
        return items.isEmpty() ? null : items;
    }

    private static List<Value> itemsOf(Value value) {
        if (value instanceof ArrayValue array) {
            List<Value> items = new ArrayList<>();
            array.forEach(item -> items.add((Value) item));
            return items;
        }
        return value == Values.NO_VALUE ? null : List.of(value);
    }
}
