"""Joins the tables of one load into what the writer takes: numbered nodes, and edges between them.

A node is identified by a label and a key. The label is the load's, that of one side of a two-mode
table, or a neo4j-admin id space.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from coterie_loaders.errors import shown
from coterie_loaders.keys import is_text, narrowed, prefixed, shared_keys
from coterie_loaders.layouts.sides import label_sides
from coterie_loaders.options import Options
from coterie_loaders.table import Table, Values


@dataclass
class Nodes:
    """The nodes of one label. A node's number is its position in `keys`, which is sorted."""

    label: str
    keys: pa.Array
    properties: dict[str, Values] = field(default_factory=dict)
    further_labels: dict[str, np.ndarray] = field(default_factory=dict)  # to node numbers


@dataclass
class Edges:
    """The edges of one type between two labels, in the order of the files."""

    type: str
    source_nodes: Nodes
    target_nodes: Nodes
    sources: np.ndarray  # node numbers
    targets: np.ndarray
    properties: dict[str, Values]


@dataclass
class Graph:
    nodes: list[Nodes]
    edges: list[Edges]


def join_tables(tables: list[Table], options: Options) -> Graph:
    """`tables` have passed their checks."""
    node_tables = [table for table in tables if not table.holds_edges]
    edge_tables = [table for table in tables if table.holds_edges]
    two_mode = label_sides(tables, options)
    for table in tables:
        table.spaces = tuple(space or options.label for space in table.spaces[: len(table.keys)])
    for table in node_tables:
        _align_keys(table, edge_tables)
    _agree_on_key_type(tables, two_mode)
    for table in edge_tables:
        _check_ends(table, node_tables, options.known_nodes_only)
    if options.known_nodes_only:  # the rows left out may have held the only text keys
        _agree_on_key_type(tables, two_mode)

    labels = dict.fromkeys(label for table in tables for label in table.spaces if label)
    nodes = {label: Nodes(label, _distinct_keys(tables, label).sort()) for label in labels}
    for table in node_tables:
        _add_node_rows(nodes[str(table.spaces[0])], table)
    parts: dict[tuple[str, ...], list[Edges]] = defaultdict(list)
    for table in edge_tables:
        ends = [nodes[str(label)] for label in table.spaces]
        sources, targets = map(_numbers, table.keys, ends)
        for type_name, rows in _rows_by_kind(table, options.type):
            properties = {name: values[rows] for name, values in table.properties.items()}
            part = Edges(type_name, ends[0], ends[1], sources[rows], targets[rows], properties)
            parts[type_name, ends[0].label, ends[1].label].append(part)
    return Graph(list(nodes.values()), [_concatenated(same) for same in parts.values()])


def lists_pairs_one_way(graph: Graph) -> bool:
    """Whether there are edges, and no two nodes are joined in both directions."""
    offsets = np.cumsum([0, *(len(nodes.keys) for nodes in graph.nodes)])
    first = {nodes.label: offset for nodes, offset in zip(graph.nodes, offsets, strict=False)}
    upward, downward = [np.empty(0, np.int64)], [np.empty(0, np.int64)]
    for edges in graph.edges:
        sources = edges.sources + first[edges.source_nodes.label]
        targets = edges.targets + first[edges.target_nodes.label]
        upward.append((sources << 32 | targets)[sources < targets])
        downward.append((targets << 32 | sources)[sources > targets])
    up, down = np.concatenate(upward), np.concatenate(downward)
    if not (len(up) and len(down)):
        return bool(len(up) or len(down))
    up.sort()
    down.sort()
    return not (up.take(up.searchsorted(down), mode="clip") == down).any()


def _align_keys(table: Table, edge_tables: list[Table]) -> None:
    """Mend the two ways in which a public node table numbers nodes unlike its edge list."""
    source, keys = table.source, table.keys[0]
    ends = _distinct_keys(edge_tables, table.spaces[0])
    if table.keyed_by_position:
        first = int(len(ends) > 0 and not is_text(ends) and pc.min(ends).as_py() == 1)
        table.keys = [pc.add(keys, first)]
        source.note(f"It has no key column, so its rows are the nodes {first}, {first + 1}, ...")
    elif len(ends) and len(keys) and not len(shared_keys(keys, ends)):
        prefix = re.split("[0-9]", str(ends[0].as_py()))[0]
        renamed = prefixed(prefix, keys)
        if is_text(ends) and not is_text(keys) and _mostly_in(ends, renamed):
            table.keys = [renamed]
            source.note(f"Its keys got the prefix {shown(prefix)}, which the edges use.")
        elif all(other.source is not source for other in edge_tables):
            source.note(
                f"No edge touches its nodes: it has keys like {shown(keys[0].as_py())}, the edges "
                f"like {shown(ends[0].as_py())}. Pick its key column with --node-columns."
            )


def _mostly_in(keys: pa.Array, others: pa.ChunkedArray) -> bool:
    shared = pc.sum(pc.is_in(keys, others.combine_chunks())).as_py()
    return bool(2 * shared > min(len(keys), len(others)))


def _agree_on_key_type(tables: list[Table], by_label: bool) -> None:
    """One text key makes all keys text: those of its label, or else of the load."""
    for table in tables:
        table.keys = [narrowed(keys) for keys in table.keys]
    ends = [(table, end) for table in tables for end in range(len(table.keys))]
    with_text = {table.spaces[end] for table, end in ends if is_text(table.keys[end])}
    for table, end in ends if with_text else []:
        if not by_label or table.spaces[end] in with_text:
            table.keys[end] = table.keys[end].cast(pa.string())


def _check_ends(table: Table, node_tables: list[Table], known_only: bool) -> None:
    """An end that no node table lists is a node without properties, or else a bad row."""
    strangers: set[tuple[str | None, Any]] = set()
    for label, keys in zip(table.spaces, table.keys, strict=True):
        # The rows of an adjacency list do not claim to be all the nodes.
        listed = any(other.spaces[0] == label and other.side is None for other in node_tables)
        if not listed and not known_only:
            continue
        unknown = pc.invert(pc.is_in(keys, _distinct_keys(node_tables, label).cast(keys.type)))
        if known_only:
            _reject_unknown(table, keys, unknown)
        else:
            strangers.update((label, key) for key in pc.unique(keys.filter(unknown)).to_pylist())
    table.drop_rejected()
    if strangers:
        table.source.note(
            f"{len(strangers):,} of its nodes are in no node table, and get only a key. "
            "--known-nodes-only makes their edges bad rows."
        )


def _reject_unknown(table: Table, keys: pa.ChunkedArray, unknown: pa.ChunkedArray) -> None:
    table.reject(unknown, lambda row: f"no node table lists {shown(keys[row].as_py())}")


def _distinct_keys(tables: list[Table], label: str | None) -> pa.Array:
    columns = [
        keys
        for table in tables
        for space, keys in zip(table.spaces, table.keys, strict=True)
        if space == label
    ]
    kind = pa.string() if any(map(is_text, columns)) else pa.int64()
    chunks = [chunk for keys in columns for chunk in keys.cast(kind).chunks]
    return pc.unique(pa.chunked_array(chunks, kind))


def _numbers(keys: pa.ChunkedArray, nodes: Nodes) -> np.ndarray:
    return pc.index_in(keys, nodes.keys).to_numpy()


def _add_node_rows(nodes: Nodes, table: Table) -> None:
    """Where two tables give a node the same property, the later one wins."""
    numbers = _numbers(table.keys[0], nodes)
    for name, values in table.properties.items():
        merged = nodes.properties.setdefault(name, np.full(len(nodes.keys), None))
        given = pd.notna(values)
        merged[numbers[given]] = values[given]
    for names, rows in _rows_by_kind(table, ""):
        for label in {name.strip() for name in names.split(";")} - {"", nodes.label}:
            earlier = nodes.further_labels.get(label, numbers[:0])
            nodes.further_labels[label] = np.union1d(earlier, numbers[rows])


def _rows_by_kind(table: Table, default: str) -> Iterator[tuple[str, Any]]:
    if table.kinds is None:
        yield default, slice(None)
    else:
        kinds = pd.Series(table.kinds).fillna(default)
        yield from kinds.groupby(kinds).indices.items()


def _concatenated(parts: list[Edges]) -> Edges:
    if len(parts) == 1:
        return parts[0]
    first = parts[0]
    properties = {}
    for name in dict.fromkeys(name for part in parts for name in part.properties):
        columns = [part.properties.get(name, np.full(len(part.sources), None)) for part in parts]
        alike = len({column.dtype for column in columns}) == 1
        properties[name] = np.concatenate(columns, dtype=None if alike else object)
    sources = np.concatenate([part.sources for part in parts])
    targets = np.concatenate([part.targets for part in parts])
    return Edges(first.type, first.source_nodes, first.target_nodes, sources, targets, properties)
