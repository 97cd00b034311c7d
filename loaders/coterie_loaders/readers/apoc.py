"""APOC's exports, as CSV and as JSON: nodes and relationships in one file, joined by its ids."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from coterie_loaders.cells.points import parse_point
from coterie_loaders.options import Options
from coterie_loaders.readers.columns import build_table
from coterie_loaders.readers.records import GraphRecords, rekey
from coterie_loaders.report import SourceReport
from coterie_loaders.table import Table, objects

_ROLES = {"_id": ":ID", "_labels": ":LABEL", "_start": ":START_ID", "_end": ":END_ID"}
_ROLES |= {"_type": ":TYPE"}


def is_apoc_header(names: Sequence[str]) -> bool:
    return set(_ROLES) <= {name.lower() for name in names}


def read_apoc_columns(
    source: SourceReport,
    header: Sequence[str],
    columns: Sequence[pa.ChunkedArray],
    lines: np.ndarray,
    options: Options,
) -> list[Table]:
    """The columns in front of `_start` belong to nodes, and the others to relationships."""
    names = [_ROLES.get(name.lower(), name) for name in header]
    start, labels = names.index(":START_ID"), names.index(":LABEL")
    columns = list(columns)
    columns[labels] = pc.replace_substring(columns[labels], ":", ";")
    is_edge = pc.or_(columns[start].is_valid(), columns[names.index(":TYPE")].is_valid()).to_numpy()
    plain = replace(options, format=None, columns=None, node_columns=None)
    nodes, edges = (
        build_table(
            source, names[part], [each.filter(rows) for each in columns[part]], lines[rows], plain
        )
        for part, rows in ((slice(start), ~is_edge), (slice(start, None), is_edge))
    )
    source.format, source.layout, source.reason = "APOC CSV", "", ""
    if options.key != "id" and options.key in nodes.properties:
        rekey(nodes, edges, options.key)
    return [nodes, edges]


def is_apoc_item(item: Any) -> bool:
    return isinstance(item, dict) and item.get("type") in ("node", "relationship") and "id" in item


def read_apoc_items(
    items: Iterable[tuple[int, Any]], source: SourceReport, options: Options
) -> list[Table]:
    source.format = "APOC JSON"
    records = GraphRecords(source)
    nodes: dict[str, tuple[int, dict]] = {}
    types = []
    for line, item in items:
        if not is_apoc_item(item):
            source.reject(line, "this is neither a node nor a relationship")
        elif item["type"] == "node":
            nodes[str(item["id"])] = line, item
        else:
            ends = [_as_map(item.get(end)) for end in ("start", "end")]
            for end in ends:
                if "id" in end:
                    nodes.setdefault(str(end["id"]), (line, end))
            records.add_edge(line, ends[0].get("id"), ends[1].get("id"), _properties(item), True)
            types.append(str(item["label"]) if item.get("label") else None)
    for line, node in nodes.values():
        records.nodes.add(line, node["id"], attributes=_properties(node))
    tables = records.to_tables(options.key)
    labels = (node.get("labels") for _, node in nodes.values())
    tables[0].kinds = objects(
        ";".join(map(str, each)) if isinstance(each, list) else None for each in labels
    )
    tables[1].kinds = objects(types)
    return tables


def _as_map(value: Any) -> dict:
    return value if isinstance(value, dict) else {}


def _properties(item: dict) -> dict[str, Any]:
    properties = dict(_as_map(item.get("properties")))
    for name, value in properties.items():
        if "crs" in _as_map(value):
            with suppress(ValueError):
                given = {axis: number for axis, number in value.items() if number is not None}
                properties[name] = parse_point(str(given))
    return properties
