"""Node properties: pulled on first use, then patched from the listener's journal."""

import contextlib
import itertools
import threading
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from coterie.algorithms.structures.arrays import Int32s
from coterie.engine.projections.snapshot import Snapshot
from coterie.engine.projections.watches import Counts, Watch, Watches
from coterie.engine.resources.memory import size_of
from coterie.errors import InputError
from coterie.store import listener, pull
from coterie.store.database import Database
from coterie.store.scope import Scope

View = TypeVar("View")

_VALUE_BYTES = 100  # about what a Python value takes
_versions = itertools.count()


class Column:
    """One value for each node number, None where it is missing. A column never changes."""

    def __init__(self, values: np.ndarray, present: int) -> None:
        self.values = values
        self.present = present
        self.version = next(_versions)
        self._views: dict[Any, Any] = {}
        self._making = threading.RLock()

    @property
    def nbytes(self) -> int:
        views = size_of(list(self._views.values()))
        return self.values.nbytes + self.present * _VALUE_BYTES + views

    def view(self, make: Callable[[np.ndarray], View]) -> View:
        """`make(values)`, kept. It has `nbytes`, and `patched(numbers, values)` for a successor."""
        with self._making:
            if make not in self._views:
                self._views[make] = make(self.values)
            return self._views[make]

    def patched(self, numbers: Int32s, new_values: list[Any]) -> "Column":
        successor = Column(self.values.copy(), self.present)
        for number, value in zip(numbers, new_values, strict=True):
            successor.present += (value is not None) - (self.values[number] is not None)
            successor.values[number] = value
        for make, view in list(self._views.items()):
            # A view that refuses the new values says so to the query that next asks for it.
            with contextlib.suppress(InputError):
                successor._views[make] = view.patched(numbers, successor.values)
        return successor


class ColumnFeed:
    """The latest `Column` of one property."""

    def __init__(
        self, database: Database, watches: Watches, graph_name: str, scope: Scope, name: str
    ) -> None:
        self._database, self._watches = database, watches
        self._graph_name, self._scope, self._name = graph_name, scope, name
        self._column: Column | None = None
        self._watch: Watch | None = None
        self._seen = 0
        self._lock = threading.Lock()

    @property
    def nbytes(self) -> int:
        return size_of(self._column)

    def current(self, snapshot: Snapshot, counts: Counts) -> Column:
        with self._lock:
            if self._column is not None and self._watch is not None:
                count = self._watches.count(self._watch, counts)
                if count is None or count > self._seen:
                    self._column = self._patch(self._column, self._watch, snapshot)
            if self._column is None:
                self._column = self._pull(snapshot)
            return self._column

    def _pull(self, snapshot: Snapshot) -> Column:
        description = listener.property_watch(self._graph_name, self._scope, self._name)
        self._watch, self._seen = self._watches.start(description), 0
        keys, found = pull.pull_property(self._database, self._scope, self._name)
        numbers = snapshot.keys.numbers(keys)
        values = np.empty(len(snapshot.keys), object)
        values[numbers[numbers >= 0]] = np.fromiter(found, object, len(found))[numbers >= 0]
        return Column(values, len(np.unique(numbers[numbers >= 0])))

    def _patch(self, column: Column, watch: Watch, snapshot: Snapshot) -> Column | None:
        """None when the journal no longer reaches back far enough."""
        journal = listener.read_journal(self._database, watch.id, self._seen)
        if journal is None:
            return None
        numbers = np.unique(snapshot.keys.numbers(journal[1]))
        numbers = numbers[numbers >= 0]
        if len(numbers):
            keys = snapshot.keys.of(numbers)
            found = pull.pull_values(
                self._database, snapshot.labels, self._scope.key, self._name, keys
            )
            column = column.patched(numbers, found)
        self._seen = journal[0]
        return column
