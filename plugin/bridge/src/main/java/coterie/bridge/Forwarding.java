package coterie.bridge;

import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.neo4j.graphdb.GraphDatabaseService;
import org.neo4j.graphdb.Transaction;
import org.neo4j.internal.kernel.api.procs.ProcedureCallContext;
import org.neo4j.procedure.Context;
import org.neo4j.procedure.TerminationGuard;
import org.neo4j.values.storable.NumberValue;
import org.neo4j.values.virtual.MapValue;

/** What every procedure does: hand its call to the worker, and turn the reply into rows. */
public abstract class Forwarding {
    private static final int ATTEMPTS = 4;

    @Context
    public GraphDatabaseService database;

    @Context
    public Transaction transaction;

    @Context
    public TerminationGuard guard;

    @Context
    public ProcedureCallContext context;

    <R extends Record> Stream<R> read(String operation, Class<R> type, Object... arguments) {
        return forward(operation, type, true, arguments);
    }

    <R extends Record> Stream<R> change(String operation, Class<R> type, Object... arguments) {
        // The worker would wait for this transaction's locks while it waits for the worker.
        if (Writes.exist(transaction)) {
            throw Failure.input("coterie." + operation + " was called from a transaction with uncommitted writes,"
                    + " which it cannot see. Commit them first, and call it in a statement of its own.");
        }
        return forward(operation, type, false, arguments);
    }

    private <R extends Record> Stream<R> forward(
            String operation, Class<R> type, boolean repeatable, Object[] arguments) {
        BridgeExtension.Bridge bridge = BridgeExtension.of(database);
        Set<String> yielded = context.outputFields().collect(Collectors.toSet());
        String graphName = arguments.length > 0 && arguments[0] instanceof String name ? name : "";
        Projection projection = bridge.projections().get(graphName);
        for (int attempt = 1; ; attempt++) {
            List<Watch> watches = bridge.listener().concerning(graphName);
            Map<String, Object> request = new HashMap<>();
            request.put("database", database.databaseName());
            request.put("operation", operation);
            request.put("arguments", new Arguments(transaction, projection).encode(Arrays.asList(arguments), 0));
            request.put("identity", projection == null ? null : projection.id());
            request.put("yielded", yielded);
            request.put("counts", ChangeListener.counts(watches));
            request.put("uncommitted", Uncommitted.touched(bridge.listener(), transaction, watches));
            request.put("mayAskAgain", attempt < ATTEMPTS);
            Map<String, Object> reply = bridge.worker().ask(request, repeatable, guard);

            // The worker describes the projection when ours is outdated. It has no rows if that
            // mattered, or if it began a watch that this transaction's writes may touch.
            if (reply.containsKey("identity")) {
                projection = Projection.from(Json.of(reply.get("identity")));
                bridge.projections().put(graphName, projection);
            }
            if (reply.get("rows") instanceof List<?> found) {
                Rows rows = new Rows(transaction, guard, projection, yielded, pathLimit(arguments));
                return found.stream().map(row -> rows.fill(type, (Map<?, ?>) row));
            }
        }
    }

    /** The one option that the bridge acts on. The worker has checked it. */
    private static int pathLimit(Object[] arguments) {
        return arguments.length > 0
                        && arguments[arguments.length - 1] instanceof MapValue options
                        && options.get("pathLimit") instanceof NumberValue limit
                ? (int) limit.longValue()
                : 3;
    }
}
