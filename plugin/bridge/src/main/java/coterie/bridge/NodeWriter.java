package coterie.bridge;

import java.nio.LongBuffer;
import java.util.List;
import org.eclipse.collections.api.map.primitive.MutableIntObjectMap;
import org.eclipse.collections.api.set.primitive.IntSet;
import org.eclipse.collections.impl.factory.primitive.IntObjectMaps;
import org.eclipse.collections.impl.factory.primitive.IntSets;
import org.neo4j.exceptions.KernelException;
import org.neo4j.internal.kernel.api.exceptions.EntityNotFoundException;
import org.neo4j.values.storable.Value;
import org.neo4j.values.storable.Values;

/** Sets properties on a key space's nodes, where they differ. */
final class NodeWriter {
    /** A number for each node, or with {@code lengths} a list. A negative or empty one is no value. */
    private record Column(String name, Cursors.Property property, LongBuffer items, LongBuffer lengths) {
        Value next() {
            if (lengths == null) {
                long number = items.get();
                return number < 0 ? Values.NO_VALUE : Values.longValue(number);
            }
            long[] list = new long[Math.toIntExact(lengths.get())];
            items.get(list);
            return list.length == 0 ? Values.NO_VALUE : Values.longArray(list);
        }
    }

    private static final IntSet NO_LABELS = IntSets.immutable.empty();

    private NodeWriter() {}

    /**
     * How many of the nodes differ. The ids are from an earlier transaction, so one counts only
     * while its node has the key beside it.
     */
    static long run(Cursors cursors, Json json, boolean writes) throws KernelException {
        KeySpace space = new KeySpace(cursors, Json.of(json.get("space")));
        List<Column> columns = json.each("columns", each -> new Column(
                each.text("name"), cursors.property(each.text("name")), longs(each, "items"), longs(each, "lengths")));
        int[] tokens = new int[columns.size()];
        for (int at = 0; writes && at < tokens.length; at++) {
            tokens[at] = cursors.kernel.tokenWrite().propertyKeyGetOrCreateForName(columns.get(at).name());
        }
        LongBuffer ids = longs(json, "ids");
        LongBuffer integerKeys = longs(json, "keys");
        List<?> textKeys = integerKeys == null ? (List<?>) json.get("keys") : null;
        long differing = 0;
        for (int node = 0; node < ids.limit(); node++) {
            Value key = textKeys == null ? Values.longValue(integerKeys.get(node)) : Values.of(textKeys.get(node));
            boolean isSame = space.visit(ids.get(node)) >= space.first && key.equals(space.key());
            MutableIntObjectMap<Value> changes = IntObjectMaps.mutable.empty();
            for (int at = 0; at < tokens.length; at++) {
                Value wanted = columns.get(at).next();
                if (isSame && !wanted.equals(cursors.value(cursors.node, columns.get(at).property()))) {
                    changes.put(tokens[at], wanted);
                }
            }
            differing += changes.isEmpty() ? 0 : 1;
            if (writes && !changes.isEmpty()) {
                apply(cursors, ids.get(node), changes);
            }
        }
        return differing;
    }

    private static void apply(Cursors cursors, long id, MutableIntObjectMap<Value> changes) throws KernelException {
        try {
            cursors.kernel.dataWrite().nodeApplyChanges(id, NO_LABELS, NO_LABELS, changes);
        } catch (EntityNotFoundException deletedMeanwhile) {
            // It needs no values any more.
        }
    }

    private static LongBuffer longs(Json json, String name) {
        return json.get(name) instanceof byte[] bytes ? Pages.numbers(bytes).asLongBuffer() : null;
    }
}
