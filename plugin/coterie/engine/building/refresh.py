"""Bring a stored graph and its indexes up to date, with the options that they were made with."""

from typing import Any

from coterie.engine.building.builder import Builder, layer_differences
from coterie.engine.calls.call import Call
from coterie.engine.options import parse_options
from coterie.engine.projections.index_kinds import find_kind
from coterie.errors import StorageError
from coterie.store import records
from coterie.store.chunks import read_arrays


def renew_packed_layer(builder: Builder, *, repair: bool) -> bool:
    """Pull again, and rebuild everything if that differs, or to `repair` a damaged chunk.

    A live graph is pulled only to repair it. Otherwise this is its checkpoint, made from memory.
    """
    entry = builder.entry()
    stored = [entry.index_record(kind) for kind in entry.indexes]
    if live := builder.call.services.live.of(entry):
        snapshot = builder.freeze(entry, live, 0.25, pull=repair)
    else:
        snapshot = builder.pull(entry.projection, entry.scope, 0.25)
    if snapshot.fingerprint == entry.record.fingerprint:
        try:
            manifests = [entry.record.manifest, *(record.manifest for record in stored)]
            for manifest in manifests if repair else []:
                read_arrays(builder.call.database, manifest)
            # Equal nodes may have taken the place of those that had the properties.
            for name in entry.indexes:
                if layer_differences(builder.call, entry, find_kind(name), builder.job):
                    records.mark_browsable(builder.lease, name, "outdated", 0)
            return False
        except StorageError:
            pass
    graph = builder.store_graph(entry.projection, entry.scope, snapshot, 0.05)
    indexes = []
    for record in stored:
        kind = find_kind(record.kind)
        options = rebuild_options(builder.call, kind.options, record.configuration)
        indexes.append(builder.build_index(kind, options, snapshot, graph, 0.4 / len(stored)))
    builder.switch(graph, indexes)
    return True


def rebuild_options(call: Call, declared: Any, stored: dict[str, Any]) -> Any:
    """An index's options; the engine changes no answer, so the local one can stand in."""
    engine = {"engine": "local"} if "engine" in stored and not call.services.cluster else {}
    return parse_options(declared, stored | engine)
