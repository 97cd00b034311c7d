"""Python objects, which come with types: pandas frames, NetworkX graphs and SciPy matrices."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from coterie_loaders.cells.storable import storable_values
from coterie_loaders.errors import LoadError
from coterie_loaders.keys import key_text
from coterie_loaders.layouts import headers, words
from coterie_loaders.layouts.rows import HEAD_ROWS, Row, Rows, blocks_of
from coterie_loaders.layouts.weighing import weigh_shape
from coterie_loaders.options import Options
from coterie_loaders.readers.columns import build_table
from coterie_loaders.readers.matrix_market import matrix_tables
from coterie_loaders.readers.records import GraphRecords
from coterie_loaders.report import SourceReport
from coterie_loaders.table import Table, Values


def read_frame(
    frame: pd.DataFrame, source: SourceReport, options: Options, as_nodes: bool
) -> list[Table]:
    source.format = source.format or "pandas"
    numbered = all(isinstance(name, int) for name in frame.columns)
    names = [str(name).strip() for name in frame.columns]
    described = all(map(words.is_quantity, names[:2])) and not options.columns
    keyless = headers.find_key(names, options.key) is None and (
        as_nodes or (described and not headers.find_ends(names, options.key))
    )
    original = frame
    labelled = frame.index.nlevels == 1 and not pd.api.types.is_integer_dtype(frame.index)
    if any(frame.index.names) or (keyless and labelled and len(frame)):
        levels = [name or options.key for name in frame.index.names]
        if not set(levels) & set(names):
            frame, numbered = frame.reset_index(names=levels), False
            names = [*map(str, levels), *names]

    def by_columns() -> list[Table]:
        columns = [_values(frame.iloc[:, at], name, source) for at, name in enumerate(names)]
        lines = np.arange(1, len(frame) + 1, dtype=np.uint32)
        return [build_table(source, None if numbered else names, columns, lines, options, as_nodes)]

    if as_nodes or not original.size or not (options.format or _is_cell(frame.iloc[0, -1])):
        return by_columns()
    cells = _text_rows(original, numbered)
    blocks = chain(
        blocks_of(islice(cells, HEAD_ROWS)), blocks_of(islice(cells, 1)), blocks_of(cells)
    )
    try:
        rows = Rows(blocks, source)
    except LoadError:  # nothing but empty cells
        return by_columns()
    headed = replace(options, header=not numbered or _has_row_names(original))
    return weigh_shape(rows, headed, as_nodes, by_columns)()


def _text_rows(frame: pd.DataFrame, numbered: bool) -> Iterator[Row]:
    """The frame as `to_csv` would write it, for telling a matrix. An index of positions is none."""
    named = _has_row_names(frame)
    if named or not numbered:
        corner = [str(frame.index.name or "")] * named
        yield Row(0, [*corner, *(str(name).strip() for name in frame.columns)])
    for first in range(0, len(frame), HEAD_ROWS):
        part = frame.iloc[first : first + HEAD_ROWS]
        for line, (index, values) in enumerate(zip(part.index, part.to_numpy(object), strict=True)):
            cells = [index, *values] if named else values
            yield Row(first + line + 1, [key_text(cell) or "" for cell in cells])


def _has_row_names(frame: pd.DataFrame) -> bool:
    positions = isinstance(frame.index, pd.RangeIndex) and not frame.index.name
    return not positions and frame.index.nlevels == 1 and _is_cell(frame.iloc[0, 0])


def _is_cell(value: Any) -> bool:
    return value is None or value is pd.NA or isinstance(value, Real | np.bool_)


def read_networkx(graph: Any, source: SourceReport, options: Options) -> list[Table]:
    source.format = "NetworkX"
    records = GraphRecords(source)
    for number, (node, attributes) in enumerate(graph.nodes(data=True), 1):
        records.nodes.add(number, node, attributes=attributes)
    for number, (start, end, attributes) in enumerate(graph.edges(data=True), 1):
        records.add_edge(number, start, end, attributes, graph.is_directed())
    tables = records.to_tables(options.key)
    if len(tables[0].keys[0].unique()) < len(graph):
        raise LoadError("Two nodes of the graph print alike, as 1 and '1' do. Relabel one of them.")
    return tables


def read_sparse(matrix: Any, source: SourceReport, options: Options) -> list[Table]:
    """Each entry is an edge, and nodes count from 0. A symmetric matrix gives each pair once."""
    source.format = "SciPy"
    if matrix.ndim != 2 or matrix.dtype.kind == "c":
        raise LoadError("The matrix must have two dimensions and real values.")
    entries = matrix.tocoo(copy=True)
    entries.sum_duplicates()
    entries.eliminate_zeros()
    square = entries.shape[0] == entries.shape[1] and not options.has_sides
    source.undirected = square and not (entries != entries.T).nnz
    kept = entries.row <= entries.col if source.undirected else slice(None)
    starts, ends = entries.row[kept].astype(np.int64), entries.col[kept].astype(np.int64)
    weights = {"weight": _values(pd.Series(entries.data[kept]), "weight", source)}
    lines = np.arange(1, len(starts) + 1)
    edges = Table(source, lines, [pa.chunked_array([starts]), pa.chunked_array([ends])])
    edges.properties = {} if entries.dtype == bool else weights
    return matrix_tables(edges, entries.shape, 0, options)


def _values(series: pd.Series, name: str, source: SourceReport) -> Values:
    plain = {"i": np.int64, "u": np.int64, "f": np.float64, "b": np.bool_}.get(series.dtype.kind)
    if plain and not series.hasnans and not (series.dtype.kind == "u" and series.max() >= 2**63):
        values = series.to_numpy(plain)
        if plain is not np.float64 or not np.isnan(values).any():
            return values
    return storable_values(series.tolist(), name, source)
