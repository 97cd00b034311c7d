"""The part of a graph that one query has seen, in arrays that grow with it and not with the graph.

A node that is seen gets the next place, and a hash table leads from nodes to places. A node is
opened when the walk first leaves it: its row is copied here, as places with their affinities.
"""

from typing import NamedTuple

import numpy as np

from coterie.algorithms.local.affinity import affinity_of, position
from coterie.algorithms.local.components import Edges, weight_of
from coterie.algorithms.runtime.kernel import borrowing, inlined
from coterie.algorithms.runtime.work import Work
from coterie.algorithms.structures.arrays import Csr, Floats, Int32s, Int64s

SEEN, OPENED, ARCS, NEXT = range(4)
_FIRST_ROOM = 2**13
_BYTES_FOR_EACH = 160  # unit of room: here, in the smaller region being copied, and in a sweep


class Region(NamedTuple):
    counts: Int64s  # at SEEN, OPENED and ARCS; at NEXT, the place that the push goes on from
    table: Int32s  # 1 + a place, or 0; twice the room, which is a power of 2
    # For each place:
    nodes: Int32s
    degree: Int32s
    first_arc: Int64s  # −1 until it is opened
    strength: Floats  # the sum of its affinities, once it is opened
    volume: Floats  # the sum of its weights, likewise
    score: Floats
    residual: Floats
    # For each arc:
    ends: Int32s
    affinity: Floats


def region_of(rows: Csr, sources: Int32s, work: Work) -> Region:
    """The distinct `sources` take the first places, and share a residual of 1."""
    region = _empty(max(_FIRST_ROOM, 1 << len(sources).bit_length()), work)
    _see_all(rows, region, sources)
    region.residual[: len(sources)] = 1 / len(sources)
    return region


def enlarged(rows: Csr, region: Region, work: Work) -> Region:
    larger = _empty(4 * len(region.nodes), work)
    _see_all(rows, larger, region.nodes[: region.counts[SEEN]])
    for name in Region._fields[2:]:
        getattr(larger, name)[: len(region.nodes)] = getattr(region, name)
    larger.counts[:] = region.counts
    return larger


def _empty(room: int, work: Work) -> Region:
    if room > _FIRST_ROOM:
        remedy = "Lower maxSize, or raise the worker's --memory."
        work.require(_BYTES_FOR_EACH * room, "the neighbourhood of these nodes", remedy)
    nodes, degree, ends = np.empty((3, room), np.int32)
    strength, volume, score, residual, affinity = np.empty((5, room))
    counts, table = np.zeros(4, np.int64), np.zeros(2 * room, np.int32)
    first_arc = np.empty(room, np.int64)
    return Region(
        counts, table, nodes, degree, first_arc, strength, volume, score, residual, ends, affinity
    )


@inlined
def has_room(region: Region, place: int) -> bool:
    """Whether this node can be opened."""
    return max(region.counts[SEEN], region.counts[ARCS]) + region.degree[place] <= len(region.nodes)


@borrowing
def open_node(edges: Edges, region: Region, place: int) -> None:
    node, at = region.nodes[place], region.counts[ARCS]
    region.first_arc[place] = at
    strength = volume = 0.0
    for arc in range(edges.rows.offsets[node], edges.rows.offsets[node + 1]):
        other = edges.rows.items[arc]
        region.ends[at] = end = _see(edges.rows, region, other)
        if region.first_arc[end] < 0:
            region.affinity[at] = affinity_of(edges, node, arc)
        else:  # The edge's triangles were counted from its other end.
            its_row = edges.rows.items[edges.rows.offsets[other] : edges.rows.offsets[other + 1]]
            region.affinity[at] = region.affinity[region.first_arc[end] + position(its_row, node)]
        strength += region.affinity[at]
        volume += weight_of(edges, arc)
        at += 1
    region.strength[place], region.volume[place] = strength, volume
    region.counts[ARCS] = at
    region.counts[OPENED] += 1


@borrowing
def _see_all(rows: Csr, region: Region, nodes: Int32s) -> None:
    for node in nodes:
        _see(rows, region, node)


@inlined
def _see(rows: Csr, region: Region, node: int) -> int:
    """The node's place, which is a new one the first time."""
    mask = len(region.table) - 1
    slot = (node * 0x9E3779B97F4A7C1 >> 28) & mask
    while region.table[slot] and region.nodes[region.table[slot] - 1] != node:
        slot = (slot + 1) & mask
    if not region.table[slot]:
        place = region.counts[SEEN]
        region.table[slot] = region.counts[SEEN] = place + 1
        region.nodes[place] = node
        region.degree[place] = rows.offsets[node + 1] - rows.offsets[node]
        region.first_arc[place] = -1
        region.score[place] = region.residual[place] = 0
    return region.table[slot] - 1
