"""The expected number of targets that given seeds reach, by simulating their cascades.

Forward simulation costs what the seeds reach, so it is precise even for one modest seed in a huge
graph, which reverse samples would hardly ever meet.

It follows live arcs (Kempe, Kleinberg and Tardos, 2003). An arc is live when a random number falls
in its interval. Under IC the number belongs to the arc. Under LT it belongs to the arc's head,
whose in-arcs have intervals side by side, so that at most one is live.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from coterie.algorithms.diffusion.cascade import Cascade
from coterie.algorithms.runtime.kernel import kernel
from coterie.algorithms.runtime.randomness import mix, substream, uniform
from coterie.algorithms.runtime.work import Work
from coterie.algorithms.structures.arrays import (
    Csr,
    Flags,
    Floats,
    Int32s,
    Int64s,
    group_by,
    row_of_each_item,
)
from coterie.algorithms.structures.graph import Graph

PREPARE_BYTES_PER_ARC = 64

_PILOT_RUNS = 16
_ARCS_PER_CHUNK = 2**21
_DEFAULT_ARCS = 2**26
_DEFAULT_RUNS = (100, 10_000)


class OutArcs(NamedTuple):
    """An arc of `heads` is live when its random number is in `[low, high)`."""

    heads: Csr
    low: Floats  # empty under IC, where it is 0
    high: Floats  # by head if there is `rough_high`
    rough_high: np.ndarray  # a byte for each arc, in 256ths, which spares most reads by head


class Spread(NamedTuple):
    mean: float
    standard_error: float


def prepare_out_arcs(graph: Graph, cascade: Cascade) -> OutArcs:
    chance, _ = graph.probabilities
    if not cascade.linear and not chance.size:  # the default, which needs no copy of the arcs
        shares = 1 / np.maximum(np.diff(cascade.offsets), 1)
        rough = np.minimum(256 * shares, 255).astype(np.uint8)
        return OutArcs(graph.outgoing, np.empty(0), shares, rough[graph.outgoing.items])
    heads = row_of_each_item(graph.incoming)
    arcs = np.arange(len(heads), dtype=np.int32)
    offsets, order = group_by(cascade.sources, arcs, graph.node_count)
    if cascade.linear:
        places, degrees = arcs - cascade.offsets[heads], np.diff(cascade.offsets)[heads]
        high = cascade.bars if cascade.bars.size else (places + 1) / degrees
        low = np.where(places > 0, np.roll(high, 1), 0)[order]
    else:
        low, high = np.empty(0), chance
    return OutArcs(Csr(offsets, heads[order]), low, high[order], np.empty(0, np.uint8))


def estimate_spread(
    arcs: OutArcs, seeds: Int32s, targets: Int32s, runs: int | None, seed: int, work: Work
) -> Spread:
    """The mean of `runs` cascades, at least two. By default, fewer the larger they are."""
    is_target = np.zeros(len(arcs.heads.offsets) - 1, np.bool_)
    is_target[targets] = True
    seeds, stream = np.unique(seeds), np.uint64(seed % 2**64)
    work.require(5 * len(is_target) * work.threads, "simulating cascades")

    def simulate(stream: np.uint64, count: int, size: int) -> Iterator[tuple[Int64s, int]]:
        def chunk(_: None, first: int) -> tuple[Int64s, int]:
            return _simulate(arcs, seeds, is_target, stream, first, min(first + size, count))

        return work.map(chunk, None, range(0, count, size))

    # The pilot has its own stream, so that the number of runs does not bias their mean.
    work.stage("sizing cascades", 0.1)
    pilot = simulate(~stream, _PILOT_RUNS, 2)
    effort = 1 + len(seeds) + sum(tried for _, tried in pilot) // _PILOT_RUNS
    fewest, most = _DEFAULT_RUNS
    runs = runs or min(max(_DEFAULT_ARCS // effort, fewest), most)

    work.stage("simulating cascades", 0.9)
    total = squares = 0  # exact, so that the cut into chunks cannot show
    for reached, _ in simulate(stream, runs, min(1 + _ARCS_PER_CHUNK // effort, 2**11)):
        total += int(reached.sum())
        squares += sum(count * count for count in reached.tolist())
    return Spread(total / runs, math.sqrt((runs * squares - total**2) / (runs - 1)) / runs)


@kernel
def _simulate(
    arcs: OutArcs, seeds: Int32s, is_target: Flags, stream: np.uint64, first: int, stop: int
) -> tuple[Int64s, int]:
    """The targets reached in each run, and the arcs tried in all."""
    offsets, heads = arcs.heads
    linear, by_head = len(arcs.low) > 0, len(arcs.rough_high) > 0
    active = np.zeros(len(is_target), np.bool_)
    queue = np.empty(len(is_target), np.int32)
    reached = np.zeros(stop - first, np.int64)
    tried = 0
    for run in range(first, stop):
        world = substream(stream, run)
        for at, node in enumerate(seeds):
            queue[at], active[node] = node, True
        done, size = 0, len(seeds)
        while done < size:
            node = queue[done]
            done += 1
            tried += offsets[node + 1] - offsets[node]
            for arc in range(np.uint64(offsets[node]), np.uint64(offsets[node + 1])):
                head = np.uint32(heads[arc])
                state = substream(world, heads[arc] if linear else int(np.int64(arc)))
                if by_head and mix(state) >> np.uint64(56) > arcs.rough_high[arc]:
                    continue
                low = arcs.low[arc] if linear else 0.0
                high = arcs.high[head] if by_head else arcs.high[arc]
                if low <= uniform(state) < high and not active[head]:
                    queue[size], active[head] = head, True
                    size += 1
        for at in range(size):
            active[queue[at]] = False
            reached[run - first] += is_target[queue[at]]
    return reached, tried
