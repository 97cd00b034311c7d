"""The `graph.*` operations."""

from typing import Any

from pydantic import Field

from coterie.engine.building.builder import Builder, building
from coterie.engine.building.refresh import renew_packed_layer
from coterie.engine.calls.call import Call
from coterie.engine.calls.operation import GraphName, operation
from coterie.engine.live.turns import UNHEARD
from coterie.engine.operations.declaring import Declaring
from coterie.engine.projections.catalog import Entry
from coterie.engine.projections.declaration import Projection, ProjectionOptions
from coterie.engine.projections.index_kinds import find_kind
from coterie.engine.projections.nodes import NoKeyError
from coterie.engine.projections.scoping import build_scope
from coterie.errors import InputError, NotFoundError, StorageError, suggest
from coterie.rows import DroppedGraph, ListedGraph, ProjectedGraph, RefreshedGraph, SweptGraph
from coterie.store import records, schema, traces
from coterie.store.literals import literal


class ProjectOptions(ProjectionOptions):
    replace: bool = Field(False, description="Replace a graph of this name, and drop its indexes.")


@operation("graph.project")
def project(
    call: Call, graph_name: GraphName, labels: Any, types: Any, options: ProjectOptions
) -> list[ProjectedGraph]:
    choices = Declaring(call.database, graph_name).projections(labels, types, options)
    with building(call, graph_name) as builder:
        if builder.find() and not options.replace:
            raise InputError(
                f"Graph '{graph_name}' exists already. Pass {{replace: true}}, or bring it up "
                f"to date with CALL coterie.graph.refresh({literal(graph_name)})."
            )
        builder.switch(_store_first_with_keys(builder, choices), [])
        entry = builder.entry()
        builder.await_live(entry)
    return [ProjectedGraph(*_counts(entry), notes=_notes(call, entry) + builder.notes)]


@operation("graph.list")
def list_graphs(call: Call, graph_name: GraphName | None) -> list[ListedGraph]:
    rows = []
    for entry in call.chosen_entries(graph_name):
        indexes = sorted(entry.indexes)
        try:
            configuration, stale = entry.record.configuration, call.is_stale(entry)
            lag, live = call.lags(entry), call.services.live.of(entry)
            counts = (entry.name, *live.totals) if live and live.totals else _counts(entry)
            notes = _notes(call, entry)
            rows.append(ListedGraph(*counts, configuration, indexes, stale, notes=notes, lag=lag))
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
        live = call.services.live.of(entry)
        owners = entry.record.manifest.generation, live and live.id
        call.services.budget.forget(lambda key: key[0] in owners and key[1] == "column")
        builder.await_live(entry)
    return [RefreshedGraph(*_counts(entry), changed, notes=_notes(call, entry) + builder.notes)]


@operation("graph.drop")
def drop(call: Call, graph_name: GraphName, fail_if_missing: bool) -> list[DroppedGraph]:
    if graph_name not in (entries := call.entries()):
        if not fail_if_missing:
            return []
        raise NotFoundError(
            f"There is no graph '{graph_name}'. {suggest(graph_name, entries)} If its nodes were "
            "deleted by hand, CALL coterie.graph.sweep() removes what is left."
        )
    with building(call, graph_name) as builder:
        builder.job.phase("sweep", 1)
        records.retire_graph(builder.lease)
    return [DroppedGraph(graph_name, notes=builder.notes)]


@operation("graph.sweep")
def sweep(call: Call) -> list[SweptGraph]:
    """Once a graph lists a trace that it does not need, the builder's closing sweep erases it."""
    rows = []
    for name, strays in sorted(traces.find_strays(call.database).items()):
        with building(call, name) as builder:
            builder.job.phase("sweep", 0)
            traces.note_traces(builder.lease, strays)
        rows.append(SweptGraph(name, [trace.rstrip(":") for trace in strays], builder.notes))
    for name in schema.key_indexes(call.database):
        if notes := traces.drop_key_index(call.database, name, needed_by=0):
            is_gone = name not in schema.key_indexes(call.database)
            rows.append(SweptGraph(None, [f"index:{name}"] * is_gone, notes))
    return rows


def _store_first_with_keys(builder: Builder, choices: list[Projection]) -> records.GraphRecord:
    projection, *others = choices
    scope = build_scope(builder.lease.graph_name, projection)
    try:
        snapshot = builder.pull(projection, scope, 0.8 / len(choices), is_new=True)
    except NoKeyError as error:
        if others:
            return _store_first_with_keys(builder, others)
        raise error.explained(builder.call.database) from None
    return builder.store_graph(projection, scope, snapshot, 0.2)


def _notes(call: Call, entry: Entry) -> list[str]:
    """Those of the stored snapshot, and what keeps a live graph from being so."""
    if not (live := call.services.live.of(entry)):
        return entry.record.notes + [UNHEARD] * (entry.projection.refresh == "live")
    stored = [] if live.changes_since(entry.record.fingerprint) else entry.record.notes
    faults = [live.fault, *(follower.fault for follower in live.followers.values())]
    return stored + [str(fault) for fault in faults if fault]


def _counts(entry: Entry) -> tuple[str, int, int, int]:
    record = entry.record
    return entry.name, record.node_count, record.relationship_count, record.edge_count
