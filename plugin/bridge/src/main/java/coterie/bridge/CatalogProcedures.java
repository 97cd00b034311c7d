package coterie.bridge;

import java.time.ZonedDateTime;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.neo4j.graphdb.Node;
import org.neo4j.graphdb.Path;
import org.neo4j.procedure.Admin;
import org.neo4j.procedure.Description;
import org.neo4j.procedure.Mode;
import org.neo4j.procedure.Name;
import org.neo4j.procedure.Procedure;
import org.neo4j.values.AnyValue;
import org.neo4j.values.virtual.MapValue;

/** The signatures of the procedures that manage graphs, indexes and jobs. */
public class CatalogProcedures extends Forwarding {
    public record Projected(
            String graphName, Long nodeCount, Long relationshipCount, Long edgeCount, List<String> notes) {}

    public record Refreshed(
            String graphName,
            Long nodeCount,
            Long relationshipCount,
            Long edgeCount,
            Boolean changed,
            List<String> notes) {}

    public record ListedGraph(
            String graphName,
            Long nodeCount,
            Long relationshipCount,
            Long edgeCount,
            Map<String, Object> configuration,
            List<String> indexes,
            Boolean stale,
            List<String> notes,
            Map<String, Object> lag) {}

    public record DroppedGraph(String graphName, List<String> notes) {}

    public record SweptGraph(String graphName, List<String> removed, List<String> notes) {}

    public record Suggestion(String description, String cypher, Long nodeCount, Long edgeCount, Double clustering) {}

    public record Edge(
            Object sourceKey,
            Object targetKey,
            Node source,
            Node target,
            Double weight,
            List<Path> paths,
            Boolean stale) {}

    public record BuiltIndex(
            String graphName,
            String kind,
            Map<String, Object> statistics,
            Long storedBytes,
            ZonedDateTime builtAt,
            Long computeMillis,
            Long storeMillis,
            Long writeMillis) {}

    public record ListedIndex(
            String graphName,
            String kind,
            Map<String, Object> statistics,
            Long storedBytes,
            ZonedDateTime builtAt,
            Long computeMillis,
            Long storeMillis,
            Long writeMillis,
            Map<String, Object> configuration,
            Boolean stale,
            String browsable) {}

    public record Estimate(Long bytesMin, Long bytesMax) {}

    public record Verdict(Boolean ok, List<String> problems) {}

    public record DroppedIndex(String graphName, String kind) {}

    public record Job(String jobId, String graphName, String task, Double progress, String status, String stage) {}

    @Admin
    @Procedure(name = "coterie.graph.project", mode = Mode.WRITE)
    @Description("Stores a named snapshot of the nodes with these labels and the relationships of these types:"
            + " each a name, a map, a list of them or '*'. A label's map has label, key and where. An edge's has"
            + " type, path or shared, as in {shared: 'ACTED_IN'}. Options: nodeKey, assignKeys, orientation,"
            + " properties, probability, probabilityProperty, defaultProbability, refresh, replace.")
    public Stream<Projected> graphProject(
            @Name("graphName") String graphName,
            @Name("labels") AnyValue labels,
            @Name("types") AnyValue types,
            @Name(value = "configuration", defaultValue = "{}") MapValue configuration) {
        return change("graph.project", Projected.class, graphName, labels, types, configuration);
    }

    @Procedure(name = "coterie.graph.suggest", mode = Mode.READ)
    @Description("Suggests projections worth making of this database, best first, each with the Cypher that makes"
            + " it. It only reads, and samples.")
    public Stream<Suggestion> graphSuggest() {
        return read("graph.suggest", Suggestion.class);
    }

    @Procedure(name = "coterie.graph.edges", mode = Mode.READ)
    @Description("Lists a graph's edges among these nodes, each with its weight and the paths in the database behind"
            + " it. Options: pathLimit, onStale, onMissing.")
    public Stream<Edge> graphEdges(
            @Name("graphName") String graphName,
            @Name("nodes") AnyValue nodes,
            @Name(value = "configuration", defaultValue = "{}") MapValue configuration) {
        return read("graph.edges", Edge.class, graphName, nodes, configuration);
    }

    @Admin
    @Procedure(name = "coterie.graph.sweep", mode = Mode.WRITE)
    @Description("Removes the nodes, properties and indexes that no graph accounts for, as after a deletion by hand.")
    public Stream<SweptGraph> graphSweep() {
        return change("graph.sweep", SweptGraph.class);
    }

    @Procedure(name = "coterie.graph.list", mode = Mode.READ)
    @Description("Lists the projected graphs, or one of them, with their indexes and whether they are stale.")
    public Stream<ListedGraph> graphList(@Name(value = "graphName", defaultValue = "null") AnyValue graphName) {
        return read("graph.list", ListedGraph.class, graphName);
    }

    @Admin
    @Procedure(name = "coterie.graph.refresh", mode = Mode.WRITE)
    @Description("Pulls a graph again, and rebuilds its indexes if anything changed.")
    public Stream<Refreshed> graphRefresh(@Name("graphName") String graphName) {
        return change("graph.refresh", Refreshed.class, graphName);
    }

    @Admin
    @Procedure(name = "coterie.graph.drop", mode = Mode.WRITE)
    @Description("Removes a graph, its indexes, and every node and property that they added.")
    public Stream<DroppedGraph> graphDrop(
            @Name("graphName") String graphName,
            @Name(value = "failIfMissing", defaultValue = "true") Boolean failIfMissing) {
        return change("graph.drop", DroppedGraph.class, graphName, failIfMissing);
    }

    @Admin
    @Procedure(name = "coterie.index.build", mode = Mode.WRITE)
    @Description("Builds and stores an index of kind 'truss', 'clique', 'hierarchy' or 'influence'. Options:"
            + " write, memoryLimit, concurrency, and those of the kind.")
    public Stream<BuiltIndex> indexBuild(
            @Name("graphName") String graphName,
            @Name("kind") String kind,
            @Name(value = "configuration", defaultValue = "{}") MapValue configuration) {
        return change("index.build", BuiltIndex.class, graphName, kind, configuration);
    }

    @Procedure(name = "coterie.index.list", mode = Mode.READ)
    @Description("Lists the stored indexes of every graph, or of one.")
    public Stream<ListedIndex> indexList(@Name(value = "graphName", defaultValue = "null") AnyValue graphName) {
        return read("index.list", ListedIndex.class, graphName);
    }

    @Procedure(name = "coterie.index.estimate", mode = Mode.READ)
    @Description("Estimates the least and the most memory that building an index takes, in bytes.")
    public Stream<Estimate> indexEstimate(
            @Name("graphName") String graphName,
            @Name("kind") String kind,
            @Name(value = "configuration", defaultValue = "{}") MapValue configuration) {
        return read("index.estimate", Estimate.class, graphName, kind, configuration);
    }

    @Procedure(name = "coterie.index.verify", mode = Mode.READ)
    @Description("Checks a stored index's checksums, then compares it with a fresh computation.")
    public Stream<Verdict> indexVerify(@Name("graphName") String graphName, @Name("kind") String kind) {
        return read("index.verify", Verdict.class, graphName, kind);
    }

    @Admin
    @Procedure(name = "coterie.index.drop", mode = Mode.WRITE)
    @Description("Removes an index, and the nodes and properties that it added.")
    public Stream<DroppedIndex> indexDrop(
            @Name("graphName") String graphName,
            @Name("kind") String kind,
            @Name(value = "failIfMissing", defaultValue = "true") Boolean failIfMissing) {
        return change("index.drop", DroppedIndex.class, graphName, kind, failIfMissing);
    }

    @Procedure(name = "coterie.job.list", mode = Mode.READ)
    @Description("Lists the running and the latest jobs, with their progress from 0 to 1.")
    public Stream<Job> jobList() {
        return read("job.list", Job.class);
    }

    @Admin
    @Procedure(name = "coterie.job.cancel", mode = Mode.WRITE)
    @Description("Cancels a running job. What was stored before it stays.")
    public Stream<Job> jobCancel(@Name("jobId") String jobId) {
        return read("job.cancel", Job.class, jobId);
    }
}
