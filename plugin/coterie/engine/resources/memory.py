"""One memory budget, shared by what is cached and by running calls.

A call works through a `Claim`, which pins what it fetches and reserves what it is about to
allocate. To make room, cached values that nothing pins are dropped, least recently used first;
they can all be read back from Neo4j or computed again.
"""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, TypeVar

from coterie.engine.resources.machine import usable_memory
from coterie.errors import MemoryLimitError, format_bytes

Value = TypeVar("Value")
CacheKey = tuple[Hashable, ...]  # starts with the generation that the value derives from

_ENTRY_OVERHEAD = 1000
_UNMADE: Any = object()


def size_of(value: object) -> int:
    """The bytes of arrays, of tuples and lists of them, and of anything else with `nbytes`."""
    if isinstance(value, tuple | list):
        return sum(map(size_of, value))
    return int(getattr(value, "nbytes", 0))


@dataclass
class _Entry:
    value: Any = _UNMADE
    pins: int = 0
    size: int = 0  # when last measured
    is_cached: bool = True
    making: threading.Lock = field(default_factory=threading.Lock)


class Budget:
    """Keeps running sums, so that a reservation costs the same however much is cached.

    Some values grow, but only in the hands of a call that pins them, which then measures them.
    """

    def __init__(self, total: int | None = None) -> None:
        self.total = total or usable_memory() // 2
        self.reserved = 0
        self._cached_bytes = self._pinned_bytes = 0
        self._entries: OrderedDict[CacheKey, _Entry] = OrderedDict()
        self._lock = threading.RLock()

    def forget(self, is_obsolete: Callable[[CacheKey], bool]) -> None:
        with self._lock:
            for key in [key for key in self._entries if is_obsolete(key)]:
                self._drop(key)

    def _room(self) -> int:
        """What is left once everything that can be dropped is."""
        return max(self.total - self.reserved - self._pinned_bytes, 0)

    def _pin(self, key: CacheKey) -> _Entry:
        entry = self._entries.get(key) or self._entries.setdefault(key, _Entry())
        self._entries.move_to_end(key)
        self._update(entry, entry.size, entry.pins + 1)
        return entry

    def _measure(self, entry: _Entry, *, unpin: bool = False) -> None:
        self._update(entry, size_of(entry.value) + _ENTRY_OVERHEAD, entry.pins - unpin)

    def _update(self, entry: _Entry, size: int, pins: int) -> None:
        if entry.is_cached:
            self._cached_bytes += size - entry.size
            self._pinned_bytes += size * bool(pins) - entry.size * bool(entry.pins)
        entry.size, entry.pins = size, pins

    def _drop(self, key: CacheKey) -> None:
        entry = self._entries.pop(key)
        self._update(entry, 0, entry.pins)
        entry.is_cached = False

    def _evict(self) -> None:
        if self.reserved + self._cached_bytes > self.total:
            for key in [key for key, entry in self._entries.items() if not entry.pins]:
                if self.reserved + self._cached_bytes > self.total:
                    self._drop(key)


class Claim:
    """One call's share of the budget. Close it when the call ends."""

    def __init__(self, budget: Budget) -> None:
        self._budget = budget
        self._pinned: list[_Entry] = []
        self._reserved = 0

    @property
    def limit(self) -> int:
        with self._budget._lock:
            for entry in self._pinned:
                self._budget._measure(entry)
            return self._budget._room() + self._reserved

    def fetch(self, key: CacheKey, make: Callable[[], Value]) -> Value:
        """The cached value, made by one caller while the others wait."""
        with self._budget._lock:
            self._pinned.append(entry := self._budget._pin(key))
        if entry.value is _UNMADE:
            with entry.making:
                if entry.value is _UNMADE:
                    entry.value = make()
                    with self._budget._lock:
                        self._budget._measure(entry)
        return entry.value

    def keep(self, key: CacheKey, value: object) -> None:
        """Cache what this call has made, in place of the room that it reserved for that."""
        self.reserve(0, "nothing")
        self.fetch(key, lambda: value)

    def reserve(self, size: int, what: str, remedy: str = "") -> None:
        """Hold `size` bytes in all, in place of what was held before."""
        with self._budget._lock:
            if size > self._reserved and size > (limit := self.limit):
                raise MemoryLimitError(
                    f"Not enough memory for {what}: it needs at least {format_bytes(size)}, and "
                    f"the memory budget leaves {format_bytes(limit)}. "
                    + (remedy or "Raise the worker's --memory, or let other jobs end first.")
                )
            self._budget.reserved += size - self._reserved
            self._reserved = size
            self._budget._evict()

    @contextmanager
    def briefly(self, size: int, what: str) -> Iterator[None]:
        """Hold `size` bytes more for a while."""
        before = self._reserved
        self.reserve(before + size, what)
        try:
            yield
        finally:
            self.reserve(before, what)

    def close(self) -> None:
        with self._budget._lock:
            self._budget.reserved -= self._reserved
            for entry in self._pinned:
                self._budget._measure(entry, unpin=True)
            self._budget._evict()
        self._pinned, self._reserved = [], 0


class Holding:
    """Memory that is in use for good, and whose size changes a little at a time."""

    def __init__(self, budget: Budget, what: str) -> None:
        self._claim, self._what, self._size = Claim(budget), what, 0

    def hold(self, size: int) -> None:
        if not self._size * 0.9 <= size <= self._size:
            self._claim.reserve(with_room := size + size // 32, self._what)
            self._size = with_room
