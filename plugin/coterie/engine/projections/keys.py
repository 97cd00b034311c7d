"""The keys of a projection's nodes, ascending. A node's number is its key's position."""

from bisect import bisect_left
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from coterie.algorithms.structures.arrays import (
    Int32s,
    Int64s,
    check,
    check_array,
    inverse_permutation,
)
from coterie.rows import Key

_TEXT_OVERHEAD = 64


class PackedKeys(NamedTuple):
    """Integer keys, or else text keys as UTF-8 with the place where each ends."""

    integers: Int64s
    text: NDArray[np.uint8]
    text_ends: Int64s


class UnusableKeysError(ValueError):
    """Says, as the end of a sentence, why these values are no keys."""


class Keys:
    def __init__(self, values: np.ndarray) -> None:
        self._values = values
        self.are_text = values.dtype == object
        self.nbytes = values.nbytes
        if self.are_text:
            self.nbytes += sum(map(len, values)) + _TEXT_OVERHEAD * len(values)

    @classmethod
    def sort(cls, found: list[Any]) -> tuple["Keys", Int32s]:
        """The keys, and the number of each of `found`."""
        kinds = set(map(type, found))
        if type(None) in kinds:
            raise UnusableKeysError(f"{found.count(None):,} of {len(found):,} nodes lack it")
        if kinds - {int} and kinds - {str}:
            samples = {type(value): value for value in found}.values()
            shown = " and ".join(f"{value!r:.40}" for value in samples)
            raise UnusableKeysError(f"keys are all integers or all text, and it holds {shown}")
        if str in kinds:
            values = np.array(found, object)
            order = np.array(sorted(range(len(found)), key=found.__getitem__))
        else:
            values = np.array(found, np.int64)
            order = np.argsort(values)
        values = values[order]
        if len(repeated := np.unique(values[1:][values[1:] == values[:-1]])):
            shown = ", ".join(f"{value!r:.40}" for value in repeated[:5].tolist())
            raise UnusableKeysError(f"several nodes share {shown}")
        return cls(values), inverse_permutation(order)

    @classmethod
    def unpack(cls, packed: PackedKeys, count: int) -> "Keys":
        if not len(packed.text_ends):
            check_array(packed.integers, np.int64, count, "keys")
            return cls(packed.integers)
        check(len(packed.text_ends) == count, "keys")
        text, bounds = packed.text.tobytes(), pairwise([0, *packed.text_ends.tolist()])
        return cls(np.array([text[a:b].decode(errors="replace") for a, b in bounds], object))

    def pack(self) -> PackedKeys:
        encoded = [key.encode() for key in self._values] if self.are_text else []
        return PackedKeys(
            np.empty(0, np.int64) if self.are_text else self._values,
            np.frombuffer(b"".join(encoded), np.uint8),
            np.cumsum([len(key) for key in encoded], dtype=np.int64),
        )

    def __len__(self) -> int:
        return len(self._values)

    def of(self, numbers: Sequence[int] | np.ndarray | slice) -> list[Key]:
        return self._values[numbers].tolist()

    def number(self, key: object) -> int:
        """-1 for a key that no node has. As in Cypher, 7.0 equals 7."""
        if isinstance(key, float) and key.is_integer():
            key = int(key)
        if type(key) is not (str if self.are_text else int):
            return -1
        wanted: Any = key
        if self.are_text:
            at = bisect_left(self._values, wanted)
        else:
            at = int(self._values.searchsorted(wanted))
        return at if at < len(self._values) and self._values[at] == key else -1

    def numbers(self, keys: list[Any]) -> Int32s:
        if len(keys) < 16 or self.are_text or not len(self) or set(map(type, keys)) != {int}:
            return np.array([self.number(key) for key in keys], np.int32)
        wanted = np.array(keys)
        at = np.minimum(self._values.searchsorted(wanted), len(self) - 1)
        return np.where(self._values[at] == wanted, at, -1).astype(np.int32)
