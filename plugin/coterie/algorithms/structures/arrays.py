"""Array types, and `Csr`: many short lists kept in two flat arrays."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from coterie.algorithms.runtime.kernel import kernel
from coterie.errors import StorageError

Int32s = NDArray[np.int32]
Int64s = NDArray[np.int64]
UInt64s = NDArray[np.uint64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]


class Csr(NamedTuple):
    """Row `r` is `items[offsets[r]:offsets[r + 1]]`."""

    offsets: Int64s
    items: Int32s


def row_count(csr: Csr) -> int:
    return len(csr.offsets) - 1


def row(csr: Csr, number: int) -> Int32s:
    return csr.items[csr.offsets[number] : csr.offsets[number + 1]]


def row_of_each_item(csr: Csr) -> Int32s:
    return np.repeat(np.arange(row_count(csr), dtype=np.int32), np.diff(csr.offsets))


@kernel
def group_by(rows: Int32s, items: Int32s, count: int) -> Csr:
    """Put each `items[i]` in row `rows[i]` of `count` rows, keeping their order."""
    offsets = np.zeros(count + 1, np.int64)
    for number in rows:
        offsets[number + 1] += 1
    for number in range(count):
        offsets[number + 1] += offsets[number]
    cursor = offsets.copy()
    grouped = np.empty(len(items), np.int32)
    for at in range(len(items)):
        grouped[cursor[rows[at]]] = items[at]
        cursor[rows[at]] += 1
    return Csr(offsets, grouped)


def transpose(csr: Csr, column_count: int) -> Csr:
    """For each item, the rows that hold it, ascending."""
    return group_by(csr.items, row_of_each_item(csr), column_count)


def inverse_permutation(order: np.ndarray) -> Int32s:
    """The place of each number in `order`."""
    places = np.empty(len(order), np.int32)
    places[order] = np.arange(len(order))
    return places


def check(condition: object, what: str) -> None:
    """Refuse stored arrays that would lead a kernel out of bounds."""
    if not condition:
        raise StorageError(f"its {what} are inconsistent")


def check_array(array: np.ndarray, dtype: type, length: int, what: str) -> None:
    check(array.dtype == dtype and array.shape == (length,), what)


def check_range(array: np.ndarray, low: float, high: float, what: str) -> None:
    """Every value lies in `low..high`, both included."""
    check(array.size == 0 or (low <= array.min() and array.max() <= high), what)


def check_csr(csr: Csr, rows: int, columns: int, what: str) -> None:
    check_array(csr.offsets, np.int64, rows + 1, what)
    check(csr.offsets[0] == 0 and (csr.offsets[:-1] <= csr.offsets[1:]).all(), what)
    check_array(csr.items, np.int32, int(csr.offsets[-1]), what)
    check_range(csr.items, 0, columns - 1, what)
