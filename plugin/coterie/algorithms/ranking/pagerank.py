"""Personalized PageRank, with a certified error.

Out comes a score for each node. Rounding aside, the absolute errors sum to at most `ERROR_BOUND`.
A score is above 0 exactly where the sources reach the node. Dead ends restart at the sources.

The method is forward push in sweeps (Wu, Gan, Wei and Zhang, 2021), over-relaxed (Chen, Guo, Zhou,
Yang and Skiena, 2023). Beside `scores` it keeps `residual`, the change that one more step of the
walk would make to them, so the error is at most |residual| / (1 − damping). Each sweep ends by
restarting as much mass as makes the residual sum to 0, which removes the slowest part of the error.
"""

import itertools
import math

import numpy as np

from coterie.algorithms.runtime.kernel import kernel
from coterie.algorithms.runtime.work import Work
from coterie.algorithms.structures.arrays import Csr, Floats, Int32s
from coterie.algorithms.structures.graph import Graph

ERROR_BOUND = 1e-12

# A sweep skips nodes whose residual per arc is below this share of the mean.
_SKIPPED_SHARE = 0.5
_LEAST_SCORE = 1e-300


def personalized_pagerank(graph: Graph, sources: Int32s, damping: float, work: Work) -> Floats:
    """`sources` are distinct and at least one; `damping` lies strictly between 0 and 1."""
    relaxation = 2 / (1 + math.sqrt(1 - damping**2))  # the best for an undirected graph
    if not graph.symmetric:
        relaxation = min((1 + relaxation) / 2, 1 / damping)
    scores = _solve(graph.outgoing, sources, damping, relaxation, work)
    if scores is None:  # Long one-way paths can make over-relaxation diverge.
        scores = _solve(graph.outgoing, sources, damping, 1.0, work)
    assert scores is not None
    _lift_reachable(graph.outgoing, sources, damping, scores)
    return scores


def _solve(
    arcs: Csr, sources: Int32s, damping: float, relaxation: float, work: Work
) -> Floats | None:
    """The scores, or None once an over-relaxed run falls behind what a plain one guarantees."""
    scores, residual = np.zeros((2, len(arcs.offsets) - 1))
    residual[sources] = 1 / len(sources)
    threshold = 0.0
    for sweep in itertools.count():
        _push(arcs, damping, relaxation, threshold, scores, residual)
        residual[sources] -= residual.sum() / len(sources)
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
def _push(
    arcs: Csr, damping: float, relaxation: float, threshold: float, scores: Floats, residual: Floats
) -> None:
    offsets, targets = arcs
    for node in range(len(scores)):
        degree = offsets[node + 1] - offsets[node]
        if abs(residual[node]) > threshold * degree:
            step = residual[node] * (relaxation if degree else 1.0)
            scores[node] += step
            residual[node] -= step
            share = damping * step / max(degree, 1)
            # Unsigned indices spare Numba's test for negative ones.
            for arc in range(np.uint64(offsets[node]), np.uint64(offsets[node + 1])):
                residual[np.uint32(targets[arc])] += share


@kernel
def _lift_reachable(arcs: Csr, sources: Int32s, damping: float, scores: Floats) -> None:
    """Raise each score to what one shortest path carries, which the true score is never below."""
    offsets, targets = arcs
    carried = np.zeros(len(scores))
    queue = np.empty(len(scores), np.int32)
    done = queued = 0
    for node in sources:
        carried[node] = (1 - damping) / len(sources)
        queue[queued] = node
        queued += 1
    while done < queued:
        node = queue[done]
        done += 1
        scores[node] = max(scores[node], carried[node])
        share = max(damping * carried[node] / (offsets[node + 1] - offsets[node]), _LEAST_SCORE)
        for arc in range(offsets[node], offsets[node + 1]):
            if carried[targets[arc]] == 0:
                carried[targets[arc]] = share
                queue[queued] = targets[arc]
                queued += 1
