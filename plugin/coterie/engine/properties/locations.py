"""A property's points as arrays, with the spatial indexes over them."""

import copy
import threading
from collections import Counter

import numpy as np
from neo4j.spatial import Point

from coterie.algorithms.group.spatial_index import (
    SpatialIndex,
    build_spatial_index,
    move_nodes,
    own_bytes,
    relevel_nodes,
)
from coterie.algorithms.structures.arrays import Int32s

# By SRID, as Cypher names them.
SYSTEMS = {7203: "cartesian", 9157: "cartesian-3d", 4326: "wgs-84", 4979: "wgs-84-3d"}
GEOGRAPHIC = {4326, 4979}
SEVERAL = -1  # in place of an SRID, for a node with several points


def coordinates_of(point: Point) -> tuple[float, float, float]:
    return point[0], point[1], point[2] if len(point) > 2 else 0.0


def points_in(value: object) -> list[Point]:
    """Each once."""
    items = value if isinstance(value, list) else [value]
    return list(dict.fromkeys(item for item in items if isinstance(item, Point)))


class Locations:
    """A view of a column. A value that is no point, nor a list with one, counts as no location."""

    def __init__(self, values: np.ndarray) -> None:
        self.points = np.empty((len(values), 3))
        self.srids = np.zeros(len(values), np.int16)  # 0 without a point
        self.systems: Counter[int] = Counter()  # the number of points with each SRID
        self._indexes: dict[str, SpatialIndex] = {}
        self._building = threading.Lock()
        self._read(np.arange(len(values)), values)

    @property
    def nbytes(self) -> int:
        indexes = sum(map(own_bytes, list(self._indexes.values())))
        return self.points.nbytes + self.srids.nbytes + indexes

    def patched(self, numbers: Int32s, values: np.ndarray) -> "Locations":
        successor = copy.copy(self)
        successor.points, successor.srids = self.points.copy(), self.srids.copy()
        successor._read(numbers, values)
        successor._indexes = {
            name: moved
            for name, spatial_index in list(self._indexes.items())
            if successor.systems.keys() == self.systems.keys()
            and (moved := move_nodes(spatial_index, numbers, successor.points))
        }
        return successor

    def spatial_index(self, name: str, levels: Int32s, are_live: bool = False) -> SpatialIndex:
        """The index over these levels, kept under `name`. All points must be in one system.

        Levels that `are_live` change in place, so the index keeps a copy to compare with.
        """
        with self._building:
            known = self._indexes.get(name)
            if known and known.levels is not levels:
                known = _relevelled(known, levels) if are_live else None
            if known is None:
                geographic = self.systems.keys() <= GEOGRAPHIC
                own = levels.copy() if are_live else levels
                known = build_spatial_index(self.points, geographic, own)
            self._indexes[name] = known
            return known

    def _read(self, numbers: np.ndarray, values: np.ndarray) -> None:
        found = [
            [value] if isinstance(value, Point) else points_in(value) for value in values[numbers]
        ]
        located, found = numbers[np.array([*map(bool, found)], bool)], [*filter(None, found)]
        lost = Counter(self.srids[numbers][self.srids[numbers] != 0].tolist())
        self.points[numbers], self.srids[numbers] = np.nan, 0
        self.points[located] = np.fromiter((coordinates_of(each[0]) for each in found), (float, 3))
        self.srids[located] = srids = [SEVERAL if each[1:] else each[0].srid or 0 for each in found]
        self.systems = self.systems - lost + Counter(srids)


def _relevelled(known: SpatialIndex, levels: Int32s) -> SpatialIndex | None:
    changed = np.flatnonzero(known.levels != levels)
    return relevel_nodes(known, changed, levels.copy(), known.points) if len(changed) else known
