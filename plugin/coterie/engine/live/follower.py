"""One live index, kept up by a thread of its own, so that no index delays another."""

import logging
import threading
import time
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from coterie.algorithms.live.index import LiveIndex
from coterie.engine.live.mirror import Batch
from coterie.engine.live.turns import POLL_SECONDS
from coterie.engine.projections.slots import SlotKeys
from coterie.engine.resources.memory import Budget, Holding
from coterie.errors import CoterieError

_MOST_PENDING = 200_000  # edges and nodes; a rebuild is cheaper long before
_REST_AFTER_FAULT = 30.0

_log = logging.getLogger(__name__)


class Followed(NamedTuple):
    """Both change together, and only while no reader holds them."""

    keys: SlotKeys
    live_index: LiveIndex


# Takes whether to stop. Returns the version that it built, or None for not yet.
Rebuild = Callable[[Callable[[], bool]], tuple[int, Followed] | None]


class Follower:
    """A reader asks for the graph's version as it found it. So once a batch waits, new readers wait
    for it, and those that the last batch has served go first."""

    def __init__(self, name: str, rebuild: Rebuild, budget: Budget) -> None:
        self._name, self._rebuild = name, rebuild
        self._memory = Holding(budget, f"keeping {name} live")
        self._changed = threading.Condition()
        self._followed: Followed | None = None
        self.version = -1
        self.fault: str | None = None
        self.is_rebuilding = self._must_rebuild = True
        self._pending: list[tuple[int, Batch]] = []
        self._pending_size = 0
        self._wanted: list[int] = []  # by each waiting reader
        self._readers = 0
        self._is_writing = self.is_closed = False

    def start(self) -> None:
        threading.Thread(target=self._run, name=self._name, daemon=True).start()

    def close(self) -> None:
        with self._changed:
            self.is_closed = True
            self._changed.notify_all()

    def tell(self, version: int, batch: Batch | None) -> None:
        """What led to this version of the graph; None if that is not known."""
        with self._changed:
            self._pending_size += batch.size + 1 if batch else _MOST_PENDING
            if batch is None or self._pending_size >= _MOST_PENDING:
                self._pending, self._pending_size = [], 0
                self.is_rebuilding = self._must_rebuild = True
            else:
                self._pending.append((version, batch))
            self._changed.notify_all()

    def acquire(self, version: int, deadline: float) -> tuple[int, Followed] | None:
        """At that version or later, or at the deadline as it is. Unless None, `release` follows."""
        with self._changed:
            self._wanted.append(version)
            self._changed.wait_for(
                lambda: self.fault or self.is_closed or self._can_serve(version),
                deadline - time.monotonic(),
            )
            self._wanted.remove(version)
            # Readers that overlap one another must not keep a batch waiting for ever.
            would_starve = self._pending and self._readers and not self._can_serve(version)
            if self._followed is None or self._is_writing or would_starve:
                self._changed.notify_all()
                return None
            self._readers += 1
            return self.version, self._followed

    def release(self) -> None:
        with self._changed:
            self._readers -= 1
            if self._pending:
                self._changed.notify_all()

    def _can_serve(self, version: int) -> bool:
        return self.version >= version and self._followed is not None and not self._is_writing

    def _may_write(self) -> bool:
        is_free = not self._readers and not any(map(self._can_serve, self._wanted))
        return bool(self._pending) and is_free

    def _run(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(
                    lambda: self.is_closed or self._must_rebuild or self._may_write()
                )
                if self.is_closed:
                    break
                pending, self._pending, self._pending_size = self._pending, [], 0
                must_rebuild, self._must_rebuild = self._must_rebuild, False
                self._is_writing = not must_rebuild
            if must_rebuild:
                self._build()
            else:
                self._apply([each for each in pending if each[0] > self.version])
        self._followed = None
        self._memory.hold(0)

    def _apply(self, pending: list[tuple[int, Batch]]) -> None:
        assert self._followed
        try:
            is_whole = _apply(self._followed, [batch for _, batch in pending])
            self._memory.hold(self._followed.live_index.nbytes + self._followed.keys.nbytes)
        except Exception as error:
            _log.warning("Rebuilding %s: %s", self._name, error, exc_info=_is_unexpected(error))
            is_whole = False
        with self._changed:
            self._is_writing = False
            if not is_whole:
                self._followed, self.is_rebuilding, self._must_rebuild = None, True, True
            elif pending:
                self.version = pending[-1][0]
            self._changed.notify_all()

    def _build(self) -> None:
        built, fault = None, None
        try:
            if built := self._rebuild(lambda: self.is_closed):
                self._memory.hold(built[1].live_index.nbytes + built[1].keys.nbytes)
        except Exception as error:
            built, fault, self._followed = None, str(error), None
            self._memory.hold(0)
            if not self.is_closed:
                _log.warning("Not live: %s: %s", self._name, error, exc_info=_is_unexpected(error))
        with self._changed:
            self.fault = fault
            if built:
                self.version, self._followed = built
            self.is_rebuilding = self._must_rebuild = self._must_rebuild or not built
            self._changed.notify_all()
            if not built:
                rest = _REST_AFTER_FAULT if fault else POLL_SECONDS
                self._changed.wait_for(lambda: self.is_closed, rest)


def _apply(followed: Followed, batches: Sequence[Batch]) -> bool:
    """A changed key takes the slot that it left, so its edges cancel out."""
    keys = followed.keys
    gains: Counter[tuple[int, ...]] = Counter()
    for batch in batches:
        gains.subtract(tuple(sorted(map(keys.number, edge))) for edge in batch.removed)
        for key in batch.gone:
            keys.remove(key)
        for key in batch.new:
            keys.add(key)
        gains.update(tuple(sorted(map(keys.number, edge))) for edge in batch.added)
    removed, added = (
        np.array([edge for edge, gain in gains.items() if gain == wanted], np.int32).reshape(-1, 2)
        for wanted in (-1, 1)
    )
    # Kernels check no bounds.
    if len(removed) + len(added) != sum(map(bool, gains.values())) or any(e[0] < 0 for e in gains):
        raise RuntimeError("A batch does not fit the index.")
    return followed.live_index.apply(len(keys), removed, added)


def _is_unexpected(error: Exception) -> bool:
    return not isinstance(error, CoterieError)
