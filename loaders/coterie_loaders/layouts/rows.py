"""Rows of text cells, before anyone knows what they mean.

They arrive in blocks, as Arrow lists, so that millions of them never become Python objects.
"""

import re
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import chain, islice
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from coterie_loaders.errors import LoadError, shown
from coterie_loaders.report import SourceReport

HEAD_ROWS = 200  # enough to see the layout
TOTALS = re.compile(r"(grand )?(totals?|sum|summe|gesamt):?", re.IGNORECASE)
_NULLS = pa.array(["", "\\N"])
_CELLS = pa.list_(pa.string())


class Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def extent(self) -> int:
        return max(position for position, cell in enumerate(self.cells, 1) if cell)

    @property
    def text(self) -> str:
        return shown(" ".join(filter(None, self.cells)))

    @property
    def integers(self) -> list[int]:
        """The cells, if they might be counts."""
        cells = self.cells[: self.extent]
        plain = len(cells) <= 3 and all(re.fullmatch("[0-9]{1,18}", cell) for cell in cells)
        return list(map(int, cells)) if plain else []


class Block(NamedTuple):
    rows: pa.ListArray  # of text cells
    lines: np.ndarray


class Cells(NamedTuple):
    """The cells that are not empty, row after row."""

    text: pa.ChunkedArray
    lines: np.ndarray
    places: np.ndarray  # in its row, from 0

    def heads(self) -> np.ndarray:
        """For each cell, the position of the first one in its row."""
        opens = np.diff(self.lines, prepend=0) != 0
        return np.flatnonzero(opens)[np.cumsum(opens) - 1]


class Rows:
    """The `head` is at hand. The rest is read once, and kept only if a layout must see it all."""

    def __init__(self, blocks: Iterable[Block], source: SourceReport, data: bytes = b"") -> None:
        self.source, self.data = source, data  # the file's text, if it has one
        self._rest = (block for block in map(without_blank_rows, blocks) if len(block.lines))
        self._read = list(islice(self._rest, 2))
        if not self._read:
            raise LoadError(
                f"{source.name} holds no rows. Check that the export or download finished."
            )
        rows, lines = self._read[0]
        self.head = [
            Row(int(line), [cell or "" for cell in cells])
            for line, cells in zip(lines, rows[:HEAD_ROWS].to_pylist(), strict=False)
        ]
        self.is_short = len(self._read) == 1 and len(lines) <= HEAD_ROWS

    @cached_property
    def count(self) -> int:
        self._read += self._rest
        return sum(len(block.lines) for block in self._read)

    def blocks(self, start: int = 0) -> Iterator[Block]:
        """From `head[start]` on. They are handed over, so this is the last look at them."""
        first, *others = self._read
        self._read = []
        return chain([Block(first.rows[start:], first.lines[start:])], others, self._rest)

    def cells(self, start: int = 0) -> Cells:
        self._read += self._rest
        texts, all_lines, all_places = [], [], []
        for rows, lines in self._read:
            rows, lines, start = rows[start:], lines[start:], 0
            lengths = pc.list_value_length(rows).to_numpy()
            text = rows.flatten()
            filled = text.is_valid().to_numpy(zero_copy_only=False)
            places = np.arange(len(text)) - np.repeat(np.cumsum(lengths) - lengths, lengths)
            texts.append(text.drop_null())
            all_lines.append(np.repeat(lines, lengths)[filled])
            all_places.append(places[filled].astype(np.int32))
        text = pa.chunked_array(texts, pa.string())
        return Cells(text, np.concatenate(all_lines), np.concatenate(all_places))

    def indent(self, index: int) -> None:
        """Put an empty cell in front of a row of the head."""
        self.head[index].cells.insert(0, "")
        rows, lines = self._read[0]
        row = pa.array([[cell or None for cell in self.head[index].cells]], _CELLS)
        self._read[0] = Block(pa.concat_arrays([rows[:index], row, rows[index + 1 :]]), lines)

    def leave_out(self, count: int) -> None:
        for row in self.head[:count]:
            self.source.note(f"Left out line {row.line}, above the table: {row.text}.")


def blocks_of(rows: Iterable[Row]) -> Iterator[Block]:
    remaining = iter(rows)
    while batch := list(islice(remaining, 50_000)):
        lines, cells = zip(*batch, strict=True)
        yield Block(pa.array(cells, _CELLS), np.array(lines, np.uint32))


def without_blank_rows(block: Block) -> Block:
    """Also trims each cell, and makes the empty ones null."""
    cells = pc.utf8_trim_whitespace(block.rows.flatten())
    cells = pc.if_else(pc.is_in(cells, _NULLS), None, cells)
    offsets = block.rows.offsets.to_numpy()
    rows = pa.ListArray.from_arrays(offsets - offsets[0], cells)
    filled = extents(rows) > 0
    return (
        Block(rows, block.lines)
        if filled.all()
        else Block(rows.filter(filled), block.lines[filled])
    )


def extents(rows: pa.ListArray) -> np.ndarray:
    """Each row's length, less the empty cells at its end."""
    offsets = rows.offsets.to_numpy()
    offsets = offsets - offsets[0]
    valid = rows.flatten().is_valid().to_numpy(zero_copy_only=False)
    ends = np.maximum.accumulate(np.r_[0, np.arange(1, len(valid) + 1) * valid])
    return np.maximum(ends[offsets[1:]] - offsets[:-1], 0)
