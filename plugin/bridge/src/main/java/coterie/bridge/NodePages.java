package coterie.bridge;

import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import org.neo4j.graphdb.Label;
import org.neo4j.graphdb.Node;
import org.neo4j.graphdb.ResourceIterator;
import org.neo4j.values.storable.IntegralValue;
import org.neo4j.values.storable.Value;

/** The ids and keys of a key space's nodes, label by label. */
final class NodePages implements Pages<PackedProcedures.Nodes> {
    private static final int BYTES_PER_NODE = 64; // longer keys make a page shorter

    private final Cursors cursors;
    private final KeySpace space;
    private final int pageSize;
    private final ByteBuffer ids;
    private int place;
    private ResourceIterator<Node> labelled;

    NodePages(Cursors cursors, Json space, int pageSize) {
        this.cursors = cursors;
        this.space = new KeySpace(cursors, space);
        this.pageSize = pageSize;
        ids = Pages.room(pageSize);
        place = this.space.first;
    }

    @Override
    public PackedProcedures.Nodes next() {
        if (place == space.items.size()) {
            return null;
        }
        if (labelled == null) {
            String name = space.items.get(place).name();
            labelled = name == null
                    ? cursors.transaction.getAllNodes().iterator()
                    : cursors.transaction.findNodes(Label.label(name));
        }
        List<Value> keys = new ArrayList<>();
        for (long room = (long) pageSize * BYTES_PER_NODE; room > 0 && labelled.hasNext(); room -= BYTES_PER_NODE) {
            long id = Projection.idOf(labelled.next());
            if (space.visit(id) == place) {
                Value key = space.key();
                ids.putLong(id);
                keys.add(key);
                room -= Math.max(key.estimatedHeapUsage() - BYTES_PER_NODE, 0);
            }
        }
        if (!labelled.hasNext()) {
            labelled.close();
            labelled = null;
            place++;
        }
        return new PackedProcedures.Nodes(Pages.drain(ids), packed(keys));
    }

    /** Bytes if all are integers, and otherwise a list. */
    private static Object packed(List<Value> keys) {
        ByteBuffer integers = Pages.room(keys.size());
        for (Value key : keys) {
            if (!(key instanceof IntegralValue integer)) {
                return keys.stream().map(Value::asObject).toList();
            }
            integers.putLong(integer.longValue());
        }
        return integers.array();
    }

    @Override
    public void close() {
        if (labelled != null) {
            labelled.close();
        }
        cursors.close();
    }
}
