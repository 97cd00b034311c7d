"""The `index.*` operations."""

from dataclasses import replace
from typing import Any

from coterie.engine.building.builder import building
from coterie.engine.building.refresh import renew_packed_layer
from coterie.engine.building.verifying import find_problems
from coterie.engine.calls.call import Call
from coterie.engine.calls.operation import GraphName, operation
from coterie.engine.calls.view import GraphView
from coterie.engine.live.graph import LiveGraph
from coterie.engine.options import parse_options
from coterie.engine.projections.catalog import Entry
from coterie.engine.projections.index_kinds import find_kind
from coterie.errors import StorageError
from coterie.rows import BuiltIndex, DroppedIndex, Estimate, ListedIndex, Verdict
from coterie.store import records


@operation("index.build")
def build(call: Call, graph_name: GraphName, kind: str, configuration: Any) -> list[BuiltIndex]:
    declared = find_kind(kind)
    options = parse_options(declared.options, configuration)
    call.entry(graph_name)
    with building(call, graph_name, declared.name) as builder:
        entry = builder.entry()
        if live := call.services.live.of(entry):
            live.freeze_latest(builder.job.check)
            if live.changes_since(entry.record.fingerprint):
                renew_packed_layer(builder, repair=False)
                entry = builder.entry()
        snapshot = GraphView(call, entry).snapshot
        share = 0.5 if options.write and declared.browsable else 1
        record = builder.build_index(declared, options, snapshot, entry.record, share)
        builder.switch(None, [record])
        builder.write_back(declared, 1 - share)
        builder.await_live(builder.entry())
        return [BuiltIndex(*_describe(builder.entry(), declared.name))]


@operation("index.list")
def list_indexes(call: Call, graph_name: GraphName | None) -> list[ListedIndex]:
    rows = []
    for entry in call.chosen_entries(graph_name):
        stale = call.is_stale(entry) if entry.is_readable and entry.indexes else None
        live = call.services.live.of(entry) if stale is not None else None
        lags = call.lags(entry) if live else {}
        for kind, index in sorted(entry.indexes.items()):
            try:
                described, options = _describe(entry, kind), entry.index_record(kind).configuration
                row = ListedIndex(*described, options, stale, index.browsable)
            except StorageError as error:
                described = entry.name, kind, {}, 0, None, 0, 0, 0
                rows.append(ListedIndex(*described, {"error": str(error)}, None, index.browsable))
            else:
                rows.append(_as_live(row, entry, live, lags[kind]) if live else row)
    return rows


@operation("index.estimate")
def estimate(call: Call, graph_name: GraphName, kind: str, configuration: Any) -> list[Estimate]:
    declared = find_kind(kind)
    options = parse_options(declared.options, configuration)
    sizes = declared.estimate(GraphView(call, call.entry(graph_name)).snapshot, options)
    return [Estimate(*(min(int(size), 2**63 - 1) for size in sizes))]


@operation("index.verify")
def verify(call: Call, graph_name: GraphName, kind: str) -> list[Verdict]:
    entry, name = call.entry(graph_name), find_kind(kind).name
    while True:
        try:
            problems = find_problems(call, entry, name)
        except StorageError as error:
            problems = [str(error)]
        latest = call.services.catalog.reread().get(graph_name)
        if not problems or (latest and _state(latest) == _state(entry)):
            return [Verdict(not problems, problems)]
        entry = call.entry(graph_name)  # a build changed what was being read


@operation("index.drop")
def drop(call: Call, graph_name: GraphName, kind: str, fail_if_missing: bool) -> list[DroppedIndex]:
    name = find_kind(kind).name
    entry = call.entry(graph_name) if fail_if_missing else call.entries().get(graph_name)
    if entry is None or name not in entry.indexes:
        if entry and fail_if_missing:
            raise entry.missing(name)
        return []
    with building(call, graph_name, name) as builder:
        builder.job.phase("sweep", 1)
        records.retire_index(builder.lease, name)
    return [DroppedIndex(graph_name, name)]


def _as_live(row: ListedIndex, entry: Entry, live: LiveGraph, lag: int | None) -> ListedIndex:
    row = replace(row, stale=row.stale or bool(lag))
    if not live.changes_since(entry.record.fingerprint):
        return row
    if (follower := live.followers.get(row.kind)) and (held := follower.acquire(0, 0)):
        try:
            row = replace(row, statistics=held[1].live_index.statistics())
        finally:
            follower.release()
    return replace(row, browsable="outdated") if row.browsable == "current" else row


def _state(entry: Entry) -> object:
    return entry.generations, {kind: index.browsable for kind, index in entry.indexes.items()}


def _describe(entry: Entry, kind: str) -> tuple[str, str, dict[str, Any], int, Any, int, int, int]:
    record = entry.index_record(kind)
    millis = record.compute_millis, record.store_millis, entry.indexes[kind].write_millis
    return entry.name, kind, record.statistics, record.manifest.size, record.built_at, *millis
