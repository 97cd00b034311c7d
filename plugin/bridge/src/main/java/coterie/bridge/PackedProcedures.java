package coterie.bridge;

import java.util.Map;
import java.util.stream.Stream;
import org.neo4j.exceptions.KernelException;
import org.neo4j.graphdb.Transaction;
import org.neo4j.procedure.Admin;
import org.neo4j.procedure.Context;
import org.neo4j.procedure.Description;
import org.neo4j.procedure.Mode;
import org.neo4j.procedure.Name;
import org.neo4j.procedure.Procedure;

/**
 * How the worker reads and writes in bulk, as {@code store/packed.py} describes. These are no part of
 * the public interface.
 */
public class PackedProcedures {
    public record Nodes(byte[] ids, Object keys) {}

    public record Relationships(byte[] starts, byte[] ends, byte[] numbers, Long seen) {}

    public record Count(Long count) {}

    private static final long LARGEST_PAGE = 1 << 20;

    @Context
    public Transaction transaction;

    @Admin
    @Procedure(name = "coterie.internal.nodes", mode = Mode.READ)
    @Description("For the Coterie worker alone: the ids and keys of a key space's nodes, in packed pages.")
    public Stream<Nodes> nodes(@Name("space") Map<String, Object> space, @Name("pageSize") long pageSize) {
        return new NodePages(new Cursors(transaction), Json.of(space), bounded(pageSize)).stream();
    }

    @Admin
    @Procedure(name = "coterie.internal.relationships", mode = Mode.READ)
    @Description("For the Coterie worker alone: relationships from some nodes, or from all, in packed pages.")
    public Stream<Relationships> relationships(
            @Name("step") Map<String, Object> step, @Name("ids") byte[] ids, @Name("pageSize") long pageSize) {
        return RelationshipPages.of(new Cursors(transaction), Json.of(step), ids, bounded(pageSize)).stream();
    }

    @Admin
    @Procedure(name = "coterie.internal.setValues", mode = Mode.WRITE)
    @Description("For the Coterie worker alone: writes an index's values on the nodes where they differ.")
    public Stream<Count> setValues(@Name("batch") Map<String, Object> batch) throws KernelException {
        return visit(batch, true);
    }

    @Admin
    @Procedure(name = "coterie.internal.compareValues", mode = Mode.READ)
    @Description("For the Coterie worker alone: counts the nodes that do not show an index's values.")
    public Stream<Count> compareValues(@Name("batch") Map<String, Object> batch) throws KernelException {
        return visit(batch, false);
    }

    private Stream<Count> visit(Map<String, Object> batch, boolean writes) throws KernelException {
        try (Cursors cursors = new Cursors(transaction)) {
            return Stream.of(new Count(NodeWriter.run(cursors, Json.of(batch), writes)));
        }
    }

    private static int bounded(long pageSize) {
        return (int) Math.max(1, Math.min(pageSize, LARGEST_PAGE));
    }
}
