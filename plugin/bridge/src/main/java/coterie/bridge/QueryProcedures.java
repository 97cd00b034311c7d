package coterie.bridge;

import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.neo4j.graphdb.Node;
import org.neo4j.procedure.Description;
import org.neo4j.procedure.Mode;
import org.neo4j.procedure.Name;
import org.neo4j.procedure.Procedure;
import org.neo4j.values.AnyValue;
import org.neo4j.values.virtual.MapValue;

/** The signatures of the queries. */
public class QueryProcedures extends Forwarding {
    private static final String NODES = " Give a node as itself or as its key, never as id(n).";

    public record Community(Long k, Long size, List<Object> keys, List<Node> nodes, Boolean stale) {}

    public record LocalCommunity(
            Long size, Double conductance, Double density, List<Object> keys, List<Node> nodes, Boolean stale) {}

    public record CharacteristicCommunity(
            Long rank,
            Long size,
            Double density,
            Double attributeDensity,
            List<Object> keys,
            List<Node> nodes,
            Boolean stale) {}

    public record Group(
            Double radius,
            Long size,
            Map<String, Object> roles,
            List<Object> keys,
            List<Node> nodes,
            Boolean stale) {}

    public record Seed(
            Long rank,
            Object key,
            Node node,
            Double gain,
            Double spread,
            Long targetCount,
            Double approximation,
            Boolean stale,
            Double cost) {}

    public record Spread(Double spread, Double standardError, Long targetCount, Boolean stale) {}

    public record Pick(Long rank, Object key, Node node, Double score, Boolean stale) {}

    public record Measures(
            Double objective,
            Double relevance,
            Double expandedRelevance,
            Double meanDistance,
            Double minDistance,
            Boolean stale) {}

    @Procedure(name = "coterie.community.local", mode = Mode.READ)
    @Description("Finds the compact community around these nodes. Needs no index. Options: minSize, maxSize,"
            + " onStale, onMissing."
            + NODES)
    public Stream<LocalCommunity> communityLocal(
            @Name("graphName") String graphName,
            @Name("nodes") AnyValue nodes,
            @Name(value = "configuration", defaultValue = "{}") MapValue configuration) {
        return read("community.local", LocalCommunity.class, graphName, nodes, configuration);
    }

    @Procedure(name = "coterie.community.truss", mode = Mode.READ)
    @Description("Finds the densest connected k-truss that holds all these nodes. Needs the truss index. Options:"
            + " k, onStale, onMissing."
            + NODES)
    public Stream<Community> communityTruss(
            @Name("graphName") String graphName,
            @Name("nodes") AnyValue nodes,
            @Name(value = "configuration", defaultValue = "{}") MapValue configuration) {
        return read("community.truss", Community.class, graphName, nodes, configuration);
    }

    @Procedure(name = "coterie.community.clique", mode = Mode.READ)
    @Description("Finds the densest clique percolation communities that hold all these nodes. Needs the clique"
            + " index. Options: k, onStale, onMissing."
            + NODES)
    public Stream<Community> communityClique(
            @Name("graphName") String graphName,
            @Name("nodes") AnyValue nodes,
            @Name(value = "configuration", defaultValue = "{}") MapValue configuration) {
        return read("community.clique", Community.class, graphName, nodes, configuration);
    }

    @Procedure(name = "coterie.community.list", mode = Mode.READ)
    @Description("Lists every 'truss' or 'clique' community at k, largest first. Needs the index of that kind."
            + " Options: onStale, onMissing.")
    public Stream<Community> communityList(
            @Name("graphName") String graphName,
            @Name("kind") String kind,
            @Name("k") Long k,
            @Name(value = "configuration", defaultValue = "{}") MapValue configuration) {
        return read("community.list", Community.class, graphName, kind, k, configuration);
    }

    @Procedure(name = "coterie.community.characteristic", mode = Mode.READ)
    @Description("Finds the widest community in which a node is among the k most influential. Needs the hierarchy"
            + " index. Options: k, attribute, attributeWeight, recluster, epsilon, delta, onStale, onMissing."
            + NODES)
    public Stream<CharacteristicCommunity> communityCharacteristic(
            @Name("graphName") String graphName,
            @Name("node") AnyValue node,
            @Name(value = "configuration", defaultValue = "{}") MapValue configuration) {
        return read("community.characteristic", CharacteristicCommunity.class, graphName, node, configuration);
    }

    @Procedure(name = "coterie.group.nearest", mode = Mode.READ)
    @Description("Finds the tight-knit group with the wanted roles that is nearest to a point or to a node. Needs"
            + " the truss index. Options: k, cohesion, roles, roleProperty, locationProperty, minSize,"
            + " allowOthers, maxRadius, onStale, onMissing."
            + NODES)
    public Stream<Group> groupNearest(
            @Name("graphName") String graphName,
            @Name("point") AnyValue point,
            @Name(value = "configuration", defaultValue = "{}") MapValue configuration) {
        return read("group.nearest", Group.class, graphName, point, configuration);
    }

    @Procedure(name = "coterie.influence.seeds", mode = Mode.READ)
    @Description("Picks the k seeds that reach the most targets. Options: where, labels or targets, among,"
            + " exclude, costProperty, budget, model, epsilon, delta, reuse, randomSeed, onStale, onMissing."
            + NODES)
    public Stream<Seed> influenceSeeds(
            @Name("graphName") String graphName,
            @Name("k") Long k,
            @Name(value = "configuration", defaultValue = "{}") MapValue configuration) {
        return read("influence.seeds", Seed.class, graphName, k, configuration);
    }

    @Procedure(name = "coterie.influence.spread", mode = Mode.READ)
    @Description("Estimates how many targets these seeds reach. Options: where, labels or targets, model,"
            + " samples, randomSeed, onStale, onMissing."
            + NODES)
    public Stream<Spread> influenceSpread(
            @Name("graphName") String graphName,
            @Name("nodes") AnyValue nodes,
            @Name(value = "configuration", defaultValue = "{}") MapValue configuration) {
        return read("influence.spread", Spread.class, graphName, nodes, configuration);
    }

    @Procedure(name = "coterie.rank.diverse", mode = Mode.READ)
    @Description("Picks k nodes that are relevant to these nodes and unlike each other. Options: diversity,"
            + " candidates, distance, sampleRate, dampingFactor, among, exclude, excludeNeighbors, sourceWeights,"
            + " onStale, onMissing."
            + NODES)
    public Stream<Pick> rankDiverse(
            @Name("graphName") String graphName,
            @Name("nodes") AnyValue nodes,
            @Name("k") Long k,
            @Name(value = "configuration", defaultValue = "{}") MapValue configuration) {
        return read("rank.diverse", Pick.class, graphName, nodes, k, configuration);
    }

    @Procedure(name = "coterie.rank.measure", mode = Mode.READ)
    @Description("Measures how relevant to these nodes, and how diverse, any picks are. Options: as for"
            + " rank.diverse."
            + NODES)
    public Stream<Measures> rankMeasure(
            @Name("graphName") String graphName,
            @Name("nodes") AnyValue nodes,
            @Name("picks") AnyValue picks,
            @Name(value = "configuration", defaultValue = "{}") MapValue configuration) {
        return read("rank.measure", Measures.class, graphName, nodes, picks, configuration);
    }
}
