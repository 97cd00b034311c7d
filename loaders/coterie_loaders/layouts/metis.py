"""METIS: a line of counts, then the neighbours of node i on line i. Each edge is there twice."""

import re
from functools import partial

import numpy as np
import pyarrow as pa

from coterie_loaders import limits
from coterie_loaders.errors import LoadError
from coterie_loaders.keys import all_match, key_column
from coterie_loaders.layouts import words
from coterie_loaders.layouts.claims import Claim, Strength, stated
from coterie_loaders.layouts.rows import Rows
from coterie_loaders.options import Options
from coterie_loaders.table import Reader, Table, is_mirrored, objects

_COUNTS = re.compile(r"(\d{1,18}) (\d{1,18})(?: ([01]{1,3})(?: (\d{1,3}))?)?", re.ASCII)


def weigh_metis(rows: Rows, options: Options) -> Claim[Reader] | None:
    layout, flag = "METIS", "--format metis"

    def read() -> list[Table]:
        return _undirected(_read_metis(rows))

    if options.format == "metis":
        return stated(layout, flag, read)
    if not (counts := _COUNTS.fullmatch(" ".join(filter(None, rows.head[0].cells)))):
        return None
    if words.extension(rows.source.name) == "metis":
        reason = "the file's name says so"
        return Claim(layout, Strength.CERTAIN, reason, flag, read)
    pairs = all(row.extent == 2 for row in rows.head[1:])
    if not 1 < len(rows.head) - 1 <= int(counts[1]) or (pairs and counts[1] != counts[2]):
        return None
    try:
        tables = _read_metis(rows)
    except LoadError:
        return None
    reason = "its first line counts the nodes and edges that the rows list from both ends"
    return Claim(layout, Strength.CERTAIN, reason, flag, partial(_undirected, tables))


def _undirected(tables: list[Table]) -> list[Table]:
    tables[0].source.undirected = True
    return tables


def _read_metis(rows: Rows) -> list[Table]:
    source, top = rows.source, rows.head[0]

    def refuse(cause: str) -> LoadError:
        return LoadError(
            f"{source.name} is not sound METIS: {cause}. Get a whole copy, or pass another "
            "--format, such as adjlist or edges."
        )

    if not (counts := _COUNTS.fullmatch(" ".join(filter(None, top.cells)))):
        raise refuse(f"line {top.line} does not count the nodes and edges")
    size, edge_count = int(counts[1]), int(counts[2])
    limits.check_node_count(size, source.name)
    if rows.count - 1 > size:
        raise refuse(f"it has more rows than its {size:,} nodes")
    has_size, has_weights, weighted = (digit == "1" for digit in (counts[3] or "").zfill(3))
    leading = has_size + has_weights * int(counts[4] or 1)
    cells = rows.cells(1)
    if not all_match(cells.text, "^[0-9]{1,18}$"):
        raise refuse("it holds more than whole numbers")
    values = cells.text.cast(pa.int64()).to_numpy()
    places = np.arange(len(values)) - cells.heads() - leading
    # A blank line is a node without neighbours, and a comment is no node.
    comments = _comment_lines(rows.data)
    skipped = comments.searchsorted(cells.lines) - comments.searchsorted(top.line)
    owners = cells.lines.astype(np.int64) - top.line - skipped
    at = np.flatnonzero((places >= 0) & (places % (1 + weighted) == 0))
    if len(at) != 2 * edge_count or (places >= 0).sum() != len(at) * (1 + weighted):
        raise refuse(f"line {top.line} promises {edge_count:,} edges, each listed twice")
    if len(values) and not (owners[-1] <= size and ((values[at] > 0) & (values[at] <= size)).all()):
        raise refuse(f"its nodes do not run from 1 to {size:,}")
    edges = Table(source, cells.lines[at], [key_column(owners[at]), key_column(values[at])])
    edges.properties = {"weight": values[at + 1]} if weighted else {}
    if edge_count and (not is_mirrored(edges) or (owners[at] == values[at]).any()):
        raise refuse("some edges are not listed from both ends")
    edges.good = owners[at] < values[at]
    nodes = Table(source, np.ones(size, np.uint32), [key_column(np.arange(1, size + 1))])
    for column in range(leading):
        number = column - has_size + 1
        name = ("size", "weight")[number] if number < 2 else f"weight{number}"
        given = places == column - leading
        nodes.properties[name] = np.full(size, None)
        nodes.properties[name][owners[given] - 1] = objects(values[given].tolist())
    return [nodes, edges]


def _comment_lines(data: bytes) -> np.ndarray:
    starts = [match.start() for match in re.finditer(rb"(?m)^[ \t]*[%#]", data)]
    line_ends = np.flatnonzero(np.frombuffer(data, np.uint8) == ord("\n"))
    return line_ends.searchsorted(starts) + 1
