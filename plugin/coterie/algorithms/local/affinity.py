"""An edge's affinity: its weight, raised by the triangles on it and lowered by its ends' degrees.

    affinity(u, v) = weight · (common neighbours + 0.15) / ((degree(u) + 1)(degree(v) + 1))^¼

Edges inside a community lie in more triangles than those that leave it, so a walk that follows
affinity stays inside for longer.
"""

import math

import numpy as np

from coterie.algorithms.local.components import Edges, weight_of
from coterie.algorithms.runtime.kernel import borrowing, inlined
from coterie.algorithms.structures.arrays import Csr, Int32s

WITHOUT_TRIANGLES = 0.15
# Between two nodes of higher degree than this, common neighbours are estimated from a sample.
EXACT_DEGREE, _SAMPLES = 128, 32


@inlined
def affinity_of(edges: Edges, node: int, arc: int) -> float:
    offsets, other = edges.rows.offsets, edges.rows.items[arc]
    degrees = (offsets[node + 1] - offsets[node] + 1) * (offsets[other + 1] - offsets[other] + 1)
    triangles = common_neighbours(edges.rows, node, other)
    return weight_of(edges, arc) * (triangles + WITHOUT_TRIANGLES) / math.sqrt(math.sqrt(degrees))


@borrowing
def common_neighbours(rows: Csr, one: int, other: int) -> float:
    """The same from either end, so that an edge has one affinity."""
    offsets, items = rows
    if (offsets[one + 1] - offsets[one], one) > (offsets[other + 1] - offsets[other], other):
        one, other = other, one
    short, long = items[offsets[one] : offsets[one + 1]], items[offsets[other] : offsets[other + 1]]
    common = 0
    if len(short) <= EXACT_DEGREE and len(long) <= 8 * len(short):
        here = there = np.uint64(0)  # Unsigned indices spare Numba's test for negative ones.
        while here < np.uint64(len(short)) and there < np.uint64(len(long)):
            left, right = short[here], long[there]
            common += left == right
            here, there = here + np.uint64(left <= right), there + np.uint64(right <= left)
        return common
    samples = len(short) if len(short) <= EXACT_DEGREE else _SAMPLES
    for sample in range(samples):
        wanted = short[(2 * sample + 1) * len(short) // (2 * samples)]
        common += long[position(long, wanted)] == wanted
    return common * len(short) / samples


@inlined
def position(ascending: Int32s, wanted: int) -> int:
    """Where `wanted` is, if it is there at all."""
    low, span = 0, len(ascending)
    while span > 1:
        half = span >> 1
        low += half * (ascending[np.uint64(low + half)] <= wanted)
        span -= half
    return low
