"""The live arcs of many visits at once: the very arcs that `draw_live_arcs` gives for each.

With the default probabilities that throws a random number of darts at a node's row, in a loop whose
end the processor cannot predict. Here three are thrown for every visit, in a loop that compiles to
vector instructions, and those that count are kept. The few visits with more are drawn singly.
"""

from typing import NamedTuple

import numpy as np

from coterie.algorithms.diffusion.cascade import Cascade, draw_live_arcs
from coterie.algorithms.diffusion.lanes import PENDING_ARCS, in_lane
from coterie.algorithms.runtime.kernel import borrowing
from coterie.algorithms.runtime.randomness import advance, substream, uniform
from coterie.algorithms.structures.arrays import Floats, Int64s, UInt64s

LANES = 128
_DARTS = 3


class Lanes(NamedTuple):
    """The visits whose arcs are being drawn."""

    world: UInt64s
    node: Int64s
    first: Int64s  # of its arcs
    degree: Int64s
    silence: Floats
    hits: Int64s  # the places of three darts in the row, `LANES` apart; then how many count


def new_lanes() -> Lanes:
    node, first, degree = np.empty((3, LANES), np.int64)
    hits = np.empty((_DARTS + 1) * LANES, np.int64)
    return Lanes(np.empty(LANES, np.uint64), node, first, degree, np.empty(LANES), hits)


def new_arcs(node_count: int) -> Int64s:
    return np.empty(PENDING_ARCS + _DARTS + node_count, np.int64)


@borrowing
def draw_arcs(cascade: Cascade, lanes: Lanes, count: int, arcs: Int64s) -> tuple[int, int]:
    """List the live arcs of up to `count` lanes, some twice. Returns the lanes done, and arcs."""
    by_darts = not cascade.linear and not len(cascade.bars)
    if by_darts:
        for lane in range(count):
            lanes.silence[lane] = cascade.silence[np.uint64(lanes.degree[lane])]
        _throw(lanes, count)
    drawn = 0
    for lane in range(count):
        base, thrown = in_lane(lane, lanes.first[lane]), lanes.hits[_DARTS * LANES + lane]
        if by_darts and thrown <= _DARTS:
            for dart in range(_DARTS):
                arcs[np.uint64(drawn + dart)] = base + lanes.hits[dart * LANES + lane]
            drawn += thrown
        else:
            drawn = draw_live_arcs(cascade, lanes.world[lane], lanes.node[lane], arcs, drawn, base)
        if drawn >= PENDING_ARCS:
            return lane + 1, drawn
    return count, drawn


@borrowing
def _throw(lanes: Lanes, count: int) -> None:
    for lane in range(count):
        state, degree = substream(lanes.world[lane], lanes.node[lane]), lanes.degree[lane]
        draw, thrown = uniform(state), 0
        for dart in range(_DARTS):
            thrown += draw >= lanes.silence[lane]
            state = advance(state)
            lanes.hits[dart * LANES + lane] = int(uniform(state) * degree)
            state = advance(state)
            draw *= uniform(state)
        thrown += draw >= lanes.silence[lane]
        lanes.hits[_DARTS * LANES + lane] = 1 if degree == 1 else thrown
