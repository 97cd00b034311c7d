"""Cells whose type the file declares: in a neo4j-admin header, in GraphML or in GEXF."""

import ast
import json
import re
from collections.abc import Callable
from datetime import datetime, time
from typing import Any
from zoneinfo import ZoneInfo

from neo4j.time import Duration

from coterie_loaders.cells.dates import parse_date
from coterie_loaders.cells.numbers import parse_integer, parse_number
from coterie_loaders.cells.points import parse_point
from coterie_loaders.cells.storable import storable
from coterie_loaders.errors import shown

Parser = Callable[[str], Any]  # raises ValueError for text that is not of its type
_NOT_LITERAL = re.compile(
    r"""'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+"|np\.(?P<truth>True|False)_|\b(?P<word>inf|nan)\b"""
    r"|\bnp\.\w+\((?P<scalar>[^()]*)\)|\barray\((?P<array>\[[^()]*?\])(?:, dtype=[^()]*)?\)"
)


def declared_parser(name: str, decimal: str = ".", date_order: str = "dmy") -> Parser | None:
    """The parser of a type such as `int` or `date[]`, or None if there is no such type."""
    name = name.lower()
    if name.endswith("[]"):
        item = declared_parser(name[:-2], decimal, date_order)
        return item and (lambda text: storable([item(part.strip()) for part in text.split(";")]))
    if name in ("int", "integer", "long", "short", "byte"):
        return parse_integer
    if name in ("float", "double"):
        return lambda text: _parse_float(text, decimal)
    if name == "date":
        return lambda text: parse_date(text, date_order)
    if name in ("datetime", "localdatetime"):
        return lambda text: _parse_datetime(text, date_order)
    return _PARSERS.get(name)


def parse_attribute(name: str, type_name: str, text: str) -> Any:
    """An XML attribute's value: text, if the type is unknown. A ValueError words the cause."""
    parser = parse_list if type_name == "list" else declared_parser(type_name) or str
    text = text if parser is str else text.strip()
    try:
        return parser(text) if text else None
    except ValueError:
        raise ValueError(f"{name} {shown(text)} is not of type {type_name}") from None


def parse_boolean(text: str) -> bool:
    if text.lower() not in ("true", "false"):
        raise ValueError(text)
    return text.lower() == "true"


def parse_literal(text: str) -> Any:
    """A list or a map, as JSON or Python prints it."""
    try:
        try:
            return json.loads(text)
        except ValueError:
            return ast.literal_eval(text)
    except (SyntaxError, TypeError, RecursionError, MemoryError):
        raise ValueError(text) from None


def parse_attributes(text: str) -> dict[Any, Any]:
    """A dictionary as Python prints it, where values may be NumPy's scalars and arrays."""
    try:
        values = parse_literal(text)
    except ValueError:
        values = parse_literal(_NOT_LITERAL.sub(_as_literal, text))
    if not isinstance(values, dict):
        raise ValueError(text)
    return values


def _as_literal(match: re.Match[str]) -> str:
    text, inner = match[0], match["scalar"] or match["array"] or match["truth"] or match["word"]
    return {"inf": "1e999", "-inf": "-1e999", "nan": "None"}.get(inner, inner) if inner else text


def parse_list(text: str) -> list[Any]:
    if not (text.startswith("[") and text.endswith("]")):
        raise ValueError(text)
    return storable(parse_literal(text))


def _parse_float(text: str, decimal: str) -> float | None:
    return storable(float(parse_number(text, ",") if decimal == "," else text))


def _parse_datetime(text: str, date_order: str) -> datetime:
    text, _, zone = text.removesuffix("]").partition("[")
    moment = parse_date(text, date_order)
    if not isinstance(moment, datetime):
        moment = datetime.combine(moment, time())
    if not zone:
        return moment
    try:
        named = ZoneInfo(zone)
        return storable(moment.astimezone(named) if moment.tzinfo else moment.replace(tzinfo=named))
    except (KeyError, OSError, OverflowError):
        raise ValueError(zone) from None


_PARSERS: dict[str, Parser] = {
    "string": str,
    "char": str,
    "boolean": lambda text: text == "1" if text in ("0", "1") else parse_boolean(text),
    "point": parse_point,
    "time": time.fromisoformat,
    "localtime": time.fromisoformat,
    "duration": Duration.from_iso_format,
}
