"""The `index.*` operations."""

from typing import Any

import numpy as np

from coterie.engine.building.builder import building, layer_differences
from coterie.engine.building.refresh import rebuild_options
from coterie.engine.calls.call import Call
from coterie.engine.calls.operation import GraphName, operation
from coterie.engine.calls.view import GraphView
from coterie.engine.options import parse_options
from coterie.engine.projections.catalog import Entry
from coterie.engine.projections.index_kinds import find_kind
from coterie.engine.projections.packing import flatten
from coterie.engine.projections.snapshot import unpack_snapshot
from coterie.errors import StorageError
from coterie.rows import BuiltIndex, DroppedIndex, Estimate, ListedIndex, Verdict
from coterie.store import records
from coterie.store.chunks import read_arrays
from coterie.store.literals import literal


@operation("index.build")
def build(call: Call, graph_name: GraphName, kind: str, configuration: Any) -> list[BuiltIndex]:
    declared = find_kind(kind)
    options = parse_options(declared.options, configuration)
    call.entry(graph_name)
    with building(call, graph_name, declared.name) as builder:
        entry = builder.entry()
        snapshot = GraphView(call, entry).snapshot
        share = 0.5 if options.write and declared.browsable else 1
        record = builder.build_index(declared, options, snapshot, entry.record, share)
        builder.switch(None, [record])
        builder.write_back(declared, 1 - share)
        return [BuiltIndex(*_describe(builder.entry(), declared.name))]


@operation("index.list")
def list_indexes(call: Call, graph_name: GraphName | None) -> list[ListedIndex]:
    rows = []
    for entry in call.chosen_entries(graph_name):
        for kind, index in sorted(entry.indexes.items()):
            try:
                described, options = _describe(entry, kind), entry.index_record(kind).configuration
                stale = call.is_stale(entry)
            except StorageError as error:
                described = entry.name, kind, {}, 0, None, 0, 0, 0
                options, stale = {"error": str(error)}, None
            rows.append(ListedIndex(*described, options, stale, index.browsable))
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
            problems = _problems(call, entry, name)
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


def _state(entry: Entry) -> object:
    return entry.generations, {kind: index.browsable for kind, index in entry.indexes.items()}


def _describe(entry: Entry, kind: str) -> tuple[str, str, dict[str, Any], int, Any, int, int, int]:
    record = entry.index_record(kind)
    millis = record.compute_millis, record.store_millis, entry.indexes[kind].write_millis
    return entry.name, kind, record.statistics, record.manifest.size, record.built_at, *millis


def _problems(call: Call, entry: Entry, kind: str) -> list[str]:
    """Read from Neo4j, not from memory, and compare with a new build on the stored graph."""
    graph, record, declared = entry.record, entry.index_record(kind), find_kind(kind)
    job = call.job(entry.name, kind)
    job.phase("checksums", 0.2)
    call.claim.reserve(graph.manifest.size + record.manifest.size, "verifying the index")
    try:
        snapshot = unpack_snapshot(graph, entry.scope, read_arrays(call.database, graph.manifest))
    except StorageError as fault:
        raise entry.damaged(fault) from None
    try:
        stored = read_arrays(call.database, record.manifest)
    except StorageError as fault:
        raise entry.damaged(fault, kind) from None
    job.phase("compute", 0.6)
    options = rebuild_options(call, declared.options, record.configuration)
    fresh = flatten(declared.build(snapshot, options, call.work(job, options)))
    problems = [
        str(entry.damaged(StorageError(f"its array '{name}' differs from a new build's"), kind))
        for name, array in fresh.items()
        if name not in stored or not np.array_equal(array, stored[name])
    ]
    job.phase("browsable layer", 0.2)
    if not problems and (count := layer_differences(call, entry, declared, job)):
        problems.append(
            f"The browsable layer of the {kind} index of graph '{entry.name}' is missing or wrong "
            f"in {count:,} places. Write it again with "
            f"CALL coterie.graph.refresh({literal(entry.name)})."
        )
    return problems
