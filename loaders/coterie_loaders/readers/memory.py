"""Python objects, which come with types: pandas frames, NetworkX graphs and SciPy matrices."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from coterie_loaders.cells.storable import storable_values
from coterie_loaders.errors import LoadError
from coterie_loaders.options import Options
from coterie_loaders.readers import headers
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
    keyless = as_nodes and headers.find_key(names, options.key) is None
    labelled = frame.index.nlevels == 1 and not pd.api.types.is_integer_dtype(frame.index)
    if any(frame.index.names) or (keyless and labelled and len(frame)):
        levels = [name or options.key for name in frame.index.names]
        if not set(levels) & set(names):
            frame, numbered = frame.reset_index(names=levels), False
            names = [*map(str, levels), *names]
    columns = [_values(frame.iloc[:, at], name, source) for at, name in enumerate(names)]
    lines = np.arange(1, len(frame) + 1, dtype=np.uint32)
    return [build_table(source, None if numbered else names, columns, lines, options, as_nodes)]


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


def read_sparse(matrix: Any, source: SourceReport) -> list[Table]:
    """Each entry is an edge, and nodes count from 0. A symmetric matrix gives each pair once."""
    source.format = "SciPy"
    if matrix.ndim != 2 or matrix.dtype.kind == "c":
        raise LoadError("The matrix must have two dimensions and real values.")
    entries = matrix.tocoo(copy=True)
    entries.sum_duplicates()
    entries.eliminate_zeros()
    source.undirected = entries.shape[0] == entries.shape[1] and not (entries != entries.T).nnz
    kept = entries.row <= entries.col if source.undirected else slice(None)
    starts, ends = entries.row[kept].astype(np.int64), entries.col[kept].astype(np.int64)
    weights = {"weight": _values(pd.Series(entries.data[kept]), "weight", source)}
    lines = np.arange(1, len(starts) + 1)
    edges = Table(source, lines, [pa.chunked_array([starts]), pa.chunked_array([ends])])
    edges.properties = {} if entries.dtype == bool else weights
    return matrix_tables(edges, entries.shape, first=0)


def _values(series: pd.Series, name: str, source: SourceReport) -> Values:
    plain = {"i": np.int64, "u": np.int64, "f": np.float64, "b": np.bool_}.get(series.dtype.kind)
    if plain and not series.hasnans and not (series.dtype.kind == "u" and series.max() >= 2**63):
        values = series.to_numpy(plain)
        if plain is not np.float64 or not np.isnan(values).any():
            return values
    return storable_values(series.tolist(), name, source)
