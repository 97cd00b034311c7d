"""Links between ids, with parallel ones and their numbers, that can change and be frozen.

A row is never written to: a change makes a new one, which hides the old. So a frozen table shares
all its arrays, and costs only a copy of the list of changed rows.
"""

import copy
from collections import defaultdict
from collections.abc import Iterator, Mapping

import numpy as np

from coterie.algorithms.structures.arrays import Floats, Int64s

Link = tuple[int, int]
Numbers = list[list[float]]  # of each parallel link, ascending; none where there is no link

_ROW_BYTES = 200  # of an array and its place in a dictionary
_LEAST_WASTE = 1 << 16


class LinkRows:
    """Each id's *cells*: a line for each link, of the other end and then the link's numbers.

    Ids have at most 48 bits, so a float holds them exactly.
    """

    def __init__(self, ids: Int64s, cells: Floats) -> None:
        order = np.argsort(ids, kind="stable" if (ids[1:] >= ids[:-1]).all() else None)
        ids, self._cells = ids[order], cells[order]
        firsts = np.flatnonzero(np.diff(ids, prepend=-1))
        # A last, empty row stands for every id that has none.
        self._ids = np.append(ids[firsts], np.iinfo(np.int64).max)
        self._offsets = np.append(firsts, [len(ids), len(ids)])
        self._changed: dict[int, Floats] = {}
        self._changed_bytes = 0

    @property
    def nbytes(self) -> int:
        return self._cells.nbytes + 2 * self._ids.nbytes + self._changed_bytes

    @property
    def is_wasteful(self) -> bool:
        return self._changed_bytes > self._cells.nbytes // 2 + self._ids.nbytes + _LEAST_WASTE

    def row(self, node: int) -> Floats:
        if (cells := self._changed.get(node)) is not None:
            return cells
        at = self._ids.searchsorted(node)
        return self._cells[self._offsets[at] : self._offsets[at + int(self._ids[at] == node)]]

    def degrees(self, ids: Int64s) -> Int64s:
        _, degrees, changed = self._locate(ids)
        for place, cells in changed.items():
            degrees[place] = len(cells)
        return degrees

    def gather(self, ids: Int64s) -> tuple[Int64s, Floats]:
        """The cells of these ids, and for each the place in `ids` that it belongs to."""
        starts, lengths, changed = self._locate(ids)
        places = np.repeat(np.arange(len(ids)), lengths)
        cells = self._cells[np.arange(len(places)) + (starts - lengths.cumsum() + lengths)[places]]
        if not changed:
            return places, cells
        more = np.repeat(list(changed), [*map(len, changed.values())])
        return np.concatenate([places, more]), np.concatenate([cells, *changed.values()])

    def everything(self) -> tuple[Int64s, Floats]:
        """Each cell, and the id whose row it is in."""
        ids = np.repeat(self._ids, np.diff(self._offsets))
        if not self._changed:
            return ids, self._cells
        changed = np.fromiter(self._changed, np.int64, len(self._changed))
        kept = np.repeat(~np.isin(self._ids, changed), np.diff(self._offsets))
        more = np.repeat(changed, [*map(len, self._changed.values())])
        cells = [self._cells.compress(kept, axis=0), *self._changed.values()]
        return np.concatenate([ids[kept], more]), np.concatenate(cells)

    def put(self, node: int, links: Mapping[int, Numbers]) -> None:
        """In place of all that leads to these other ends."""
        row = self.row(node)
        others = row[:, 0]
        kept = row[others != next(iter(links)) if len(links) == 1 else ~np.isin(others, [*links])]
        new = [[other, *numbers] for other, each in links.items() for numbers in each]
        cells = np.concatenate([kept, new]) if new else kept
        self._changed_bytes += cells.nbytes - (row.nbytes if node in self._changed else -_ROW_BYTES)
        self._changed[node] = cells

    def frozen(self) -> "LinkRows":
        rows = copy.copy(self)
        rows._changed = self._changed.copy()
        return rows

    def _locate(self, ids: Int64s) -> tuple[Int64s, Int64s, dict[int, Floats]]:
        """Where each row starts and its length, which is 0 for the changed rows that follow."""
        at = self._ids.searchsorted(ids)
        starts = self._offsets[at]
        lengths = np.where(self._ids[at] == ids, self._offsets[at + 1] - starts, 0)
        rows = map(self._changed.get, ids.tolist() if self._changed else ())
        changed = {place: cells for place, cells in enumerate(rows) if cells is not None}
        lengths[list(changed)] = 0
        return starts, lengths, changed


class LinkTable:
    """The same links twice, by the id that they leave and by the one that they enter."""

    def __init__(self, sources: Int64s, targets: Int64s, *numbers: Floats) -> None:
        self.count = len(sources)
        self.leaving = LinkRows(sources, np.column_stack([targets.astype(float), *numbers]))
        self.entering = LinkRows(targets, np.column_stack([sources.astype(float), *numbers]))

    @property
    def nbytes(self) -> int:
        return self.leaving.nbytes + self.entering.nbytes

    def numbers(self, source: int, target: int) -> Numbers:
        row, other = self.leaving.row(source), target
        if len(row) > 1000:  # a hub's row would be searched once for each of its links
            row, other = min((row, other), (self.entering.row(target), source), key=_length)
        return sorted(row[row[:, 0] == other, 1:].tolist())

    def touching(self, node: int) -> Iterator[Link]:
        yield from ((node, other) for other in other_ends(self.leaving.row(node)).tolist())
        yield from ((other, node) for other in other_ends(self.entering.row(node)).tolist())

    def replace(self, links: Mapping[Link, Numbers]) -> dict[Link, Numbers]:
        """Returns the former numbers of the links that this changes."""
        former = {}
        leaving: defaultdict[int, dict[int, Numbers]] = defaultdict(dict)
        entering: defaultdict[int, dict[int, Numbers]] = defaultdict(dict)
        for (source, target), numbers in links.items():
            if numbers != (old := self.numbers(source, target)):
                former[source, target] = old
                leaving[source][target] = entering[target][source] = numbers
                self.count += len(numbers) - len(old)
        for rows, changes in ((self.leaving, leaving), (self.entering, entering)):
            for node, changed in changes.items():
                rows.put(node, changed)
        if self.leaving.is_wasteful:
            self.leaving = LinkRows(*self.leaving.everything())
        if self.entering.is_wasteful:
            self.entering = LinkRows(*self.entering.everything())
        return former


def other_ends(cells: Floats) -> Int64s:
    return cells[:, 0].astype(np.int64)


def _length(choice: tuple[Floats, int]) -> int:
    return len(choice[0])
