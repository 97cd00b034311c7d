"""A union-find for all k at once, which takes its links in any order.

Row `e` holds element `e`'s parent, always a smaller element, and the level of that link (0 for
none). Two elements are joined at k when following links of level k or more leads both to the same
place. A new link displaces a weaker one, which is then added again further up, so this is a maximum
spanning forest that never has to sort its links or to store those that it does not need.
"""

import numpy as np

from coterie.algorithms.runtime.kernel import borrowing, inlined
from coterie.algorithms.runtime.prefetch import prefetch
from coterie.algorithms.structures.arrays import Int32s

PARENT, LEVEL = 0, 1


def no_joins(count: int) -> Int32s:
    return np.zeros((count, 2), np.int32)


@inlined
def leader(joins: Int32s, element: int, level: int) -> int:
    """The smallest element that is joined to this one at `level`. Shortens the path on the way."""
    at = np.uint32(element)
    while joins[at, LEVEL] >= level:
        parent = np.uint32(joins[at, PARENT])
        if joins[parent, LEVEL] >= joins[at, LEVEL]:
            parent = joins[at, PARENT] = np.uint32(joins[parent, PARENT])
        at = parent
    return int(np.int64(at))


@borrowing
def join(joins: Int32s, one: int, other: int, level: int) -> None:
    while level > 0:
        one, other = leader(joins, one, level), leader(joins, other, level)
        if one == other:
            return
        one, other = max(one, other), min(one, other)
        displaced, displaced_level = joins[one, PARENT], joins[one, LEVEL]
        joins[one, PARENT], joins[one, LEVEL] = other, level
        one, level = displaced, displaced_level


@borrowing
def shorten_paths(joins: Int32s) -> None:
    """Make each path's levels strictly descend."""
    for element in range(len(joins)):
        prefetch(joins, 2 * joins[min(element + 32, len(joins) - 1), PARENT])
        if joins[element, LEVEL]:
            joins[element, PARENT] = leader(joins, element, joins[element, LEVEL])
