"""JSON and JSON Lines: node-link data, APOC's exports, adjacency maps, and pandas' tables."""

import json
from typing import Any

import pandas as pd

from coterie_loaders import limits
from coterie_loaders.errors import LoadError
from coterie_loaders.layouts import headers
from coterie_loaders.options import Options
from coterie_loaders.readers import apoc, node_link
from coterie_loaders.readers.memory import read_frame
from coterie_loaders.readers.text import numbered_lines
from coterie_loaders.report import SourceReport
from coterie_loaders.table import Table


def read_json(data: bytes, source: SourceReport, options: Options, as_nodes: bool) -> list[Table]:
    source.format = "JSON"
    document, lines = _parse(data, source)
    if apoc.is_apoc_item(document):
        document = [document]
    elif isinstance(document, dict) and "rels" in document:
        document = [*_items(document.get("nodes")), *_items(document["rels"])]
    if isinstance(document, list) and document and apoc.is_apoc_item(document[0]):
        items = zip(lines or range(1, len(document) + 1), document, strict=True)
        return apoc.read_apoc_items(items, source, options)
    if graph := node_link.find_graph(document):
        return node_link.read_node_link(graph, source, options)
    if (frame := _frame(document, options, as_nodes)) is not None:
        return read_frame(frame, source, options, as_nodes)
    if node_link.is_adjacency_map(document):
        return node_link.read_adjacency_map(document, source, options)
    raise LoadError(
        f"{source.name} is JSON, but holds no nodes and links, no APOC export and no table. "
        "Export the graph as node-link data, CSV or GraphML."
    )


def _parse(data: bytes, source: SourceReport) -> tuple[Any, list[int]]:
    """The one document; or else one for each line, with the numbers of the lines."""
    offset = 0
    try:
        try:
            return json.loads(data), []
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
        documents, lines = [], []
        for line, text in numbered_lines(data):
            offset = line - 1
            documents.append(json.loads(text))
            lines.append(line)
    except (ValueError, RecursionError) as error:
        cause = getattr(error, "msg", "a value is too long, or nests too deep")
        raise LoadError(
            f"{source.name}, line {offset + getattr(error, 'lineno', 1)}: the JSON is damaged "
            f"({cause}). Mend or export it again. If the file is a table, pass --format table."
        ) from None
    return documents, lines


def _items(values: Any) -> list[Any]:
    return list(values.values()) if isinstance(values, dict) else values if _is_list(values) else []


def _is_list(value: Any) -> bool:
    return isinstance(value, list)


def _frame(document: Any, options: Options, as_nodes: bool) -> pd.DataFrame | None:
    """The table that `DataFrame.to_json` wrote, in any of its orientations."""
    names: Any = None
    index: Any = None
    if isinstance(document, dict) and isinstance(document.get("data"), list):
        names, index, document = document.get("columns"), document.get("index"), document["data"]
    elif isinstance(document, dict) and document:
        inner = list(document.values())
        named = as_nodes or headers.is_known_header(list(document), options.key, as_nodes)
        if named and all(_is_list(column) and len(column) == len(inner[0]) for column in inner):
            names, document = list(document), list(zip(*inner, strict=True))
        elif not all(
            isinstance(each, dict) and each.keys() == inner[0].keys() for each in inner
        ) or (any(isinstance(value, dict) for value in inner[0].values()) and not named):
            return None
        elif headers.is_known_header(list(inner[0]), options.key, as_nodes) and not named:
            index, document = list(document), inner
        else:
            names, index = list(document), list(inner[0])
            document = [[column[row] for column in inner] for row in index]
    if not _is_list(document) or not document:
        return None
    if all(isinstance(row, dict) for row in document):
        names = list(dict.fromkeys(name for row in document for name in row))
        if len(names) > limits.COLUMNS:
            return None
        document = [[row.get(name) for name in names] for row in document]
    if not all(isinstance(row, list | tuple) and len(row) == len(document[0]) for row in document):
        return None
    frame = pd.DataFrame(document, dtype=object)
    for at in frame.columns[frame.notna().all().to_numpy()]:
        frame[at] = frame[at].infer_objects()
    if _fits(names, frame.shape[1]) and list(map(str, names)) != list(map(str, frame.columns)):
        frame.columns = names
    if _fits(index, len(frame)) and list(map(str, index)) != list(map(str, frame.index)):
        frame.index = index
    return frame if frame.size else None


def _fits(names: Any, count: int) -> bool:
    return _is_list(names) and len(names) == count and all(type(n) in (str, int) for n in names)
