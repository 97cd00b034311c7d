"""The stock: reverse-reachable samples kept by start node (Jing and Liu, 2021, section 6.2).

A sample depends only on its pool's seed, its start node and its number. The stock holds each
node's first few, so taking one from it or drawing it again gives the same sample. A stock never
changes: adding makes a new one, and queries that read the old one need no lock.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from coterie.algorithms.runtime.kernel import kernel
from coterie.algorithms.runtime.prefetch import prefetch
from coterie.algorithms.structures.arrays import (
    Csr,
    Int32s,
    Int64s,
    check,
    check_array,
    check_csr,
)

_BLOCK = 8
_LOOKAHEAD = 16


class Stock(NamedTuple):
    """Sample `j` of node `v` is row `first[v] + j` of `samples`, if below `first[v + 1]`."""

    first: Int64s
    samples: Csr


class Batch(NamedTuple):
    """Row `i` of `samples` is sample `numbers[i]` of node `starts[i]`."""

    starts: Int32s
    numbers: Int64s
    samples: Csr


def empty_stock(node_count: int) -> Stock:
    return Stock(
        np.zeros(node_count + 1, np.int64), Csr(np.zeros(1, np.int64), np.empty(0, np.int32))
    )


def stock_bytes(stock: Stock) -> int:
    return stock.first.nbytes + stock.samples.offsets.nbytes + stock.samples.items.nbytes


def topped_up(stock: Stock, batches: Sequence[Batch]) -> Stock:
    """`stock` with `batches`, whose numbers carry on from each node's last without a gap."""
    starts = np.concatenate([batch.starts for batch in batches])
    numbers = np.concatenate([batch.numbers for batch in batches])
    first, order = _make_room(stock.first, starts, numbers)
    added = picked(concatenated([batch.samples for batch in batches]), order)
    # NumPy asks for huge pages, which a kernel's own arrays would lack.
    offsets = np.empty(first[-1] + 1, np.int64)
    items = np.empty(len(stock.samples.items) + len(added.items), np.int32)
    _interleave(stock, starts[order], added, Csr(offsets, items))
    return Stock(first, Csr(offsets, items))


@kernel
def _make_room(old_first: Int64s, starts: Int32s, numbers: Int64s) -> tuple[Int64s, Int64s]:
    """The new `first`, and the order of the new samples by start and number."""
    first, order = np.zeros(len(old_first), np.int64), np.empty(len(starts), np.int64)
    for start in starts:
        first[start + 1] += 1
    added = 0
    for node in range(len(first)):
        added += first[node]
        first[node] = old_first[node] + added
    for at, start in enumerate(starts):
        order[first[start] + numbers[at] - old_first[start + 1]] = at
    return first, order


@kernel
def _interleave(stock: Stock, starts: Int32s, added: Csr, merged: Csr) -> None:
    """Copy the old rows in runs, with each added one behind the last of its start node."""
    old, copied = stock.samples, 0
    merged.offsets[0] = 0
    for at in range(len(starts) + 1):
        stop, shift = stock.first[starts[at] + 1 if at < len(starts) else -1], added.offsets[at]
        low, high = old.offsets[copied], old.offsets[stop]
        for row in range(np.uint64(copied + 1), np.uint64(stop + 1)):
            merged.offsets[row + np.uint64(at)] = old.offsets[row] + shift
        for place in range(np.uint64(low), np.uint64(high)):
            merged.items[place + np.uint64(shift)] = old.items[place]
        copied = stop
        if at < len(starts):
            merged.offsets[stop + at + 1] = high + added.offsets[at + 1]
            for place in range(np.uint64(shift), np.uint64(added.offsets[at + 1])):
                merged.items[place + np.uint64(high)] = added.items[place]


def concatenated(parts: Sequence[Csr]) -> Csr:
    bases = np.cumsum([0, *(len(part.items) for part in parts)])
    ends = [part.offsets[1:] + base for part, base in zip(parts, bases, strict=False)]
    return Csr(np.concatenate([bases[:1], *ends]), np.concatenate([part.items for part in parts]))


@kernel
def picked(samples: Csr, rows: Int64s) -> Csr:
    """A copy of these rows."""
    offsets = np.zeros(len(rows) + 1, np.int64)
    for at, row in enumerate(rows):
        offsets[at + 1] = offsets[at] + samples.offsets[row + 1] - samples.offsets[row]
    # Most rows fit in one block. Copying past their end spares a mispredicted branch for each.
    items = np.empty(offsets[-1] + _BLOCK, np.int32)
    for at, row in enumerate(rows):
        prefetch(samples.items, samples.offsets[rows[min(at + _LOOKAHEAD, len(rows) - 1)]])
        source, place = samples.offsets[row], offsets[at]
        while place < offsets[at + 1]:
            if source + _BLOCK <= len(samples.items):
                for step in range(_BLOCK):
                    items[np.uint64(place + step)] = samples.items[np.uint64(source + step)]
                source, place = source + _BLOCK, place + _BLOCK
            else:
                items[place] = samples.items[source]
                source, place = source + 1, place + 1
    return Csr(offsets, items[: offsets[-1]])


def check_stock(stock: Stock, node_count: int) -> None:
    check_array(stock.first, np.int64, node_count + 1, "sample counts")
    counts = np.diff(stock.first)
    check(stock.first[0] == 0 and (stock.first[:-1] <= stock.first[1:]).all(), "sample counts")
    check_csr(stock.samples, int(stock.first[-1]), node_count, "samples")
    check(np.diff(stock.samples.offsets).all(), "samples")
    starts = stock.samples.items[stock.samples.offsets[:-1]]
    check(np.array_equal(starts, np.repeat(np.arange(node_count), counts)), "samples")
