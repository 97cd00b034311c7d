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
    row_count,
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
    added = np.zeros(len(stock.first), np.int64)
    for batch in batches:
        np.add.at(added[1:], batch.starts, 1)
    first = stock.first + np.cumsum(added)
    places = [first[batch.starts] + batch.numbers for batch in batches]

    # Lay the new samples behind the old ones, and pick them all in their new order.
    order = np.full(first[-1], -1, np.int64)
    kept = row_count(stock.samples)
    order[np.concatenate(places)] = np.arange(kept, first[-1])
    order[order < 0] = np.arange(kept)
    unordered = concatenated([stock.samples, *(batch.samples for batch in batches)])
    return Stock(first, picked(unordered, order))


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
