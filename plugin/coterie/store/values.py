"""Read one value of each projected node: a property, a derived one, or whether it has a label."""

from collections.abc import Sequence
from typing import Any

from coterie.store import paging
from coterie.store.database import Database, quote
from coterie.store.filters import Source
from coterie.store.schema import count_nodes
from coterie.store.scope import KeySpace

Labels = tuple[str, ...]  # true for a node that has one of them

_VALUE_BYTES = 500


def pull_all(
    database: Database, space: KeySpace, source: Source | Labels
) -> tuple[list[Any], list[Any]]:
    """The keys and values of the nodes that have both."""
    scope = space.scope
    pages = paging.pages_for(database, count_nodes(database, scope.label_names), _VALUE_BYTES)
    key, value = space.key_of("n"), _value(source)
    keys, values = paging.collect(
        database.read,
        space.match_nodes,
        ["key", "value"],
        pages,
        then=f"WITH {key} AS key, {value} AS value WHERE key IS NOT NULL AND value IS NOT NULL",
        **scope.parameters,
    )
    return keys, values


def pull_some(
    database: Database,
    space: KeySpace,
    labels: Sequence[str],
    source: Source | Labels,
    keys: list[Any],
) -> list[Any]:
    """The value of each node with one of these keys; None where either is missing."""
    values = [None] * len(keys)
    for lookup in space.lookups(labels) if keys else []:
        statement = f"{lookup} RETURN i, {_value(source)}"
        for position, value in database.read(statement, keys=keys, **space.scope.parameters):
            values[position] = value
    return values


def _value(source: Source | Labels) -> str:
    if isinstance(source, Source):
        return source.value("n")
    return f"CASE WHEN n:{'|'.join(map(quote, source))} THEN true END"
