package coterie.bridge;

import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.stream.Stream;
import org.neo4j.graphdb.Label;

/**
 * What a watch follows: a projection's structure, and on each of its nodes {@code own} properties
 * and {@code labels}, or a value at the end of a trail.
 */
record Coverage(Projection projection, Source own, List<Label> labels, List<Trail> trails, Names names) {
    /** What steps decide for the node that they start from. */
    enum Decides {
        SHARED_EDGES,
        PATH_EDGES,
        MEMBERSHIP,
        VALUE
    }

    /** Steps, and the properties that are read where they end. */
    record Trail(Source source, Decides decides) {
        /** Whether a walk takes more than one relationship that leaves a projected node. */
        boolean hasParts() {
            Step first = source.steps().get(0);
            return source.steps().size() > 1 || first.label() != null || !first.nodeWhere().tests().isEmpty();
        }
    }

    /** A write that uses none of these cannot matter. Null labels or types stand for all. */
    record Names(
            Set<String> labels, Set<String> nodeProperties, Set<String> types, Set<String> relationshipProperties) {}

    private static final Source NOTHING = new Source(List.of(), List.of());

    static Coverage from(Json json) {
        Projection projection = Projection.from(Json.of(json.get("projection")));
        Source source = json.get("source") == null ? NOTHING : Source.from(Json.of(json.get("source")));
        List<Label> labels = Stream.ofNullable(json.texts("labels")).flatMap(List::stream).map(Label::label).toList();
        List<Trail> trails = new ArrayList<>(List.of(new Trail(source, Decides.VALUE)));
        projection.labels().forEach(item -> item.where()
                .sources()
                .forEach(each -> trails.add(new Trail(each, Decides.MEMBERSHIP))));
        projection.patterns().forEach(item -> trails.add(new Trail(
                new Source(List.of(), item.steps()), item.shared() ? Decides.SHARED_EDGES : Decides.PATH_EDGES)));
        Names names = names(projection, labels, trails);
        trails.removeIf(trail -> trail.source().steps().isEmpty());
        return new Coverage(projection, source.steps().isEmpty() ? source : NOTHING, labels, trails, names);
    }

    /** The steps that decide which nodes are projected. */
    List<List<Step>> membershipTrails() {
        return trails.stream()
                .filter(trail -> trail.decides() == Decides.MEMBERSHIP)
                .map(trail -> trail.source().steps())
                .toList();
    }

    private static Names names(Projection projection, List<Label> ownLabels, List<Trail> trails) {
        Names names = new Names(new HashSet<>(), new HashSet<>(), new HashSet<>(), new HashSet<>());
        ownLabels.forEach(label -> names.labels.add(label.name()));
        Stream.of(projection.sharedKey(), projection.owner())
                .filter(Objects::nonNull)
                .forEach(names.nodeProperties::add);
        for (Projection.LabelItem item : projection.labels()) {
            names.labels.add(item.label().name());
            names.nodeProperties.add(item.key());
        }
        for (Projection.TypeItem item : projection.types()) {
            names.types.addAll(item.types() == null ? List.of() : item.types());
            names.relationshipProperties.addAll(item.numbers().properties());
            item.where().properties().forEach(names.relationshipProperties::add);
        }
        for (Trail trail : trails) {
            names.nodeProperties.addAll(trail.source().properties());
            for (Step step : trail.source().steps()) {
                names.types.add(step.type().name());
                Stream.ofNullable(step.label()).forEach(label -> names.labels.add(label.name()));
                step.where().properties().forEach(names.relationshipProperties::add);
                step.nodeWhere().properties().forEach(names.nodeProperties::add);
            }
        }
        boolean everyType = projection.types().stream().anyMatch(item -> item.types() == null);
        return new Names(
                projection.everyLabel() ? null : names.labels,
                names.nodeProperties,
                everyType ? null : names.types,
                names.relationshipProperties);
    }
}
