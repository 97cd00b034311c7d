"""GML. Nested lists are flattened (`graphics_x`), and a repeated key makes a list.

NetworkX's reader is not used: it refuses text beyond ASCII, and parallel edges unless the file
says `multigraph 1`, which few do.
"""

import html
import re
from collections.abc import Iterator
from typing import Any, NamedTuple, NoReturn

from coterie_loaders import limits
from coterie_loaders.cells.numbers import unwrapped
from coterie_loaders.errors import LoadError, shown
from coterie_loaders.options import Options
from coterie_loaders.readers.records import GraphRecords
from coterie_loaders.report import SourceReport
from coterie_loaders.table import Table

_TOKEN = re.compile(r'\n|#[^\n]*|"[^"]*"|[\[\]]|[^\s\[\]"]+|"')
_ENTITY = re.compile(r"&#?\w{1,10};")
_LIST_START = "_networkx_list_start"  # how NetworkX marks a list of one


class _Entry(NamedTuple):
    line: int
    key: str
    value: Any  # a number, text, or a list of entries


def read_gml(data: bytes, source: SourceReport, options: Options) -> list[Table]:
    source.format = "GML"
    entries = _parse(_tokens(data.decode()), source, depth=0)
    graphs = [value for _, key, value in entries if key.lower() == "graph"]
    if len(graphs) != 1 or not isinstance(graphs[0], list):
        raise LoadError(
            f"{source.name} must hold exactly one `graph [ ... ]`. Check that it is GML."
        )
    records = GraphRecords(source)
    directed = any(key == "directed" and value == 1 for _, key, value in graphs[0])
    for line, key, value in graphs[0]:
        if key not in ("node", "edge"):
            continue
        attributes = _flattened(value) if isinstance(value, list) else {}
        keys = [
            attributes.pop(name, None)
            for name in (["id"] if key == "node" else ["source", "target"])
        ]
        if any(isinstance(each, list) for each in keys):
            source.reject(line, f"the {key} has more than one id, source or target")
        elif key == "node":
            records.nodes.add(line, *keys, attributes=attributes)
        else:
            records.add_edge(line, keys[0], keys[1], attributes, directed)
    return records.to_tables(options.key)


def _tokens(text: str) -> Iterator[tuple[int, str]]:
    line = 1
    for match in _TOKEN.finditer(text):
        token = match[0]
        if token[0] not in "\n#":
            yield line, token
        line += token.count("\n")


def _parse(tokens: Iterator[tuple[int, str]], source: SourceReport, depth: int) -> list[_Entry]:
    """The entries up to the bracket that closes this list, or to the end at depth 0."""
    entries: list[_Entry] = []
    line = 1

    def refuse(cause: str) -> NoReturn:
        raise LoadError(f"{source.name}, line {line}: {cause}. Mend the file or export it again.")

    for line, key in tokens:
        if key == "]" and depth:
            return entries
        if not (key[0].isalpha() or key[0] == "_"):
            refuse(f"expected a GML key, found {shown(key)}")
        token = next(tokens, (line, "]"))[1]
        if token in ("]", '"'):
            refuse(f"{shown(key)} has no value, or its quote is not closed")
        if token == "[" and depth >= limits.NESTING:
            refuse(f"lists nest deeper than the limit of {limits.NESTING}")
        value = _parse(tokens, source, depth + 1) if token == "[" else _scalar(token)
        entries.append(_Entry(line, key, value))
    if depth:
        refuse("the file ends inside a list")
    return entries


def _scalar(token: str) -> Any:
    if token[0] == '"':
        return _ENTITY.sub(lambda match: html.unescape(match[0]), token[1:-1])
    token = unwrapped(token)
    if re.fullmatch(r"[-+]?[0-9]+", token):
        return int(token) if len(token) <= 20 and not re.match("0[0-9]", token) else token
    try:
        return float(token)
    except ValueError:
        return token


def _flattened(entries: list[_Entry]) -> dict[str, Any]:
    grouped: dict[str, list[Any]] = {}
    for _, key, value in entries:
        if isinstance(value, list):
            for name, inner in _flattened(value).items():
                grouped.setdefault(f"{key}_{name}", []).append(inner)
        else:
            grouped.setdefault(key, []).append(value)
    return {
        key: values[0] if len(values) == 1 else values[values[0] == _LIST_START :]
        for key, values in grouped.items()
    }
