"""Check an index against a new build: what is stored, and in a live graph what is in memory."""

import time
from typing import Any

import numpy as np

from coterie.algorithms.live.verify import differences
from coterie.engine.building.builder import layer_differences
from coterie.engine.building.refresh import rebuild_options
from coterie.engine.calls.call import Call
from coterie.engine.live.follower import Followed, Follower
from coterie.engine.live.graph import LiveGraph
from coterie.engine.live.turns import PATIENCE
from coterie.engine.projections.catalog import Entry
from coterie.engine.projections.index_kinds import IndexKind, find_kind
from coterie.engine.projections.packing import flatten
from coterie.engine.projections.pulling import pull_snapshot
from coterie.engine.projections.snapshot import Snapshot, unpack_snapshot
from coterie.engine.resources.jobs import Job
from coterie.errors import InputError, StorageError
from coterie.store.chunks import read_arrays
from coterie.store.literals import literal


def find_problems(call: Call, entry: Entry, kind: str) -> list[str]:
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
    live = call.services.live.of(entry)
    if live and call.is_stale(entry) is not None:
        problems += _live_problems(call, entry, live, declared, job)
    job.phase("browsable layer", 0.2)
    is_outdated = live and live.changes_since(graph.fingerprint)
    if not (problems or is_outdated) and (count := layer_differences(call, entry, declared, job)):
        problems.append(
            f"The browsable layer of the {kind} index of graph '{entry.name}' is missing or wrong "
            f"in {count:,} places. Write it again with "
            f"CALL coterie.graph.refresh({literal(entry.name)})."
        )
    return problems


def _live_problems(
    call: Call, entry: Entry, live: LiveGraph, kind: IndexKind[Any, Any], job: Job
) -> list[str]:
    job.phase("live state", 0)
    follower = live.followers.get(kind.name)
    try:
        fault = _mirror_fault(call, entry, live, job) or (
            follower and _index_fault(call, entry, live, follower, kind, job)
        )
    except InputError as error:
        return [f"Graph '{entry.name}' is stale. {error}"]
    if not fault:
        return [follower.fault] if follower and follower.fault else []
    return [
        f"The live {kind.name} index of graph '{entry.name}' is wrong: {fault}. Rebuild it with "
        f"CALL coterie.graph.refresh({literal(entry.name)})."
    ]


def _mirror_fault(call: Call, entry: Entry, live: LiveGraph, job: Job) -> str | None:
    """A pull may see part of a commit. So only two that differ, with no change between, count."""
    frozen = live.freeze_latest(job.check)
    held = live.snapshot(frozen, call.claim)
    for _ in range(2):
        pulled = pull_snapshot(call.database, entry.projection, entry.scope, call.claim, job.report)
        # Under '*', a label that has gone out of use stays listed until the next pull.
        pulled = Snapshot(pulled.keys, pulled.graph, held.labels, pulled.relationship_count)
        if pulled.fingerprint == held.fingerprint:
            return None
        if live.freeze_latest(job.check).version != frozen.version:
            return None
    return "its graph differs from a new pull's"


def _index_fault(
    call: Call,
    entry: Entry,
    live: LiveGraph,
    follower: Follower,
    kind: IndexKind[Any, Any],
    job: Job,
) -> str | None:
    """The index is held still for the length of the build."""
    options = rebuild_options(call, kind.options, entry.index_record(kind.name).configuration)
    while not (follower.fault or follower.is_closed):
        frozen = live.freeze_latest(job.check)
        if held := follower.acquire(frozen.version, time.monotonic() + PATIENCE):
            try:
                if held[0] == frozen.version:
                    snapshot = live.snapshot(frozen, call.claim)
                    built = kind.build(snapshot, options, call.work(job, options))
                    return _difference(held[1], snapshot, built, kind)
            finally:
                follower.release()
    return None


def _difference(
    followed: Followed, snapshot: Snapshot, built: Any, kind: IndexKind[Any, Any]
) -> str | None:
    slots = followed.keys.numbers(snapshot.keys.of(np.arange(len(snapshot.keys))))
    if (slots < 0).any():
        return "it lacks some nodes"
    if (found := followed.live_index.statistics()) != (expected := kind.statistics(built)):
        return f"it has the statistics {found}, and a new build {expected}"
    return differences(followed.live_index, built.tree, slots)
