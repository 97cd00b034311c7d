"""The worker's side of the change listener.

A watch counts the commits that touch a part of the database, and each call brings the counts
along. Watches live in Neo4j's memory alone: one that has no count was lost in a restart, and
whatever relied on it must be checked against the database again.
"""

import threading
import uuid
import weakref
from collections.abc import Mapping
from typing import Any

from coterie.store import listener
from coterie.store.database import Database

Counts = Mapping[str, int]


class Watch:
    """It ends soon after nothing refers to it."""

    def __init__(self) -> None:
        self.id = uuid.uuid4().hex


class Watches:
    def __init__(self, database: Database, listening: bool) -> None:
        self._database = database
        self._listening = listening
        self._alive: weakref.WeakSet[Watch] = weakref.WeakSet()
        self._registered: set[str] | None = None  # None until a predecessor's are ended
        self._lock = threading.Lock()

    def start(self, description: dict[str, Any]) -> Watch | None:
        """A watch whose count starts at 0, or None where no listener sees the commits."""
        watch = Watch()
        with self._lock:
            if not (
                self._listening and listener.start_watch(self._database, watch.id, description)
            ):
                return None
            self._alive.add(watch)
            if self._registered is not None:
                self._registered.add(watch.id)
        return watch

    def count(self, watch: Watch | None, counts: Counts) -> int | None:
        """The count that a call brought, or else the present one. None for a lost watch."""
        if watch is None:
            return None
        return counts[watch.id] if watch.id in counts else self.counts().get(watch.id)

    def counts(self) -> Counts:
        return listener.read_counts(self._database)

    def end_unused(self) -> None:
        with self._lock:
            ids = {watch.id for watch in self._alive}
            if self._listening and ids != self._registered:
                listener.retain_watches(self._database, list(ids))
                self._registered = ids
