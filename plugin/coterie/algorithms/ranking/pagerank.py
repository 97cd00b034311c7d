"""Personalized PageRank, with a certified error.

Out comes a score for each node. Rounding aside, the absolute errors sum to at most `ERROR_BOUND`.
A score is above 0 exactly where the sources reach the node. Dead ends restart at the sources.
In a weighted graph the walk takes each arc out of a node in proportion to its weight.

The method is forward push in sweeps (Wu, Gan, Wei and Zhang, 2021), over-relaxed (Chen, Guo, Zhou,
Yang and Skiena, 2023). Beside `scores` it keeps `residual`, the change that one more step of the
walk would make to them, so the error is at most |residual| / (1 − damping). Each sweep ends by
restarting as much mass as makes the residual sum to 0, which removes the slowest part of the error.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from coterie.algorithms.runtime.kernel import kernel
from coterie.algorithms.runtime.work import Work
from coterie.algorithms.structures.arrays import Csr, Floats, Int32s, Int64s
from coterie.algorithms.structures.graph import Graph

ERROR_BOUND = 1e-12

# A sweep skips nodes whose residual per arc is below this share of the mean.
_SKIPPED_SHARE = 0.5
_LEAST_SCORE = 1e-300


class _Walk(NamedTuple):
    arcs: Csr
    chances: Floats  # of each arc, to be taken from its node; empty where all of a node's are alike
    damping: float
    sources: Int32s
    source_weights: Floats


def personalized_pagerank(
    graph: Graph, sources: Int32s, source_weights: Floats, damping: float, work: Work
) -> Floats:
    """The walk restarts at `sources`, in proportion to their weights.

    They are distinct and at least one, their weights are positive, and `damping` lies strictly
    between 0 and 1.
    """
    chances = _arc_chances(graph.outgoing.offsets, graph.outgoing_weights)
    walk = _Walk(graph.outgoing, chances, damping, sources, source_weights)
    relaxation = 2 / (1 + math.sqrt(1 - damping**2))  # the best for an undirected graph
    if not graph.symmetric:
        relaxation = min((1 + relaxation) / 2, 1 / damping)
    scores = _solve(walk, relaxation, work)
    if scores is None:  # Long one-way paths can make over-relaxation diverge.
        scores = _solve(walk, 1.0, work)
    assert scores is not None
    _lift_reachable(walk, scores)
    return scores


def _solve(walk: _Walk, relaxation: float, work: Work) -> Floats | None:
    """The scores, or None once an over-relaxed run falls behind what a plain one guarantees."""
    arcs, _, damping, sources, source_weights = walk
    scores, residual = np.zeros((2, len(arcs.offsets) - 1))
    total_weight = source_weights.sum()
    residual[sources] = source_weights / total_weight
    threshold = 0.0
    for sweep in itertools.count():
        _push(walk, relaxation, threshold, scores, residual)
        residual[sources] -= residual.sum() / total_weight * source_weights
        total, unsettled = scores.sum(), np.abs(residual).sum()
        if unsettled <= ERROR_BOUND * (1 - damping) * total:
            break
        if relaxation > 1:
            if not unsettled < 4 * damping**sweep * total:
                return None
            threshold = _SKIPPED_SHARE * unsettled / len(arcs.items)
        work.report(min(1, max(0, math.log(unsettled / total, ERROR_BOUND * (1 - damping)))))
    return scores / total


@kernel
def _arc_chances(offsets: Int64s, weights: Floats) -> Floats:
    chances = np.empty(len(weights))
    for node in range(len(offsets) - 1 if len(weights) else 0):
        arcs = range(offsets[node], offsets[node + 1])
        heaviest = total = 0.0
        for arc in arcs:
            heaviest = max(heaviest, weights[arc])
        for arc in arcs:
            chances[arc] = weights[arc] / heaviest  # so that no sum overflows
            total += chances[arc]
        for arc in arcs:
            chances[arc] /= total
    return chances


@kernel
def _push(
    walk: _Walk, relaxation: float, threshold: float, scores: Floats, residual: Floats
) -> None:
    (offsets, targets), chances, damping = walk.arcs, walk.chances, walk.damping
    for node in range(len(scores)):
        degree = offsets[node + 1] - offsets[node]
        if abs(residual[node]) > threshold * degree:
            step = residual[node] * (relaxation if degree else 1.0)
            scores[node] += step
            residual[node] -= step
            # Unsigned indices spare Numba's test for negative ones.
            first, stop = np.uint64(offsets[node]), np.uint64(offsets[node + 1])
            if len(chances):
                for arc in range(first, stop):
                    residual[np.uint32(targets[arc])] += damping * step * chances[arc]
            else:
                share = damping * step / max(degree, 1)
                for arc in range(first, stop):
                    residual[np.uint32(targets[arc])] += share


@kernel
def _lift_reachable(walk: _Walk, scores: Floats) -> None:
    """Raise each score to what one shortest path carries, which the true score is never below."""
    (offsets, targets), chances, damping, sources, source_weights = walk
    carried = np.zeros(len(scores))
    queue = np.empty(len(scores), np.int32)
    done = queued = 0
    restarting = (1 - damping) / source_weights.sum()
    for node in sources:
        carried[node] = max(restarting * source_weights[queued], _LEAST_SCORE)
        queue[queued] = node
        queued += 1
    while done < queued:
        node = queue[done]
        done += 1
        scores[node] = max(scores[node], carried[node])
        onward, degree = damping * carried[node], offsets[node + 1] - offsets[node]
        for arc in range(offsets[node], offsets[node + 1]):
            if carried[targets[arc]] == 0:
                share = onward * chances[arc] if len(chances) else onward / degree
                carried[targets[arc]] = max(share, _LEAST_SCORE)
                queue[queued] = targets[arc]
                queued += 1
