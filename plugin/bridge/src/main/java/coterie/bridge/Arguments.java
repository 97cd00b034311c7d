package coterie.bridge;

import java.time.LocalDate;
import java.time.LocalDateTime;
import java.time.ZonedDateTime;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.neo4j.graphdb.Node;
import org.neo4j.graphdb.Transaction;
import org.neo4j.graphdb.spatial.Point;
import org.neo4j.kernel.impl.coreapi.InternalTransaction;
import org.neo4j.kernel.impl.util.DefaultValueMapper;
import org.neo4j.values.AnyValue;
import org.neo4j.values.storable.ArrayValue;
import org.neo4j.values.storable.Values;
import org.neo4j.values.virtual.ListValue;
import org.neo4j.values.virtual.MapValue;

/**
 * Cypher values as JSON. A value that JSON lacks, or a map, is an object of one tagged entry.
 *
 * <p>Procedures take lists and maps as Neo4j's own values, which it does not copy first. So one that
 * is too large, such as a long {@code range()}, is refused on the way.
 */
final class Arguments {
    static final int MAX_BYTES = 32 << 20;

    private static final int MAX_DEPTH = 16;
    private static final int MAX_ITEMS = 1_000_000;

    private final Transaction transaction;
    private final Projection projection;
    private long leastBytes;

    Arguments(Transaction transaction, Projection projection) {
        this.transaction = transaction;
        this.projection = projection;
    }

    static Failure tooLarge() {
        return Failure.input("The arguments take more than 32 MB. Pass fewer nodes in one call.");
    }

    Object encode(Object value, int depth) {
        if (depth > MAX_DEPTH + 1) {
            throw Failure.input("An argument is nested more than " + MAX_DEPTH + " deep. Flatten it.");
        }
        if (value instanceof List<?> || value instanceof ListValue || value instanceof ArrayValue) {
            return encodeAll((Iterable<?>) value, depth + 1);
        }
        if (value instanceof MapValue map) {
            Map<Object, Object> entries = new HashMap<>();
            map.foreach((name, item) -> entries.put(name, encode(item, depth + 1)));
            return Map.of("map", entries);
        }
        DefaultValueMapper mapper = new DefaultValueMapper((InternalTransaction) transaction);
        return encodeSingle(value instanceof AnyValue own ? own.map(mapper) : value);
    }

    private List<Object> encodeAll(Iterable<?> items, int depth) {
        List<Object> encoded = new ArrayList<>();
        for (Object item : items) {
            if (encoded.size() == MAX_ITEMS) {
                throw Failure.input("A list may hold at most 1,000,000 items. Pass fewer.");
            }
            if (++leastBytes > MAX_BYTES) {
                throw tooLarge();
            }
            encoded.add(encode(item, depth));
        }
        return encoded;
    }

    private Object encodeSingle(Object value) {
        if (value == null || value instanceof String || value instanceof Number || value instanceof Boolean) {
            leastBytes += String.valueOf(value).length();
            return value;
        }
        leastBytes += 20;
        if (value instanceof Node node) {
            return Map.of("node", describe(node));
        }
        if (value instanceof Point point) {
            return Map.of("point", List.of(point.getCRS().getCode(), point.getCoordinate().getCoordinate()));
        }
        if (value instanceof LocalDate date) {
            return Map.of("date", date.toString());
        }
        if (value instanceof LocalDateTime time) {
            return Map.of("dateTime", fields(time));
        }
        if (value instanceof ZonedDateTime time) {
            List<Integer> fields = fields(time.toLocalDateTime());
            fields.add(time.getOffset().getTotalSeconds());
            return Map.of("dateTime", fields);
        }
        throw Failure.input("No Coterie argument takes the value " + value
                + ". Pass nodes, numbers, text, booleans, points, dates, lists or maps.");
    }

    /** What the worker needs to decide whether the node is one of the projection's. */
    private Map<String, Object> describe(Node node) {
        List<String> labels = new ArrayList<>();
        node.getLabels().forEach(label -> labels.add(label.name()));
        Projection.Key known = projection == null ? null : projection.keyOf(node);
        Object key = known == null ? null : known.toJson();
        if (key == null) {
            return Map.of("labels", labels, "covered", known != null);
        }
        int holders = projection.find(transaction, key).size();
        return Map.of("labels", labels, "covered", true, "key", key, "holders", holders);
    }

    private static List<Integer> fields(LocalDateTime time) {
        return new ArrayList<>(List.of(
                time.getYear(),
                time.getMonthValue(),
                time.getDayOfMonth(),
                time.getHour(),
                time.getMinute(),
                time.getSecond(),
                time.getNano()));
    }
}
