package coterie.bridge;

import java.util.List;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.neo4j.graphdb.Direction;
import org.neo4j.graphdb.Label;
import org.neo4j.graphdb.Node;
import org.neo4j.graphdb.Relationship;
import org.neo4j.graphdb.RelationshipType;

/** One step of a path. {@code label}, which may be null, and {@code nodeWhere} test where it arrives. */
record Step(RelationshipType type, Direction direction, Condition where, Label label, Condition nodeWhere) {
    static Step from(Json json) {
        return new Step(
                RelationshipType.withName(json.text("type")),
                directionOf(json),
                Condition.from(json, "where"),
                json.get("label") == null ? null : Label.label(json.text("label")),
                Condition.from(json, "node_where"));
    }

    static Direction directionOf(Json json) {
        return switch (json.text("orientation")) {
            case "NATURAL" -> Direction.OUTGOING;
            case "REVERSE" -> Direction.INCOMING;
            default -> Direction.BOTH;
        };
    }

    /** The nodes that steps lead from to one of these, each once. */
    static Stream<Node> origins(List<Step> steps, Stream<Node> ends, Consumer<Relationship> onEach) {
        Stream<Node> nodes = ends;
        for (int place = steps.size() - 1; place >= 0; place--) {
            Step step = steps.get(place);
            nodes = nodes.filter(step::admits)
                    .flatMap(node -> step.entering(node).peek(onEach).map(each -> each.getOtherNode(node)))
                    .distinct();
        }
        return nodes;
    }

    boolean admits(Node node) {
        return (label == null || node.hasLabel(label)) && nodeWhere.holds(node);
    }

    boolean follows(Relationship relationship) {
        return relationship != null && relationship.isType(type) && where.holds(relationship);
    }

    /** The ends of a relationship from which a step in this direction may take it, each once. */
    static List<Node> starts(Direction direction, Relationship relationship) {
        return switch (direction) {
            case OUTGOING -> List.of(relationship.getStartNode());
            case INCOMING -> List.of(relationship.getEndNode());
            case BOTH -> Stream.of(relationship.getNodes()).distinct().toList();
        };
    }

    Stream<Relationship> leaving(Node node) {
        return node.getRelationships(direction, type).stream()
                .filter(each -> where.holds(each) && admits(each.getOtherNode(node)));
    }

    /** Whether or not the step admits the node. */
    Stream<Relationship> entering(Node node) {
        return node.getRelationships(direction.reverse(), type).stream().filter(where::holds);
    }
}
