package coterie.bridge;

import java.time.LocalDate;
import java.time.LocalDateTime;
import java.time.ZonedDateTime;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import org.neo4j.values.storable.CoordinateReferenceSystem;
import org.neo4j.values.storable.Value;
import org.neo4j.values.storable.Values;

/** Reads the maps in which the worker describes a projection. */
record Json(Map<?, ?> entries) {
    static Json of(Object map) {
        return new Json((Map<?, ?>) map);
    }

    Object get(String name) {
        return entries.get(name);
    }

    String text(String name) {
        return (String) get(name);
    }

    boolean is(String name) {
        return Boolean.TRUE.equals(get(name));
    }

    /** Null where the entry is. */
    List<String> texts(String name) {
        return get(name) instanceof List<?> items ? items.stream().map(String.class::cast).toList() : null;
    }

    <T> List<T> each(String name, Function<Json, T> read) {
        return ((List<?>) get(name)).stream().map(Json::of).map(read).toList();
    }

    /** Dates and points arrive as maps of one entry. */
    static Value value(Object json) {
        if (!(json instanceof Map<?, ?> map)) {
            return Values.of(json);
        }
        Map.Entry<?, ?> tagged = map.entrySet().iterator().next();
        if (tagged.getValue() instanceof List<?> point) {
            double[] numbers = point.stream().mapToDouble(each -> ((Number) each).doubleValue()).toArray();
            return Values.pointValue(
                    CoordinateReferenceSystem.get((int) numbers[0]), Arrays.copyOfRange(numbers, 1, numbers.length));
        }
        String text = (String) tagged.getValue();
        return Values.of(switch ((String) tagged.getKey()) {
            case "$date" -> LocalDate.parse(text);
            case "$datetime" -> ZonedDateTime.parse(text);
            default -> LocalDateTime.parse(text);
        });
    }
}
