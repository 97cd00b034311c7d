"""What travels between the bridge and the worker: JSON in frames.

A frame is a 4-byte length and that many bytes. A connection opens with the secret and the jar's
release, then carries one call at a time. A bare socket, because HTTP would cost more than a query.
"""

import json
import struct
from datetime import datetime, timedelta, timezone
from typing import Any, BinaryIO

from neo4j.spatial import CartesianPoint, WGS84Point
from neo4j.time import Date, DateTime

from coterie.engine.calls.nodes import NodeReference
from coterie.engine.options import LONGEST_LIST
from coterie.errors import InputError, format_bytes
from coterie.rows import Row

LARGEST_GREETING = 1 << 10
LARGEST_REQUEST = 32 << 20
HEARTBEAT = bytes(4)

_LENGTH = struct.Struct(">I")
_WGS84_CODES = (4326, 4979)
_encode = json.JSONEncoder(
    separators=(",", ":"), check_circular=False, default=datetime.isoformat
).encode


def read_frame(stream: BinaryIO, largest: int) -> dict[str, Any]:
    """Raises `EOFError` when the other side has left."""
    if len(header := stream.read(_LENGTH.size)) < _LENGTH.size:
        raise EOFError
    [length] = _LENGTH.unpack(header)
    if length > largest:
        raise InputError(f"This request may take at most {format_bytes(largest)}. Send less.")
    try:
        message = json.loads(stream.read(length))
    except (ValueError, RecursionError):
        message = None
    if not isinstance(message, dict):
        raise InputError("A request must be a JSON object. Call through the Coterie plugin.")
    return message


def frame(message: dict[str, Any]) -> bytes:
    body = _encode(message).encode()
    return _LENGTH.pack(len(body)) + body


def caller_fields(request: dict[str, Any]) -> dict[str, Any]:
    """What a request says about its `Caller`."""
    names = "counts", "yielded", "identity", "uncommitted"
    return {name: request[name] for name in names} | {"may_ask_again": request["mayAskAgain"]}


def encode_row(row: Row) -> dict[str, Any]:
    return {column: getattr(row, name) for name, column in row.columns.items()}


def decode(value: Any) -> Any:
    """An argument as the Python driver would give it. See the bridge's `Arguments`."""
    if type(value) is list:
        if len(value) > LONGEST_LIST:
            raise InputError(f"A list may hold at most {LONGEST_LIST:,} items. Pass fewer.")
        return [decode(item) for item in value]
    if type(value) is not dict:
        return value
    [(tag, content)] = value.items()
    if tag == "map":
        return {name: decode(item) for name, item in content.items()}
    if tag == "node":
        return NodeReference(**content)
    if tag == "point":
        return (WGS84Point if content[0] in _WGS84_CODES else CartesianPoint)(content[1])
    try:
        if tag == "date":
            return Date.from_iso_format(content)
        zone = timezone(timedelta(seconds=content[7])) if content[7:] else None
        year, month, day, hour, minute, second, nanosecond = content[:7]
        return DateTime(year, month, day, hour, minute, second, nanosecond, zone)
    except ValueError:
        raise InputError("A date lies outside the years 1 to 9999. Pass one inside.") from None
