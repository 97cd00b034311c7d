"""A reader for each format. The content of a file picks its reader; its name seldom does."""

import os
import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import pandas as pd

from coterie_loaders.errors import LoadError, shown
from coterie_loaders.options import FILE_FORMATS, LAYOUTS, Options
from coterie_loaders.readers import formats, memory, networkx_text, sections
from coterie_loaders.readers.archives import File, read_files
from coterie_loaders.readers.delimited import read_delimited
from coterie_loaders.readers.gexf import read_gexf
from coterie_loaders.readers.gml import read_gml
from coterie_loaders.readers.graphml import read_graphml
from coterie_loaders.readers.json_text import read_json
from coterie_loaders.readers.matrix_market import read_matrix_market
from coterie_loaders.readers.pajek import read_pajek
from coterie_loaders.readers.parquet import read_parquet
from coterie_loaders.readers.text import check_lines, to_utf8
from coterie_loaders.readers.workbook import read_workbook
from coterie_loaders.report import SourceReport
from coterie_loaders.table import Table

_GRAPH_READERS: dict[str, Callable[[bytes, SourceReport, Options], list[Table]]] = {
    "graphml": read_graphml,
    "gexf": read_gexf,
    "gml": read_gml,
    "pajek": read_pajek,
    "mtx": read_matrix_market,
    "networkx": networkx_text.read_networkx_text,
    "lgl": sections.read_lgl,
    "tgf": sections.read_tgf,
    "multiline-adjlist": sections.read_multiline_adjlist,
}
_BINARY = {
    "a Python pickle": rb"\x80[\x02-\x05]",
    "a NumPy array": rb"\x93NUMPY",
    "Feather": rb"ARROW1\0",
    "HDF5": rb"\x89HDF",
}


def read_source(source: Any, options: Options, as_nodes: bool) -> list[Table]:
    """The tables in a path, `-`, a frame, a NetworkX graph or a sparse matrix."""
    if as_nodes and options.format in LAYOUTS:  # a layout is meant for the other files
        options = replace(options, format=None)
    as_nodes = as_nodes or options.format == "nodes"
    if isinstance(source, str | os.PathLike):
        return _read_path(os.fsdecode(source), options, as_nodes)
    if isinstance(source, pd.DataFrame):
        name = "node frame" if as_nodes else "frame"
        return memory.read_frame(source, SourceReport(name), options, as_nodes)
    if hasattr(source, "is_multigraph"):
        return memory.read_networkx(source, SourceReport("graph"), options)
    if hasattr(source, "tocoo"):
        return memory.read_sparse(source, SourceReport("matrix"), options)
    raise LoadError(
        f"A {type(source).__name__} cannot be loaded. Pass paths, pandas frames, NetworkX graphs "
        "or SciPy sparse matrices, each as an argument of its own."
    )


def _read_path(path: str, options: Options, as_nodes: bool) -> list[Table]:
    files = read_files(path, options.member)
    tables = [table for file in files for table in _read_file(file, options, as_nodes)]
    graphs = [table.source.name for table in tables if table.holds_edges]
    if len(files) > 1 and len(graphs) > 1 and not options.member:
        names = ", ".join(shown(name.removeprefix(f"{path}/")) for name in graphs[:10])
        raise LoadError(
            f"{path} holds several graphs: {names}. Pick one with --member, or all with "
            "--member '*'."
        )
    return tables


def _read_file(file: File, options: Options, as_nodes: bool) -> list[Table]:
    source, data, format_name = SourceReport(file.name), file.data, options.format
    if file.packing:
        source.detected["packed with"] = " and ".join(file.packing)
    if format_name == "xlsx" or data.startswith(b"PK\x03\x04"):
        return read_workbook(data, source, options, as_nodes)
    if format_name == "parquet" or re.match(rb"PAR1[\x00-\x19]", data):
        return read_parquet(data, source, options, as_nodes)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise LoadError(f"{file.name} is an old or encrypted workbook. Save it as xlsx or CSV.")
    for name, magic in _BINARY.items():
        if re.match(magic, data):
            raise LoadError(f"{file.name} is {name}, which cannot be loaded. Export it as CSV.")
    data = to_utf8(data, options.encoding, source)
    if not format_name:
        format_name, data = formats.find_format(data, source)
    elif format_name == "apoc" or format_name not in FILE_FORMATS:
        format_name = "json" if re.match(formats.JSON, data[:1000]) else "table"
    if format_name == "json":
        return read_json(data, source, options, as_nodes)
    if format_name not in ("graphml", "gexf", "gml"):  # these may well be one long line
        check_lines(data, source)
    if format_name == "table":
        return read_delimited(data, source, options, as_nodes)
    return _GRAPH_READERS[format_name](data, source, options)
