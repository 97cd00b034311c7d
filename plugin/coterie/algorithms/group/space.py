"""Distances as Cypher's `point.distance` defines them, and lower bounds on them.

A point is three coordinates: x, y and z, or longitude, latitude and height. In two dimensions the
third is 0. Boxes live in a flat space of four axes, where a geographic point is its place on the
sphere and its height, so neither the date line nor a pole is a special case.
"""

import math
from typing import NamedTuple

import numpy as np

from coterie.algorithms.runtime.kernel import kernel
from coterie.algorithms.structures.arrays import Floats

EARTH_RADIUS = 6_378_140.0  # metres, as in Neo4j
AXES = 4

Flat = tuple[float, float, float, float]

# Taken off a chord, in metres, so that rounding never lifts a bound above a distance.
_SLACK = 1e-6
# The share by which Java's trigonometry and ours may part: a few units in the last place.
_ROUNDING = 2e-15


class Centre(NamedTuple):
    x: float
    y: float
    z: float
    geographic: bool


@kernel
def distance(centre: Centre, x: float, y: float, z: float) -> float:
    if not centre.geographic:
        return math.sqrt((centre.x - x) ** 2 + (centre.y - y) ** 2 + (centre.z - z) ** 2)
    latitude, other_latitude = math.radians(centre.y), math.radians(y)
    north = math.sin((other_latitude - latitude) / 2)
    east = math.sin((math.radians(x) - math.radians(centre.x)) / 2)
    haversine = north**2 + math.cos(latitude) * math.cos(other_latitude) * east**2
    angle = 2 * math.atan2(math.sqrt(haversine), math.sqrt(max(1 - haversine, 0.0)))
    return math.sqrt(((EARTH_RADIUS + (centre.z + z) / 2) * angle) ** 2 + (centre.z - z) ** 2)


def reach(centre: Centre, radius: float) -> float:
    """The most that `distance` gives for a point that Cypher puts at `radius`."""
    if not centre.geographic:
        return radius
    # The haversine magnifies an error by this tangent, up to half a metre at the antipode.
    half_angle = min(radius / (2 * EARTH_RADIUS), math.pi / 2 - math.sqrt(_ROUNDING))
    return radius + _ROUNDING * (radius + 2 * EARTH_RADIUS * math.tan(half_angle))


@kernel
def flatten(x: float, y: float, z: float, geographic: bool) -> Flat:
    if not geographic:
        return x, y, z, 0.0
    longitude, latitude = math.radians(x), math.radians(y)
    from_axis, north = EARTH_RADIUS * math.cos(latitude), EARTH_RADIUS * math.sin(latitude)
    return from_axis * math.cos(longitude), from_axis * math.sin(longitude), north, z


@kernel
def distance_to_box(centre: Centre, flat_centre: Flat, boxes: Floats, box: int | np.int64) -> float:
    """At most the distance to any point between the corners `boxes[box, 0]` and `boxes[box, 1]`."""
    squares = 0.0
    for axis in range(3):
        squares += _gap(flat_centre[axis], boxes[box, 0, axis], boxes[box, 1, axis]) ** 2
    if not centre.geographic:
        return math.sqrt(squares)
    angle = 2 * math.asin(min(max(math.sqrt(squares) - _SLACK, 0.0) / (2 * EARTH_RADIUS), 1.0))
    lowest, highest = boxes[box, 0, 3], boxes[box, 1, 3]
    along = max(EARTH_RADIUS + (centre.z + lowest) / 2, 0.0) * angle
    return math.sqrt(along**2 + _gap(centre.z, lowest, highest) ** 2)


@kernel
def _gap(value: float, low: float, high: float) -> float:
    return max(low - value, value - high, 0.0)
