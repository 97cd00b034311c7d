"""Sorted rows that can change: one for each slot, all in one array.

Row `s` is `cells[ITEM, spans[START, s]:spans[STOP, s]]`, ascending, and may grow up to
`spans[LIMIT, s]`. Further planes of `cells` hold values that move with their items. A full row
moves to the overflow area behind the others. When that is used up, `compacted` lays all rows out
anew, in an array that is sized by what they hold now.

Kernels never allocate: ask `has_room` before an `insert`, and return to Python if there is none.
"""

from typing import NamedTuple

import numpy as np

from coterie.algorithms.live.growth import grown
from coterie.algorithms.live.steps import step
from coterie.algorithms.runtime.kernel import borrowing
from coterie.algorithms.structures.arrays import Csr, Int32s, Int64s

START, STOP, LIMIT = range(3)
ITEM = 0
LEAST_OVERFLOW = 1024


class Rows(NamedTuple):
    spans: Int64s  # three planes, by slot; there may be more slots than were asked for
    cells: Int32s  # the plane of items, and any others
    used: Int64s  # one value: where the free part of the overflow area begins


def rows_from(csr: Csr, *beside: Int32s) -> Rows:
    """The rows of `csr`, with a further plane for each array that lies beside its items."""
    return _laid_out(csr.offsets[:-1], csr.offsets[1:], [csr.items, *beside], 0)


def with_slots(rows: Rows, slot_count: int) -> Rows:
    """With at least so many slots. New rows are empty."""
    return rows._replace(spans=grown(rows.spans, slot_count))


def compacted(rows: Rows, extra: int = 0) -> Rows:
    """The same rows without gaps, and with room for any two insertions and `extra` more cells."""
    return _laid_out(rows.spans[START], rows.spans[STOP], list(rows.cells), extra)


def _laid_out(starts: Int64s, stops: Int64s, planes: list[Int32s], extra: int) -> Rows:
    lengths = stops - starts
    capacities = lengths + (lengths + 7) // 8
    limits = np.cumsum(capacities)
    spans = np.stack([limits - capacities, limits - capacities + lengths, limits])
    used = int(capacities.sum())
    overflow = max((used + len(lengths)) // 8, 4 * int(lengths.max(initial=0)) + 8) + extra
    cells = np.full((len(planes), used + max(overflow, LEAST_OVERFLOW)), -1, np.int32)
    for source, target in zip(planes, cells, strict=True):
        _copy_rows(source, starts, stops, target, spans[START])
    return Rows(spans, cells, np.array([used], np.int64))


@borrowing
def _copy_rows(source: Int32s, starts: Int64s, stops: Int64s, target: Int32s, to: Int64s) -> None:
    for slot in range(len(starts)):
        for at in range(stops[slot] - starts[slot]):
            target[to[slot] + at] = source[starts[slot] + at]


@step
def _first_from(cells: Int32s, start: int, stop: int, item: int) -> int:
    """The first place in `start..stop` that holds `item` or more; `stop` without one."""
    while start < stop:
        middle = (start + stop) >> 1
        below = cells[ITEM, np.uint64(middle)] < item
        start, stop = middle + 1 if below else start, stop if below else middle
    return start


@step
def find(rows: Rows, slot: int, item: int) -> int:
    """The place of an item in a row, or −1."""
    stop = rows.spans[STOP, slot]
    place = _first_from(rows.cells, rows.spans[START, slot], stop, item)
    return place if place < stop and rows.cells[ITEM, place] == item else -1


@step
def has_room(rows: Rows, slot: int, other_slot: int) -> bool:
    """Whether each of two rows can take one more item."""
    spans, end = rows.spans, rows.used[0]
    for each in (slot, other_slot):
        if spans[STOP, each] == spans[LIMIT, each]:
            end += 3 * (spans[STOP, each] - spans[START, each]) // 2 + 4
    return end <= rows.cells.shape[1]


@step
def insert(rows: Rows, slot: int, item: int) -> int:
    """Add an absent item. Returns its place, where the caller fills in the other planes."""
    spans, cells, used = rows
    start, stop = spans[START, slot], spans[STOP, slot]
    place = _first_from(cells, start, stop, item)
    shift = 0
    if stop == spans[LIMIT, slot]:
        shift = used[0] - start
        used[0] += 3 * (stop - start) // 2 + 4
        spans[LIMIT, slot] = used[0]
    for plane in range(len(cells)):
        values = cells[plane]
        for at in range(start, stop if shift else start):
            values[np.uint64(at + shift)] = values[np.uint64(at)]
        for at in range(stop + shift, place + shift, -1):
            values[np.uint64(at)] = values[np.uint64(at - 1)]
    spans[START, slot], spans[STOP, slot] = start + shift, stop + shift + 1
    cells[ITEM, place + shift] = item
    return place + shift


@step
def remove(rows: Rows, slot: int, place: int) -> None:
    """Take out the item that `find` found at this place."""
    spans, cells, _ = rows
    spans[STOP, slot] -= 1
    for plane in range(len(cells)):
        for at in range(place, spans[STOP, slot]):
            cells[plane, np.uint64(at)] = cells[plane, np.uint64(at + 1)]
