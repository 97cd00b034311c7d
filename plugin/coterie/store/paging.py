"""Batches and pages that fit in what Neo4j lets one transaction hold."""

import contextlib
import itertools
import math
import time
import weakref
from typing import Any

from coterie.errors import InputError, parse_size
from coterie.store.database import Database, RefusedError, Run

_LIMITS = (
    "db.memory.transaction.max",
    "db.memory.transaction.total.max",
    "dbms.memory.transaction.total.max",
)
_SHARE = 4  # our sizes are estimates, and the totals are for the user's transactions too
_MOST_BYTES = 256 << 20
_KEPT_SECONDS = 10

_rooms: weakref.WeakKeyDictionary[Database, tuple[float, int]] = weakref.WeakKeyDictionary()


def fitting(database: Database, bytes_each: int, most: int = 2**31) -> int:
    """How many things of this size one transaction should take on."""
    read_at, room = _rooms.get(database, (-math.inf, 0))
    if time.monotonic() - read_at > _KEPT_SECONDS:
        _rooms[database] = time.monotonic(), (room := _read_room(database))
    return max(1, min(room // bytes_each, most))


def collect(
    run: Run,
    match: str,
    values: list[str],
    pages: int,
    entity: str = "n",
    then: str = "",
    **parameters: Any,
) -> list[list[Any]]:
    """A list for each of `values`, never null, over all that `match … WHERE …` and `then` find.

    A row costs the driver far more than a list item, but Neo4j holds a whole list in memory. So
    each page takes the ids that leave one remainder; a prime number of pages spreads them evenly.
    """
    pages = next(count for count in itertools.count(max(pages, 1)) if _has_no_divisor(count))
    paging = f"AND id({entity}) % $pages = $page" if pages > 1 else ""
    lists = ", ".join(f"collect({each}) AS list{at}" for at, each in enumerate(values))
    statement = f"{match} {paging} {then} RETURN {lists}"
    columns: list[list[Any]] = [[] for _ in values]
    for page in range(pages):
        [found] = run(statement, page=page, pages=pages, **parameters)
        for column, part in zip(columns, found, strict=True):
            column += part
    return columns


def pages_for(database: Database, count: int, bytes_each: int) -> int:
    return math.ceil(count / fitting(database, bytes_each))


def _has_no_divisor(count: int) -> bool:
    return all(count % divisor for divisor in range(2, math.isqrt(count) + 1))


def _read_room(database: Database) -> int:
    rooms = [_MOST_BYTES]
    with contextlib.suppress(RefusedError):  # a user who may not see the settings
        for (value,) in database.read(
            "SHOW SETTINGS YIELD name, value WHERE name IN $names RETURN value", names=list(_LIMITS)
        ):
            # Neo4j writes decimals as its locale does, and 0 for no limit.
            with contextlib.suppress(InputError):
                rooms.append(parse_size(str(value).replace(",", ".")) // _SHARE)
    return min(rooms)
