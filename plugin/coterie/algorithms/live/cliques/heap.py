"""One array of 32-bit cells that holds the whole index, so that a call passes just one argument.

A record is known by its address, and 0 stands for none. Freed records wait in a list for each
length. Only `with_room` moves the array, so callers reserve what they may allocate, and go on with
the array that it returns.

The header also counts *steps*, each roughly one lookup in a row or a table. Past the allowed
number, or past the memory limit, the work has `stopped`, and the heap is of no further use.
"""

import numpy as np

from coterie.algorithms.live.cliques.routines import allocating_routine, routine
from coterie.algorithms.structures.arrays import Int32s, Int64s

USED, LIMIT, REFUSED = 1, 2, 3  # in cells; `LIMIT` covers the heap and scratch arrays
STEPS, ALLOWED_STEPS = 4, 5
NODES, NODE_COUNT, NODE_CAPACITY = 6, 7, 8
CORE, CORE_COUNT, CORE_WIDTH = 9, 10, 11
LARGEST = 12  # no clique has had more nodes
CLIQUES, MEMBERSHIPS = 13, 16  # two hash tables, of three cells each
ROOT = 19  # the community at level 1, above all others
_FREE_LISTS = 32
HEADER = _FREE_LISTS + 448

MOST_CELLS = 2**31 - 1

# A record in a doubly linked list has the next one's address, then the previous one's.
SIBLINGS = 0


@routine
def stopped(heap: Int32s) -> bool:
    return heap[STEPS] > heap[ALLOWED_STEPS]


@routine
def affordable(heap: Int32s, more_cells: int) -> bool:
    """Whether so many cells fit beside the heap. If not, the work stops."""
    if len(heap) + more_cells > heap[LIMIT]:
        heap[REFUSED], heap[ALLOWED_STEPS] = min(len(heap) + more_cells, MOST_CELLS), -1
    return not stopped(heap)


@allocating_routine
def with_room(heap: Int32s, cells: int) -> Int32s:
    """The heap or a larger copy, with `cells` to spare unless the work has stopped."""
    needed = heap[USED] + cells
    if needed <= len(heap) or not affordable(heap, needed - len(heap)):
        return heap
    larger = np.empty(min(needed + needed // 4, heap[LIMIT]), np.int32)
    for cell in range(heap[USED]):
        larger[cell] = heap[cell]
    return larger


@allocating_routine
def doubled(heap: Int32s, scratch: Int64s) -> Int64s:
    """A scratch table with twice the rows, unless the work has stopped."""
    rows, columns = scratch.shape
    if not affordable(heap, 4 * rows * columns):
        return scratch
    larger = np.empty((2 * rows, columns), np.int64)
    for row in range(rows):
        for column in range(columns):
            larger[row, column] = scratch[row, column]
    return larger


@routine
def _size_class(length: int) -> tuple[int, int]:
    """The free list for a length, and the length of its records: at most a sixteenth more."""
    shift = 0
    while (length - 1) >> shift >= 32:
        shift += 1
    leading = (length - 1) >> shift
    return _FREE_LISTS + 16 * shift + leading, (leading + 1) << shift


@routine
def allocate(heap: Int32s, length: int) -> int:
    """A record of zeros."""
    free_list, rounded = _size_class(length)
    record = heap[free_list]
    if record:
        heap[free_list] = heap[record]
    else:
        record = heap[USED]
        heap[USED] += rounded
    for cell in range(record, record + length):
        heap[cell] = 0
    return record


@routine
def release(heap: Int32s, record: int, length: int) -> None:
    free_list, _ = _size_class(length)
    heap[record], heap[free_list] = heap[free_list], record


@routine
def push(heap: Int32s, head: int, record: int, links: int) -> None:
    """Put a record first in the list that starts in cell `head`, by its fields at `links`."""
    following = heap[head]
    heap[record + links], heap[record + links + 1], heap[head] = following, 0, record
    if following:
        heap[following + links + 1] = record


@routine
def unlink(heap: Int32s, head: int, record: int, links: int) -> None:
    following, previous = heap[record + links], heap[record + links + 1]
    heap[previous + links if previous else head] = following
    if following:
        heap[following + links + 1] = previous
