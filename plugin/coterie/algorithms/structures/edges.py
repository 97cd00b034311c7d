"""A number for each undirected edge.

An edge is kept once, in the row of its end of lower rank, and its place there is its number. With
degrees or the degeneracy order as ranks, no row is long, not even a hub's.
"""

from itertools import pairwise

import numpy as np

from coterie.algorithms.runtime.kernel import borrowing, kernel
from coterie.algorithms.runtime.prefetch import prefetch
from coterie.algorithms.runtime.work import Work
from coterie.algorithms.structures.arrays import Csr, Int32s, Int64s

ITEMS_PER_CHUNK = 1 << 18


def row_spans(offsets: Int64s) -> list[tuple[int, int]]:
    """Cut all rows into runs that hold about as many items."""
    cuts = np.searchsorted(offsets, np.arange(ITEMS_PER_CHUNK, offsets[-1], ITEMS_PER_CHUNK))
    return list(pairwise(sorted({0, *cuts.tolist(), len(offsets) - 1})))


def orient(adjacency: Csr, rank: Int32s, work: Work) -> Csr:
    """Each node's neighbours of higher rank, ascending. Equal ranks go by node number."""
    starts = np.zeros(len(adjacency.offsets), np.int64)
    heads, count = np.empty(len(adjacency.items) // 2, np.int32), 0
    for part in work.map(_orient_span, (adjacency, rank, starts), row_spans(adjacency.offsets)):
        heads[count : count + len(part)] = part
        count += len(part)
    return Csr(np.cumsum(starts, out=starts), heads)


def _orient_span(shared: tuple[Csr, Int32s, Int64s], span: tuple[int, int]) -> Int32s:
    """The heads of these nodes. Each one's count goes to the place after its start."""
    adjacency, rank, counts = shared
    heads = np.empty(adjacency.offsets[span[1]] - adjacency.offsets[span[0]], np.int32)
    return heads[: _keep_higher(adjacency, rank, *span, counts, heads)]


@borrowing
def _keep_higher(
    adjacency: Csr, rank: Int32s, first: int, stop: int, counts: Int64s, heads: Int32s
) -> int:
    offsets, neighbours = adjacency
    count = 0
    for node in range(first, stop):
        before = count
        for slot in range(offsets[node], offsets[node + 1]):
            prefetch(rank, neighbours[min(slot + 48, len(neighbours) - 1)])
            other = heads[count] = neighbours[slot]
            count += rank[other] + (other > node) > rank[node]
        counts[node + 1] = count - before
    return count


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
            prefetch(next_edge, neighbours[min(slot + 48, len(neighbours) - 1)])
            other = neighbours[slot]
            if own < starts[node + 1] and heads[own] == other:
                numbers[slot] = own
                own += 1
            else:
                numbers[slot] = next_edge[other]
                next_edge[other] += 1
    return numbers
