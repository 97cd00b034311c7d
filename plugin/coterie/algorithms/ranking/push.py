"""Forward push (Andersen, Chung and Lang, 2006): personalized PageRank near the sources.

A node is *pushed* while its residual exceeds `tolerance` for each of its arcs: it settles the share
1 − damping of it, and passes on the rest. So, however large the graph, all pushes read at most
1 / ((1 − damping) · tolerance) arcs beside the sources' own. A dead end passes on to the sources.

A node that is seen gets the next *place*, the sources first, and a hash table leads from nodes to
places. No array has an item for each node of the graph.
"""

from typing import NamedTuple

import numpy as np

from coterie.algorithms.runtime.kernel import borrowing, inlined, kernel
from coterie.algorithms.runtime.prefetch import prefetch
from coterie.algorithms.structures.arrays import Csr, Flags, Floats, Int32s, Int64s
from coterie.algorithms.structures.graph import Graph

SEEN, STEPS, _HEAD, _TAIL = range(4)
DONE, NO_ROOM, PAUSED = range(3)


class Walk(NamedTuple):
    arcs: Csr
    weights: Floats  # beside the arcs; empty for 1 each
    damping: float
    sources: Int32s  # distinct
    restarts: Floats  # of each source; they sum to 1


class Region(NamedTuple):
    counts: Int64s  # at SEEN, the places; at STEPS, the arcs read; then the ends of the queue
    table: Int32s  # 1 + a place, or 0; twice the room, which is a power of 2
    queue: Int32s  # a ring of the places that are due
    # For each place:
    nodes: Int32s
    degree: Int32s
    is_queued: Flags
    settled: Floats
    residual: Floats


def walk_from(graph: Graph, sources: Int32s, source_weights: Floats, damping: float) -> Walk:
    restarts = source_weights / source_weights.sum()
    return Walk(graph.outgoing, graph.outgoing_weights, damping, sources, restarts)


def empty_region(room: int) -> Region:
    queue, nodes, degree = np.empty((3, room), np.int32)
    counts, table = np.zeros(4, np.int64), np.zeros(2 * room, np.int32)
    return Region(
        counts, table, queue, nodes, degree, np.empty(room, np.bool_), *np.empty((2, room))
    )


@borrowing
def push(walk: Walk, tolerance: float, region: Region, steps: int) -> int:
    """Go on for about `steps` arcs. The region has room for the sources."""
    (offsets, targets), weights, damping = walk.arcs, walk.weights, walk.damping
    counts, last_step = region.counts, region.counts[STEPS] + steps
    if counts[SEEN] == 0:
        for source in walk.sources:
            _see(offsets, region, source)
        _restart(walk, 0.0, region, 1.0)  # Even a hub is pushed once, if it is a source.
    while counts[_HEAD] < counts[_TAIL]:
        if counts[STEPS] >= last_step:
            return PAUSED
        stranded = 0.0
        for _ in range(counts[_TAIL] - counts[_HEAD]):
            place = region.queue[counts[_HEAD] & (len(region.queue) - 1)]
            first, degree = offsets[region.nodes[place]], region.degree[place]
            if min(counts[SEEN] + degree, len(offsets) - 1) > len(region.nodes):
                return NO_ROOM
            counts[_HEAD] += 1
            counts[STEPS] += degree + 1
            onward = damping * region.residual[place]
            region.settled[place] += (1 - damping) * region.residual[place]
            region.residual[place], region.is_queued[place] = 0, False
            stranded += onward * (degree == 0)
            heaviest, total = _row_weights(weights, first, degree)
            for arc in range(first, first + degree):
                prefetch(offsets, targets[arc])
            for arc in range(first, first + degree):
                share = weights[arc] / heaviest if len(weights) else 1.0
                end = _see(offsets, region, targets[arc])
                _add(region, end, onward / total * share, tolerance)
                if region.is_queued[end]:
                    prefetch(targets, offsets[targets[arc]])
        if stranded:
            _restart(walk, tolerance, region, stranded)
    return DONE


@kernel
def ends_among(rows: Csr, starts: Int32s, region: Region, numbers: Int32s) -> Csr:
    """These rows, with each node as the number of its place. Unseen nodes and −1 are left out."""
    most = size = 0
    for node in starts:
        most += rows.offsets[node + 1] - rows.offsets[node]
    offsets, items = np.zeros(len(starts) + 1, np.int64), np.empty(most, np.int32)
    for row, node in enumerate(starts):
        for arc in range(rows.offsets[node], rows.offsets[node + 1]):
            slot = _slot(region, rows.items[arc])
            if region.table[slot]:
                items[size] = numbers[region.table[slot] - 1]
                size += items[size] >= 0
        offsets[row + 1] = size
    return Csr(offsets, items[:size])


@borrowing
def _restart(walk: Walk, tolerance: float, region: Region, amount: float) -> None:
    """A source that is a dead end would restart its part without end, so that series is summed."""
    returning = 0.0
    for place in range(len(walk.sources)):
        returning += walk.damping * walk.restarts[place] * (region.degree[place] == 0)
    for place in range(len(walk.sources)):
        part = amount / (1 - returning) * walk.restarts[place]
        if region.degree[place]:
            _add(region, place, part, tolerance)
        else:
            region.settled[place] += (1 - walk.damping) * part
    region.counts[STEPS] += len(walk.sources)


@borrowing
def _row_weights(weights: Floats, first: int, degree: int) -> tuple[float, float]:
    """The heaviest, and the sum in units of it, which cannot overflow."""
    if not len(weights):
        return 1.0, float(degree)
    heaviest = total = 0.0
    for arc in range(first, first + degree):
        heaviest = max(heaviest, weights[arc])
    for arc in range(first, first + degree):
        total += weights[arc] / heaviest
    return heaviest, total


@inlined
def _add(region: Region, place: int, amount: float, tolerance: float) -> None:
    region.residual[place] += amount
    if region.residual[place] > tolerance * region.degree[place] and not region.is_queued[place]:
        region.queue[region.counts[_TAIL] & (len(region.queue) - 1)] = place
        region.counts[_TAIL] += 1
        region.is_queued[place] = True


@inlined
def _see(offsets: Int64s, region: Region, node: int) -> int:
    slot = _slot(region, node)
    if not region.table[slot]:
        place = region.counts[SEEN]
        region.nodes[place], region.degree[place] = node, offsets[node + 1] - offsets[node]
        region.settled[place], region.residual[place], region.is_queued[place] = 0, 0, False
        region.table[slot] = region.counts[SEEN] = place + 1
    return region.table[slot] - 1


@inlined
def _slot(region: Region, node: int) -> int:
    """Where the table has this node, or would have it."""
    mask = len(region.table) - 1
    slot = (node * 0x9E3779B1 & 0xFFFFFFFF) * len(region.table) >> 32
    while region.table[slot] and region.nodes[region.table[slot] - 1] != node:
        slot = (slot + 1) & mask
    return slot
