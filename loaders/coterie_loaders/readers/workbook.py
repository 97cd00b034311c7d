"""Excel workbooks. Cells become text again, and are then read as those of a CSV file are."""

import io
import warnings
from datetime import datetime, time
from typing import Any

import openpyxl

from coterie_loaders import limits
from coterie_loaders.errors import LoadError, shown
from coterie_loaders.layouts import headers
from coterie_loaders.layouts.rows import Row, Rows, blocks_of
from coterie_loaders.options import Options
from coterie_loaders.readers.grid import read_grid
from coterie_loaders.report import SourceReport
from coterie_loaders.table import Table


def read_workbook(
    data: bytes, source: SourceReport, options: Options, as_nodes: bool
) -> list[Table]:
    """The sheet asked for, or the only one, or those whose headers name nodes or edges."""
    try:
        sheets = _read_sheets(data, options)
    except MemoryError:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        cause = error.__cause__ or error
        raise LoadError(
            f"{source.name} cannot be read as xlsx ({shown(cause)}). Save it again, or as CSV."
        ) from None
    chosen = list(sheets)
    if options.sheet is not None:
        chosen = [name for name in sheets if name.lower() == options.sheet.lower()]
    elif len(sheets) > 1:
        chosen = [name for name, rows in sheets.items() if _has_keys(rows, options)]
        with_edges = [name for name in chosen if _has_ends(sheets[name], options)]
        if as_nodes:
            chosen = [name for name in chosen if name not in with_edges]
        elif len(with_edges) > 1:
            chosen = []
    if not chosen:
        held = f"the sheets {', '.join(map(shown, sheets))}" if sheets else "no rows"
        raise LoadError(f"{source.name} has {held}. Name one that holds the graph with --sheet.")
    tables = []
    for name in chosen:
        place = f"{source.name}/{name}" if len(sheets) > 1 else source.name
        report = SourceReport(place, "xlsx", dict(source.detected))
        tables += read_grid(Rows(blocks_of(sheets[name]), report), options, as_nodes)
    if options.sheet is None and (left := [name for name in sheets if name not in chosen]):
        tables[0].source.note(f"Left out the sheets {', '.join(map(shown, left))}: see --sheet.")
    return tables


def _read_sheets(data: bytes, options: Options) -> dict[str, list[Row]]:
    """The rows of each sheet that has any, all equally long."""
    sheets = {}
    with warnings.catch_warnings(action="ignore"):  # about styles and extensions
        workbook = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        for sheet in workbook.worksheets:
            sheet.reset_dimensions()  # some programs state them wrongly
            rows = [
                Row(line, [_text(value) for value in values])
                for line, values in enumerate(sheet.iter_rows(values_only=True), 1)
                if line > options.skip_lines and any(value is not None for value in values)
            ]
            if rows := [row for row in rows if any(row.cells)]:
                width = max(row.extent for row in rows)
                margin = min(next(at for at, cell in enumerate(row.cells) if cell) for row in rows)
                if width - margin > limits.COLUMNS:
                    raise ValueError(f"a sheet has more than {limits.COLUMNS:,} columns")
                sheets[sheet.title] = [
                    Row(line, (cells + [""] * width)[margin:width]) for line, cells in rows
                ]
    return sheets


def _text(value: Any) -> str:
    if isinstance(value, datetime):
        return value.date().isoformat() if value.time() == time() else value.isoformat()
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    return "" if value is None else str(value).strip()


def _has_ends(rows: list[Row], options: Options) -> bool:
    return any(headers.find_ends(row.cells, options.key) for row in rows[:30])


def _has_keys(rows: list[Row], options: Options) -> bool:
    keyed = any(headers.find_key(row.cells, options.key) is not None for row in rows[:30])
    return keyed or _has_ends(rows, options)
