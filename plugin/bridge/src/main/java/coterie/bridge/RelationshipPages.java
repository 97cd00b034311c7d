package coterie.bridge;

import java.nio.ByteBuffer;
import java.nio.LongBuffer;
import java.util.Arrays;
import java.util.List;
import org.neo4j.graphdb.Direction;
import org.neo4j.internal.kernel.api.EntityCursor;
import org.neo4j.internal.kernel.api.NodeCursor;
import org.neo4j.internal.kernel.api.RelationshipScanCursor;
import org.neo4j.internal.kernel.api.RelationshipTraversalCursor;
import org.neo4j.kernel.api.KernelTransaction;
import org.neo4j.storageengine.api.RelationshipSelection;
import org.neo4j.values.storable.NumberValue;
import org.neo4j.values.storable.Value;
import org.neo4j.values.storable.Values;

/**
 * The relationships that a step or a type item takes: where each starts and ends, and its numbers.
 * They are followed from given nodes, or else the whole store is scanned in its own order.
 */
abstract class RelationshipPages implements Pages<PackedProcedures.Relationships> {
    private record Amount(Cursors.Property property, double missing) {}

    private static final double NO_NUMBER = -1;

    final Cursors cursors;
    final KernelTransaction kernel;
    /** Ascending; null for all. */
    final int[] types;
    final Direction direction;
    /** The nodes followed so far, or the relationships scanned. */
    long seen;

    private final Condition where;
    private final Condition nodeWhere;
    private final Integer endLabel;
    private final boolean testsEnd;
    private final Amount[] amounts;
    private final NodeCursor end;
    private final int pageSize;
    private final ByteBuffer starts;
    private final ByteBuffer ends;
    private final ByteBuffer numbers;
    private boolean isOver;

    private RelationshipPages(Cursors cursors, Json json, int pageSize) {
        this.cursors = cursors;
        this.pageSize = pageSize;
        kernel = cursors.kernel;
        List<String> names = json.texts("types");
        types = names == null
                ? null
                : names.stream()
                        .mapToInt(kernel.tokenRead()::relationshipType)
                        .filter(id -> id >= 0)
                        .distinct()
                        .sorted()
                        .toArray();
        isOver = types != null && types.length == 0;
        direction = Step.directionOf(json);
        where = Condition.from(json, "where");
        nodeWhere = Condition.from(json, "node_where");
        endLabel = json.get("label") == null ? null : cursors.label(json.text("label"));
        testsEnd = endLabel != null || !nodeWhere.tests().isEmpty();
        amounts = json.each("numbers", each -> new Amount(
                        cursors.property(each.text("name")),
                        each.get("default") instanceof Number given ? given.doubleValue() : NO_NUMBER))
                .toArray(Amount[]::new);
        end = cursors.newNodeCursor();
        int most = pageSize * (direction == Direction.BOTH ? 2 : 1);
        starts = Pages.room(most);
        ends = Pages.room(most);
        numbers = Pages.room(most * amounts.length);
    }

    /** Null {@code ids} ask for a scan. */
    static RelationshipPages of(Cursors cursors, Json json, byte[] ids, int pageSize) {
        return ids == null ? new Scan(cursors, json, pageSize) : new Traversal(cursors, json, ids, pageSize);
    }

    /** Looks at one more relationship or node. False at the end. */
    abstract boolean advance();

    @Override
    public PackedProcedures.Relationships next() {
        if (isOver) {
            return null;
        }
        for (int count = 0; count < pageSize && !isOver; count++) {
            isOver = !advance();
        }
        return new PackedProcedures.Relationships(Pages.drain(starts), Pages.drain(ends), Pages.drain(numbers), seen);
    }

    final void offer(EntityCursor relationship, long from, long to) {
        if ((testsEnd && !admits(to)) || !cursors.holds(where, relationship)) {
            return;
        }
        starts.putLong(from);
        ends.putLong(to);
        for (Amount amount : amounts) {
            Value value = cursors.value(relationship, amount.property());
            numbers.putDouble(
                    value instanceof NumberValue number
                            ? number.doubleValue()
                            : value == Values.NO_VALUE ? amount.missing() : NO_NUMBER);
        }
    }

    private boolean admits(long node) {
        return cursors.move(end, node)
                && (endLabel == null || Cursors.hasLabel(end, endLabel))
                && cursors.holds(nodeWhere, end);
    }

    @Override
    public void close() {
        end.close();
        cursors.close();
    }

    private static final class Scan extends RelationshipPages {
        private final RelationshipScanCursor relationship;

        Scan(Cursors cursors, Json json, int pageSize) {
            super(cursors, json, pageSize);
            relationship = kernel.cursors().allocateRelationshipScanCursor(kernel.cursorContext());
            kernel.dataRead().allRelationshipsScan(relationship);
        }

        @Override
        boolean advance() {
            if (!relationship.next()) {
                return false;
            }
            seen++;
            if (types == null || Arrays.binarySearch(types, relationship.type()) >= 0) {
                long source = relationship.sourceNodeReference();
                long target = relationship.targetNodeReference();
                if (direction != Direction.INCOMING) {
                    offer(relationship, source, target);
                }
                // As in Cypher, a step that may go either way takes a loop once.
                if (direction == Direction.INCOMING || (direction == Direction.BOTH && source != target)) {
                    offer(relationship, target, source);
                }
            }
            return true;
        }

        @Override
        public void close() {
            relationship.close();
            super.close();
        }
    }

    private static final class Traversal extends RelationshipPages {
        private final RelationshipTraversalCursor relationship;
        private final RelationshipSelection selection;
        private final LongBuffer ids;
        private long start;
        private boolean isAtNode;

        Traversal(Cursors cursors, Json json, byte[] ids, int pageSize) {
            super(cursors, json, pageSize);
            this.ids = Pages.numbers(ids).asLongBuffer();
            selection = RelationshipSelection.selection(types, direction);
            relationship = kernel.cursors().allocateRelationshipTraversalCursor(kernel.cursorContext());
        }

        @Override
        boolean advance() {
            if (isAtNode && relationship.next()) {
                offer(relationship, start, relationship.otherNodeReference());
                return true;
            }
            if (!ids.hasRemaining()) {
                return false;
            }
            seen++;
            start = ids.get();
            isAtNode = cursors.move(cursors.node, start);
            if (isAtNode) {
                cursors.node.relationships(relationship, selection);
            }
            return true;
        }

        @Override
        public void close() {
            relationship.close();
            super.close();
        }
    }
}
