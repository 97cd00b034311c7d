"""`graph.edges`: the edges among some nodes. The bridge adds the relationships behind each."""

import numpy as np
from pydantic import Field

from coterie.algorithms.runtime.work import Work
from coterie.algorithms.structures.join import join_paths, join_shared
from coterie.algorithms.structures.product import Cut
from coterie.algorithms.structures.triangle_free import has_triangle
from coterie.engine.calls.operation import operation
from coterie.engine.calls.view import GraphView, Nodes
from coterie.engine.options import LONGEST_LIST, QueryOptions
from coterie.engine.projections.snapshot import Snapshot
from coterie.errors import InputError
from coterie.rows import Edge


class EdgeOptions(QueryOptions):
    path_limit: int = Field(3, ge=0, le=1000, description="The most `paths` for each edge.")


@operation("graph.edges")
def edges(graph: GraphView, nodes: Nodes, options: EdgeOptions) -> list[Edge]:
    members, arrays = graph.numbers(nodes, allow_empty=True), graph.arrays
    offsets, targets = arrays.outgoing
    found, count = [], 0
    for source in members.tolist():
        arcs = np.arange(offsets[source], offsets[source + 1])
        among = members[np.minimum(members.searchsorted(targets[arcs]), len(members) - 1)]
        arcs = arcs[(among == targets[arcs]) & ((among > source) | (not arrays.symmetric))]
        found.append((source, arcs))
        if (count := count + len(arcs)) > LONGEST_LIST:
            raise InputError(f"These nodes have over {LONGEST_LIST:,} edges. Pass fewer nodes.")
    keys = dict(zip(members.tolist(), graph.snapshot.keys.of(members), strict=True))
    weights = arrays.outgoing_weights
    return [
        Edge(
            keys[source],
            keys[targets[arc]],
            float(weights[arc]) if weights.size else 1.0,
            graph.stale,
        )
        for source, arcs in found
        for arc in arcs
    ]


def warm_up(snapshot: Snapshot) -> None:
    """The kernels that make edges."""
    adjacency = snapshot.graph.undirected
    join_shared([adjacency], snapshot.graph.node_count, None, Cut(), Work())
    join_paths([adjacency], Cut(top=1), False, Work())
    has_triangle(adjacency)
