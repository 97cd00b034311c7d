"""Turn an index's `Layer` into community nodes and properties, or compare it with them."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from itertools import pairwise
from typing import Any

import numpy as np

from coterie.algorithms.structures.arrays import Csr
from coterie.engine.projections.catalog import Entry
from coterie.engine.projections.index_kinds import Layer
from coterie.engine.projections.snapshot import Snapshot
from coterie.engine.resources.jobs import Job
from coterie.store import browsable, communities, packed_values, traces
from coterie.store.database import Database, Progress
from coterie.store.lease import Lease
from coterie.store.packed import packed_or_plain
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
    database, written = lease.database, layer_traces(entry.name, kind, layer)
    members = cache(partial(_members, entry, snapshot))
    earlier = traces.note_traces(lease, written)
    share /= 2 + len(layer.edge_values)
    job.phase("write-back", 2 * share)
    done = [0.0, 0.0]

    def report(part: int, fraction: float) -> None:
        done[part] = fraction
        job.report(sum(done) / 2)

    # The tree's batches take turns at the lease, so the nodes' batches run beside them.
    with ThreadPoolExecutor(1) as pool:
        tree = pool.submit(
            communities.write_communities, lease, kind, layer.communities, partial(report, 0)
        )
        _visit_nodes(database, entry, snapshot, layer, True, partial(report, 1))
        tree.result()
    for due in _relationship_values(entry, snapshot, members, layer):
        job.phase("write-back", share)
        browsable.visit_nodes(database, members(), due, True, job.report)
    for sort, _, name in (trace.partition(":") for trace in written if trace in earlier):
        if sort == "node":
            browsable.clear_former_nodes(database, members(), name)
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
    members = cache(partial(_members, entry, snapshot))
    return (
        communities.count_wrong_communities(database, entry.name, kind, layer.communities)
        + _visit_nodes(database, entry, snapshot, layer, False, progress)
        + sum(
            browsable.visit_nodes(database, members(), due, False, progress)
            for due in _relationship_values(entry, snapshot, members, layer)
        )
    )


def _members(entry: Entry, snapshot: Snapshot) -> browsable.Members:
    keys = [each.of(slice(None)) for _, each in snapshot.keys.spaces]
    return browsable.Members(entry.scope, snapshot.labels, keys)


def _visit_nodes(
    database: Database,
    entry: Entry,
    snapshot: Snapshot,
    layer: Layer,
    writes: bool,
    progress: Progress,
) -> int:
    """How many nodes' values differed from the layer's."""
    named = {own_property(entry.name, suffix): each for suffix, each in layer.node_values.items()}

    def visit(is_packed: bool) -> int:
        if is_packed:
            spaces = [(first, keys.numbers) for first, keys in snapshot.keys.spaces]
            return packed_values.visit_nodes(database, entry.scope, spaces, named, writes, progress)
        due = browsable.on_nodes({name: _as_properties(each) for name, each in named.items()})
        return browsable.visit_nodes(database, _members(entry, snapshot), due, writes, progress)

    return packed_or_plain(database, visit)


def _relationship_values(
    entry: Entry, snapshot: Snapshot, members: Callable[[], browsable.Members], layer: Layer
) -> Iterator[browsable.Due]:
    # An edge that a pattern joins has no relationship of its own.
    for suffix, values in layer.edge_values.items() if entry.scope.type_items else []:
        graph, name = snapshot.graph, own_property(entry.name, suffix)
        by_neighbour = partial(
            _by_neighbour, graph.undirected, np.array(members().names(), object), values
        )
        degree = 2 * graph.edge_count / max(graph.node_count, 1)
        yield browsable.on_relationships(members(), name, by_neighbour, degree)


def _as_properties(values: np.ndarray | Csr) -> list[Any]:
    if isinstance(values, Csr):
        items = values.items.tolist()
        return [items[start:stop] or None for start, stop in pairwise(values.offsets.tolist())]
    return [None if value < 0 else value for value in values.tolist()]


def _by_neighbour(adjacency: Csr, names: np.ndarray, values: Any, node: int) -> dict[str, int]:
    edges = slice(adjacency.offsets[node], adjacency.offsets[node + 1])
    return dict(zip(names[adjacency.items[edges]], values[edges].tolist(), strict=True))
