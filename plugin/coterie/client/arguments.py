"""Python arguments as Cypher values, so that both routes see the same."""

from collections.abc import Callable, Iterable, Iterator, KeysView, Mapping, ValuesView
from datetime import datetime, timezone
from typing import Any

import neo4j
import neo4j.graph
import neo4j.spatial

from coterie.errors import InputError
from coterie.rows import Key, Row

Node = Key | Mapping[str, int | str] | neo4j.graph.Node | Row
Keys = Node | Iterable[Node]
Names = str | Mapping[str, Any] | Iterable[str | Mapping[str, Any]]

KEY_COLUMNS = ("key", "source_key", "target_key")

_LISTS = (list, tuple, set, frozenset, range, Iterator, KeysView, ValuesView)


def keys_in(row: Row) -> list[Key]:
    """The nodes that a row names."""
    values = vars(row)
    if "keys" in values:
        return values["keys"]
    if keys := [values[name] for name in KEY_COLUMNS if name in values]:
        return keys
    raise InputError(f"A {type(row).__name__} row names no nodes. Pass keys, or rows with keys.")


def as_list(given: Any) -> list[Any]:
    return given if isinstance(given, list) else [given]


def one_node(given: Any) -> Any:
    """For an argument that takes no list: rows stand for the one node that they name."""
    rows = as_list(given)
    if not rows or not all(isinstance(row, Row) for row in rows):
        return given
    if len(keys := plain(rows)) != 1:
        raise InputError(f"These rows name {len(keys):,} nodes, and this call takes one. Pick it.")
    return keys[0]


def plain(value: Any, of_node: Callable[[neo4j.graph.Node], Any] = lambda node: node) -> Any:
    """Rows become their keys, and each of the driver's nodes what `of_node` makes of it."""
    if type(value) in (str, float) or isinstance(value, neo4j.spatial.Point):
        return value
    if isinstance(value, int):
        if not -(2**63) <= value < 2**63:
            raise InputError("An integer must fit in 64 bits. Pass a smaller one.")
        return value
    if isinstance(value, neo4j.graph.Node):
        return of_node(value)
    if isinstance(value, Row):
        return plain(keys_in(value))
    if isinstance(value, neo4j.Record) and len(value) == 1:
        return plain(value[0], of_node)
    if isinstance(value, _LISTS):
        return [plain(item, of_node) for item in _without_rows(list(value))]
    if isinstance(value, Mapping):
        return {str(name): _entry(item, of_node) for name, item in value.items()}
    if isinstance(value, datetime) and (offset := value.utcoffset()) is not None:
        return value.replace(tzinfo=timezone(offset))  # a ZoneInfo crashes the driver
    return plain(value.tolist(), of_node) if hasattr(value, "tolist") else value


def _entry(value: Any, of_node: Callable[[neo4j.graph.Node], Any]) -> Any:
    # A node that is skipped becomes null, which on its own would ask for an option's default.
    return plain([value] if isinstance(value, neo4j.graph.Node) else value, of_node)


def _without_rows(items: list[Any]) -> list[Any]:
    """Communities overlap and edges share ends, so a key that rows repeat comes once."""
    if not any(isinstance(item, Row) for item in items):
        return items
    flat, seen = [], set()
    for item in items:
        if isinstance(item, Row):
            flat += [key for key in keys_in(item) if key not in seen]
            seen.update(keys_in(item))
        else:
            flat.append(item)
    return flat
