package coterie.bridge;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Set;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.neo4j.graphdb.GraphDatabaseService;
import org.neo4j.graphdb.Node;
import org.neo4j.graphdb.Relationship;
import org.neo4j.graphdb.Transaction;
import org.neo4j.kernel.api.query.ExecutingQuery;
import org.neo4j.kernel.api.txstate.TxStateHolder;
import org.neo4j.kernel.impl.api.KernelStatement;
import org.neo4j.kernel.impl.coreapi.InternalTransaction;
import org.neo4j.storageengine.api.txstate.EntityState;
import org.neo4j.collection.diffset.LongDiffSets;
import org.neo4j.storageengine.api.txstate.NodeState;
import org.neo4j.storageengine.api.txstate.ReadableTransactionState;
import org.neo4j.storageengine.api.txstate.RelationshipState;
import org.neo4j.token.TokenHolders;
import org.neo4j.token.api.TokenHolder;
import org.neo4j.token.api.TokenNotFoundException;

/**
 * What a transaction has written so far, and its nodes and relationships before and after.
 *
 * <p>This reads the kernel's own record. The one that listeners are handed exists only at a commit,
 * and is made before any trigger has run.
 */
final class Writes implements AutoCloseable {
    private final InternalTransaction transaction;
    private final GraphDatabaseService database;
    private final TokenHolders tokens;
    final ReadableTransactionState state;
    private InternalTransaction committed;

    private Writes(
            InternalTransaction transaction, GraphDatabaseService database, TokenHolders tokens, TxStateHolder holder) {
        this.transaction = transaction;
        this.database = database;
        this.tokens = tokens;
        state = holder.txState();
    }

    static boolean exist(Transaction transaction) {
        return ((InternalTransaction) transaction).kernelTransaction() instanceof TxStateHolder holder
                && holder.hasTxStateWithChanges();
    }

    /** Null if there are none. */
    static Writes of(Transaction transaction, GraphDatabaseService database, TokenHolders tokens) {
        InternalTransaction own = (InternalTransaction) transaction;
        return exist(own) ? new Writes(own, database, tokens, (TxStateHolder) own.kernelTransaction()) : null;
    }

    Node nodeBefore(long id) {
        return state.nodeIsAddedInThisBatch(id) ? null : committed().newNodeEntity(id);
    }

    Node nodeAfter(long id) {
        return state.nodeIsDeletedInThisBatch(id) ? null : transaction.newNodeEntity(id);
    }

    Relationship relationshipBefore(long id) {
        return state.relationshipIsAddedInThisBatch(id) ? null : committed().newRelationshipEntity(id);
    }

    Relationship relationshipAfter(long id) {
        return state.relationshipIsDeletedInThisBatch(id) ? null : transaction.newRelationshipEntity(id);
    }

    /** Of a relationship that was added, changed or deleted. Only a deleted one has to be looked up. */
    Notes.Pair pairOf(long id) {
        List<Notes.Pair> known = new ArrayList<>(1);
        if (!state.relationshipIsDeletedInThisBatch(id)) {
            state.relationshipVisit(
                    id, (same, type, start, end) -> known.add(new Notes.Pair(typeName(type), start, end)));
            return known.get(0);
        }
        Relationship old = relationshipBefore(id);
        return new Notes.Pair(
                old.getType().name(), Projection.idOf(old.getStartNode()), Projection.idOf(old.getEndNode()));
    }

    int deletedRelationshipCount() {
        return state.addedAndRemovedRelationships().getRemoved().size();
    }

    int deletedNodeCount() {
        return state.addedAndRemovedNodes().getRemoved().size();
    }

    LongStream deletedNodes() {
        return LongStream.of(state.addedAndRemovedNodes().getRemoved().toArray());
    }

    /** The nodes that are left, and were written to under one of these names. Some come twice. */
    LongStream nodes(Coverage.Names names) {
        LongStream.Builder ids = LongStream.builder();
        labelChanges(names).forEach(changes -> addAll(ids, changes));
        int[] keys = ids(tokens.propertyKeyTokens(), names.nodeProperties());
        for (NodeState node : state.modifiedNodes()) {
            if (hasWritten(node, keys) && !state.nodeIsAddedInThisBatch(node.getId())) {
                ids.add(node.getId());
            }
        }
        return ids.build();
    }

    LongStream relationships(Coverage.Names names) {
        LongStream.Builder ids = LongStream.builder();
        typeChanges(names).forEach(changes -> addAll(ids, changes));
        int[] keys = ids(tokens.propertyKeyTokens(), names.relationshipProperties());
        for (RelationshipState each : keys.length == 0 ? List.<RelationshipState>of() : state.modifiedRelationships()) {
            if (hasWritten(each, keys) && !state.relationshipIsAddedInThisBatch(each.getId())) {
                ids.add(each.getId());
            }
        }
        return ids.build();
    }

    /** How many labels and relationships were added under these names. It costs next to nothing. */
    long additions(Coverage.Names names) {
        return Stream.concat(labelChanges(names).stream(), typeChanges(names).stream())
                .mapToLong(changes -> changes.getAdded().size())
                .sum();
    }

    /** Null outside a Cypher statement. */
    ExecutingQuery statement() {
        try (KernelStatement statement = (KernelStatement) transaction.kernelTransaction().acquireStatement()) {
            return statement.queryRegistry().executingQuery().orElse(null);
        }
    }

    @Override
    public void close() {
        if (committed != null) {
            committed.close();
            committed = null;
        }
    }

    /** Another transaction sees things as they were, and the writer's locks keep them so. */
    private InternalTransaction committed() {
        if (committed == null) {
            committed = (InternalTransaction) database.beginTx();
        }
        return committed;
    }

    private String typeName(int type) {
        try {
            return tokens.relationshipTypeTokens().getTokenById(type).name();
        } catch (TokenNotFoundException unknown) {
            throw new IllegalStateException(unknown);
        }
    }

    private List<LongDiffSets> labelChanges(Coverage.Names names) {
        List<LongDiffSets> changes = new ArrayList<>();
        if (names.labels() == null) {
            changes.add(state.addedAndRemovedNodes());
            tokens.labelTokens().getAllTokens().forEach(label -> changes.add(state.nodesWithLabelChanged(label.id())));
            return changes;
        }
        for (int label : ids(tokens.labelTokens(), names.labels())) {
            changes.add(state.nodesWithLabelChanged(label));
        }
        return changes;
    }

    private List<LongDiffSets> typeChanges(Coverage.Names names) {
        if (names.types() == null) {
            return List.of(state.addedAndRemovedRelationships());
        }
        return Arrays.stream(ids(tokens.relationshipTypeTokens(), names.types()))
                .mapToObj(state::relationshipsWithTypeChanged)
                .toList();
    }

    private static int[] ids(TokenHolder holder, Set<String> names) {
        return names.stream().mapToInt(holder::getIdByName).filter(id -> id >= 0).toArray();
    }

    private static void addAll(LongStream.Builder ids, LongDiffSets changes) {
        changes.getAdded().each(ids::add);
        changes.getRemoved().each(ids::add);
    }

    private static boolean hasWritten(EntityState entity, int[] keys) {
        for (int key : keys) {
            if (entity.isPropertyAdded(key) || entity.isPropertyChangedOrRemoved(key)) {
                return true;
            }
        }
        return false;
    }
}
