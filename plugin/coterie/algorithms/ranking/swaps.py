"""Swaps: from the better of a matching and the plain top k, to picks that no one swap improves.

The objective only rises, so the picks keep the matching's guarantee and never lose to the top k.

`weights` is the packed triangle of `pairs.py`, and `gains` holds each candidate's weight to all the
picks. Putting c in place of p adds gains[c] − w(c, p) − gains[p]. As w(c, p) is at least the sum of
their scores, most candidates are ruled out without a look at their pairs.
"""

import numpy as np

from coterie.algorithms.ranking.matching import TIE
from coterie.algorithms.ranking.pairs import add_pairs_of, pair_weight, weights_to
from coterie.algorithms.runtime.kernel import kernel
from coterie.algorithms.runtime.work import Work
from coterie.algorithms.structures.arrays import Floats, Int64s


def improve_by_swaps(weights: Floats, scores: Floats, matched: Int64s, work: Work) -> Int64s:
    """The places of the picks, ascending. `scores` are the candidates', and fall."""
    count, picks = len(scores), np.arange(len(matched))
    if TIE * _objective(weights, count, matched) > _objective(weights, count, picks):
        picks = matched.copy()
    gains = weights_to(weights, count, picks)
    while _swap_best(weights, scores, picks, gains):
        picks.sort()
        work.report(1)
    return picks


@kernel
def _objective(weights: Floats, count: int, picks: Int64s) -> float:
    total = 0.0
    for first in range(len(picks)):
        for second in range(first + 1, len(picks)):
            total += pair_weight(weights, count, picks[first], picks[second])
    return total


@kernel
def _swap_best(weights: Floats, scores: Floats, picks: Int64s, gains: Floats) -> bool:
    """Make the swap that adds most, unless the objective would only tie. `picks` are ascending.

    Among tied swaps, the most relevant candidate comes in, and the least relevant pick leaves.
    """
    count = len(scores)
    picked = np.zeros(count, np.bool_)
    objective, least_loss = 0.0, np.inf
    for pick in picks:
        picked[pick] = True
        objective += gains[pick] / 2
        least_loss = min(least_loss, gains[pick] + scores[pick])

    best = objective
    for entering in range(count):
        ceiling = objective + gains[entering] - scores[entering] - least_loss
        if ceiling > best and not picked[entering]:
            for leaving in picks:
                loss = gains[leaving] + pair_weight(weights, count, entering, leaving)
                best = max(best, objective + gains[entering] - loss)
    if TIE * best <= objective:
        return False

    for entering in range(count):
        if not picked[entering] and objective + gains[entering] - least_loss >= TIE * best:
            for at in range(len(picks) - 1, -1, -1):
                loss = gains[picks[at]] + pair_weight(weights, count, entering, picks[at])
                if objective + gains[entering] - loss >= TIE * best:
                    add_pairs_of(weights, picks[at], -1.0, gains)
                    add_pairs_of(weights, entering, 1.0, gains)
                    picks[at] = entering
                    return True
    return False
