package coterie.bridge;

import org.neo4j.graphdb.NotFoundException;
import org.neo4j.graphdb.Transaction;
import org.neo4j.internal.kernel.api.EntityCursor;
import org.neo4j.internal.kernel.api.NodeCursor;
import org.neo4j.internal.kernel.api.PropertyCursor;
import org.neo4j.kernel.api.KernelTransaction;
import org.neo4j.kernel.impl.coreapi.InternalTransaction;
import org.neo4j.storageengine.api.PropertySelection;
import org.neo4j.values.storable.Value;
import org.neo4j.values.storable.Values;

/** The kernel's cursors, which are no public API. Where they fail, the worker uses Cypher. */
final class Cursors implements AutoCloseable {
    /** A property's name, looked up once. */
    record Property(PropertySelection selection) {}

    final InternalTransaction transaction;
    final KernelTransaction kernel;
    final NodeCursor node;
    private final PropertyCursor properties;

    Cursors(Transaction transaction) {
        this.transaction = (InternalTransaction) transaction;
        kernel = this.transaction.kernelTransaction();
        node = newNodeCursor();
        properties = kernel.cursors().allocatePropertyCursor(kernel.cursorContext(), kernel.memoryTracker());
    }

    NodeCursor newNodeCursor() {
        return kernel.cursors().allocateNodeCursor(kernel.cursorContext());
    }

    /** False if there is no such node. */
    boolean move(NodeCursor cursor, long id) {
        kernel.dataRead().singleNode(id, cursor);
        return cursor.next();
    }

    int label(String name) {
        return kernel.tokenRead().nodeLabel(name);
    }

    /** A label that the database does not know has a negative id, which Neo4j may read as any. */
    static boolean hasLabel(NodeCursor cursor, int label) {
        return label >= 0 && cursor.hasLabel(label);
    }

    Property property(String name) {
        int id = name == null ? -1 : kernel.tokenRead().propertyKey(name);
        return new Property(id < 0 ? null : PropertySelection.selection(id));
    }

    Value value(EntityCursor entity, Property property) {
        if (property.selection() == null) {
            return Values.NO_VALUE;
        }
        entity.properties(properties, property.selection());
        return properties.next() ? properties.propertyValue() : Values.NO_VALUE;
    }

    /** Nothing holds of what another transaction has just deleted. */
    boolean holds(Condition where, EntityCursor entity) {
        try {
            return where.tests().isEmpty()
                    || where.holds(
                            entity instanceof NodeCursor
                                    ? transaction.newNodeEntity(entity.reference())
                                    : transaction.newRelationshipEntity(entity.reference()));
        } catch (NotFoundException deleted) {
            return false;
        }
    }

    @Override
    public void close() {
        properties.close();
        node.close();
    }
}
