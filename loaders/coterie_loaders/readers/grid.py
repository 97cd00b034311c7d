"""From rows of text cells to tables: pick a layout, and tell titles and the header from data."""

from collections.abc import Iterable, Sequence
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from coterie_loaders import limits
from coterie_loaders.errors import LoadError
from coterie_loaders.keys import is_text, narrowed
from coterie_loaders.layouts import headers
from coterie_loaders.layouts.row_names import align_header, only_counts_columns
from coterie_loaders.layouts.rows import TOTALS, Block, Rows, extents, without_blank_rows
from coterie_loaders.layouts.weighing import weigh_shape
from coterie_loaders.options import Options
from coterie_loaders.readers import apoc
from coterie_loaders.readers.columns import build_table
from coterie_loaders.readers.preamble import Preamble
from coterie_loaders.report import SourceReport
from coterie_loaders.table import Table


def read_grid(
    rows: Rows, options: Options, as_nodes: bool, comment: Sequence[str] = ()
) -> list[Table]:
    """`comment` holds the cells of the last comment above the rows, where SNAP puts its header."""
    if min(len(row.cells) for row in rows.head[-2:]) > limits.COLUMNS:
        raise _too_wide(rows.source)
    aligned = options.header is not False and align_header(rows, options)
    by_columns = partial(_read_columns, rows, options, as_nodes, comment, aligned)
    return weigh_shape(rows, options, as_nodes, by_columns)()


def _too_wide(source: SourceReport) -> LoadError:
    return LoadError(f"{source.name} has more than {limits.COLUMNS:,} columns. Check --delimiter.")


def _read_columns(
    rows: Rows, options: Options, as_nodes: bool, comment: Sequence[str], aligned: bool
) -> list[Table]:
    source = rows.source
    preamble = Preamble(rows.head, source, options, as_nodes)
    if preamble.width > limits.COLUMNS:
        raise _too_wide(source)
    columns, lines = _gather(rows.blocks(preamble.start), preamble.width, source)
    header, taken = preamble.settle(columns)
    columns, lines = [column[taken:] for column in columns], lines[taken:]
    if not header and len(comment) == len(columns) and options.header is not False:
        keyed = as_nodes or source.detected["delimiter"] != "space"  # `# node list` is prose
        if headers.find_ends(comment, options.key) or (
            keyed and headers.find_key(comment, options.key) == 0
        ):
            header, source.detected["header"] = list(comment), "in a comment"
    names = header and headers.in_usual_case(header)
    if header and apoc.is_apoc_header(header):
        return apoc.read_apoc_columns(source, header, columns, lines, options)
    if options.format == "apoc":
        raise LoadError(
            f"{source.name} lacks the columns _id, _labels, _start, _end and _type of an APOC "
            "export. Leave out --format."
        )
    # What R and pandas write for want of names is no name, and their row numbers are no values.
    nameless = bool(header and not options.header and only_counts_columns(header, aligned))
    if header and (aligned or nameless) and not (as_nodes or header[0] or options.columns):
        numbers = pa.array(range(len(lines) + 1)).cast(pa.string())
        known = headers.find_ends(header, options.key)
        if nameless or (known and pc.all(pc.is_in(columns[0], numbers)).as_py()):
            header, names, columns = header[1:], names and names[1:], columns[1:]
    table = build_table(source, None if nameless else names, columns, lines, options, as_nodes)
    if header and taken and not nameless:
        repeats = [
            pc.equal(column, name) for column, name in zip(columns, header, strict=True) if name
        ]
        repeated = np.all([same.fill_null(False).to_numpy() for same in repeats[:3]], axis=0)
        table.reject(repeated, "repeats the header")
    _reject_totals(table)
    return [table]


def _reject_totals(table: Table) -> None:
    """A spreadsheet may end in a row of sums, whose label would make every key text."""
    keys = table.keys[0]
    if len(keys) > 2 and TOTALS.fullmatch(str(keys[-1])) and not is_text(narrowed(keys[:-1])):
        table.reject(np.arange(len(keys)) == len(keys) - 1, "this is a row of totals")


def columns_of(
    blocks: Iterable[Block], width: int, source: SourceReport
) -> tuple[list[pa.ChunkedArray], np.ndarray]:
    """The columns and the lines of rows that are all data. Those of another width are bad."""
    return _gather(map(without_blank_rows, blocks), width, source)


def _gather(
    blocks: Iterable[Block], width: int, source: SourceReport
) -> tuple[list[pa.ChunkedArray], np.ndarray]:
    chunks: list[list[pa.Array]] = [[] for _ in range(width)]
    kept_lines = [np.empty(0, np.uint32)]
    for rows, lines in blocks:
        counts = pc.list_value_length(rows).to_numpy()
        fits = (counts >= width) & (extents(rows) <= width)
        for line, count in zip(lines[~fits].tolist(), counts[~fits].tolist(), strict=True):
            source.reject(line, f"expected {width} columns, found {count}")
        starts = rows.offsets.to_numpy()[:-1][fits]
        for position, column in enumerate(chunks):
            column.append(rows.values.take(starts + position))
        kept_lines.append(lines[fits])
    return [pa.chunked_array(column, pa.string()) for column in chunks], np.concatenate(kept_lines)
