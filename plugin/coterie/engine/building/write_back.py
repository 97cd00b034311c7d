"""Turn an index's `Layer` into community nodes and properties."""

from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from coterie.algorithms.structures.arrays import Csr
from coterie.engine.projections.catalog import Entry
from coterie.engine.projections.index_kinds import Layer
from coterie.engine.projections.snapshot import Snapshot
from coterie.engine.resources.jobs import Job
from coterie.store import browsable, traces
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
    database, scope = lease.database, entry.projection.scope
    members = browsable.Members(scope, snapshot.labels, snapshot.keys.of(slice(None)))
    on_nodes, on_edges = (
        {own_property(entry.name, suffix): values for suffix, values in by_suffix.items()}
        for by_suffix in (layer.node_values, layer.edge_values)
    )
    earlier = traces.note_traces(lease, layer_traces(entry.name, kind, layer))
    share /= 2 + len(on_edges)
    job.phase("write-back", share)
    browsable.write_communities(lease, kind, layer.communities, job.report)
    job.phase("write-back", share)
    columns = {name: _as_properties(values) for name, values in on_nodes.items()}
    browsable.write_node_values(database, members, columns, job.report)
    for name in on_nodes:
        if f"node:{name}" in earlier:
            browsable.clear_former_nodes(database, members, name)
    for name, values in on_edges.items():
        job.phase("write-back", share)
        by_neighbour = partial(_by_neighbour, snapshot, values)
        browsable.write_relationship_values(database, members, name, by_neighbour, job.report)
        if f"relationship:{name}" in earlier:
            browsable.clear_former_relationships(database, scope, name)


def _as_properties(values: np.ndarray | Csr) -> list[Any]:
    if isinstance(values, Csr):
        items = values.items.tolist()
        return [items[start:stop] or None for start, stop in pairwise(values.offsets.tolist())]
    return [None if value < 0 else value for value in values.tolist()]


def _by_neighbour(snapshot: Snapshot, values: Any, node: int) -> dict[str, int]:
    offsets, neighbours = snapshot.graph.undirected
    edges = slice(offsets[node], offsets[node + 1])
    keys = map(str, snapshot.keys.of(neighbours[edges]))
    return dict(zip(keys, values[edges].tolist(), strict=True))
