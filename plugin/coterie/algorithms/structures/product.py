"""A product of sparse matrices, row by row with a dense accumulator (Gustavson, 1978).

Each row is cut down before the next begins, so memory follows the pairs that are kept.

The matrices form one layered graph: the start nodes come first, then each layer in turn, and the
ends from `first_end` on. A breadth-first search from a start node thus takes a node only after all
that lead to it, and can add up its walks.
"""

import math
from typing import NamedTuple

import numpy as np

from coterie.algorithms.runtime.kernel import inlined, kernel
from coterie.algorithms.structures.arrays import Csr, Floats, Int32s, Int64s

STRENGTHS = ("count", "jaccard", "cosine")
EVERY_END, OTHERS, LATER = range(3)  # the partners that a row may have


class Cut(NamedTuple):
    """Which pairs to keep."""

    min_count: int = 1
    strength: int = 0  # a place in `STRENGTHS`
    min_strength: float = 0.0
    top: int = 0  # 0 for all


class Pairs(NamedTuple):
    sources: Int32s
    targets: Int32s
    strengths: Floats


@kernel
def bound_rows(arcs: Csr, first_end: int) -> tuple[Floats, Floats, Int64s]:
    """From each node: its walks to the ends, the arcs on them, and the fewest distinct ends."""
    count = len(arcs.offsets) - 1
    walks, effort, least_ends = np.ones(count), np.zeros(count), np.zeros(count, np.int64)
    seen_by = np.full(count, -1, np.int32)
    for node in range(first_end - 1, -1, -1):
        walks[node] = 0
        for other in arcs.items[arcs.offsets[node] : arcs.offsets[node + 1]]:
            walks[node] += walks[other]
            effort[node] += effort[other] + 1
            least_ends[node] = max(least_ends[node], least_ends[other])
            least_ends[node] += other >= first_end and seen_by[other] != node
            seen_by[other] = node
    return walks, effort, least_ends


@kernel
def join_rows(
    arcs: Csr, first_end: int, cut: Cut, partners: int, start: int, stop: int, room: int
) -> Pairs:
    """The pairs of rows `start` to `stop`, of which there are at most `room`."""
    offsets = arcs.offsets
    walks, queue = np.zeros(len(offsets)), np.empty(len(offsets), np.int32)
    sources, targets, strengths = np.empty(room, np.int32), np.empty(room, np.int32), np.empty(room)
    kept = 0
    for node in range(start, stop):
        head, size = _count_walks(arcs, first_end, node, walks, queue)
        first = kept
        for end in queue[head:size]:
            other, count, walks[end] = end - first_end, walks[end], 0
            is_barred = other == node if partners == OTHERS else other <= node
            if count < cut.min_count or (is_barred and partners != EVERY_END):
                continue
            strength = (
                _strength(offsets, node, other, count, cut.strength) if cut.strength else count
            )
            if strength < cut.min_strength:
                continue
            if cut.top == 0 or kept - first < cut.top:
                sources[kept], targets[kept], strengths[kept] = node, other, strength
                kept += 1
                for at in range(cut.top // 2 if kept - first == cut.top else -1, -1, -1):
                    _sink(targets, strengths, first, cut.top, at)
            elif _is_weaker(strengths[first], targets[first], strength, other):
                targets[first], strengths[first] = other, strength
                _sink(targets, strengths, first, cut.top, 0)
    return Pairs(sources[:kept].copy(), targets[:kept].copy(), strengths[:kept].copy())


@inlined
def _count_walks(
    arcs: Csr, first_end: int, start: int, walks: Floats, queue: Int32s
) -> tuple[int, int]:
    """Leaves the ends in that part of `queue`, and `walks` clear but for them."""
    head, size = 0, 1
    queue[0], walks[start] = start, 1
    while head < size and queue[head] < first_end:
        node = queue[head]
        count, walks[node] = walks[node], 0
        # Unsigned indices spare Numba's test for negative ones.
        for arc in range(np.uint64(arcs.offsets[node]), np.uint64(arcs.offsets[node + 1])):
            other = np.uint32(arcs.items[arc])
            queue[np.uint64(size)] = other
            size += walks[other] == 0
            walks[other] += count
        head += 1
    return head, size


@inlined
def _strength(offsets: Int64s, node: int, other: int, common: float, kind: int) -> float:
    """Each is one division of whole numbers, so that equal strengths tie to the last bit."""
    own, others = offsets[node + 1] - offsets[node], offsets[other + 1] - offsets[other]
    if kind == 1:
        return common / (own + others - common)
    return math.sqrt(common * common / (own * others))


@inlined
def _is_weaker(strength: float, node: int, other_strength: float, other: int) -> bool:
    return strength < other_strength or (strength == other_strength and node > other)


@inlined
def _sink(nodes: Int32s, strengths: Floats, first: int, size: int, at: int) -> None:
    """In the heap of a row's strongest pairs, which starts at `first` with the weakest."""
    while 2 * at + 1 < size:
        own, child = first + at, first + 2 * at + 1
        if 2 * at + 2 < size:
            child += _is_weaker(
                strengths[child + 1], nodes[child + 1], strengths[child], nodes[child]
            )
        if not _is_weaker(strengths[child], nodes[child], strengths[own], nodes[own]):
            break
        nodes[own], nodes[child] = nodes[child], nodes[own]
        strengths[own], strengths[child] = strengths[child], strengths[own]
        at = child - first
