"""Greedy matching: `k` candidates whose pairs weigh much in sum.

Take the heaviest remaining pair ⌊k/2⌋ times and, for odd k, the candidate that adds most. Where
weights obey the triangle inequality, that reaches half the optimum (Hassin, Rubinstein and Tamir,
1997).

`weights` is the packed triangle of `pairs.py`. Each row keeps a ceiling on its free pairs, and is
scanned again only when that ceiling is the highest.
"""

import numpy as np

from coterie.algorithms.ranking.pairs import row_start, weights_to
from coterie.algorithms.runtime.kernel import kernel
from coterie.algorithms.runtime.work import Work
from coterie.algorithms.structures.arrays import Flags, Floats, Int32s, Int64s

# Scores are not exact, so a value ties with a larger one when it is at least this share of it.
TIE = 1 - 1e-7


def match_greedily(weights: Floats, candidates: Int32s, k: int, work: Work) -> Int64s:
    """The places of the picks, ascending. `candidates` are more than `k`, by falling score."""
    count = len(candidates)
    rows = np.arange(count)
    starts = rows * (2 * count - rows - 1) // 2
    ceilings = np.maximum.reduceat(weights, starts[:-1])
    free = np.ones(count, np.bool_)
    for done in range(k // 2):
        work.report(done / (k // 2))
        _take_heaviest_pair(weights, candidates, ceilings, free)
    if k % 2:
        gains = weights_to(weights, count, np.flatnonzero(~free))
        free[np.argmax(free & (gains >= TIE * gains[free].max()))] = False
    return np.flatnonzero(~free)


@kernel
def _take_heaviest_pair(weights: Floats, candidates: Int32s, ceilings: Floats, free: Flags) -> None:
    count = len(candidates)
    highest = 0
    for row in range(count - 1):
        if ceilings[row] > ceilings[highest]:
            highest = row
    heaviest = _lower_ceiling(weights, ceilings, free, highest)
    for row in range(count - 1):
        if ceilings[row] > heaviest:
            heaviest = max(heaviest, _lower_ceiling(weights, ceilings, free, row))

    least_nodes, chosen = (2**31, 2**31), (0, 0)
    for row in range(count - 1):
        if ceilings[row] >= TIE * heaviest:
            before_row = row_start(row, count) - row - 1
            for column in range(row + 1, count):
                if weights[before_row + column] >= TIE * heaviest and free[column]:
                    one, other = int(candidates[row]), int(candidates[column])
                    if (min(one, other), max(one, other)) < least_nodes:
                        least_nodes, chosen = (min(one, other), max(one, other)), (row, column)
    for place in chosen:
        free[place] = False
        if place < count - 1:
            ceilings[place] = -1


@kernel
def _lower_ceiling(weights: Floats, ceilings: Floats, free: Flags, row: int) -> float:
    """Set a row's ceiling to its heaviest free pair, or to −1 without one."""
    before_row = row_start(row, len(free)) - row - 1
    heaviest = -1.0
    for column in range(row + 1, len(free)):
        if weights[before_row + column] > heaviest and free[column]:
            heaviest = weights[before_row + column]
    ceilings[row] = heaviest
    return heaviest
