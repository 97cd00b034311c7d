"""The edges among a few nodes, at a cost that follows those nodes and not the graph.

Nodes are renumbered by their place in the given array, through a hash table with linear probing.
"""

from typing import NamedTuple

import numpy as np

from coterie.algorithms.group.role_counts import Edges
from coterie.algorithms.runtime.kernel import kernel
from coterie.algorithms.runtime.prefetch import prefetch
from coterie.algorithms.structures.arrays import Csr, Int32s, Int64s

NO_EDGES = Edges(np.empty(0, np.int32), np.empty(0, np.int32))

# A row this many times longer than the region is searched, not scanned.
_HUB_RATIO = 32
_AHEAD = 4  # rows are asked for this many nodes early


class Adjacency(NamedTuple):
    """Node `n`'s neighbours are `neighbours[starts[n]:stops[n]]`, ascending. Rows may lie apart."""

    starts: Int64s
    stops: Int64s
    neighbours: Int32s
    trussness: Int32s  # beside `neighbours`


def adjacency_of(undirected: Csr, edge_trussness: Int32s) -> Adjacency:
    offsets, neighbours = undirected
    return Adjacency(offsets[:-1], offsets[1:], neighbours, edge_trussness)


@kernel
def link(adjacency: Adjacency, least: int, nodes: Int32s, known: Edges, first: int) -> Edges:
    """The edges of `least` trussness among `nodes`, by ascending far end.

    `known` holds those among the nodes before `first`.
    """
    starts, stops, neighbours, trussness = adjacency
    size = 64
    while size < 32 * len(nodes):
        size *= 2
    # One byte for each hash value screens out most neighbours without a branch.
    screen, place_after = np.zeros(size, np.uint8), np.zeros(size // 8, np.int32)
    count = room = len(known.far)
    longest = 0
    for place in range(first, len(nodes)):
        degree = stops[nodes[place]] - starts[nodes[place]]
        room += min(degree, place)
        longest = max(longest, min(degree, _HUB_RATIO * place))
    far, near = np.empty(room, np.int32), np.empty(room, np.int32)
    passed = np.empty(longest + 1, np.int32)
    for edge in range(count):
        far[edge], near[edge] = known.far[edge], known.near[edge]

    for place, node in enumerate(nodes):
        start, stop = starts[node], stops[node]
        if first <= place + _AHEAD < len(nodes):
            ahead = nodes[place + _AHEAD]
            for at in range(starts[ahead], min(stops[ahead], starts[ahead] + 64), 16):
                prefetch(neighbours, at)
                prefetch(trussness, at)
        if place >= first and stop - start > _HUB_RATIO * place:
            for other in range(place):
                at = first_from(neighbours, start, stop, nodes[other])
                if at < stop and neighbours[at] == nodes[other] and trussness[at] >= least:
                    far[count], near[count] = place, other
                    count += 1
        elif place >= first:
            passes = 0
            for slot in range(np.uint64(start), np.uint64(stop)):
                passed[np.uint64(passes)] = neighbours[slot]
                passes += screen[_hash(neighbours[slot], size)] & (trussness[slot] >= least)
            for at in range(passes):
                after = place_after[_slot(place_after, nodes, passed[at])]
                if after:
                    far[count], near[count] = place, after - 1
                    count += 1
        screen[_hash(node, size)] = 1
        place_after[_slot(place_after, nodes, node)] = place + 1
    return Edges(far[:count], near[:count])


@kernel
def thin_out(edges: Edges, size: int, least_degree: int) -> Edges:
    """Drop edges at nodes of low degree, while a pass drops many. The core always stays."""
    far, near = edges.far.copy(), edges.near.copy()
    count, before = len(far), 2 * len(far)
    while 16 * count < 15 * before:
        degree = np.zeros(size, np.int32)
        for edge in range(count):
            degree[np.uint32(far[edge])] += 1
            degree[np.uint32(near[edge])] += 1
        before, count = count, 0
        for edge in range(before):
            one, other = np.uint32(far[edge]), np.uint32(near[edge])
            far[np.uint64(count)], near[np.uint64(count)] = one, other
            count += min(degree[one], degree[other]) >= least_degree
    return Edges(far[:count], near[:count])


@kernel
def first_from(ascending: Int32s, start: int, stop: int, value: int) -> int:
    """The first place in `start..stop` that holds `value` or more; `stop` without one."""
    while start < stop:
        middle = (start + stop) >> 1
        if ascending[middle] < value:
            start = middle + 1
        else:
            stop = middle
    return start


@kernel
def _hash(node: int, size: int) -> np.uint64:
    return np.uint64((node * 0x1E3779B97F4A7C15 >> 32) & (size - 1))


@kernel
def _slot(place_after: Int32s, nodes: Int32s, node: int) -> int:
    """Where `node` is in the table, or the empty slot where it would go."""
    slot = np.int64(_hash(node, len(place_after)))
    while place_after[slot] and nodes[place_after[slot] - 1] != node:
        slot = (slot + 1) & (len(place_after) - 1)
    return int(slot)
