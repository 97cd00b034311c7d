"""Core numbers, and the degeneracy order that comes with them.

Nodes wait in one array, sorted by remaining degree. Removing the first moves each neighbour one
bucket down by a swap, so the whole takes linear time (Batagelj and Zaversnik, 2003).
"""

from typing import NamedTuple

import numpy as np

from coterie.algorithms.runtime.kernel import borrowing
from coterie.algorithms.runtime.prefetch import prefetch
from coterie.algorithms.structures.arrays import Csr, Int32s, group_by


class Cores(NamedTuple):
    number: Int32s  # the largest k for which the node is in the k-core
    rank: Int32s  # when it was removed; at most `number` of its neighbours rank higher


def decompose_cores(adjacency: Csr) -> Cores:
    degree = np.diff(adjacency.offsets).astype(np.int32)
    nodes = np.arange(len(degree), dtype=np.int32)
    buckets = group_by(degree, nodes, int(degree.max(initial=0)) + 1)
    rank = np.empty_like(nodes)
    rank[buckets.items] = nodes
    _peel_nodes(adjacency, buckets, degree, rank)
    return Cores(degree, rank)


@borrowing
def _peel_nodes(adjacency: Csr, buckets: Csr, degree: Int32s, rank: Int32s) -> None:
    offsets, neighbours = adjacency
    bucket_start, order = buckets
    for turn in range(len(order)):
        node = order[turn]
        if turn + 12 < len(order):  # the order ahead may still change, but mostly does not
            prefetch(offsets, order[turn + 12])
            prefetch(degree, order[turn + 12])
            prefetch(neighbours, offsets[order[turn + 6]])
            for slot in range(offsets[order[turn + 2]], offsets[order[turn + 2] + 1]):
                prefetch(degree, neighbours[slot])
                prefetch(rank, neighbours[slot])
        for slot in range(offsets[node], offsets[node + 1]):
            other = neighbours[slot]
            if degree[other] > degree[node]:
                front = bucket_start[degree[other]]
                displaced = order[front]
                order[rank[other]], rank[displaced] = displaced, rank[other]
                order[front], rank[other] = other, front
                bucket_start[degree[other]] += 1
                degree[other] -= 1
