"""The fewest nodes that connect some sources, for when shortest paths take more than are allowed.

This is the Steiner tree problem, which is NP-hard. The method (Dreyfus and Wagner, 1971) is exact,
and takes time exponential in the number of pieces that the sources form among themselves.

`least[pieces, node]` is the fewest non-sources in a connected set that holds the node and those
pieces, given as bits. Such a set is two smaller ones that meet in the node, or a neighbour's set.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from coterie.algorithms.local.paths import neighbours_of, rings
from coterie.algorithms.runtime.work import Work
from coterie.algorithms.structures.arrays import Csr, Int32s, row
from coterie.algorithms.structures.graph import build_graph

MOST_PIECES = 10
_MOST_STEPS = 10**9


def connect_exactly(
    rows: Csr, sources: Int32s, anchors: Int32s, spare: int, work: Work
) -> Int32s | None:
    """The sources and at most `spare` others, ascending. `anchors` has a source of each piece.

    None if there are none, or if the search would take more than seconds.
    """
    if spare == 0 or len(anchors) > MOST_PIECES:
        return None
    # Each added node lies on a path between two sources, so it is near to one of them.
    near = np.sort(np.concatenate([sources, *islice(rings(rows, sources, work), (spare + 1) // 2)]))
    degrees, sets = rows.offsets[near + 1] - rows.offsets[near], 2 ** len(anchors)
    if 3 ** len(anchors) * len(near) + sets * (spare + 1) * int(degrees.sum()) > _MOST_STEPS:
        return None
    size = 4 * sets * len(near) + 64 * int(degrees.sum())
    work.require(size, "connecting these nodes", "Raise maxSize, or the worker's --memory.")
    ends = neighbours_of(rows, near)
    kept, starts = np.isin(ends, near), np.repeat(np.arange(len(near), dtype=np.int32), degrees)
    local = build_graph(len(near), starts[kept], near.searchsorted(ends[kept]).astype(np.int32))
    costs = (~np.isin(near, sources)).astype(np.int32)
    places = near.searchsorted(anchors)
    least = _least_costs(local.incoming, costs, places, spare, work)
    if least[-1, places[0]] > spare:
        return None
    return np.union1d(
        sources, near[list(_trace(local.incoming, costs, least, sets - 1, places[0]))]
    )


def _least_costs(
    rows: Csr, costs: Int32s, anchors: np.ndarray, spare: int, work: Work
) -> np.ndarray:
    least = np.full((2 ** len(anchors), len(costs)), spare + 1, np.int32)
    least[1 << np.arange(len(anchors)), anchors] = 0
    for pieces, best in enumerate(least[1:], start=1):
        for part in _halves(pieces):
            np.minimum(best, least[part] + least[pieces ^ part] - costs, out=best)
        while (
            (on := np.minimum.reduceat(best[rows.items], rows.offsets[:-1]) + costs) < best
        ).any():
            work.report(pieces / len(least))
            np.minimum(best, on, out=best)
    return least


def _trace(rows: Csr, costs: Int32s, least: np.ndarray, pieces: int, start: int) -> Iterator[int]:
    """The nodes of the set that `least[pieces, start]` counts, some sources aside."""
    following, queue = {start: start}, [start]
    for node in queue:
        cost = least[pieces, node] + costs[node]
        parts = [p for p in _halves(pieces) if least[p, node] + least[pieces ^ p, node] == cost]
        if parts or cost == 0:
            for part in (parts[0], pieces ^ parts[0]) if parts else ():
                yield from _trace(rows, costs, least, part, node)
            while node != start:
                yield node
                node = following[node]
            return
        for other in row(rows, node).tolist():
            if least[pieces, other] + costs[node] == least[pieces, node] and other not in following:
                following[other] = node
                queue.append(other)


def _halves(pieces: int) -> Iterator[int]:
    """One side of each way to split the pieces in two."""
    part = rest = pieces & (pieces - 1)
    while part:
        yield part
        part = (part - 1) & rest
