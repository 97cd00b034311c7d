"""The eligible nodes in order of their distance from a centre, as far as anyone asks.

One binary heap holds cells of the spatial index, by a lower bound on their distance, and nodes, by
their own. Taking its top opens a cell or yields a node (Hjaltason and Samet's distance browsing).
In the heap, cell `c` is the item `-1 - c`.
"""

from typing import NamedTuple

import numpy as np

from coterie.algorithms.group.role_counts import ROLE_BITS, Demand, Roles
from coterie.algorithms.group.space import Centre, distance, distance_to_box, flatten
from coterie.algorithms.group.spatial_index import LEAF_SIZE, SpatialIndex
from coterie.algorithms.runtime.kernel import kernel
from coterie.algorithms.runtime.prefetch import prefetch
from coterie.algorithms.structures.arrays import Csr, Floats, Int32s

_MOVED = -(2**31)  # the item that stands for the moved nodes; it is opened first


class Walk:
    """`nodes` and `distances` list those found so far. Nodes at one distance come together."""

    def __init__(
        self,
        spatial_index: SpatialIndex,
        roles: Roles,
        demand: Demand,
        k: int,
        centre: Centre,
        max_radius: float,
    ) -> None:
        wanted_bits = sum({1 << role % ROLE_BITS for role in demand.roles.tolist()})
        self._question = (spatial_index, roles, demand, wanted_bits, k, centre, max_radius)
        room = 1024 + len(spatial_index.moved)
        self._heap = _Pairs(np.empty(room), np.empty(room, np.int32))
        self._found = _Pairs(np.empty(room), np.empty(room, np.int32))
        self._waiting = -1  # the heap's size, once the walk has begun
        self.distances, self.nodes = self._found.keys[:0], self._found.items[:0]

    @property
    def finished(self) -> bool:
        return self._waiting == 0

    def advance(self, wanted: int) -> None:
        """Find nodes until there are `wanted` in all, or no more."""
        count = len(self.nodes)
        while True:
            self._waiting, count, full = _advance(
                *self._question, self._heap, self._waiting, self._found, count, wanted
            )
            if not full:
                break
            self._heap, self._found = _doubled(self._heap), _doubled(self._found)
        self.distances, self.nodes = self._found.keys[:count], self._found.items[:count]


class _Pairs(NamedTuple):
    keys: Floats
    items: Int32s


def _doubled(pairs: _Pairs) -> _Pairs:
    return _Pairs(np.concatenate([pairs.keys] * 2), np.concatenate([pairs.items] * 2))


@kernel
def _advance(
    spatial_index: SpatialIndex,
    roles: Roles,
    demand: Demand,
    wanted_bits: int,
    k: int,
    centre: Centre,
    max_radius: float,
    heap: _Pairs,
    waiting: int,
    found: _Pairs,
    count: int,
    wanted: int,
) -> tuple[int, int, bool]:
    """Returns the new `waiting` and `count`, and whether it stopped for lack of room."""
    keys, items = heap
    points, levels, nodes, cells, boxes, top_levels, moved, has_moved = spatial_index
    of_node, holders, bits = roles
    anyone, flat_centre = demand.anyone, flatten(centre.x, centre.y, centre.z, centre.geographic)
    bits_suffice = anyone or len(holders.offsets) - 1 <= ROLE_BITS
    coordinates = points.reshape(-1)
    passed = np.empty(max(LEAF_SIZE, len(moved)), np.int32)
    if waiting < 0:
        keys[0], items[0], waiting = -1.0, _MOVED, np.int64(1)  # type: ignore[assignment]
        for tree in range(len(top_levels)):
            if top_levels[tree] >= k:
                bound = distance_to_box(centre, flat_centre, boxes, tree)
                waiting = _push(keys, items, waiting, bound, -1 - tree)

    while waiting and keys[0] <= max_radius:
        key, item = keys[0], items[0]
        if count >= wanted and key > found.keys[count - 1]:
            return waiting, count, False
        if count == len(found.keys) or waiting + LEAF_SIZE > len(keys):
            return waiting, count, True
        waiting = _pop(keys, items, waiting)
        cell = -1 - item
        if item >= 0:
            found.keys[count], found.items[count] = key, item
            count += 1
        elif item != _MOVED and cells[cell, 2]:
            for child in range(cells[cell, 2], cells[cell, 2] + 2):
                bound = distance_to_box(centre, flat_centre, boxes, np.int64(child))
                waiting = _push(keys, items, waiting, bound, -1 - child)
        else:
            passes = 0
            for node in moved if item == _MOVED else nodes[cells[cell, 0] : cells[cell, 1]]:
                passed[passes] = node
                is_here = has_moved[node] == (item == _MOVED)
                passes += is_here & (levels[node] >= k) & (anyone | (bits[node] & wanted_bits > 0))
            for at in range(passes):
                prefetch(coordinates, 3 * passed[at])
            for at in range(passes):
                node = passed[at]
                if bits_suffice or _has_any(of_node, node, demand.roles):
                    key = distance(centre, points[node, 0], points[node, 1], points[node, 2])
                    if key <= max_radius:  # false too for the NaN of a lost location
                        waiting = _push(keys, items, waiting, key, np.int64(node))
    return 0, count, False


@kernel
def _has_any(of_node: Csr, node: int, roles: Int32s) -> bool:
    found = False
    for at in range(of_node.offsets[node], of_node.offsets[node + 1]):
        for column in range(len(roles)):
            found |= roles[column] == of_node.items[at]
    return found


@kernel
def _push(keys: Floats, items: Int32s, size: int, key: float, item: int | np.int64) -> int:
    at = size
    while at and keys[(at - 1) >> 1] > key:
        parent = (at - 1) >> 1
        keys[at], items[at] = keys[parent], items[parent]
        at = parent
    keys[at], items[at] = key, item
    return size + 1


@kernel
def _pop(keys: Floats, items: Int32s, size: int) -> int:
    size -= 1
    key, item = keys[size], items[size]
    at, child = 0, 1
    while child < size:
        child += keys[child + 1] < keys[child]
        if keys[child] >= key:
            break
        keys[at], items[at] = keys[child], items[child]
        at, child = child, 2 * child + 1
    keys[at], items[at] = key, item
    return size
