"""A number for each undirected edge.

An edge is kept once, in the row of its end of lower rank, and its place there is its number. With
degrees or the degeneracy order as ranks, no row is long, not even a hub's.
"""

import numpy as np

from coterie.algorithms.runtime.kernel import kernel
from coterie.algorithms.structures.arrays import Csr, Int32s


@kernel
def orient(adjacency: Csr, rank: Int32s) -> Csr:
    """Each node's neighbours of higher rank, ascending. Equal ranks go by node number."""
    offsets, neighbours = adjacency
    starts = np.zeros(len(offsets), np.int64)
    heads = np.empty(len(neighbours) // 2 + 1, np.int32)
    count = 0
    for node in range(len(rank)):
        for slot in range(offsets[node], offsets[node + 1]):
            other = neighbours[slot]
            heads[count] = other
            count += rank[other] + (other > node) > rank[node]
        starts[node + 1] = count
    return Csr(starts, heads[:count])


@kernel
def number_edges(adjacency: Csr, oriented: Csr) -> Int32s:
    """The number in `oriented` of the edge at each place of `adjacency.items`."""
    offsets, neighbours = adjacency
    starts, heads = oriented
    numbers = np.empty(len(neighbours), np.int32)
    # A node meets its neighbours in ascending order here, which is also the order of its row.
    next_edge = starts.copy()
    for node in range(len(offsets) - 1):
        own = starts[node]
        for slot in range(offsets[node], offsets[node + 1]):
            other = neighbours[slot]
            if own < starts[node + 1] and heads[own] == other:
                numbers[slot] = own
                own += 1
            else:
                numbers[slot] = next_edge[other]
                next_edge[other] += 1
    return numbers
