"""Copies of samples. Most are short, so these loops avoid a mispredicted branch for each."""

from collections.abc import Sequence

import numpy as np

from coterie.algorithms.runtime.kernel import borrowing, inlined, kernel
from coterie.algorithms.runtime.prefetch import prefetch
from coterie.algorithms.structures.arrays import Csr, Int64s

_ROW_BLOCK, _BLOCK = 4, 16
_LOOKAHEAD = 16


def concatenated(parts: Sequence[Csr]) -> Csr:
    bases = np.cumsum([0, *(len(part.items) for part in parts)])
    ends = [part.offsets[1:] + base for part, base in zip(parts, bases, strict=False)]
    return Csr(np.concatenate([bases[:1], *ends]), np.concatenate([part.items for part in parts]))


@kernel
def picked(samples: Csr, lows: Int64s, highs: Int64s) -> Csr:
    """A copy of the rows from each of `lows` to before its `highs`."""
    row_count = item_count = 0
    for at in range(len(lows)):
        prefetch(samples.offsets, lows[min(at + 2 * _LOOKAHEAD, len(lows) - 1)])
        row_count += highs[at] - lows[at]
        item_count += samples.offsets[highs[at]] - samples.offsets[lows[at]]
    copy = Csr(np.empty(row_count + 1, np.int64), np.empty(item_count, np.int32))
    copy.offsets[0] = 0
    _copy_runs(samples, lows, highs, copy)
    return copy


@borrowing
def _copy_runs(samples: Csr, lows: Int64s, highs: Int64s, copy: Csr) -> None:
    row = 0
    for at in range(len(lows)):
        prefetch(samples.offsets, lows[min(at + 2 * _LOOKAHEAD, len(lows) - 1)])
        coming = samples.offsets[lows[min(at + _LOOKAHEAD, len(lows) - 1)]]
        prefetch(samples.items, coming)
        prefetch(samples.items, coming + _BLOCK)
        row = copy_rows(samples, lows[at], highs[at], copy, row)


@inlined
def copy_rows(samples: Csr, low: int, high: int, copy: Csr, row: int) -> int:
    """Put these rows behind the first `row` of `copy`, and return how many it then has.

    Whole blocks are copied, so what `copy` holds past those rows is overwritten.
    """
    source, stop, place = samples.offsets[low], samples.offsets[high], copy.offsets[row]
    count = high - low
    if count <= _ROW_BLOCK < min(len(samples.offsets) - low, len(copy.offsets) - row):
        for step in range(1, _ROW_BLOCK + 1):
            end = samples.offsets[np.uint64(low + step)]
            copy.offsets[np.uint64(row + step)] = end - source + place
    else:
        for step in range(1, count + 1):
            end = samples.offsets[np.uint64(low + step)]
            copy.offsets[np.uint64(row + step)] = end - source + place
    while source < stop:
        if source + _BLOCK <= len(samples.items) and place + _BLOCK <= len(copy.items):
            for step in range(_BLOCK):
                copy.items[np.uint64(place + step)] = samples.items[np.uint64(source + step)]
            source, place = source + _BLOCK, place + _BLOCK
        else:
            copy.items[place] = samples.items[source]
            source, place = source + 1, place + 1
    return row + high - low
