package coterie.bridge;

import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.neo4j.graphdb.Entity;
import org.neo4j.values.storable.FloatingPointValue;
import org.neo4j.values.storable.Value;
import org.neo4j.values.storable.Values;

/** A projection's {@code where}. It must agree with the Cypher of {@code store/filters.py}. */
record Condition(List<Test> tests) {
    /** The sets are null where they are not asked for. */
    record Test(Source source, Set<Value> oneOf, Set<Value> noneOf, boolean exists, Map<String, Value> bounds) {
        static Test from(Json json) {
            Json operands = Json.of(json.get("operands"));
            Map<String, Value> bounds = new HashMap<>();
            Stream.of("gt", "gte", "lt", "lte")
                    .filter(operands.entries()::containsKey)
                    .forEach(word -> bounds.put(word, Json.value(operands.get(word))));
            boolean exists = !Boolean.FALSE.equals(operands.get("exists"));
            Source source = Source.from(Json.of(json.get("source")));
            return new Test(source, values(operands.get("in")), values(operands.get("ne")), exists, bounds);
        }

        boolean holds(Entity entity) {
            List<Value> items = source.items(entity);
            if (items == null) {
                return !exists && noneOf == null && bounds.isEmpty();
            }
            return exists
                    && (oneOf == null || items.stream().anyMatch(oneOf::contains))
                    && (noneOf == null || items.stream().noneMatch(noneOf::contains))
                    && (bounds.isEmpty() || items.stream().anyMatch(this::isInRange));
        }

        private boolean isInRange(Value item) {
            if (item instanceof FloatingPointValue number && Double.isNaN(number.doubleValue())) {
                return false;
            }
            return bounds.entrySet().stream().allMatch(bound -> {
                if (item.valueGroup() != bound.getValue().valueGroup()) {
                    return false;
                }
                int order = Values.COMPARATOR.compare(item, bound.getValue());
                return order == 0 ? bound.getKey().endsWith("e") : order > 0 == bound.getKey().startsWith("g");
            });
        }

        private static Set<Value> values(Object json) {
            return json instanceof List<?> items ? items.stream().map(Json::value).collect(Collectors.toSet()) : null;
        }
    }

    static Condition from(Json owner, String name) {
        return new Condition(owner.each(name, Test::from));
    }

    boolean holds(Entity entity) {
        for (Test test : tests) {
            if (!test.holds(entity)) {
                return false;
            }
        }
        return true;
    }

    Stream<Source> sources() {
        return tests.stream().map(Test::source);
    }

    Stream<String> properties() {
        return sources().flatMap(source -> source.properties().stream());
    }
}
