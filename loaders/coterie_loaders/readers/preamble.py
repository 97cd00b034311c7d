"""The top of a table: titles, a header, a line of counts, or data from the first row on.

The first rows show where the table starts and how wide it is. Whether its first row is data can
take the whole table to tell. What it does not tell is an error, never a guess.
"""

import re
from collections import Counter

import pyarrow as pa
import pyarrow.compute as pc

from coterie_loaders.cells import numbers
from coterie_loaders.cells.inference import PLACEHOLDERS
from coterie_loaders.errors import LoadError
from coterie_loaders.keys import matching
from coterie_loaders.layouts import headers, row_names, words
from coterie_loaders.layouts.rows import Row
from coterie_loaders.options import Options
from coterie_loaders.readers.counts import are_counts, counts_rather_than_edge
from coterie_loaders.report import SourceReport

_TITLE_ROWS = 30  # how far down a header is looked for
_DATUM = rf"{numbers.EITHER}|^[0-9]+$|^[0-9]+[-/.][0-9]+[-/.][0-9]+|^(?i:true|false)$"


class Preamble:
    """The table starts at `head[start]`, and is `width` cells wide."""

    def __init__(
        self, head: list[Row], source: SourceReport, options: Options, as_nodes: bool
    ) -> None:
        self.head, self.source, self.options = head, source, options
        self.as_nodes = as_nodes or headers.is_named_as_node_table(source.name)
        self.given = (options.node_columns if as_nodes else options.columns) or []
        # The commonest length; among equals the longer, as titles and counts are short.
        lengths = Counter(len(row.cells) for row in head)
        usual = max(lengths, key=lambda length: (length > 1 or as_nodes, lengths[length], length))
        known = None if options.header is False else self._find_known_header(usual)
        self.known = known is not None
        self.start = self._first_full_row(usual) if known is None else known
        below = [row.extent for row in head[self.start :] if len(row.cells) == usual]
        first = head[self.start]
        self.width = usual
        if self.known:
            self.width = min(len(first.cells), max([first.extent, *below]))

    def settle(self, columns: list[pa.ChunkedArray]) -> tuple[list[str] | None, int]:
        """The header, if any, and how many rows at the top of `columns` are not data."""
        first, below = self.head[self.start], [column[1:] for column in columns]
        header = first.cells[: self.width] if self._is_header(first, below) else None
        counts = not header and self._is_counts(first, below)
        data = below if header or counts else columns
        self.source.detected["header"] = f"on line {first.line}" if header else "none"
        rows = len(data[0]) + self.source.skipped_rows
        for row in self.head[: self.start]:
            if row.integers and are_counts(row.integers, data[:2], rows):
                self.source.note(f"Took line {row.line}, {row.text}, as counts.")
            elif header or self._is_title(row, data):
                self.source.note(f"Left out line {row.line}, above the table: {row.text}.")
            else:
                self.source.reject(
                    row.line,
                    f"expected {self.width} columns, found {row.extent} (if {row.text} is a title "
                    f"or holds counts, pass --skip-lines {row.line})",
                )
        return header, int(bool(header or counts))

    def _find_known_header(self, usual: int) -> int | None:
        wanted = {name.lower() for name in self.given}
        for index, row in enumerate(self.head[:_TITLE_ROWS]):
            named = wanted and wanted <= {cell.lower() for cell in row.cells}
            known = named or headers.is_known_header(row.cells, self.options.key, self.as_nodes)
            if headers.find_ends(row.cells, self.options.key) or (
                known and len(row.cells) >= usual
            ):
                return index if self._can_head(index, usual) else None
        return None

    def _can_head(self, index: int, usual: int) -> bool:
        """Known names further down may be data: a word list has `id` and `name` in it too."""
        row = self.head[index]
        if not headers.find_ends(row.cells, self.options.key) and any(
            re.search(_DATUM, cell) for cell in row.cells
        ):
            return not index and row.cells[0].lower() in ("id", self.options.key.lower())  # id,2024
        full = [above for above in self.head[:index] if sum(map(bool, above.cells)) == usual]
        if full and usual == 1:
            return False
        if not full or self.head[index - 1].line < row.line - 1:  # a blank line ends the titles
            return True
        if len(full) == 1 and full[0].integers:
            return True
        if headers.find_ends(row.cells, self.options.key) or len(full) == 1:
            raise LoadError(
                f"{self.source.name}, line {row.line}: {row.text} looks like a header, but there "
                f"are full rows above it. Pass --skip-lines {row.line - 1} to leave those out, or "
                "--no-header if every row is data."
            )
        return False

    def _first_full_row(self, usual: int) -> int:
        full = [index for index, row in enumerate(self.head) if len(row.cells) == usual]
        if self.options.header is False or usual == 1:
            return full[0]
        # A spreadsheet pads a title with empty cells.
        titles = {
            index
            for index, row in enumerate(self.head[:_TITLE_ROWS])
            if row.extent == 1 and not (self.as_nodes and re.search(_DATUM, row.cells[0]))
        }
        first = next((index for index in full if index not in titles), full[0])
        above, *below = self.head[first : first + 2]
        # Or it heads a group of columns, above their own names.
        grouped = not all(above.cells) and not any(re.search(_DATUM, cell) for cell in above.cells)
        named = below and len(below[0].cells) == usual and _names_columns(below[0].cells)
        return first + bool(grouped and named and not _names_columns(above.cells))

    def _is_header(self, first: Row, below: list[pa.ChunkedArray]) -> bool:
        if self.options.header is not None:
            return self.options.header
        cells = first.cells[: self.width]
        if row_names.is_default_header(first, below, self.source):
            return True
        # For each column of numbers or dates, whether its first cell is one too.
        fits = [
            bool(re.search(_DATUM, cell))
            for cell, column in zip(cells, below, strict=True)
            if cell and cell.lower() not in PLACEHOLDERS and _mostly(column, _DATUM)
        ]
        ends = headers.find_ends(cells, self.options.key) or (0, 1)
        linked = not self.as_nodes and self._is_linked(cells, below, ends)
        if self.known:
            return not linked or not all(fits)
        if fits and not any(fits) and not linked:
            return True
        if not cells[0] and len(cells) > 2 and all(cells[1:]) and not (fits or linked):
            return True  # above row names
        if not (fits or linked) and _names_columns(cells) and not any(map(_occurs, cells, below)):
            return True
        if fits or linked or not len(below[0]):
            return False
        if len(cells) == 3 and (_occurs(cells[0], below[2]) or _occurs(cells[2], below[0])):
            return False  # a triple
        keys = cells[: 1 if self.as_nodes else 2]
        if any(re.search(_DATUM, cell) for cell in cells) or all(
            _has_shape_of(cell, column) for cell, column in zip(keys, below, strict=False)
        ):
            return False
        if any(_occurs(cell, column) for cell, column in zip(cells, below, strict=True)):
            return False
        if self.given:  # names are given for want of a header
            self.source.note(
                f"Took line {first.line}, {first.text}, as data. If not, pass --header."
            )
            return False
        raise LoadError(
            f"{self.source.name}, line {first.line}: {first.text} may be column names or data. "
            "Say which with --header or --no-header."
        )

    def _is_linked(
        self, cells: list[str], below: list[pa.ChunkedArray], ends: tuple[int, int]
    ) -> bool:
        """Whether an end of the first row is an end of another row, as no column's name is."""
        if len(below) <= max(ends):
            return False
        (source, target), names = (below[end] for end in ends), [cells[end] for end in ends]
        copy = pc.and_(pc.equal(source, names[0]), pc.equal(target, names[1])).fill_null(False)
        others = [column.filter(pc.invert(copy)) for column in (source, target)]
        found = [any(_occurs(name, column) for column in others) for name in names]
        # In a graph of words, `source` or `to` can be a node under a true header.
        return any(found) and not (self.known and names[0].lower() in ("source", "from", "src"))

    def _is_counts(self, first: Row, below: list[pa.ChunkedArray]) -> bool:
        if self.start or self.as_nodes or self.options.header is False:
            return False
        rows = len(below[0]) + self.source.skipped_rows
        verdict = counts_rather_than_edge(first.integers, below[:2], rows)
        if verdict is None:
            raise LoadError(
                f"{self.source.name}, line {first.line}: {first.text} may be an edge, or count the "
                f"nodes and edges. Pass --no-header for an edge, or --skip-lines {first.line}."
            )
        if verdict:
            self.source.note(
                f"Took line {first.line}, {first.text}, as counts. For an edge, pass --no-header."
            )
        return verdict

    def _is_title(self, row: Row, data: list[pa.ChunkedArray]) -> bool:
        """A comment, or words above rows that start with numbers."""
        if row.cells[0].startswith(("#", "%")):
            return not _mostly(data[0], "^[#%]")
        return not re.search(_DATUM, row.cells[0]) and _mostly(data[0], _DATUM)


def _names_columns(cells: list[str]) -> bool:
    """`bookId`, `stop_name`, or `user` and `item`, above values that are words too."""
    if any(re.search("[0-9]", cell) for cell in cells):
        return False
    telling = [
        words.is_identifier(cell) or words.describes_node(cell) or words.kinds(words.noun(cell))
        for cell in cells
    ]
    return sum(map(bool, telling)) > 1 or {"subject", "object"} <= set(map(str.lower, cells))


def _mostly(column: pa.ChunkedArray, pattern: str) -> bool:
    sample = column[:1000].drop_null()
    return 2 * matching(sample, pattern).sum() > len(sample)


def _occurs(cell: str | int, column: pa.ChunkedArray) -> bool:
    return bool(pc.index(column, cell).as_py() >= 0)


def _has_shape_of(cell: str, column: pa.ChunkedArray) -> bool:
    """Whether the cell is a code like those below it: `n12`, a hash, an address."""
    return any(
        re.search(mark, cell) and _mostly(column, mark)
        for mark in ("[0-9]", "@", "://", "^#", "^.$")
    )
