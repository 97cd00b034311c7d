package coterie.bridge;

import java.lang.reflect.Constructor;
import java.lang.reflect.RecordComponent;
import java.time.ZonedDateTime;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import org.neo4j.graphdb.Node;
import org.neo4j.graphdb.Transaction;
import org.neo4j.procedure.TerminationGuard;

/** Fills result records from the worker's rows, by column name. */
record Rows(
        Transaction transaction, TerminationGuard guard, Projection projection, Set<String> yielded, int pathLimit) {
    private record Shape(RecordComponent[] columns, Constructor<?> constructor) {}

    private static final ClassValue<Shape> SHAPES = new ClassValue<>() {
        @Override
        protected Shape computeValue(Class<?> type) {
            return new Shape(type.getRecordComponents(), type.getConstructors()[0]);
        }
    };

    <R extends Record> R fill(Class<R> type, Map<?, ?> row) {
        Shape shape = SHAPES.get(type);
        Object[] values = Arrays.stream(shape.columns()).map(column -> value(column, row)).toArray();
        try {
            return type.cast(shape.constructor().newInstance(values));
        } catch (ReflectiveOperationException error) {
            throw new IllegalStateException(error);
        }
    }

    private Object value(RecordComponent column, Map<?, ?> row) {
        String name = column.getName();
        if (!yielded.contains(name)) {
            return null;
        }
        if (name.equals("nodes")) {
            return ((List<?>) row.get("keys")).stream().map(this::lookUp).filter(Objects::nonNull).toList();
        }
        if (column.getType() == Node.class) {
            return lookUp(row.get(name.equals("node") ? "key" : name + "Key"));
        }
        if (name.equals("paths")) {
            Node source = lookUp(row.get("sourceKey"));
            Node target = lookUp(row.get("targetKey"));
            Evidence evidence = new Evidence(transaction, guard, projection, pathLimit);
            return source == null || target == null ? List.of() : evidence.between(source, target);
        }
        Object value = row.get(name);
        if (column.getType() == Double.class && value instanceof Number number) {
            return number.doubleValue();
        }
        if (column.getType() == ZonedDateTime.class && value instanceof String text) {
            return ZonedDateTime.parse(text);
        }
        return value;
    }

    /** Null for a node that is gone, and for a key that has come to stand for several. */
    private Node lookUp(Object key) {
        guard.check();
        Set<Node> found = projection.find(transaction, key);
        return found.size() == 1 ? found.iterator().next() : null;
    }
}
