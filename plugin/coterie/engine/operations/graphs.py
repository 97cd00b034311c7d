"""The `graph.*` operations."""

from typing import Any, Literal

from pydantic import Field

from coterie.engine.building.builder import building
from coterie.engine.building.refresh import renew_packed_layer
from coterie.engine.calls.call import Call
from coterie.engine.calls.operation import GraphName, operation
from coterie.engine.projections.catalog import Entry, literal
from coterie.engine.projections.index_kinds import find_kind
from coterie.engine.projections.snapshot import Projection, ProjectionOptions
from coterie.errors import InputError, NotFoundError, StorageError, suggest
from coterie.rows import DroppedGraph, ListedGraph, ProjectedGraph, RefreshedGraph
from coterie.store import records, schema
from coterie.store.scope import own_property

_MOST_NAMES = 1000


class ProjectOptions(ProjectionOptions):
    replace: bool = Field(False, description="Replace a graph of this name, and drop its indexes.")


@operation("graph.project")
def project(
    call: Call, graph_name: GraphName, labels: Any, types: Any, options: ProjectOptions
) -> list[ProjectedGraph]:
    projection = _decide(call, graph_name, labels, types, options)
    with building(call, graph_name) as builder:
        if builder.find() and not options.replace:
            raise InputError(
                f"Graph '{graph_name}' exists already. Pass {{replace: true}}, or bring it up "
                f"to date with CALL coterie.graph.refresh({literal(graph_name)})."
            )
        record = builder.store_graph(projection, builder.pull(projection, 0.8), 0.2)
        builder.switch(record, [])
        return [ProjectedGraph(*_counts(builder.entry()))]


@operation("graph.list")
def list_graphs(call: Call, graph_name: GraphName | None) -> list[ListedGraph]:
    rows = []
    for entry in call.chosen_entries(graph_name):
        indexes = sorted(entry.indexes)
        try:
            configuration, stale = entry.record.configuration, call.is_stale(entry)
            rows.append(ListedGraph(*_counts(entry), configuration, indexes, stale))
        except StorageError as error:
            rows.append(ListedGraph(entry.name, 0, 0, 0, {"error": str(error)}, indexes, None))
    return rows


@operation("graph.refresh")
def refresh(call: Call, graph_name: GraphName) -> list[RefreshedGraph]:
    call.entry(graph_name)
    with building(call, graph_name) as builder:
        changed = renew_packed_layer(builder, repair=True)
        entry = builder.entry()
        for kind, index in entry.indexes.items():
            if index.browsable == "outdated":
                builder.write_back(find_kind(kind), 0.3 / len(entry.indexes))
        # Without a listener, this is the only time that properties are pulled again.
        generation = entry.record.manifest.generation
        call.services.budget.forget(lambda key: key[:2] == (generation, "column"))
        return [RefreshedGraph(*_counts(entry), changed)]


@operation("graph.drop")
def drop(call: Call, graph_name: GraphName, fail_if_missing: bool) -> list[DroppedGraph]:
    if not fail_if_missing and graph_name not in call.entries():
        return []
    call.entry(graph_name)
    with building(call, graph_name) as builder:
        builder.job.phase("sweep", 1)
        records.retire_graph(builder.lease)
    return [DroppedGraph(graph_name)]


def _counts(entry: Entry) -> tuple[str, int, int, int]:
    record = entry.record
    return entry.name, record.node_count, record.relationship_count, record.edge_count


def _decide(
    call: Call, graph_name: str, labels: object, types: object, options: ProjectOptions
) -> Projection:
    labels_in_use = schema.labels_in_use(call.database)
    chosen = _names("label", labels, labels_in_use)
    key = options.node_key
    if options.assign_keys:
        if key:
            raise InputError("nodeKey and assignKeys exclude each other. Pass one of them.")
        key = own_property(graph_name, "key")
    elif key is None:
        unique = schema.constrained_keys(call.database, labels_in_use if chosen == "*" else chosen)
        key = "id" if "id" in unique or not unique else unique[0]
    return Projection.model_validate(
        options.model_dump(by_alias=True, exclude={"replace"})
        | {"nodeKey": key, "labels": chosen}
        | {"types": _names("relationship type", types, schema.types_in_use(call.database))}
    )


def _names(what: str, given: Any, in_use: list[str]) -> list[str] | Literal["*"]:
    names = given if isinstance(given, list) else [given]
    if not 0 < len(names) <= _MOST_NAMES or not all(isinstance(name, str) for name in names):
        raise InputError(
            f"{given!r:.80} names no {what}. Pass a name, a list of up to {_MOST_NAMES:,}, or '*'."
        )
    if "*" in names:
        return "*"
    for name in names:
        if name not in in_use:
            raise NotFoundError(
                f"The database has no {what} '{name:.200}'. {suggest(name, in_use)} "
                "Pass '*' for whichever there are."
            )
    return sorted(set(names))
