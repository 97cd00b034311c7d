"""Disjoint sets in one array: an element's parent, or for a root the negated size of its set."""

import numpy as np

from coterie.algorithms.runtime.kernel import borrowing, kernel
from coterie.algorithms.structures.arrays import Int32s


@kernel
def singletons(count: int) -> Int32s:
    return np.full(count, -1, np.int32)


@borrowing
def find(sets: Int32s, element: int | np.int64) -> int:
    """The root of an element's set. Halves the path on the way."""
    while sets[element] >= 0:
        parent = sets[element]
        if sets[parent] < 0:
            return parent
        sets[element] = sets[parent]
        element = sets[parent]
    return element  # type: ignore[return-value]


@borrowing
def unite(sets: Int32s, one_root: int, other_root: int) -> int:
    """Join the sets of two different roots, and return the root that remains."""
    if sets[one_root] > sets[other_root]:
        one_root, other_root = other_root, one_root
    sets[one_root] += sets[other_root]
    sets[other_root] = one_root
    return one_root
