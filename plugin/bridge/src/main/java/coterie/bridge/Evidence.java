package coterie.bridge;

import java.util.ArrayList;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.neo4j.graphdb.Direction;
import org.neo4j.graphdb.Entity;
import org.neo4j.graphdb.Node;
import org.neo4j.graphdb.Path;
import org.neo4j.graphdb.Relationship;
import org.neo4j.graphdb.Transaction;
import org.neo4j.kernel.impl.coreapi.InternalTransaction;
import org.neo4j.kernel.impl.util.DefaultValueMapper;
import org.neo4j.procedure.TerminationGuard;
import org.neo4j.values.virtual.VirtualValues;

/** The real relationships behind an edge, as up to {@code limit} paths from its source to its target. */
record Evidence(Transaction transaction, TerminationGuard guard, Projection projection, int limit) {
    List<Path> between(Node source, Node target) {
        Stream<List<Relationship>> direct = projection.types().stream()
                .flatMap(item -> relationships(item, source, target))
                .map(List::of);
        Stream<List<Relationship>> joined = projection.patterns().stream()
                .flatMap(item -> item.shared() ? throughShared(item, source, target) : along(item, source, target));
        return Stream.concat(direct, joined).distinct().limit(limit).map(walk -> path(source, walk)).toList();
    }

    private Stream<Relationship> relationships(Projection.TypeItem item, Node source, Node target) {
        boolean fromSource = source.getDegree() <= target.getDegree();
        Node near = fromSource ? source : target;
        Node far = fromSource ? target : source;
        return near.getRelationships(fromSource ? item.direction() : item.direction().reverse()).stream()
                .filter(each -> each.getOtherNode(near).equals(far) && item.takes(each));
    }

    private Stream<List<Relationship>> along(Projection.PatternItem item, Node source, Node target) {
        boolean forwards = item.direction() != Direction.INCOMING;
        boolean backwards = item.direction() != Direction.OUTGOING && !item.readsBothWays();
        return Stream.concat(
                forwards ? walksBetween(item.steps(), source, target) : Stream.empty(),
                backwards ? walksBetween(item.steps(), target, source).map(Evidence::reversed) : Stream.empty());
    }

    private Stream<List<Relationship>> walksBetween(List<Step> steps, Node start, Node end) {
        Step last = steps.get(steps.size() - 1);
        Map<Node, List<List<Relationship>>> walks = walks(steps.subList(0, steps.size() - 1), start, limit);
        return Stream.of(end).filter(last::admits).flatMap(last::entering).flatMap(each -> walks
                .getOrDefault(each.getOtherNode(end), List.of()).stream()
                .map(walk -> joined(walk, List.of(each))));
    }

    /** One walk for each common node. */
    private Stream<List<Relationship>> throughShared(Projection.PatternItem item, Node source, Node target) {
        Map<Node, List<List<Relationship>>> back = walks(item.steps(), target, 1);
        return walks(item.steps(), source, 1).entrySet().stream()
                .filter(end -> back.containsKey(end.getKey()) && !isHub(item, end.getKey()))
                .map(end -> joined(end.getValue().get(0), reversed(back.get(end.getKey()).get(0))));
    }

    private boolean isHub(Projection.PatternItem item, Node end) {
        return item.maxHolders() != null
                && Step.origins(item.steps(), Stream.of(end), each -> guard.check())
                        .filter(projection::covers)
                        .skip(item.maxHolders())
                        .findAny()
                        .isPresent();
    }

    /** Up to {@code most} walks to each node that the steps lead to. */
    private Map<Node, List<List<Relationship>>> walks(List<Step> steps, Node start, int most) {
        Map<Node, List<List<Relationship>>> reached = Map.of(start, List.of(List.of()));
        for (Step step : steps) {
            Map<Node, List<List<Relationship>>> next = new LinkedHashMap<>();
            reached.forEach((node, walks) -> {
                guard.check();
                try (Stream<Relationship> leaving = step.leaving(node)) {
                    leaving.forEach(each -> {
                        var known = next.computeIfAbsent(each.getOtherNode(node), end -> new ArrayList<>());
                        for (int at = 0; at < walks.size() && known.size() < most; at++) {
                            known.add(joined(walks.get(at), List.of(each)));
                        }
                    });
                }
            });
            reached = next;
        }
        return reached;
    }

    private Path path(Node start, List<Relationship> walk) {
        List<Node> nodes = new ArrayList<>(List.of(start));
        walk.forEach(each -> nodes.add(each.getOtherNode(nodes.get(nodes.size() - 1))));
        return new DefaultValueMapper((InternalTransaction) transaction)
                .mapPath(VirtualValues.pathReference(ids(nodes), ids(walk)));
    }

    private static long[] ids(List<? extends Entity> entities) {
        return entities.stream().mapToLong(Projection::idOf).toArray();
    }

    private static List<Relationship> joined(List<Relationship> first, List<Relationship> second) {
        return Stream.concat(first.stream(), second.stream()).toList();
    }

    private static List<Relationship> reversed(List<Relationship> walk) {
        List<Relationship> turned = new ArrayList<>(walk);
        Collections.reverse(turned);
        return turned;
    }
}
