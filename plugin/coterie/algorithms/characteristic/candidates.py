"""The two containers of `partner_chain`: each cluster's candidates, and each pair's weight.

Both are arrays of records that never grow. Candidates form pairing heaps (Fredman, Sedgewick,
Sleator and Tarjan, 1986), each named by its top record, or by `NONE` when empty. Pairs sit in a
hash table with linear probing, where a code of 0 marks a free slot.
"""

from collections.abc import Callable
from typing import cast

import numpy as np

from coterie.algorithms.characteristic.closeness import is_closer
from coterie.algorithms.runtime.kernel import borrowing

NONE = -1

# A kernel is compiled again for each width of its arguments, so 32-bit fields are widened first.
wide = cast(Callable[[int | np.integer], int], np.int64)

# A neighbouring cluster as it was when last looked at; `key` is its lowest node.
CANDIDATE = np.dtype(
    [("weight", np.int64)]
    + [(name, np.int32) for name in ("cluster", "members", "key", "child", "sibling")],
    align=True,
)
# `noted` is the size that each cluster of the pair has in the other's newest candidate.
PAIR = np.dtype([("code", np.int64), ("weight", np.int64), ("noted", np.int32, 2)])


@borrowing
def meld(heaps: np.ndarray, first: int, second: int) -> int:
    """Join two heaps. The top has the most weight per member and, of those, the lowest key."""
    if first == NONE or second == NONE:
        return max(first, second)
    one, other = heaps[first], heaps[second]
    if is_closer(other.weight, other.members, other.key, one.weight, one.members, one.key):
        first, second = second, first
    heaps[second].sibling = heaps[first].child
    heaps[first].child = second
    return first


@borrowing
def without_top(heaps: np.ndarray, top: int) -> int:
    """Meld the top's children two by two, then those from last to first."""
    waiting, paired = wide(heaps[top].child), wide(NONE)
    while waiting != NONE:
        first, second = waiting, wide(heaps[waiting].sibling)
        waiting = NONE if second == NONE else heaps[second].sibling
        both = meld(heaps, first, second)
        heaps[both].sibling = paired
        paired = both
    rest = wide(NONE)
    while paired != NONE:
        first, paired = paired, heaps[paired].sibling
        rest = meld(heaps, rest, first)
    return rest


@borrowing
def code_of(one: int, other: int) -> int:
    return (min(one, other) << 32) | max(one, other)


@borrowing
def slot_of(pairs: np.ndarray, code: int) -> int:
    """The slot that holds a pair, or the free one where it belongs."""
    slot = _home(code, len(pairs))
    while pairs[slot].code != code and pairs[slot].code != 0:
        slot = slot + 1 if slot + 1 < len(pairs) else 0
    return slot


@borrowing
def vacate(pairs: np.ndarray, hole: int) -> None:
    """Free a slot, and move up the pairs that had probed past it."""
    slot = hole
    while True:
        slot = slot + 1 if slot + 1 < len(pairs) else 0
        if pairs[slot].code == 0:
            break
        home = _home(pairs[slot].code, len(pairs))
        if not (hole < home <= slot if hole < slot else hole < home or home <= slot):
            pairs[hole] = pairs[slot]
            hole = slot
    pairs[hole].code = pairs[hole].weight = 0


@borrowing
def _home(code: int, slots: int) -> int:
    scrambled = (np.uint64(code) * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(32)
    return wide((scrambled * np.uint64(slots)) >> np.uint64(32))
