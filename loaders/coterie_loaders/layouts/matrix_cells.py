"""Reads a matrix: every row and column is a node, and every cell that is not 0 an edge."""

import re
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from coterie_loaders.cells.inference import ColumnParser, shows_decimal_commas
from coterie_loaders.errors import LoadError, shown
from coterie_loaders.keys import all_match, key_column, matching
from coterie_loaders.layouts import words
from coterie_loaders.layouts.margins import MARK, ZERO, Margins
from coterie_loaders.layouts.rows import TOTALS, Block, Rows, extents
from coterie_loaders.options import Options
from coterie_loaders.table import Table, is_mirrored


def read_matrix(rows: Rows, margins: Margins, options: Options, two_mode: bool) -> list[Table]:
    source, across, named = rows.source, margins.across, bool(margins.down)
    rows.leave_out(margins.start)
    if line := rows.head[margins.start].line:  # a frame's header is on none
        source.detected["header"] = f"on line {line}" if across else "none"
    blocks = [
        _filled_cells(block, margins, source.name)
        for block in rows.blocks(margins.start + bool(across))
    ]
    lines = np.concatenate([block.lines for block in blocks])
    cell_lines = np.concatenate([block.cell_lines for block in blocks])
    places = np.concatenate([block.places for block in blocks])
    text = pa.chunked_array([block.text for block in blocks], pa.string())

    down = key_column(pa.chunked_array([block.names for block in blocks], pa.string()))
    along = key_column(pa.chunked_array([across], pa.string()))
    if not two_mode and not (across and named and _names_differ(margins, down, along)):
        down = along = down if named else along if across else key_column(np.arange(len(lines)))
    else:
        down = down if named else key_column(np.arange(len(lines)))
        along = along if across else key_column(np.arange(margins.width - named))
    ends = [down.take(lines.searchsorted(cell_lines)), along.take(places)]
    edges = Table(source, cell_lines, ends, two_mode=two_mode)
    if not all_match(text, MARK):
        semicolons = source.detected.get("delimiter") == "';'"
        parser = ColumnParser(edges, options, shows_decimal_commas(text), semicolons)
        weights = edges.properties["weight"] = parser.inferred("weight", text)
        if weights.dtype == object:
            worded = [not isinstance(weight, int | float | None) for weight in weights]
            edges.reject(worded, lambda at: f"{shown(text[at].as_py())} is not a number")
    nodes = [Table(source, lines, [down]), Table(source, np.ones(len(along), int), [along])]
    for end in range(2 * ("weight" in edges.properties and edges.good.all())):
        _leave_out_totals(edges, end, nodes)
    edges.drop_rejected()
    if two_mode:
        edges.key_names = (margins.corner if words.noun(margins.corner) else "row", "column")
        nodes[0].side, nodes[1].side = 0, 1
    else:
        source.undirected = is_mirrored(edges)
    return [*nodes[: 1 if down is along else 2], edges]


def _leave_out_totals(edges: Table, end: int, nodes: list[Table]) -> None:
    """A last row or column that is named as a total, and adds up."""
    last = nodes[end].keys[0][-1]
    if not re.fullmatch(f"{TOTALS.pattern}|all", str(last), re.IGNORECASE):
        return
    weights = np.nan_to_num(edges.properties["weight"].astype(float)) * edges.good
    totals = pc.equal(edges.keys[end].cast(pa.string()), str(last)).fill_null(False).to_numpy()
    if np.isclose(weights[totals].sum(), weights[~totals].sum()):
        edges.good &= ~totals
        nodes[end].good[-1] = False
        edges.source.note(f"Left out the totals under the name {shown(last)}.")


def _names_differ(margins: Margins, down: pa.ChunkedArray, along: pa.ChunkedArray) -> bool:
    """Otherwise the header only respells the rows' names, and column i is row i."""

    def plain(keys: pa.ChunkedArray) -> pa.ChunkedArray:
        return pc.replace_substring_regex(pc.utf8_lower(keys.cast(pa.string())), r"[^\pL\pN]", "")

    same = margins.counts_both_ways or plain(down).equals(plain(along))
    return len(down) != len(along) or not same


class _Filled(NamedTuple):
    lines: np.ndarray  # of the rows
    names: pa.Array
    text: pa.Array  # of the cells that are not 0
    cell_lines: np.ndarray
    places: np.ndarray


def _filled_cells(block: Block, margins: Margins, name: str) -> _Filled:
    rows, lines = block
    named, lengths = bool(margins.down), pc.list_value_length(rows).to_numpy()
    odd = np.flatnonzero((lengths < margins.width) | (extents(rows) > margins.width))
    if len(odd):  # leaving it out would shift the rows below against the columns
        raise LoadError(
            f"{name}, line {lines[odd[0]]}: this row of the matrix has {lengths[odd[0]]:,} cells, "
            f"not {margins.width:,}. Mend it."
        )
    cells, starts = rows.flatten(), np.cumsum(lengths) - lengths
    filled = cells.is_valid().to_numpy(zero_copy_only=False)
    filled &= ~matching(pa.chunked_array([cells]), ZERO)
    filled[starts] &= not named
    at = np.flatnonzero(filled)
    row = starts.searchsorted(at, side="right") - 1
    return _Filled(lines, cells.take(starts), cells.take(at), lines[row], at - starts[row] - named)
