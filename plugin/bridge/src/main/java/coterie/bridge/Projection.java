package coterie.bridge;

import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.stream.Stream;
import org.neo4j.graphdb.Direction;
import org.neo4j.graphdb.Entity;
import org.neo4j.graphdb.Label;
import org.neo4j.graphdb.Node;
import org.neo4j.graphdb.Relationship;
import org.neo4j.graphdb.ResourceIterator;
import org.neo4j.graphdb.Transaction;
import org.neo4j.values.storable.NumberValue;
import org.neo4j.values.storable.TextValue;
import org.neo4j.values.storable.Value;
import org.neo4j.values.storable.Values;

/** Which nodes and relationships a graph covers, and how its nodes are known. */
record Projection(
        String id,
        boolean everyLabel,
        List<LabelItem> labels,
        String sharedKey,
        String owner,
        List<TypeItem> types,
        List<PatternItem> patterns) {
    record LabelItem(Label label, String key, Condition where) {}

    /** Null {@code types} stand for all. {@code numbers} are its weight and its probability. */
    record TypeItem(
            List<String> types,
            Direction direction,
            Condition where,
            String weight,
            Object defaultWeight,
            Source numbers) {
        static TypeItem from(Json json, String probability) {
            List<String> numbers = Stream.of(json.text("weight"), probability).filter(Objects::nonNull).toList();
            return new TypeItem(
                    json.texts("types"),
                    Step.directionOf(json),
                    Condition.from(json, "where"),
                    json.text("weight"),
                    json.get("default_weight"),
                    new Source(numbers, List.of()));
        }

        boolean takes(Relationship relationship) {
            return (types == null || types.contains(relationship.getType().name()))
                    && where.holds(relationship)
                    && (weight == null || !ZERO.equals(Values.of(relationship.getProperty(weight, defaultWeight))));
        }
    }

    record PatternItem(List<Step> steps, boolean shared, Direction direction, boolean readsBothWays, Long maxHolders) {
        static PatternItem from(Json json) {
            return new PatternItem(
                    json.each("steps", Step::from),
                    json.is("shared"),
                    Step.directionOf(json),
                    json.is("reads_both_ways"),
                    (Long) json.get("max_holders"));
        }
    }

    /** {@code label} is null where all labels share one key. */
    record Key(String label, Value value) {
        /** Null for what is no key. */
        Object toJson() {
            if (!(value instanceof TextValue || value instanceof NumberValue)) {
                return null;
            }
            return label == null ? value.asObject() : Map.of(label, value.asObject());
        }
    }

    static final Set<String> OWN_TYPES = Set.of("COTERIE_PARENT", "COTERIE_KEEP");

    private static final Value ZERO = Values.intValue(0);
    private static final Label OWN = Label.label("Coterie");

    static Projection from(Json json) {
        List<Json> edges = json.each("edges", each -> each);
        return new Projection(
                json.text("id"),
                json.is("everyLabel"),
                json.each("labels", each -> new LabelItem(
                        Label.label(each.text("label")), each.text("key"), Condition.from(each, "where"))),
                json.text("key"),
                json.text("owner"),
                edges.stream()
                        .filter(each -> each.get("steps") == null)
                        .map(each -> TypeItem.from(each, json.text("probability")))
                        .toList(),
                edges.stream().filter(each -> each.get("steps") != null).map(PatternItem::from).toList());
    }

    /** Good within one transaction only. */
    @SuppressWarnings("removal")
    static long idOf(Entity entity) {
        return entity.getId();
    }

    boolean covers(Node node) {
        return everyLabel ? !node.hasLabel(OWN) : itemOf(node) != null;
    }

    /** By its labels alone. */
    boolean mayCover(Node node) {
        return everyLabel ? covers(node) : labels.stream().anyMatch(item -> node.hasLabel(item.label()));
    }

    /** Null for no node, and for one that is not covered. */
    Key keyOf(Node node) {
        if (node == null || everyLabel) {
            return node != null && covers(node) ? new Key(null, ownKey(node, sharedKey)) : null;
        }
        LabelItem item = itemOf(node);
        return item == null ? null : new Key(sharedKey == null ? item.label().name() : null, ownKey(node, item.key()));
    }

    /** The nodes with this key: one, unless the graph changed since its snapshot. */
    Set<Node> find(Transaction transaction, Object json) {
        Map.Entry<?, ?> entry = json instanceof Map<?, ?> map ? map.entrySet().iterator().next() : null;
        Object value = entry == null ? json : entry.getValue();
        Key key = new Key(entry == null ? null : (String) entry.getKey(), Values.of(value));
        Set<Node> found = new HashSet<>(2);
        for (LabelItem item : labels) {
            if (entry == null || item.label().name().equals(key.label())) {
                boolean isCertain = entry == null && owner == null && item.where().tests().isEmpty();
                try (ResourceIterator<Node> nodes = transaction.findNodes(item.label(), item.key(), value)) {
                    nodes.forEachRemaining(node -> {
                        if (isCertain || key.equals(keyOf(node))) {
                            found.add(node);
                        }
                    });
                }
            }
        }
        return found;
    }

    private LabelItem itemOf(Node node) {
        for (LabelItem item : labels) {
            if (node.hasLabel(item.label()) && item.where().holds(node)) {
                return item;
            }
        }
        return null;
    }

    /** An assigned key that came with a copy of another node's properties is not this node's. */
    private Value ownKey(Node node, String name) {
        Value ownerId = owner == null ? Values.NO_VALUE : Source.property(node, owner);
        boolean isOwn = ownerId == Values.NO_VALUE || ownerId.equals(Values.longValue(idOf(node)));
        return isOwn ? Source.property(node, name) : Values.NO_VALUE;
    }
}
