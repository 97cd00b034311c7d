"""Where a matrix has names, and where its numbers begin."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from coterie_loaders.cells.numbers import parse_number
from coterie_loaders.layouts.rows import Rows
from coterie_loaders.options import Options

ZERO = r"^(?i:[-+]?0+([.,]0*)?(e[-+]?[0-9]+)?|false|na|n/a|nan|null|none|-|\.)$"
MARK = r"^(?i:1([.,]0*)?(e[-+]?0+)?|true|x)$"


class Margins(NamedTuple):
    """The matrix starts at row `start` of the head, and is `width` wide, with its names."""

    start: int
    width: int
    corner: str
    across: list[str]  # the columns' names, if it has them
    down: list[str]  # the first of the rows' names

    @property
    def has_both(self) -> bool:
        return bool(self.across and self.down)

    @property
    def counts_both_ways(self) -> bool:
        """As R names a bare matrix: V1, V2, ... or X1, X2, ... above 1, 2, ...."""
        ours = [name[1:] if name[:1] in "VXvx" else name for name in self.across]
        return ours[: len(self.down)] == self.down


def find_margins(rows: Rows, options: Options) -> Iterator[tuple[Margins, np.ndarray]]:
    """Each way to cut names off the head that leaves numbers, and those numbers."""
    length = Counter(len(row.cells) for row in reversed(rows.head)).most_common(1)[0][0]
    full = [row for row in rows.head if len(row.cells) == length]
    if length < 2 or len(full) < 2 or all(np.isnan(cell_value(row.cells[-1])) for row in full[-2:]):
        return
    top = next((row for row in full if row.extent > 1), full[0])
    start = rows.head.index(top)
    full = full[full.index(top) :]
    width = max(row.extent for row in full)
    grid = np.array([[cell_value(cell) for cell in row.cells[:width]] for row in full])
    # An empty corner is between names, unless the whole diagonal is empty for 0.
    cornered = not top.cells[0] and all(top.cells[1:width]) and options.header is not False
    cornered &= np.isnan(grid[0]).any() or any(row.cells[at] for at, row in enumerate(full[:width]))
    headed = np.isnan(grid[0, 0]) and not np.isnan(grid[1:, 0]).any() and options.header is None
    for header in (False, True) if options.header is None else (options.header,):
        for named in (False, True):
            values = grid[header:, named:]
            across = top.cells[named:width] if header else []
            down = [row.cells[0] for row in full[header:]] if named else []
            strays = max(values.size // 50, values.size > 8)
            if min(values.shape) < 2 or np.isnan(values).sum() > strays:
                continue
            # A stray cell is a bad row, but words all along an edge are names.
            if np.isnan(values[0]).mean() > 0.5 or np.isnan(values[:, 0]).mean() > 0.5:
                continue
            if (cornered and not (header and named)) or (headed and not header):
                continue
            if all(all(names) and len(set(names)) == len(names) for names in (across, down)):
                corner = top.cells[0] if header and named else ""
                yield Margins(start, width, corner, across, down), np.nan_to_num(values)


@lru_cache(4096)
def cell_value(cell: str) -> float:
    """NaN for what is neither a number nor a mark."""
    if not cell or re.match(ZERO, cell):
        return 0.0
    for decimal in ".,":
        with suppress(ValueError):
            return float(np.clip(parse_number(cell, decimal), -1e300, 1e300))
    return 1.0 if re.match(MARK, cell) else np.nan
