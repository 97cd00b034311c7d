package coterie.bridge;

import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.locks.LockSupport;
import org.neo4j.dbms.api.DatabaseManagementService;
import org.neo4j.dbms.database.readonly.DatabaseReadOnlyChecker;
import org.neo4j.graphdb.GraphDatabaseService;
import org.neo4j.graphdb.Transaction;
import org.neo4j.graphdb.event.TransactionData;
import org.neo4j.graphdb.event.TransactionEventListener;
import org.neo4j.kernel.api.KernelTransactionHandle;
import org.neo4j.kernel.impl.api.KernelTransactions;
import org.neo4j.kernel.internal.GraphDatabaseAPI;
import org.neo4j.procedure.TerminationGuard;
import org.neo4j.token.TokenHolders;

/**
 * Keeps the worker's watches up to date. It writes nothing, and never fails a commit.
 *
 * <p>Neo4j charges a transaction for the record that it hands to listeners, so this one is
 * registered only while there is a watch.
 */
final class ChangeListener implements TransactionEventListener<ChangeListener.Findings> {
    /** The writes as they were examined, and what they mean to each watch. */
    static final class Findings {
        final Map<Watch, Impact> impacts = new HashMap<>();
        final Map<Watch, Feed.Flight> flights = new HashMap<>();
        Writes writes;
        long revision;
        int deletedNodes;
        int deletedRelationships;
    }

    private static final long PATIENCE_NANOS = 30_000_000_000L;

    private final DatabaseManagementService databases;
    private final GraphDatabaseService database;
    private volatile Map<String, Watch> watches = Map.of();
    private TokenHolders tokens;

    ChangeListener(DatabaseManagementService databases, GraphDatabaseService database) {
        this.databases = databases;
        this.database = database;
    }

    /** False for a read-only database, whose commits, if any, are made elsewhere. */
    synchronized boolean add(Watch watch, TerminationGuard guard) {
        if (resolve(DatabaseReadOnlyChecker.class).isReadOnly()) {
            return false;
        }
        Map<String, Watch> before = watches;
        if (before.isEmpty()) {
            tokens = resolve(TokenHolders.class);
            databases.registerTransactionEventListener(database.databaseName(), this);
        }
        Map<String, Watch> changed = new HashMap<>(before);
        changed.put(watch.id, watch);
        watches = Map.copyOf(changed);
        try {
            if (before.isEmpty() || watch.feed != null) {
                awaitUnheardCommits(guard);
            }
        } catch (RuntimeException givenUp) {
            retain(List.copyOf(before.keySet()));
            throw givenUp;
        }
        return true;
    }

    synchronized void retain(List<String> ids) {
        Map<String, Watch> changed = new HashMap<>(watches);
        changed.keySet().retainAll(ids);
        if (changed.isEmpty() && !watches.isEmpty()) {
            databases.unregisterTransactionEventListener(database.databaseName(), this);
        }
        watches = Map.copyOf(changed);
    }

    Watch find(String id) {
        return watches.get(id);
    }

    /** The watches that concern a graph. The empty name asks for all. */
    List<Watch> concerning(String graphName) {
        return watches.values().stream()
                .filter(watch -> graphName.isEmpty() || watch.graphName == null || watch.graphName.equals(graphName))
                .toList();
    }

    static Map<String, Object> counts(List<Watch> watches) {
        Map<String, Object> counts = new HashMap<>();
        watches.forEach(watch -> counts.put(watch.id, watch.count()));
        return counts;
    }

    /** Null if there are none. */
    Writes writesOf(Transaction transaction) {
        return Writes.of(transaction, database, tokens);
    }

    @Override
    public Findings beforeCommit(TransactionData data, Transaction transaction, GraphDatabaseService unused) {
        Findings findings = new Findings();
        try (Writes writes = writesOf(transaction)) {
            findings.revision = writes.state.getDataRevision();
            findings.deletedNodes = writes.deletedNodeCount();
            findings.deletedRelationships = writes.deletedRelationshipCount();
            findings.writes = writes;
            for (Watch watch : watches.values()) {
                if (watch.feed == null) {
                    findings.impacts.put(watch, new Impact(writes, watch));
                } else {
                    findings.flights.put(watch, watch.feed.takeOff(Notes.of(writes, watch.coverage), writes));
                }
            }
        } catch (RuntimeException | LinkageError unreadable) {
            // Each watch that has no finding counts the commit as a change to anything.
        }
        return findings;
    }

    @Override
    public void afterCommit(TransactionData data, Findings findings, GraphDatabaseService unused) {
        for (Watch watch : findings == null ? List.<Watch>of() : watches.values()) {
            if (watch.feed != null) {
                watch.feed.land(findings.flights.get(watch), finalNotes(findings, watch));
                continue;
            }
            // A watch that was added meanwhile, or could not be examined, may have been touched.
            Impact impact = findings.impacts.get(watch);
            if (impact == null || impact.wasOvertaken() || mayHaveWrittenSince(findings, watch.coverage.names())) {
                watch.record(null);
            } else if (impact.touched()) {
                watch.record(impact.keys());
            }
        }
    }

    @Override
    public void afterRollback(TransactionData data, Findings findings, GraphDatabaseService unused) {
        if (findings != null) {
            findings.flights.forEach((watch, flight) -> watch.feed.land(flight, new Notes()));
        }
    }

    private static Notes finalNotes(Findings findings, Watch watch) {
        Feed.Flight flight = findings.flights.get(watch);
        if (flight == null || flight.notes == null || !flight.hasOutgrownNotes()) {
            return flight == null ? null : flight.notes;
        }
        try {
            boolean isReadable = findings.writes.deletedRelationshipCount() == findings.deletedRelationships;
            return isReadable ? flight.notes.completed(findings.writes, watch.coverage.names()) : null;
        } catch (RuntimeException unreadable) {
            return null;
        }
    }

    /** Listeners have no order, so a trigger may run after this one. By now only names can be read. */
    private static boolean mayHaveWrittenSince(Findings findings, Coverage.Names names) {
        Writes writes = findings.writes;
        try {
            return writes.state.getDataRevision() != findings.revision
                    && (writes.deletedNodeCount() != findings.deletedNodes
                            || writes.nodes(names).findAny().isPresent()
                            || writes.relationships(names).findAny().isPresent());
        } catch (RuntimeException unreadable) {
            return true;
        }
    }

    /** A commit that began before the listener, or a feed, was there must land before the worker pulls. */
    private void awaitUnheardCommits(TerminationGuard guard) {
        long deadline = System.nanoTime() + PATIENCE_NANOS;
        for (KernelTransactionHandle each : resolve(KernelTransactions.class).executingTransactions()) {
            while (each.isCommitting()) {
                guard.check();
                if (System.nanoTime() > deadline) {
                    throw Failure.server("Coterie cannot begin to listen while a commit takes this long, perhaps for"
                            + " a lock of the calling transaction. Call again when that has ended.");
                }
                LockSupport.parkNanos(1_000_000);
            }
        }
    }

    private <T> T resolve(Class<T> type) {
        return ((GraphDatabaseAPI) database).getDependencyResolver().resolveDependency(type);
    }
}
