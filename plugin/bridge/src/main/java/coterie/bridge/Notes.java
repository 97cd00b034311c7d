package coterie.bridge;

import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.stream.LongStream;
import org.neo4j.graphdb.Node;

/**
 * What a live graph must read again after a transaction: nodes, and the ends of relationships.
 *
 * <p>Whether those ends are projected is not judged here, since another transaction may be changing
 * that. An id needs to hold only until its deletion, which is noted too.
 */
record Notes(Set<Long> nodes, Set<Pair> pairs) {
    record Pair(String type, long start, long end) {}

    static final int MOST = 100_000;

    Notes() {
        this(new HashSet<>(), new HashSet<>());
    }

    /** Null if there are too many, or they cannot be read. */
    static Notes of(Writes writes, Coverage coverage) {
        Coverage.Names names = coverage.names();
        Projection projection = coverage.projection();
        return new Notes().with(
                LongStream.concat(
                        writes.nodes(names).filter(id -> hasChanged(writes, coverage, id)),
                        writes.deletedNodes().filter(id -> projection.mayCover(writes.nodeBefore(id)))),
                writes.relationships(names),
                writes);
    }

    /** With what a trigger wrote after these were taken. A relationship that it deleted is past reading. */
    Notes completed(Writes writes, Coverage.Names names) {
        Notes all = new Notes();
        all.addAll(this);
        return all.with(
                LongStream.concat(writes.nodes(names), writes.deletedNodes()),
                writes.relationships(names).filter(id -> !writes.state.relationshipIsDeletedInThisBatch(id)),
                writes);
    }

    int size() {
        return nodes.size() + pairs.size();
    }

    void addAll(Notes other) {
        nodes.addAll(other.nodes);
        pairs.addAll(other.pairs);
    }

    private Notes with(LongStream nodeIds, LongStream relationshipIds, Writes writes) {
        try {
            nodeIds.takeWhile(id -> size() < MOST).forEach(nodes::add);
            relationshipIds
                    .mapToObj(writes::pairOf)
                    .filter(pair -> !Projection.OWN_TYPES.contains(pair.type()))
                    .takeWhile(pair -> size() < MOST)
                    .forEach(pairs::add);
            return size() < MOST ? this : null;
        } catch (RuntimeException | LinkageError unreadable) {
            return null;
        }
    }

    /** The writer's lock keeps a node's own labels and properties as they are, but nothing along a trail. */
    private static boolean hasChanged(Writes writes, Coverage coverage, long id) {
        Projection projection = coverage.projection();
        Node after = writes.nodeAfter(id);
        if (after == null || (projection.everyLabel() && !projection.mayCover(after))) {
            return false;
        }
        Node before = writes.nodeBefore(id);
        return before == null
                || projection.everyLabel()
                || !coverage.membershipTrails().isEmpty()
                || !standing(projection, before).equals(standing(projection, after));
    }

    private static List<Object> standing(Projection projection, Node node) {
        List<Object> standing = new ArrayList<>();
        standing.add(projection.keyOf(node));
        projection.patterns().forEach(item -> item.steps().forEach(step -> standing.add(step.admits(node))));
        return standing;
    }
}
