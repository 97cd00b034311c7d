"""Node properties: pulled on first use, then patched from the listener's journal."""

import contextlib
import itertools
import threading
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from neo4j.spatial import WGS84Point

from coterie.algorithms.structures.arrays import Int32s
from coterie.engine.projections.snapshot import Snapshot
from coterie.engine.projections.watches import Counts, Watch, Watches
from coterie.engine.resources.memory import size_of
from coterie.errors import InputError
from coterie.store import listener
from coterie.store.database import Database
from coterie.store.filters import Source
from coterie.store.scope import Scope
from coterie.store.values import Labels, pull_all, pull_some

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


class Holders:
    """A view of a column: the nodes that have a value, ascending."""

    def __init__(self, values: np.ndarray) -> None:
        self.nodes = np.flatnonzero([value is not None for value in values]).astype(np.int32)
        self.nbytes = self.nodes.nbytes

    def patched(self, numbers: Int32s, values: np.ndarray) -> "Holders":
        successor = Holders(values[numbers])
        successor.nodes = np.union1d(np.setdiff1d(self.nodes, numbers), numbers[successor.nodes])
        successor.nbytes = successor.nodes.nbytes
        return successor


class ColumnFeed:
    """The latest `Column` of one source."""

    def __init__(
        self,
        database: Database,
        watches: Watches,
        graph_name: str,
        scope: Scope,
        source: Source | Labels,
    ) -> None:
        self._database, self._watches = database, watches
        self._graph_name, self._scope, self._source = graph_name, scope, source
        self._column: Column | None = None
        self.watch: Watch | None = None
        self._seen = 0
        self._lock = threading.Lock()

    @property
    def nbytes(self) -> int:
        return size_of(self._column)

    def current(self, snapshot: Snapshot, counts: Counts) -> Column:
        with self._lock:
            if self._column is not None and self.watch is not None:
                count = self._watches.count(self.watch, counts)
                if count is None or count > self._seen:
                    self._column = self._patch(self._column, self.watch, snapshot)
            if self._column is None:
                self._column = self._pull(snapshot)
            return self._column

    def _pull(self, snapshot: Snapshot) -> Column:
        description = listener.value_watch(self._graph_name, self._scope, self._source)
        self.watch, self._seen = self._watches.start(description), 0
        values, present = np.empty(len(snapshot.keys), object), 0
        for space, (first, keys) in zip(self._scope.spaces, snapshot.keys.spaces, strict=True):
            found_keys, found = pull_all(self._database, space, self._source)
            numbers, found = keys.numbers(found_keys), self._converted(found_keys, found)
            known = numbers >= 0
            values[first + numbers[known]] = np.fromiter(found, object, len(found))[known]
            present += len(np.unique(numbers[known]))
        return Column(values, present)

    def _patch(self, column: Column, watch: Watch, snapshot: Snapshot) -> Column | None:
        """None when the journal no longer reaches back far enough."""
        journal = listener.read_journal(self._database, watch.id, self._seen)
        if journal is None:
            return None
        numbers = np.unique(snapshot.keys.numbers(journal[1]))
        numbers, found = numbers[numbers >= 0], []
        for space, (first, keys) in zip(self._scope.spaces, snapshot.keys.spaces, strict=True):
            own = keys.of(numbers[(first <= numbers) & (numbers < first + len(keys))] - first)
            found += self._converted(
                own, pull_some(self._database, space, snapshot.labels, self._source, own)
            )
        self._seen = journal[0]
        return column.patched(numbers, found) if found else column

    def _converted(self, keys: list[Any], found: list[Any]) -> list[Any]:
        """Latitudes and longitudes become a point, or a list of several."""
        if isinstance(self._source, tuple) or len(names := self._source.properties) == 1:
            return found
        return [
            pairs and _points(key, names, pairs) for key, pairs in zip(keys, found, strict=True)
        ]


def _points(key: object, names: tuple[str, ...], pairs: list[list[Any]]) -> Any:
    for latitude, longitude in pairs:
        are_numbers = {type(latitude), type(longitude)} <= {int, float}
        if not (are_numbers and abs(latitude) <= 90 and abs(longitude) <= 360):
            raise InputError(
                f"Node {key!r} has the {names[0]} {latitude!r:.40} and the {names[1]} "
                f"{longitude!r:.40}, which is no place. Store numbers, in degrees."
            )
    points = [WGS84Point((float(longitude), float(latitude))) for latitude, longitude in pairs]
    return points if points[1:] else points[0]
