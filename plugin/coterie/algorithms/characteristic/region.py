"""The nodes of a `Nesting` and their incoming arcs, laid out by position for sampling.

A search waits mostly for memory. So all that it reads of a node is in one record, within one line
of the cache, and nodes of one community lie close together.
"""

from typing import NamedTuple

import numpy as np

from coterie.algorithms.characteristic.ancestors import Blocks, Nesting, in_blocks
from coterie.algorithms.diffusion.cascade import Cascade
from coterie.algorithms.runtime.kernel import borrowing
from coterie.algorithms.runtime.prefetch import prefetch
from coterie.algorithms.structures.arrays import Int32s, Int64s

# Blocks this wide are so few that their table stays in the cache.
WIDE_BITS = 11

# Its row is `degree` sources from `first`. `before` and `after` are the least splits from it to the
# start and to the end of its wide block (see `ancestors`). For `ceiling` see `ceilings`.
_PLACE = np.dtype(
    [(name, np.int64) for name in ("first", "ceiling")]
    + [(name, np.int32) for name in ("degree", "node", "before", "after")],
    align=True,
)


class Region(NamedTuple):
    nesting: Nesting
    places: np.ndarray  # by position
    sources: Int32s  # positions; −1 for a node outside
    wide: Blocks


def region_bytes(node_count: int, arc_count: int) -> int:
    return _PLACE.itemsize * node_count + 4 * arc_count


def lay_out(nesting: Nesting, cascade: Cascade) -> Region:
    nodes = nesting.nodes
    places, degrees = _new_places(len(nodes)), cascade.offsets[nodes + 1] - cascade.offsets[nodes]
    places["first"], places["degree"], places["node"] = degrees.cumsum() - degrees, degrees, nodes
    forwards, backwards, wide = in_blocks(nesting.splits, WIDE_BITS)
    places["before"][1:] = forwards[: max(len(nodes) - 1, 0)]
    places["after"] = backwards[: len(nodes)]
    sources = np.empty(degrees.sum(), np.int32)
    _copy_rows(cascade, nodes, nesting.position, sources)
    return Region(nesting, places, sources, wide)


def with_ceilings(region: Region, ceilings: Int64s) -> Region:
    """A copy, since a cluster may hold the old array."""
    places = _new_places(len(ceilings))
    places[:] = region.places
    places["ceiling"] = ceilings
    return region._replace(places=places)


def _new_places(count: int) -> np.ndarray:
    size = _PLACE.itemsize
    room = np.zeros((count + 1) * size, np.uint8)
    return room[-room.ctypes.data % size :][: count * size].view(_PLACE)


@borrowing
def _copy_rows(cascade: Cascade, nodes: Int32s, position: Int32s, sources: Int32s) -> None:
    count = 0
    for at, node in enumerate(nodes):
        prefetch(cascade.offsets, nodes[min(at + 16, len(nodes) - 1)])
        prefetch(cascade.sources, cascade.offsets[nodes[min(at + 8, len(nodes) - 1)]])
        for arc in range(cascade.offsets[node], cascade.offsets[node + 1]):
            sources[count] = cascade.sources[arc]
            count += 1
    for arc in range(count):
        prefetch(position, sources[min(arc + 64, count - 1)])
        sources[arc] = position[sources[arc]]
