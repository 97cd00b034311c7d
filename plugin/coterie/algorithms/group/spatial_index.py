"""The spatial index: k-d trees over the located nodes, and a short list of those that have moved.

A node's *level* is its trussness or its core number. There is a tree for each band of levels, so a
search for a large k never meets the many nodes of low level. The trees share their arrays: the
roots come first, and a cell's two children lie side by side. A node whose level changes counts as
moved.
"""

import math
from typing import NamedTuple

import numpy as np

from coterie.algorithms.group.space import AXES, flatten
from coterie.algorithms.runtime.kernel import kernel
from coterie.algorithms.structures.arrays import Flags, Floats, Int32s, group_by

LEAF_SIZE = 32


class SpatialIndex(NamedTuple):
    points: Floats  # three coordinates for each node; NaN without a location
    levels: Int32s  # of each node
    nodes: Int32s  # in the trees' order
    cells: Int32s  # a row each: its start and stop in `nodes`, and its first child or 0
    boxes: Floats  # of each cell: its low and its high corner
    top_levels: Int32s  # of each tree
    moved: Int32s  # nodes whose place in a tree, if they have one, no longer counts
    has_moved: Flags


def build_spatial_index(points: Floats, geographic: bool, levels: Int32s) -> SpatialIndex:
    located = np.flatnonzero(~np.isnan(points[:, 0]) & (levels > 0)).astype(np.int32)
    bands = (3 * np.log2(levels[located])).astype(np.int32)  # levels up to 6 get one each
    offsets, nodes = group_by(bands, located, int(bands.max(initial=0)) + 1)
    offsets = np.unique(offsets)
    trees = len(offsets) - 1
    cells = np.zeros((trees + 4 * len(nodes) // LEAF_SIZE, 3), np.int32)
    cells[:trees, 0], cells[:trees, 1] = offsets[:-1], offsets[1:]
    boxes = np.empty((len(cells), 2, AXES))
    top_levels = np.maximum.reduceat(levels[nodes], offsets[:-1])
    used = _split_cells(_flatten_nodes(points, geographic, nodes), nodes, cells, boxes, trees)
    cells, boxes = cells[:used].copy(), boxes[:used].copy()
    nobody = np.empty(0, np.int32), np.zeros(len(points), np.bool_)
    return SpatialIndex(points, levels, nodes, cells, boxes, top_levels, *nobody)


def move_nodes(
    spatial_index: SpatialIndex, changed: np.ndarray, points: Floats
) -> SpatialIndex | None:
    """The index of new `points`, on the same trees. None when building anew is the better deal."""
    return relevel_nodes(spatial_index, changed, spatial_index.levels, points)


def relevel_nodes(
    spatial_index: SpatialIndex, changed: np.ndarray, levels: Int32s, points: Floats
) -> SpatialIndex | None:
    """Like `move_nodes`, with new `levels` too. They and `points` may have grown, to one length.

    `changed` includes each new node of a level above 0. The given index stays as it is.
    """
    has_moved = spatial_index.has_moved
    moved = np.union1d(spatial_index.moved, changed).astype(np.int32)
    if len(moved) > 8 * math.sqrt(len(points)):
        return None
    if len(moved) > len(spatial_index.moved):
        has_moved = np.zeros(max(len(points), len(has_moved)), np.bool_)
        has_moved[moved] = True
    return spatial_index._replace(points=points, levels=levels, moved=moved, has_moved=has_moved)


def own_bytes(spatial_index: SpatialIndex) -> int:
    """Its size without the points and levels that it was given."""
    return sum(array.nbytes for array in spatial_index[2:])


@kernel
def _flatten_nodes(points: Floats, geographic: bool, nodes: Int32s) -> Floats:
    flat = np.empty((len(nodes), AXES))
    for at, node in enumerate(nodes):
        corner = flatten(points[node, 0], points[node, 1], points[node, 2], geographic)
        for axis in range(AXES):
            flat[at, axis] = corner[axis]
    return flat


@kernel
def _split_cells(flat: Floats, nodes: Int32s, cells: Int32s, boxes: Floats, count: int) -> int:
    """Halve each cell along its widest axis, down to the leaves. Returns the number of cells."""
    cell = 0
    while cell < count:
        start, stop = int(cells[cell, 0]), int(cells[cell, 1])
        widest, width = 0, 0.0
        for axis in range(AXES):
            low = high = flat[start, axis]
            for at in range(start, stop):
                low, high = min(low, flat[at, axis]), max(high, flat[at, axis])
            boxes[cell, 0, axis], boxes[cell, 1, axis] = low, high
            if high - low > width:
                widest, width = axis, high - low
        if stop - start > LEAF_SIZE:
            middle = (start + stop) // 2
            _partition(flat, nodes, widest, start, middle, stop - 1)
            cells[cell, 2] = count
            cells[count, 0], cells[count, 1] = start, middle
            cells[count + 1, 0], cells[count + 1, 1] = middle, stop
            count += 2
        cell += 1
    return count


@kernel
def _partition(flat: Floats, nodes: Int32s, axis: int, first: int, middle: int, last: int) -> None:
    """Quickselect: afterwards no row before `middle` is larger on `axis` than a row from it on."""
    rounds = 0
    while first < last:
        rounds += 1
        # A scattered pivot, because the middle one is a poor choice on mirrored data.
        pivot = flat[first + rounds * 2654435761 % (last - first + 1), axis]
        left, right = first, last
        while left <= right:
            while flat[left, axis] < pivot:
                left += 1
            while flat[right, axis] > pivot:
                right -= 1
            if left <= right:
                nodes[left], nodes[right] = nodes[right], nodes[left]
                for each in range(AXES):
                    flat[left, each], flat[right, each] = flat[right, each], flat[left, each]
                left += 1
                right -= 1
        if right < middle:
            first = left
        if middle < left:
            last = right
