"""Local search: from the plain top k, to picks that no one swap improves.

Unlike a matching it weighs only the pairs that hold a pick: `rows` has each pick's weight to every
candidate, and `gains` their sum. Where weights obey the triangle inequality, such picks too reach
half the optimum. Putting c in place of p adds gains[c] − w(c, p) − gains[p], as in `swaps.py`.
"""

import numpy as np

from coterie.algorithms.ranking.matching import TIE
from coterie.algorithms.ranking.pairs import Neighbourhoods
from coterie.algorithms.runtime.kernel import borrowing
from coterie.algorithms.runtime.work import Work
from coterie.algorithms.structures.arrays import Floats, Int64s

_PAIRS_PER_CHUNK = 2**24


def search_from_top(
    around: Neighbourhoods, scores: Floats, factor: float, k: int, work: Work
) -> Int64s:
    """The places of the picks, ascending. `scores` are the candidates', more than `k`, and fall."""
    picks, rows, gains = np.full(k, -1), np.zeros((k, len(scores))), np.zeros(len(scores))
    while not _search(
        around, scores, factor, picks, rows, gains, 1 + _PAIRS_PER_CHUNK // rows.size
    ):
        work.report(0)
    return np.sort(picks)


@borrowing
def _search(
    around: Neighbourhoods,
    scores: Floats,
    factor: float,
    picks: Int64s,
    rows: Floats,
    gains: Floats,
    swaps: int,
) -> bool:
    """Whether it ended within so many swaps. It first fills the picks that are −1."""
    for at in range(len(picks)):
        if picks[at] < 0:
            picks[at] = at
            _replace_row(around, scores, factor, at, rows[at], gains)
    for _ in range(swaps):
        entering, at = _best_swap(scores, picks, rows, gains)
        if entering < 0:
            return True
        picks[at] = entering
        _replace_row(around, scores, factor, entering, rows[at], gains)
    return False


@borrowing
def _best_swap(scores: Floats, picks: Int64s, rows: Floats, gains: Floats) -> tuple[int, int]:
    """The candidate that enters and where in `picks`, or −1 if the objective would only tie."""
    objective, least_loss = 0.0, np.inf
    for pick in picks:
        objective += gains[pick] / 2
        least_loss = min(least_loss, gains[pick] + scores[pick])
    margin = (1 - TIE) * objective
    to_beat, chosen = margin, (-1, -1)
    for entering in range(len(scores)):
        if gains[entering] - scores[entering] - least_loss > to_beat and entering not in picks:
            for at in range(len(picks) - 1, -1, -1):
                added = gains[entering] - rows[at, entering] - gains[picks[at]]
                if added > to_beat:
                    to_beat, chosen = added + margin, (entering, at)
    return chosen


@borrowing
def _replace_row(
    around: Neighbourhoods, scores: Floats, factor: float, pick: int, row: Floats, gains: Floats
) -> None:
    neighbours, holders, mass, total_mass = around
    for other in range(len(row)):
        gains[other] -= row[other]
        row[other] = total_mass[pick] + total_mass[other]
    for arc in range(neighbours.offsets[pick], neighbours.offsets[pick + 1]):
        neighbour = neighbours.items[arc]
        for at in range(holders.offsets[neighbour], holders.offsets[neighbour + 1]):
            row[holders.items[at]] -= 2 * mass[neighbour]
        if neighbour < len(row):
            row[neighbour] -= mass[neighbour]
    for at in range(holders.offsets[pick], holders.offsets[pick + 1]):
        row[holders.items[at]] -= mass[pick]
    for other in range(len(row)):
        weight = scores[pick] + scores[other] + factor * max(row[other], 0.0)
        row[other] = weight * (other != pick)
        gains[other] += row[other]
