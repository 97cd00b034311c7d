"""Edge weights as the whole numbers that `linkage` adds and compares exactly.

All weights are multiplied by one power of ten and rounded, to at least 1. It is the largest that
keeps the heaviest below 2⁵⁰ and the sum of all below 2⁶¹. Then no sum overflows, and the few bits
that a float loses are rounded away, so that 0.1 + 0.2 ties with 0.3.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from coterie.algorithms.structures.arrays import Csr, Flags, Floats, Int64s

_HEAVIEST, _TOTAL = 2**50, 2**61


class Emphasis(NamedTuple):
    """An edge's weight counts `inside` times if both its ends are `marked`, else `outside`."""

    marked: Flags
    inside: int
    outside: int


def whole_weights(edges: Csr, weights: Floats, emphasis: Emphasis | None = None) -> Int64s:
    """For positive `weights` beside the items of `edges`, which lists each edge twice."""
    # A power of two is taken out first, which is exact, so that no step leaves a float's range.
    _, exponent = math.frexp(weights.max())
    scaled = np.ldexp(weights, -exponent)
    if emphasis is not None:
        marked, inside, outside = emphasis
        both = marked[edges.items] & marked.repeat(np.diff(edges.offsets))
        scaled *= np.where(both, float(inside), float(outside))
    room = min(_HEAVIEST / scaled.max(), 2 * _TOTAL / scaled.sum())
    decimals = math.floor(math.log10(room) - exponent * math.log10(2))
    scaled *= float(Fraction(10) ** decimals * Fraction(2) ** exponent)
    return np.maximum(np.rint(scaled), 1).astype(np.int64)
