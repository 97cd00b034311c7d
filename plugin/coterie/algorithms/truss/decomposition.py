"""The trussness of each edge: the largest k for which it lies in the k-truss.

An edge's support is its number of triangles. Peeling removes the edges of least support, level by
level, and lowers the support of the two other edges of each triangle that this breaks (Wang and
Cheng, 2012; by levels as in Kabir and Madduri, 2017).

Where they fit, the triangles are kept as a list of edge pairs for each edge, and peeling searches
nothing. Otherwise it intersects the rows of the edge's ends, in memory that is linear in the edges.
"""

import math
from typing import NamedTuple

import numpy as np

from coterie.algorithms.runtime.kernel import borrowing
from coterie.algorithms.runtime.prefetch import prefetch
from coterie.algorithms.runtime.work import Work
from coterie.algorithms.structures.arrays import Csr, Int32s, row_of_each_item
from coterie.algorithms.structures.edges import number_edges, orient
from coterie.algorithms.truss.support import count_support
from coterie.algorithms.truss.triangles import chunk_steps

STEPS_PER_CALL = 1 << 22


class Trusses(NamedTuple):
    oriented: Csr  # numbers the edges
    trussness: Int32s
    order: Int32s  # the edges by ascending trussness


class Rows(NamedTuple):
    """What it takes to find an edge's triangles again."""

    adjacency: Csr
    numbers: Int32s
    tails: Int32s
    heads: Int32s


class Supported(NamedTuple):
    """With either of the ways to an edge's triangles."""

    oriented: Csr
    support: Int32s
    pairs: Csr | None  # for each edge, the two other edges of each of its triangles
    rows: Rows | None


def least_bytes(node_count: int, edge_count: int, threads: int) -> int:
    """The peak of a truss index's build that keeps no triangles."""
    batches = 12 * min(5 * threads * chunk_steps(node_count), edge_count * math.isqrt(edge_count))
    return 120 * node_count + 36 * edge_count + batches


def decompose_trusses(adjacency: Csr, work: Work) -> Trusses:
    return peel_edges(adjacency, find_support(adjacency, work), work)


def find_support(adjacency: Csr, work: Work) -> Supported:
    """The first half of a decomposition, on all threads."""
    needed = least_bytes(len(adjacency.offsets) - 1, len(adjacency.items) // 2, work.threads)
    work.require(needed, "the truss index")
    work.stage("counting triangles", 0.3)
    oriented = orient(adjacency, np.diff(adjacency.offsets).astype(np.int32), work)
    support, pairs = count_support(oriented, needed, work)
    return Supported(oriented, support, pairs, None if pairs else rows_of(adjacency, oriented))


def rows_of(adjacency: Csr, oriented: Csr) -> Rows:
    numbers, tails = number_edges(adjacency, oriented), row_of_each_item(oriented)
    return Rows(adjacency, numbers, tails, oriented.items)


def peel_edges(adjacency: Csr, supported: Supported, work: Work) -> Trusses:
    """The second half, on one thread. It uses up `supported`."""
    oriented, support, pairs, rows = supported
    node_count, edge_count = len(adjacency.offsets) - 1, len(support)
    work.stage("peeling edges", 0.45)
    nothing = np.empty(0, np.int32)
    rows = rows or Rows(adjacency, nothing, nothing, nothing)
    pairs = pairs or Csr(np.empty(0, np.int64), np.empty(2 * node_count, np.int32))
    # `order` has a place to spare, so that an edge can be written before it is known to belong.
    order, waiting = np.empty(edge_count + 1, np.int32), np.arange(edge_count, dtype=np.int32)
    peeled = queued = 0
    level = -1
    while peeled < edge_count:
        work.report(peeled / edge_count)
        if peeled == queued:
            level += 1
            queued, left = _queue_level(support, level, waiting, order, queued)
            waiting = waiting[:left]
        peeled, queued = _peel(pairs, rows, support, level, order, peeled, queued, STEPS_PER_CALL)
    return Trusses(oriented, np.negative(support, out=support), order[:-1])


@borrowing
def _queue_level(
    support: Int32s, level: int, waiting: Int32s, order: Int32s, queued: int
) -> tuple[int, int]:
    """Move the waiting edges whose support is `level` to `order`, and forget the peeled ones."""
    left = 0
    for edge in waiting:
        own = support[np.uint32(edge)]
        order[np.uint64(queued)] = waiting[np.uint64(left)] = edge
        queued += own == level
        left += own > level
    return queued, left


@borrowing
def _peel(
    pairs: Csr,
    rows: Rows,
    support: Int32s,
    level: int,
    order: Int32s,
    peeled: int,
    queued: int,
    steps: int,
) -> tuple[int, int]:
    """Remove queued edges for about `steps`. A removed edge's support is its negated trussness."""
    offsets, others = pairs
    while peeled < queued and steps > 0:
        edge = order[peeled]
        peeled += 1
        support[edge] = -(level + 2)
        if level == 0:
            continue
        if len(offsets):
            first, stop = offsets[edge], offsets[edge + 1]
            steps -= stop - first + 1
            if peeled + 16 < queued:
                prefetch(offsets, order[peeled + 16])
                prefetch(support, order[peeled + 16])
                prefetch(others, offsets[order[peeled + 8]])
                prefetch(others, offsets[order[peeled + 8]] + 16)
                coming = offsets[order[peeled + 3]]
                for at in range(min(2 * level, 8)):  # a queued edge has `level` pairs or more
                    prefetch(support, others[np.uint64(coming + at)])
        else:
            stop, cost = _intersect(rows, edge, support, others)
            first, steps = 0, steps - cost
        for at in range(first, stop, 2):
            one, other = np.uint32(others[np.uint64(at)]), np.uint32(others[np.uint64(at + 1)])
            if (support[one] | support[other]) >= 0:
                for side in (one, other):
                    order[np.uint64(queued)] = side
                    queued += support[side] == level + 1
                    support[side] -= support[side] > level
    return peeled, queued


@borrowing
def _intersect(rows: Rows, edge: int, support: Int32s, pairs: Int32s) -> tuple[int, int]:
    """Write the other edges of `edge`'s triangles to `pairs`. Returns their count and the cost."""
    offsets, neighbours = rows.adjacency
    tail, head = rows.tails[edge], rows.heads[edge]  # the tail has the shorter row
    low, stop = offsets[head], offsets[head + 1]
    count = 0
    for slot in range(offsets[tail], offsets[tail + 1]):
        if support[rows.numbers[slot]] < 0:
            continue
        stride = 1
        while stride:  # gallop ahead, then narrow down
            if low + stride <= stop and neighbours[low + stride - 1] < neighbours[slot]:
                low += stride
                stride *= 2
            else:
                stride //= 4 if stride > 2 else 2
        if low < stop and neighbours[low] == neighbours[slot]:
            pairs[count], pairs[count + 1] = rows.numbers[slot], rows.numbers[low]
            count += 2
    return count, offsets[tail + 1] - offsets[tail]
