package coterie.bridge;

import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.stream.Stream;
import org.neo4j.graphdb.Node;
import org.neo4j.graphdb.Relationship;
import org.neo4j.values.storable.Value;

/**
 * Whether a transaction's writes touch what one watch covers. Each node and relationship that they
 * name is compared before and after, and a change along a trail is traced back to where it starts.
 */
final class Impact {
    private static final int MOST_TRACED = 100_000;

    final Watch watch;
    private final long countBefore;
    private final long partialChangesBefore;
    private final Writes writes;
    private final Coverage coverage;
    private final Projection projection;
    private Set<Object> keys;
    private boolean touched;
    private boolean readOthers;
    private boolean changedPart;
    private int traced;

    Impact(Writes writes, Watch watch) {
        this.writes = writes;
        this.watch = watch;
        countBefore = watch.count();
        partialChangesBefore = watch.partialChanges.get();
        coverage = watch.coverage;
        projection = coverage.projection();
        keys = watch.hasJournal ? new HashSet<>() : null;
        try {
            // Each step returns true once nothing more can be learnt.
            touched = writes.nodes(coverage.names()).anyMatch(this::examineNode)
                    || writes.relationships(coverage.names()).anyMatch(this::examineRelationship)
                    || writes.deletedNodes().anyMatch(this::examineNode)
                    || (keys != null && !keys.isEmpty());
        } catch (RuntimeException | LinkageError unknown) {
            touched = true;
            keys = null;
        }
    }

    boolean touched() {
        return touched;
    }

    /** The keys of the nodes touched, or null if there is no journal or they are not known. */
    Set<Object> keys() {
        return keys;
    }

    /**
     * To be asked once, after the commit. The verdict may rest on what the writer had not locked,
     * and another commit may have changed that meanwhile.
     */
    boolean wasOvertaken() {
        return (changedPart && watch.partialChanges.getAndIncrement() != partialChangesBefore)
                || (readOthers && watch.count() != countBefore);
    }

    private boolean examineNode(long id) {
        Node before = writes.nodeBefore(id);
        Node after = writes.nodeAfter(id);
        if (examineMember(before, after)) {
            return true;
        }
        if (before == null || after == null) {
            return false; // on a trail, its relationships speak for it
        }
        for (Coverage.Trail trail : coverage.trails()) {
            List<Step> steps = trail.source().steps();
            for (int place = 0; place < steps.size(); place++) {
                Step step = steps.get(place);
                boolean isEnd = place == steps.size() - 1;
                boolean admitted = step.admits(after);
                boolean changed = admitted != step.admits(before)
                        || (admitted && isEnd && !trail.source().own(before).equals(trail.source().own(after)));
                changedPart |= changed && trail.hasParts();
                if (changed && mayArrive(trail, place, after)) {
                    try (Stream<Relationship> entering = step.entering(after)) {
                        if (trace(trail, place, entering.peek(this::count).map(each -> each.getOtherNode(after)))) {
                            return true;
                        }
                    }
                }
            }
        }
        return false;
    }

    private boolean examineMember(Node before, Node after) {
        Projection.Key oldKey = projection.keyOf(before);
        Projection.Key newKey = projection.keyOf(after);
        boolean isSame = Objects.equals(oldKey, newKey) && (newKey == null || shown(before).equals(shown(after)));
        return !isSame && (note(oldKey) || note(newKey));
    }

    /** What the watch follows on a covered node, beside its key. */
    private List<Object> shown(Node node) {
        List<Object> shown = new ArrayList<>(coverage.own().own(node));
        coverage.labels().forEach(label -> shown.add(node.hasLabel(label)));
        if (projection.everyLabel()) {
            Set<String> names = new HashSet<>();
            node.getLabels().forEach(label -> names.add(label.name()));
            shown.add(names);
        }
        return shown;
    }

    private boolean examineRelationship(long id) {
        readOthers = true;
        Relationship before = writes.relationshipBefore(id);
        Relationship after = writes.relationshipAfter(id);
        for (Projection.TypeItem item : projection.types()) {
            if (!Objects.equals(edgeOf(item, before), edgeOf(item, after))) {
                return true;
            }
        }
        for (Coverage.Trail trail : coverage.trails()) {
            List<Step> steps = trail.source().steps();
            for (int place = 0; place < steps.size(); place++) {
                Step step = steps.get(place);
                boolean wasFollowed = step.follows(before);
                if (wasFollowed != step.follows(after) && traceFrom(wasFollowed ? before : after, trail, place)) {
                    return true;
                }
            }
        }
        return false;
    }

    /** The numbers that a relationship adds to the graph; null if it is no edge. */
    private List<Value> edgeOf(Projection.TypeItem item, Relationship relationship) {
        boolean isEdge = relationship != null
                && item.takes(relationship)
                && projection.covers(relationship.getStartNode())
                && projection.covers(relationship.getEndNode());
        return isEdge ? item.numbers().own(relationship) : null;
    }

    private boolean traceFrom(Relationship relationship, Coverage.Trail trail, int place) {
        Step step = trail.source().steps().get(place);
        changedPart |= trail.hasParts();
        return trace(trail, place, Step.starts(step.direction(), relationship).stream().filter(start -> {
            Node end = relationship.getOtherNode(start);
            return step.admits(end) && mayArrive(trail, place, end);
        }));
    }

    private boolean mayArrive(Coverage.Trail trail, int place, Node node) {
        boolean isEnd = place == trail.source().steps().size() - 1;
        return !isEnd || trail.decides() != Coverage.Decides.PATH_EDGES || projection.covers(node);
    }

    /** Something changed in the step at {@code place}, which leaves from these nodes. */
    private boolean trace(Coverage.Trail trail, int place, Stream<Node> starts) {
        readOthers = true;
        return Step.origins(trail.source().steps().subList(0, place), starts, this::count).anyMatch(origin -> {
            if (trail.decides() != Coverage.Decides.MEMBERSHIP) {
                return note(projection.keyOf(origin));
            }
            long id = Projection.idOf(origin);
            return examineMember(writes.nodeBefore(id), writes.nodeAfter(id));
        });
    }

    private void count(Relationship followed) {
        if (++traced > MOST_TRACED) {
            throw new IllegalStateException("too far to trace");
        }
    }

    private boolean note(Projection.Key key) {
        if (key == null || keys == null) {
            return key != null;
        }
        if (key.toJson() != null) {
            keys.add(key.toJson());
        }
        if (keys.size() > Watch.JOURNAL_KEYS) {
            keys = null;
        }
        return keys == null;
    }
}
