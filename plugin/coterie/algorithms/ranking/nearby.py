"""Scores within a tolerance, from a push that stays near the sources.

The true score of v is what it has settled, plus Σ residual(u) · r_u(v), where r_u is the score of a
walk from u. No residual exceeds tolerance · degree(u), so that sum lies between 0 and
tolerance · Σ degree(u) · r_u(v): in an undirected graph without weights, tolerance · degree(v).

Most of the walk may still be residual, and leaving it out would rank hubs far too low. So each node
settles 1 − damping of its own, and the rest is shared among all nodes by their incoming weight, as
a long walk would share it in an undirected graph. That adds at most tolerance · in-degree(v), where
an arc counts as its weight over the mean weight.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from coterie.algorithms.ranking.push import (
    DONE,
    NO_ROOM,
    SEEN,
    STEPS,
    Region,
    Walk,
    empty_region,
    push,
)
from coterie.algorithms.runtime.kernel import kernel
from coterie.algorithms.runtime.work import Work
from coterie.algorithms.structures.arrays import Flags, Floats, Int32s, Int64s
from coterie.algorithms.structures.graph import Graph

# A push gives way to the exact sweeps, which cost about ten such steps for each arc.
_STEPS_PER_ARC, _FREE_STEPS = 2, 2**16
_STEPS_PER_CHUNK = 2**22
_FIRST_ROOM = 2**16  # at most
_BYTES_PER_ROOM = 100  # the region, and the arrays made from it


class Wanted(NamedTuple):
    """The push goes on, ten times finer each time, until it has seen `least` nodes to pick."""

    least: int
    admits: Callable[[Int32s], Flags]


class Nearby(NamedTuple):
    region: Region
    scores: Floats  # by place
    admitted: Int64s  # the places that may be picked
    unsettled: float  # what is shared by incoming weight


def weight_shares(graph: Graph) -> Floats:
    """Each node's share of all incoming weight. Empty without weights."""
    if graph.weights is None or not len(graph.weights.incoming):
        return np.empty(0)
    sums = _row_sums(graph.incoming.offsets, graph.weights.incoming, graph.weights.incoming.max())
    return sums / sums.sum()


def shares_of(graph: Graph, shares: Floats, nodes: Int32s) -> Floats:
    """These nodes' `weight_shares`, also without weights."""
    offsets, items = graph.incoming
    return shares[nodes] if len(shares) else _degrees(offsets, nodes) / max(len(items), 1)


def scores_nearby(
    graph: Graph, walk: Walk, shares: Floats, tolerance: float, wanted: Wanted, work: Work
) -> Nearby | None:
    """None where the push grows so large that exact scores are the better buy."""
    work.stage("computing PageRank", 0.3)
    steps_left = _FREE_STEPS + _STEPS_PER_ARC * len(walk.arcs.items)
    expected = min(0.1 / tolerance, _FIRST_ROOM, graph.node_count)
    room = 1 << int(max(expected - 1, len(walk.sources))).bit_length()
    while steps_left > 0:
        remedy = "Raise tolerance, or the worker's --memory."
        work.require(_BYTES_PER_ROOM * room, "PageRank at this tolerance", remedy)
        region = empty_region(room)
        outcome = _push_in_chunks(walk, tolerance, region, steps_left, work)
        steps_left -= region.counts[STEPS] + room // 16 + 1
        if outcome == NO_ROOM:
            room *= 4
        elif outcome == DONE:
            nearby = _estimate(graph, walk, shares, region, wanted)
            if len(nearby.admitted) >= wanted.least or region.settled[: len(nearby.scores)].all():
                return nearby
            tolerance /= 10
    return None


def _push_in_chunks(walk: Walk, tolerance: float, region: Region, steps: int, work: Work) -> int:
    while True:
        outcome = push(walk, tolerance, region, min(_STEPS_PER_CHUNK, steps - region.counts[STEPS]))
        if outcome in (DONE, NO_ROOM) or region.counts[STEPS] >= steps:
            return outcome
        work.report(region.counts[STEPS] / steps)


def _estimate(graph: Graph, walk: Walk, shares: Floats, region: Region, wanted: Wanted) -> Nearby:
    seen = region.counts[SEEN]
    nodes, residual = region.nodes[:seen], region.residual[:seen]
    unsettled = walk.damping * float(residual.sum())
    scores = region.settled[:seen] + (1 - walk.damping) * residual
    scores += unsettled * shares_of(graph, shares, nodes)
    return Nearby(region, scores, np.flatnonzero(wanted.admits(nodes) & (scores > 0)), unsettled)


@kernel
def _degrees(offsets: Int64s, nodes: Int32s) -> Int64s:
    degrees = np.empty(len(nodes), np.int64)
    for place, node in enumerate(nodes):
        degrees[place] = offsets[node + 1] - offsets[node]
    return degrees


@kernel
def _row_sums(offsets: Int64s, weights: Floats, unit: float) -> Floats:
    sums = np.zeros(len(offsets) - 1)
    for node in range(len(sums)):
        for arc in range(offsets[node], offsets[node + 1]):
            sums[node] += weights[arc] / unit
    return sums
