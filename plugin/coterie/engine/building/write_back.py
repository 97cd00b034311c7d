"""Turn an index's `Layer` into community nodes and properties, or compare it with them."""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from coterie.algorithms.structures.arrays import Csr
from coterie.engine.projections.catalog import Entry
from coterie.engine.projections.index_kinds import Layer
from coterie.engine.projections.snapshot import Snapshot
from coterie.engine.resources.jobs import Job
from coterie.store import browsable, communities, traces
from coterie.store.database import Database, Progress
from coterie.store.lease import Lease
from coterie.store.scope import own_property


def layer_traces(graph_name: str, kind: str, layer: Layer) -> list[str]:
    """All that writing this layer adds to the database."""
    return [
        f"communities:{kind}",
        *(f"node:{own_property(graph_name, suffix)}" for suffix in layer.node_values),
        *(f"relationship:{own_property(graph_name, suffix)}" for suffix in layer.edge_values),
    ]


def write_layer(
    lease: Lease, job: Job, share: float, entry: Entry, snapshot: Snapshot, kind: str, layer: Layer
) -> None:
    database, members = lease.database, _members(entry, snapshot)
    written = layer_traces(entry.name, kind, layer)
    earlier = traces.note_traces(lease, written)
    share /= 2 + len(layer.edge_values)
    job.phase("write-back", share)
    communities.write_communities(lease, kind, layer.communities, job.report)
    for due in _values(entry, snapshot, members, layer):
        job.phase("write-back", share)
        browsable.write_node_values(database, members, due, job.report)
    for sort, _, name in (trace.partition(":") for trace in written if trace in earlier):
        if sort == "node":
            browsable.clear_former_nodes(database, members, name)
        elif sort == "relationship":
            browsable.clear_former_relationships(database, entry.scope, name)


def count_differences(
    database: Database,
    entry: Entry,
    snapshot: Snapshot,
    kind: str,
    layer: Layer,
    progress: Progress,
) -> int:
    """The communities, nodes and relationships that do not show what the layer says."""
    members = _members(entry, snapshot)
    return communities.count_wrong_communities(database, entry.name, kind, layer.communities) + sum(
        browsable.count_wrong_values(database, members, due, progress)
        for due in _values(entry, snapshot, members, layer)
    )


def _members(entry: Entry, snapshot: Snapshot) -> browsable.Members:
    keys = [each.of(slice(None)) for _, each in snapshot.keys.spaces]
    return browsable.Members(entry.scope, snapshot.labels, keys)


def _values(
    entry: Entry, snapshot: Snapshot, members: browsable.Members, layer: Layer
) -> Iterator[browsable.Due]:
    named = partial(own_property, entry.name)
    yield browsable.on_nodes(
        {named(suffix): _as_properties(values) for suffix, values in layer.node_values.items()}
    )
    # An edge that a pattern joins has no relationship of its own.
    for suffix, values in layer.edge_values.items() if entry.scope.type_items else []:
        graph = snapshot.graph
        by_neighbour = partial(
            _by_neighbour, graph.undirected, np.array(members.names(), object), values
        )
        degree = 2 * graph.edge_count / max(graph.node_count, 1)
        yield browsable.on_relationships(members, named(suffix), by_neighbour, degree)


def _as_properties(values: np.ndarray | Csr) -> list[Any]:
    if isinstance(values, Csr):
        items = values.items.tolist()
        return [items[start:stop] or None for start, stop in pairwise(values.offsets.tolist())]
    return [None if value < 0 else value for value in values.tolist()]


def _by_neighbour(adjacency: Csr, names: np.ndarray, values: Any, node: int) -> dict[str, int]:
    edges = slice(adjacency.offsets[node], adjacency.offsets[node + 1])
    return dict(zip(names[adjacency.items[edges]], values[edges].tolist(), strict=True))
