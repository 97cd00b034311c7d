"""Points: written in a cell, or as a latitude and a longitude column."""

import math
import re
from collections.abc import Iterable
from typing import Any

from neo4j.spatial import CartesianPoint, Point, WGS84Point

from coterie_loaders.errors import shown
from coterie_loaders.table import Table, objects

LATITUDES, LONGITUDES = ("latitude", "lat"), ("longitude", "lon", "lng", "long")
_WELL_KNOWN_TEXT = re.compile(r"point ?z? ?\(([^(){}]+)\)")
_MAP = re.compile(r"(?:point ?\( ?)?\{([^{}]+)\}(?: ?\))?")


def parse_point(text: str) -> Point:
    """Read `POINT(lon lat)` or Cypher's `point({x: 1, y: 2})`. Raises ValueError otherwise."""
    text = text.lower()
    if match := _WELL_KNOWN_TEXT.fullmatch(text):
        coordinates = [float(word) for word in match[1].split()]
        return _point(coordinates, geographic=_on_earth(*coordinates[:2]))
    if not (match := _MAP.fullmatch(text)):
        raise ValueError(text)
    entries = (entry.split(":") for entry in match[1].split(","))
    fields = {name.strip(" '\""): value.strip(" '\"") for name, value in entries}
    system = fields.pop("crs", "") + fields.pop("srid", "")
    axes = ("longitude", "latitude", "height") if "latitude" in fields else ("x", "y", "z")
    if set(fields) != set(axes[: len(fields)]):
        raise ValueError(text)
    geographic = "latitude" in fields or system.startswith(("wgs", "4326", "4979"))
    return _point([float(fields[axis]) for axis in axes[: len(fields)]], geographic)


def coordinate_names(names: Iterable[str]) -> tuple[str, str] | None:
    """The latitude and the longitude: so named, or the only pair like `stop_lat`, `stop_lon`."""
    folded = {name.lower(): name for name in names}
    north = next((folded[name] for name in LATITUDES if name in folded), None)
    east = next((folded[name] for name in LONGITUDES if name in folded), None)
    if north and east:
        return north, east
    norths, easts = (
        {rest: name for name in folded.values() if (rest := _beside(name, axis))}
        for axis in (LATITUDES, LONGITUDES)
    )
    pairs = [(norths[rest], easts[rest]) for rest in norths if rest in easts]
    return pairs[0] if len(pairs) == 1 else None


def _beside(name: str, axis: tuple[str, ...]) -> str:
    """The other words of a name that has one of `axis`."""
    words = re.findall("[a-z0-9]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).lower())
    return " ".join(word for word in words if word not in axis) if set(axis) & set(words) else ""


def add_location(table: Table) -> None:
    """Make a WGS-84 `location` from the latitude and longitude columns, which also stay."""
    if not (names := coordinate_names(table.properties)):
        return
    north, east = names
    pairs = list(
        zip(table.properties[east].tolist(), table.properties[north].tolist(), strict=True)
    )
    if any(isinstance(value, Point) for value in table.properties.get("location", ())):
        return
    if not any(type(lon) in (int, float) and type(lat) in (int, float) for lon, lat in pairs):
        table.source.note(f"{north} and {east} hold no pair of numbers, so there is no location.")
        return
    points = objects(WGS84Point(map(float, pair)) if _on_earth(*pair) else None for pair in pairs)
    off = [point is None and None not in pair for point, pair in zip(points, pairs, strict=True)]
    if north.lower() not in LATITUDES and (any(off) or "location" in table.properties):
        cause = "are not all degrees" if any(off) else "stand beside a column location"
        table.source.note(f"{north} and {east} {cause}, so they make no point.")
        return
    table.reject(
        off,
        lambda row: (
            f"latitude {shown(pairs[row][1])} and longitude {shown(pairs[row][0])} must be "
            "degrees within ±90 and ±180"
        ),
    )
    if "location" in table.properties:
        table.properties["location_name"] = table.properties["location"]
        table.source.note("The column location is stored as location_name: location is the point.")
    table.properties["location"] = points


def _on_earth(longitude: Any = None, latitude: Any = None) -> bool:
    numeric = type(longitude) in (int, float) and type(latitude) in (int, float)
    return numeric and abs(longitude) <= 180 and abs(latitude) <= 90


def _point(coordinates: list[float], geographic: bool) -> Point:
    if len(coordinates) not in (2, 3) or not all(map(math.isfinite, coordinates)):
        raise ValueError(coordinates)
    if geographic and not _on_earth(*coordinates[:2]):
        raise ValueError(coordinates)
    return WGS84Point(coordinates) if geographic else CartesianPoint(coordinates)
