"""The stock: reverse-reachable samples kept by start node (Jing and Liu, 2021, section 6.2).

A sample depends only on its pool's seed, its start node and its number. The stock holds each
node's first few, so taking one from it or drawing it again gives the same sample.

What a stock holds never changes, so queries that read it need no lock. Adding makes a new one. That
shares the old one's arrays while they have room, and a node that gains samples moves to their end.
"""

import threading
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from coterie.algorithms.influence.rows import concatenated, copy_rows
from coterie.algorithms.runtime.kernel import borrowing, kernel
from coterie.algorithms.structures.arrays import (
    Csr,
    Int32s,
    Int64s,
    check,
    check_array,
    check_csr,
    row_count,
)

_LEAST_GROWTH, MOST_GROWTH = 1.5, 8


class PackedStock(NamedTuple):
    """As stored: sample `j` of node `v` is row `first[v] + j`, if below `first[v + 1]`."""

    first: Int64s
    samples: Csr

    @property
    def nbytes(self) -> int:
        return self.first.nbytes + _bytes_of(self.samples)


class Batch(NamedTuple):
    """Row `i` of `samples` is sample `numbers[i]` of node `starts[i]`."""

    starts: Int32s
    numbers: Int64s
    samples: Csr


class Stock:
    """Sample `j` of node `v` is row `lows[v] + j` of `samples`, if below `highs[v]`.

    The rows from `used` on are room for a successor.
    """

    def __init__(self, lows: Int64s, highs: Int64s, samples: Csr, used: int) -> None:
        self.lows, self.highs, self.samples, self.used = lows, highs, samples, used
        self._room_taken = threading.Lock()

    @classmethod
    def of(cls, packed: PackedStock) -> "Stock":
        return cls(packed.first[:-1], packed.first[1:], packed.samples, row_count(packed.samples))

    @property
    def nbytes(self) -> int:
        return self.lows.nbytes + self.highs.nbytes + _bytes_of(self.samples)

    def fits(self, rows: int, items: int) -> bool:
        free_items = len(self.samples.items) - int(self.samples.offsets[self.used])
        return self.used + rows <= row_count(self.samples) and items <= free_items

    def take_room(self, rows: int, items: int) -> bool:
        """Of queries that add to one stock, only the first may write behind its rows."""
        return self.fits(rows, items) and self._room_taken.acquire(blocking=False)


class Addition:
    """Of `batches` to `stock`. Their numbers carry on from each node's last without a gap."""

    def __init__(self, stock: Stock, batches: Sequence[Batch]) -> None:
        self._stock, self._added = stock, concatenated([batch.samples for batch in batches])
        starts = np.concatenate([batch.starts for batch in batches])
        numbers = np.concatenate([batch.numbers for batch in batches])
        self._first, self._order = _sort_by_start(stock.lows, stock.highs, starts, numbers)
        self._gains = self._first[:-1] < self._first[1:]
        self._gaining = np.flatnonzero(self._gains)
        self.has_room = stock.take_room(*self._size_with(self._gaining))

    def made(self, most_bytes: int) -> Stock:
        """Without room, in new arrays. Those get room as far as the stock stays in `most_bytes`."""
        old, moved = self._stock, self._gaining
        samples, used = old.samples, old.used
        if not self.has_room:
            moved = np.flatnonzero(self._gains | (old.lows < old.highs))
            # Other audiences are likely to want as many samples of their nodes.
            growth = min(_LEAST_GROWTH * len(old.lows) / max(len(moved), 1), MOST_GROWTH)
            for_samples = most_bytes - old.lows.nbytes - old.highs.nbytes
            samples, used = _with_room(*self._size_with(moved), growth, for_samples), 0
        lows, highs = old.lows.copy(), old.highs.copy()
        used = _append(
            old.samples, self._added, self._first, self._order, moved, lows, highs, samples, used
        )
        return Stock(lows, highs, samples, used)

    def _size_with(self, nodes: Int64s) -> tuple[int, int]:
        rows, items = _size(self._stock.lows, self._stock.highs, self._stock.samples, nodes)
        return rows + row_count(self._added), items + len(self._added.items)


def empty_stock(node_count: int) -> PackedStock:
    return PackedStock(np.zeros(node_count + 1, np.int64), _with_room(0, 0, 1, 0))


def packed_stock(node_count: int, batches: Sequence[Batch]) -> PackedStock:
    if not batches:
        return empty_stock(node_count)
    stock = Addition(Stock.of(empty_stock(node_count)), batches).made(most_bytes=0)
    return PackedStock(np.append(0, np.cumsum(stock.highs - stock.lows)), stock.samples)


def check_stock(stock: PackedStock, node_count: int) -> None:
    check_array(stock.first, np.int64, node_count + 1, "sample counts")
    counts = np.diff(stock.first)
    check(stock.first[0] == 0 and (stock.first[:-1] <= stock.first[1:]).all(), "sample counts")
    check_csr(stock.samples, int(stock.first[-1]), node_count, "samples")
    check(np.diff(stock.samples.offsets).all(), "samples")
    starts = stock.samples.items[stock.samples.offsets[:-1]]
    check(np.array_equal(starts, np.repeat(np.arange(node_count), counts)), "samples")


def _bytes_of(samples: Csr) -> int:
    return samples.offsets.nbytes + samples.items.nbytes


def _with_room(rows: int, items: int, growth: float, most_bytes: int) -> Csr:
    growth = min(max((most_bytes - 8) / max(8 * rows + 4 * items, 1), 1), growth)
    # NumPy asks for huge pages, which a kernel's own arrays would lack.
    offsets = np.empty(int(growth * rows) + 1, np.int64)
    offsets[0] = 0
    return Csr(offsets, np.empty(int(growth * items), np.int32))


@kernel
def _sort_by_start(
    lows: Int64s, highs: Int64s, starts: Int32s, numbers: Int64s
) -> tuple[Int64s, Int64s]:
    """Where each node's new samples begin in their order by start and number, and that order."""
    first, order = np.zeros(len(lows) + 1, np.int64), np.empty(len(starts), np.int64)
    for start in starts:
        first[start + 1] += 1
    for node in range(len(lows)):
        first[node + 1] += first[node]
    for at, start in enumerate(starts):
        order[first[start] + numbers[at] - (highs[start] - lows[start])] = at
    return first, order


@borrowing
def _size(lows: Int64s, highs: Int64s, samples: Csr, nodes: Int64s) -> tuple[int, int]:
    """The rows and items of these nodes."""
    rows = items = 0
    for node in nodes:
        rows += highs[node] - lows[node]
        items += samples.offsets[highs[node]] - samples.offsets[lows[node]]
    return rows, items


@borrowing
def _append(
    old: Csr,
    added: Csr,
    first_added: Int64s,
    order: Int64s,
    moved: Int64s,
    lows: Int64s,
    highs: Int64s,
    samples: Csr,
    used: int,
) -> int:
    """Put these nodes' old and added samples behind the `used` rows of `samples`."""
    for node in moved:
        low, lows[node] = lows[node], used
        used = copy_rows(old, low, highs[node], samples, used)
        for at in range(first_added[node], first_added[node + 1]):
            used = copy_rows(added, order[at], order[at] + 1, samples, used)
        highs[node] = used
    return used
