"""Live edges of the independent cascade (IC) and linear threshold (LT) models.

A *world* decides which arcs are live. It is a random stream, and a node's live in-arcs depend on
the world and the node alone. So a reverse search may visit nodes in any order, or only inside one
community, and still sees the same world, with each arc flipped once.

IC costs time for the live arcs, not for all (Guo, Wang, Wei and Chen, SUBSIM, 2020): it finds the
arcs that pass at the node's largest chance p, and thins those to their own. Where many pass, it
jumps between them by geometric skips. Where few do, it spares the skips' logarithms: it throws a
Poisson number of darts at the row, −log(1 − p) for each arc on average, and an arc passes if hit.
"""

import math
from typing import NamedTuple

import numpy as np

from coterie.algorithms.runtime.kernel import inlined, kernel
from coterie.algorithms.runtime.randomness import advance, mix, substream, uniform
from coterie.algorithms.structures.arrays import Floats, Int32s, Int64s, row_of_each_item
from coterie.algorithms.structures.graph import Graph

_ROUNDING_ALLOWANCE = 1.001
_MANY_DARTS = math.exp(-6)  # the silence of a row that expects six


class Cascade(NamedTuple):
    offsets: Int64s
    sources: Int32s
    linear: bool
    # Empty for 1 / in-degree. IC: an arc's chance over its row's largest. LT: the running sum.
    bars: Floats
    # IC. For each node, or without `bars` for each in-degree:
    skip_scale: Floats  # 1 / log(1 − largest chance)
    silence: Floats  # the chance that no arc passes


class OverweightError(ValueError):
    """The LT weights into `node` sum to `total`, which is more than 1."""

    def __init__(self, node: int, total: float) -> None:
        super().__init__(node, total)
        self.node, self.total = node, total


def prepare_cascade(graph: Graph, linear: bool) -> Cascade:
    offsets, sources = graph.incoming
    chance, weight = graph.probabilities
    nothing = np.empty(0)
    if linear:
        bars = _running_shares(offsets, weight, _totals(graph)) if weight.size else nothing
        return Cascade(offsets, sources, True, bars, nothing, nothing)
    degrees = np.diff(offsets)
    if chance.size:
        targets = row_of_each_item(graph.incoming)
        largest = np.zeros(graph.node_count)
        np.maximum.at(largest, targets, chance)
        bars = np.divide(chance, largest[targets], out=np.zeros(len(chance)), where=chance > 0)
    else:
        degrees = np.arange(degrees.max(initial=0) + 1)
        largest, bars = 1 / np.maximum(degrees, 1), nothing
    with np.errstate(divide="ignore", over="ignore"):
        log_miss = np.log1p(-largest)
        silence = np.exp(degrees * np.where(degrees > 0, log_miss, 0))
        return Cascade(offsets, sources, False, bars, 1 / log_miss, silence)


@inlined
def world_of(seed: np.uint64 | int, start: int, number: int) -> np.uint64:
    """The world of the `number`-th sample that starts at node `start`."""
    return substream(substream(mix(np.uint64(seed)), start), number)


@inlined
def draw_live_arcs(
    cascade: Cascade, world: np.uint64, node: int, live: Int64s, count: int, base: int
) -> int:
    """Append to `live[:count]` each live in-arc's place in `node`'s row, plus `base`.

    Returns the new count. No source is read, so a caller can fetch many of them at once.
    """
    first = cascade.offsets[node]
    degree = cascade.offsets[node + 1] - first
    weighted = len(cascade.bars) > 0
    kind = np.int64(node) if weighted else degree
    state = substream(world, node)
    thinning = ~state
    draw = uniform(state)
    place = 0
    if cascade.linear or (degree == 1 and not weighted):
        stop = degree
        if not weighted:
            place = stop = int(draw * degree)
        while place < stop:
            middle = (place + stop) // 2
            if cascade.bars[first + middle] <= draw:
                place = middle + 1
            else:
                stop = middle
        if place < degree:
            live[count] = base + place
            count += 1
    elif cascade.silence[kind] > _MANY_DARTS:
        row_start = count
        while draw >= cascade.silence[kind]:
            state = advance(state)
            place = int(uniform(state) * degree)
            state = advance(state)
            draw *= uniform(state)
            kept = not weighted or uniform(substream(thinning, place)) < cascade.bars[first + place]
            earlier = row_start
            while earlier < count and live[earlier] != base + place:
                earlier += 1
            if kept and earlier == count:
                live[count] = base + place
                count += 1
    else:
        while place < degree:
            skip = math.log(1 - draw) * cascade.skip_scale[kind]
            if skip >= degree - place:
                break
            place += int(skip)
            if not weighted or uniform(substream(thinning, place)) < cascade.bars[first + place]:
                live[count] = base + place
                count += 1
            place += 1
            state = advance(state)
            draw = uniform(state)
    return count


def _totals(graph: Graph) -> Floats:
    totals = np.bincount(row_of_each_item(graph.incoming), graph.probabilities[1], graph.node_count)
    heaviest = int(totals.argmax())
    if totals[heaviest] > _ROUNDING_ALLOWANCE:
        raise OverweightError(heaviest, float(totals[heaviest]))
    return totals.astype(np.float64)


@kernel
def _running_shares(offsets: Int64s, weight: Floats, totals: Floats) -> Floats:
    bars = np.empty(len(weight))
    for node in range(len(totals)):
        running = 0.0
        for arc in range(offsets[node], offsets[node + 1]):
            running += weight[arc]
            bars[arc] = running / max(totals[node], 1.0)
    return bars
