"""The layout of interleaved searches.

One search is a chain of cache misses, so several, the *lanes*, advance together. They first draw
their live arcs into one pending list and then read all the sources, which lets the reads overlap.
An entry of that list is an arc or a node, with its lane in the high bits.
"""

from coterie.algorithms.runtime.kernel import inlined

PENDING_ARCS = 2**10  # no lane draws more arcs once this many wait

_SHIFT = 56


@inlined
def in_lane(lane: int, item: int) -> int:
    return (lane << _SHIFT) + item


@inlined
def lane_of(entry: int) -> int:
    return entry >> _SHIFT


@inlined
def item_of(entry: int) -> int:
    return entry & (2**_SHIFT - 1)
