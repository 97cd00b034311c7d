"""Print Cypher results as a table, as JSON or as CSV."""

import csv
import json
import math
import re
import sys
from collections.abc import Sequence
from typing import Any

from neo4j import graph, spatial
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from coterie.store.literals import literal, name_literal

Records = Sequence[Sequence[Any]]

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@＝＋－＠]")


def to_json(value: Any) -> Any:
    if isinstance(value, float) and not math.isfinite(value):
        return json.dumps(value)
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, graph.Node):
        return {"labels": sorted(value.labels), "properties": to_json(dict(value))}
    if isinstance(value, graph.Relationship):
        return {"type": value.type, "properties": to_json(dict(value))}
    if isinstance(value, graph.Path):
        return {"nodes": to_json(value.nodes), "relationships": to_json(value.relationships)}
    if isinstance(value, spatial.Point):
        return {"srid": value.srid, **dict(zip("xyz", value, strict=False))}
    if hasattr(value, "iso_format"):
        return value.iso_format()
    if isinstance(value, dict):
        return {name: to_json(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [to_json(item) for item in value]
    return value.hex() if isinstance(value, bytes | bytearray) else str(value)


def print_json(columns: Sequence[str], records: Records) -> None:
    print(json.dumps([dict(zip(columns, to_json(list(row)), strict=True)) for row in records]))


def print_csv(columns: Sequence[str], records: Records) -> None:
    # Quoting all text keeps it in one cell where the spreadsheet splits at semicolons.
    writer = csv.writer(sys.stdout, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows([_csv_cell(value) for value in row] for row in [columns, *records])


def print_table(columns: Sequence[str], records: Records) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for name in columns:
        table.add_column(_printable(name), overflow="fold")
    for row in records:
        table.add_row(*(_printable(_table_cell(value)) for value in row))
    console = Console(width=None if sys.stdout.isatty() else 120)
    console.print(table if records else "(no rows)", highlight=False)


PRINTERS = {"table": print_table, "json": print_json, "csv": print_csv}


def _csv_cell(value: Any) -> Any:
    """A leading apostrophe keeps a spreadsheet from running text as a formula."""
    value = to_json(value)
    if value is None or type(value) in (int, float):
        return value
    text = _text(value)
    return f"'{text}" if _FORMULA.match(text) else text


def _table_cell(value: Any) -> str:
    return _pattern(value) if _has_entity(value) else _text(_rounded(to_json(value)))


def _has_entity(value: Any) -> bool:
    if isinstance(value, dict | list):
        return any(map(_has_entity, value.values() if isinstance(value, dict) else value))
    return isinstance(value, graph.Entity | graph.Path)


def _pattern(value: Any) -> str:
    """Nodes, relationships and paths as Cypher writes them: `(:Person {name: 'Ada'})`."""
    if isinstance(value, graph.Node):
        return f"({_entity(sorted(value.labels), value)})"
    if isinstance(value, graph.Relationship):
        return f"[{_entity([value.type], value)}]"
    if isinstance(value, graph.Path):
        text = _pattern(value.start_node)
        for step, node in zip(value.relationships, value.nodes[1:], strict=True):
            arrow = "-{}->" if step.end_node == node else "<-{}-"
            text += arrow.format(_pattern(step)) + _pattern(node)
        return text
    if isinstance(value, list):
        return f"[{', '.join(map(_pattern, value))}]"
    if isinstance(value, dict):
        entries = (f"{name_literal(name)}: {_pattern(item)}" for name, item in value.items())
        return f"{{{', '.join(entries)}}}"
    plain = to_json(value)
    return _pattern(plain) if isinstance(plain, dict) else literal(plain)


def _entity(names: list[str], entity: graph.Entity) -> str:
    """Without the properties that Coterie added."""
    own = {name: entity[name] for name in sorted(entity) if not name.startswith("coterie_")}
    head = "".join(f":{name_literal(name)}" for name in names)
    return f"{head} {_pattern(own)}".strip() if own else head


def _text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _rounded(value: Any) -> Any:
    return float(f"{value:.6g}") if isinstance(value, float) and abs(value) < 1e6 else value


def _printable(text: str) -> Text:
    """Neither markup nor terminal codes."""
    return Text(_CONTROL.sub(lambda found: f"\\x{ord(found[0]):02x}", text))
