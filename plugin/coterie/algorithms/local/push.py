"""Personalized PageRank over affinities, by forward push (Andersen, Chung and Lang, 2006).

A node whose residual exceeds `precision` for each of its edges keeps the share `RESTART` of it as
score, and passes the rest to its neighbours. Each push so settles a fixed mass for each edge that
it reads, and all of them read at most 1 / (RESTART · precision) edges, however large the graph.
"""

from typing import NamedTuple

import numpy as np

from coterie.algorithms.local.components import Edges
from coterie.algorithms.local.region import (
    ARCS,
    NEXT,
    SEEN,
    Region,
    enlarged,
    has_room,
    open_node,
)
from coterie.algorithms.runtime.kernel import borrowing
from coterie.algorithms.runtime.work import Work

RESTART = 0.1

_DONE, _NO_ROOM, _PAUSED = range(3)
_STEPS_PER_CHUNK = 20_000_000
_STEPS_TO_OPEN_AN_ARC = 100


class Reach(NamedTuple):
    source_count: int  # The sources are always opened.
    precision: float
    most_arcs: int  # Past this many in the region, no other node is opened.


def push(edges: Edges, region: Region, reach: Reach, work: Work) -> Region:
    """Go on from where an earlier, coarser push ended. The region may be replaced by a larger."""
    while (outcome := _push(edges, region, reach, _STEPS_PER_CHUNK)) != _DONE:
        work.report(0)
        if outcome == _NO_ROOM:
            region = enlarged(edges.rows, region, work)
    return region


@borrowing
def _push(edges: Edges, region: Region, reach: Reach, steps: int) -> int:
    """Go round the places until a whole round pushes nothing."""
    counts, residual, first_arc = region.counts, region.residual, region.first_arc
    place, idle = counts[NEXT], 0
    while idle < counts[SEEN]:
        degree = region.degree[place]
        due = residual[place] > reach.precision * degree
        if first_arc[place] < 0:
            due = place < reach.source_count or (due and counts[ARCS] < reach.most_arcs)
        if due:
            counts[NEXT] = place
            if steps <= 0:
                return _PAUSED
            if first_arc[place] < 0:
                if not has_room(region, place):
                    return _NO_ROOM
                open_node(edges, region, place)
                steps -= _STEPS_TO_OPEN_AN_ARC * degree
            region.score[place] += RESTART * residual[place]
            share = (1 - RESTART) * residual[place] / region.strength[place]
            residual[place] = 0
            for arc in range(np.uint64(first_arc[place]), np.uint64(first_arc[place] + degree)):
                residual[np.uint32(region.ends[arc])] += share * region.affinity[arc]
            steps, idle = steps - degree - idle, 0
        else:
            idle += 1
        place = place + 1 if place + 1 < counts[SEEN] else 0
    counts[NEXT] = 0
    return _DONE
