"""The keys of a projection's nodes, ascending. A node's number is its key's position."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from coterie.algorithms.structures.arrays import (
    Int32s,
    Int64s,
    check_array,
    inverse_permutation,
)
from coterie.engine.projections.packing import assemble, flatten
from coterie.rows import Key, LabelledKey

_TEXT_OVERHEAD = 64


class PackedKeys(NamedTuple):
    """Integer keys, or else text keys as UTF-8 with the place where each ends."""

    integers: Int64s
    text: NDArray[np.uint8]
    text_ends: Int64s


class UnusableKeysError(ValueError):
    """Says, as the end of a sentence, why these values are no keys."""


def as_integer(value: Any) -> Any:
    """A whole float is the integer that it equals in Cypher. JavaScript stores no other number."""
    is_whole = type(value) is float and value.is_integer() and -(2**63) <= value < 2**63
    return int(value) if is_whole else value


def _of_one_kind(found: list[Any]) -> np.ndarray:
    kinds = set(map(type, found))
    if type(None) in kinds:
        raise UnusableKeysError(f"{found.count(None):,} of {len(found):,} nodes lack it")
    if float in kinds:
        kinds = set(map(type, found := [*map(as_integer, found)]))
    if kinds - {int} and kinds - {str}:
        samples = {type(value): value for value in found}.values()
        shown = " and ".join(f"{value!r:.40}" for value in samples)
        raise UnusableKeysError(f"keys are all integers or all text, and it holds {shown}")
    return np.array(found, object if str in kinds else np.int64)


class Keys:
    """The keys of one key space."""

    def __init__(self, values: np.ndarray) -> None:
        self._values = values
        self.are_text = values.dtype == object
        self.nbytes = values.nbytes
        if self.are_text:
            self.nbytes += sum(map(len, values)) + _TEXT_OVERHEAD * len(values)

    @classmethod
    def sort(cls, found: list[Any] | Int64s) -> tuple["Keys", Int32s]:
        """The keys, and the number of each of `found`."""
        values = found if isinstance(found, np.ndarray) else _of_one_kind(found)
        if values.dtype == object:
            order = np.array(sorted(range(len(found)), key=found.__getitem__))
        else:
            order = np.argsort(values)
        values = values[order]
        if len(repeated := np.unique(values[1:][values[1:] == values[:-1]])):
            shown = ", ".join(f"{value!r:.40}" for value in repeated[:5].tolist())
            raise UnusableKeysError(f"several nodes share {shown}")
        return cls(values), inverse_permutation(order)

    @classmethod
    def unpack(cls, arrays: Mapping[str, np.ndarray], prefix: str = "keys.") -> "Keys":
        packed = assemble(PackedKeys, arrays, prefix)
        if not len(packed.text_ends):
            check_array(packed.integers, np.int64, packed.integers.size, "keys")
            return cls(packed.integers)
        text, bounds = packed.text.tobytes(), pairwise([0, *packed.text_ends.tolist()])
        return cls(np.array([text[a:b].decode(errors="replace") for a, b in bounds], object))

    def pack(self) -> PackedKeys:
        texts = self._values if self.are_text else self._values[:0]
        joined = "".join(texts)
        lengths = map(len, texts if joined.isascii() else map(str.encode, texts))
        return PackedKeys(
            np.empty(0, np.int64) if self.are_text else self._values,
            np.frombuffer(joined.encode(), np.uint8),
            np.cumsum(np.fromiter(lengths, np.int64)),
        )

    def arrays(self) -> dict[str, np.ndarray]:
        return flatten(self.pack(), "keys.")

    def __len__(self) -> int:
        return len(self._values)

    @property
    def spaces(self) -> list[tuple[int, "Keys"]]:
        """For each key space, the number of its first node and its keys."""
        return [(0, self)]

    def of(self, numbers: Sequence[int] | np.ndarray | slice) -> list[Key]:
        return self._values[numbers].tolist()

    def number(self, key: object) -> int:
        """-1 for a key that no node has. As in Cypher, 7.0 equals 7."""
        key = as_integer(key)
        if type(key) is not (str if self.are_text else int):
            return -1
        wanted: Any = key
        if not self.are_text and not -(2**63) <= wanted < 2**63:
            return -1
        if self.are_text:
            at = bisect_left(self._values, wanted)
        else:
            at = int(self._values.searchsorted(wanted))
        return at if at < len(self._values) and self._values[at] == key else -1

    def numbers(self, keys: list[Any] | Int64s) -> Int32s:
        if len(keys) < 16 or not len(self):
            listed = keys.tolist() if isinstance(keys, np.ndarray) else keys
            return np.array([self.number(key) for key in listed], np.int32)
        if self.are_text and len(keys) > len(self) // 16:  # then hashing all beats bisecting
            known = dict(zip(self._values, range(len(self)), strict=True))
            return np.array([known.get(k, -1) if type(k) is str else -1 for k in keys], np.int32)
        if self.are_text or not (isinstance(keys, np.ndarray) or set(map(type, keys)) == {int}):
            return np.array([self.number(key) for key in keys], np.int32)
        wanted = np.asarray(keys)
        at = np.minimum(self._values.searchsorted(wanted), len(self) - 1)
        return np.where(self._values[at] == wanted, at, -1).astype(np.int32)


class LabelledKeys:
    """Where each label has keys of its own. They sort by the order of the labels, then by value."""

    def __init__(self, labels: Sequence[str], parts: Sequence[Keys]) -> None:
        self._labels = list(labels)
        self._firsts = np.cumsum([0, *map(len, parts)])
        self.spaces = list(zip(self._firsts.tolist(), parts, strict=False))
        self._by_label = dict(zip(labels, self.spaces, strict=True))
        self.nbytes = sum(part.nbytes for part in parts)

    @classmethod
    def unpack(cls, arrays: Mapping[str, np.ndarray], labels: Sequence[str]) -> "LabelledKeys":
        return cls(labels, [Keys.unpack(arrays, f"keys.{at}.") for at in range(len(labels))])

    def arrays(self) -> dict[str, np.ndarray]:
        parts = (flatten(keys.pack(), f"keys.{at}.") for at, (_, keys) in enumerate(self.spaces))
        return {name: array for part in parts for name, array in part.items()}

    def __len__(self) -> int:
        return int(self._firsts[-1])

    def of(self, numbers: Sequence[int] | np.ndarray) -> list[Key]:
        numbers = np.asarray(numbers, np.int64)
        spaces = self._firsts.searchsorted(numbers, "right") - 1
        values = {
            at: iter(self.spaces[at][1].of(numbers[spaces == at] - self._firsts[at]))
            for at in set(spaces.tolist())
        }
        return [
            LabelledKey(self._labels[at], cast(Any, next(values[at]))) for at in spaces.tolist()
        ]

    def holders(self, key: object) -> list[int]:
        """The nodes that a map of one entry, or a bare value, may stand for."""
        spaces = self.spaces
        if isinstance(key, dict) and len(key) == 1:
            [(label, key)] = key.items()
            spaces = [self._by_label[label]] if label in self._by_label else []
        return [first + at for first, keys in spaces if (at := keys.number(key)) >= 0]

    def number(self, key: object) -> int:
        """-1 unless exactly one node has the key."""
        return found[0] if len(found := self.holders(key)) == 1 else -1

    def numbers(self, keys: list[Any]) -> Int32s:
        return np.array([self.number(key) for key in keys], np.int32)
