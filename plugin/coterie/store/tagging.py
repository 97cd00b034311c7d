"""Conditions' dates and points as JSON, for a stored record and for the bridge."""

import datetime
from typing import Any

from neo4j import spatial, time

_GEOGRAPHIC = (4326, 4979)


def tagged(value: Any) -> Any:
    """What JSON lacks becomes a map of one entry, whose name no condition uses."""
    if isinstance(value, spatial.Point):
        return {"$point": [value.srid, *value]}
    if isinstance(value, dict):
        return {name: tagged(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [tagged(item) for item in value]
    if isinstance(value, datetime.datetime):
        value = time.DateTime.from_native(value)
    if isinstance(value, time.DateTime):
        return {"$datetime" if value.tzinfo else "$localdatetime": value.iso_format()}
    return {"$date": str(value)} if isinstance(value, time.Date | datetime.date) else value


def untagged(value: Any) -> Any:
    if isinstance(value, list):
        return [untagged(item) for item in value]
    if not isinstance(value, dict):
        return value
    match list(value.items()):
        case [("$point", [int(srid), *place])]:
            return (spatial.WGS84Point if srid in _GEOGRAPHIC else spatial.CartesianPoint)(place)
        case [("$datetime" | "$localdatetime", str(text))]:
            moment = time.DateTime.from_iso_format(text)
            # The driver would send its UTC as a named zone, which is another value in Cypher.
            offset = moment.utcoffset()
            return moment if offset is None else moment.replace(tzinfo=datetime.timezone(offset))
        case [("$date", str(text))]:
            return time.Date.from_iso_format(text)
    return {name: untagged(item) for name, item in value.items()}
