"""Property values in arrays that compare as the values do in Cypher.

A value becomes a *kind* and a *position*. Values of different kinds are never equal and have no
order. A position is a complex number, ordered by its real part first: that is the
nearest float, and the imaginary part is what rounding lost. So 64-bit integers and nanoseconds
stay exact, and 1 equals 1.0. Values without an order, such as text, are numbered by a dictionary.
"""

import copy
import datetime
import math
from collections.abc import Hashable
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from neo4j import spatial, time

from coterie.algorithms.structures.arrays import Flags, Floats, Int32s

_BILLION = 10**9
_ENTRY_BYTES = 100  # of the dictionary, about


class Kind(IntEnum):
    NOTHING = 0  # null, NaN, and what conditions do not compare, such as durations
    UNORDERED = 1
    NUMBER = 2
    DATE = 3
    LOCAL_DATETIME = 4
    ZONED_DATETIME = 5


def classify(value: Any) -> tuple[Kind, Any]:
    """The kind of a single value, with its position or, if it has no order, its dictionary key."""
    if isinstance(value, str | bool):
        return Kind.UNORDERED, value
    if isinstance(value, float):
        return (Kind.NOTHING, 0j) if math.isnan(value) else (Kind.NUMBER, complex(value))
    if isinstance(value, int):
        return Kind.NUMBER, _position(value)
    if isinstance(value, time.DateTime | datetime.datetime):
        return _moment(value)
    if isinstance(value, time.Date | datetime.date):
        return Kind.DATE, complex(value.toordinal())
    if isinstance(value, spatial.Point):
        return Kind.UNORDERED, (value.srid, *value)
    return Kind.NOTHING, 0j


def _position(whole: int) -> complex:
    nearest = float(whole)
    return complex(nearest, whole - int(nearest))


def _moment(value: Any) -> tuple[Kind, complex]:
    days = value.date().toordinal()
    seconds = ((days * 24 + value.hour) * 60 + value.minute) * 60 + value.second
    fraction = getattr(value, "microsecond", 0) * 1000 + getattr(value, "nanosecond", 0)
    if value.tzinfo is None:
        return Kind.LOCAL_DATETIME, _position(seconds * _BILLION + fraction)
    # One instant at two offsets is two values, ordered by their offsets.
    offset = round((value.utcoffset() or datetime.timedelta()).total_seconds())
    instant = (seconds - offset) * _BILLION + fraction
    return Kind.ZONED_DATETIME, _position(instant * 2**18 + offset)


class Items(NamedTuple):
    """The two parts of the positions are apart, where NumPy compares them many times faster."""

    kinds: np.ndarray
    nearest: Floats
    remainders: Floats

    def at(self, places: np.ndarray) -> "Items":
        return Items(*(array.take(places) for array in self))


class Comparables:
    """A view of a column: an item for each node, and apart from those the items of its lists."""

    def __init__(self, values: np.ndarray) -> None:
        self.dictionary: dict[Hashable, int] = {}
        self.singles = self._encode(values.tolist())
        self.owners, self.listed = self._encode_lists(np.arange(len(values)), values)
        self.present = _are_present(values)
        self.kinds = self._kinds_held()

    @property
    def nbytes(self) -> int:
        arrays = (*self.singles, *self.listed, self.owners, self.present)
        return sum(array.nbytes for array in arrays) + _ENTRY_BYTES * len(self.dictionary)

    def patched(self, numbers: Int32s, values: np.ndarray) -> "Comparables":
        if len(self.dictionary) > 2 * (len(values) + len(self.owners)):
            return Comparables(values)  # most of the dictionary is out of use
        successor = copy.copy(self)
        successor.dictionary = self.dictionary.copy()
        changed = successor._encode(values[numbers].tolist())
        successor.singles = Items(*(array.copy() for array in self.singles))
        for array, new in zip(successor.singles, changed, strict=True):
            array[numbers] = new
        owners, listed = successor._encode_lists(numbers, values[numbers])
        kept = np.flatnonzero(~np.isin(self.owners, numbers))
        successor.owners = np.concatenate([self.owners[kept], owners])
        successor.listed = Items(
            *map(np.concatenate, zip(self.listed.at(kept), listed, strict=True))
        )
        successor.present = self.present.copy()
        successor.present[numbers] = _are_present(values[numbers])
        successor.kinds = successor._kinds_held()
        return successor

    def _kinds_held(self) -> set[Kind]:
        held = np.concatenate([self.singles.kinds, self.listed.kinds])
        return {kind for kind in Kind if kind and (held == kind.value).any()}

    def _encode(self, values: list[Any]) -> Items:
        kinds, positions = [], []
        for kind, position in map(classify, values):
            if kind is Kind.UNORDERED:
                position = self.dictionary.setdefault(position, len(self.dictionary))
            kinds.append(kind)
            positions.append(position)
        both = np.array(positions, np.complex128)
        return Items(np.array(kinds, np.uint8), both.real.copy(), both.imag.copy())

    def _encode_lists(self, numbers: np.ndarray, values: np.ndarray) -> tuple[Int32s, Items]:
        places = [place for place, value in enumerate(values.tolist()) if type(value) is list]
        lists = values[places].tolist()
        owners = np.repeat(numbers[places], np.fromiter(map(len, lists), np.int64))
        return owners.astype(np.int32), self._encode([item for items in lists for item in items])


def _are_present(values: np.ndarray) -> Flags:
    return np.array([value is not None for value in values.tolist()], np.bool_)
