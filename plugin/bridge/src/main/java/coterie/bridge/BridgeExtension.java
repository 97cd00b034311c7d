package coterie.bridge;

import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.neo4j.configuration.Config;
import org.neo4j.dbms.api.DatabaseManagementService;
import org.neo4j.graphdb.GraphDatabaseService;
import org.neo4j.kernel.extension.ExtensionFactory;
import org.neo4j.kernel.extension.ExtensionType;
import org.neo4j.kernel.extension.context.ExtensionContext;
import org.neo4j.kernel.lifecycle.Lifecycle;
import org.neo4j.kernel.lifecycle.LifecycleAdapter;

/** Gives each database a change listener and a line to the worker, for as long as it runs. */
public final class BridgeExtension extends ExtensionFactory<BridgeExtension.Dependencies> {
    /** What Neo4j supplies. */
    public interface Dependencies {
        Config config();

        DatabaseManagementService databases();

        GraphDatabaseService database();
    }

    record Bridge(ChangeListener listener, Worker worker, Map<String, Projection> projections) {}

    private static final Map<String, Bridge> BRIDGES = new ConcurrentHashMap<>();

    public BridgeExtension() {
        super(ExtensionType.DATABASE, "coterie");
    }

    static Bridge of(GraphDatabaseService database) {
        Bridge bridge = BRIDGES.get(database.databaseName());
        if (bridge == null) {
            throw Failure.server("The bridge did not start with this database. Restart Neo4j.");
        }
        return bridge;
    }

    @Override
    public Lifecycle newInstance(ExtensionContext context, Dependencies dependencies) {
        String name = dependencies.database().databaseName();
        if (name.equals("system")) {
            return new LifecycleAdapter();
        }
        return new LifecycleAdapter() {
            @Override
            public void start() {
                Config config = dependencies.config();
                Worker worker =
                        new Worker(config.get(BridgeSettings.workerAddress), config.get(BridgeSettings.secretFile));
                ChangeListener listener = new ChangeListener(dependencies.databases(), dependencies.database());
                BRIDGES.put(name, new Bridge(listener, worker, new ConcurrentHashMap<>()));
            }

            @Override
            public void stop() {
                Bridge bridge = BRIDGES.remove(name);
                if (bridge != null) {
                    bridge.listener().retain(List.of());
                    bridge.worker().disconnect();
                }
            }
        };
    }
}
