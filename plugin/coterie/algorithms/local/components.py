"""The connected components of a graph, direction ignored: one pass, shared by all its queries.

With them a query knows at once whether its nodes can be connected, and how much of their component
lies outside a community, without a visit to it.
"""

from typing import NamedTuple

import numpy as np

from coterie.algorithms.runtime.kernel import inlined, kernel
from coterie.algorithms.structures.arrays import Csr, Floats, Int32s
from coterie.algorithms.structures.graph import Graph

_LEAST_WEIGHT = 1e-100  # so that no node's strength is 0


class Edges(NamedTuple):
    rows: Csr  # each edge in the rows of both its ends
    weights: Floats  # beside the rows' items; empty for 1 each
    heaviest: float


class Components(NamedTuple):
    of_node: Int32s
    sizes: Int32s
    volumes: Floats  # the sum of `weight_of` over its nodes' rows
    total_volume: float
    heaviest: float  # of all weights


@inlined
def weight_of(edges: Edges, arc: int) -> float:
    """As a share of the heaviest, so that no sum overflows."""
    return max(edges.weights[arc] / edges.heaviest, _LEAST_WEIGHT) if len(edges.weights) else 1.0


def find_components(graph: Graph) -> Components:
    heaviest = float(graph.undirected_weights.max(initial=0))
    of_node, sizes, volumes = _search(Edges(graph.undirected, graph.undirected_weights, heaviest))
    return Components(of_node, sizes.copy(), volumes.copy(), float(volumes.sum()), heaviest)


@kernel
def _search(edges: Edges) -> tuple[Int32s, Int32s, Floats]:
    offsets, items = edges.rows
    count = len(offsets) - 1
    of_node, queue = np.full(count, -1, np.int32), np.empty(count, np.int32)
    sizes, volumes, found = np.zeros(count, np.int32), np.zeros(count), 0
    for start in range(count):
        if of_node[start] >= 0:
            continue
        of_node[start], queue[0] = found, start
        done, queued = 0, 1
        while done < queued:
            for arc in range(offsets[queue[done]], offsets[queue[done] + 1]):
                volumes[found] += weight_of(edges, arc)
                if of_node[items[arc]] < 0:
                    of_node[items[arc]], queue[queued] = found, items[arc]
                    queued += 1
            done += 1
        sizes[found] = queued
        found += 1
    return of_node, sizes[:found], volumes[:found]
