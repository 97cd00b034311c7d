"""Whether a snapshot still equals the database."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field

from coterie.engine.projections.declaration import Projection
from coterie.engine.projections.scoping import build_scope
from coterie.engine.projections.snapshot import Snapshot
from coterie.engine.projections.watches import Counts, Watch, Watches
from coterie.errors import InputError, MemoryLimitError
from coterie.store import listener

_NEVER = -1
_FINGERPRINTS_KEPT = 8


@dataclass
class _Structure:
    watch: Watch | None = None
    # For each fingerprint, the watch's count at which the database last had it.
    seen_at: dict[str, int] = field(default_factory=dict)
    checking: threading.RLock = field(default_factory=threading.RLock)


class Freshness:
    def __init__(self, watches: Watches) -> None:
        self._watches = watches
        self._structures: dict[tuple[str, str], _Structure] = {}

    def observe(self, name: str, projection: Projection, pull: Callable[[], Snapshot]) -> Snapshot:
        """Pull, and note that the database has the snapshot's fingerprint.

        A pull is no snapshot to Neo4j, but the count is read before it. So a commit that lands
        meanwhile leaves the result stale.
        """
        structure = self._structure(name, projection)
        with structure.checking:
            count = self._count(name, projection, structure, {})
            seen_at = structure.seen_at
        snapshot = pull()
        if count is not None:
            for other in [each for each, at in list(seen_at.items()) if at == count]:
                seen_at[other] = count if other == snapshot.fingerprint else _NEVER
            latest = max(count, seen_at.get(snapshot.fingerprint, _NEVER))
            seen_at[snapshot.fingerprint] = latest
        return snapshot

    def changes_since(
        self,
        name: str,
        projection: Projection,
        fingerprint: str,
        counts: Counts,
        pull: Callable[[], Snapshot],
    ) -> int | None:
        """The commits that may have changed the structure; None where no listener sees them."""
        structure = self._structure(name, projection)
        seen_at, watch = structure.seen_at, structure.watch
        if watch and watch.id in counts and (seen := seen_at.get(fingerprint)) is not None:
            return max(counts[watch.id] - seen, 0)
        with structure.checking:
            if (count := self._count(name, projection, structure, counts)) is None:
                return None
            if fingerprint not in structure.seen_at:
                try:
                    self.observe(name, projection, pull)
                except InputError:
                    pass  # what cannot be projected any more has changed
                except MemoryLimitError:
                    return count - _NEVER  # not known, so it may have changed
            return max(count - structure.seen_at.setdefault(fingerprint, _NEVER), 0)

    def watch_of(self, name: str, projection: Projection) -> Watch | None:
        return self._structure(name, projection).watch

    def retain(self, name: str, projection: Projection | None, fingerprint: str = "") -> None:
        """Forget all about this graph but its live projection."""
        live = self._structure(name, projection) if projection else None
        for key, structure in list(self._structures.items()):
            if key[0] == name and structure is not live:
                self._structures.pop(key, None)
        for old in list(live.seen_at)[:-_FINGERPRINTS_KEPT] if live else []:
            if live and old != fingerprint:
                live.seen_at.pop(old, None)

    def _structure(self, name: str, projection: Projection) -> _Structure:
        key = name, projection.digest
        return self._structures.get(key) or self._structures.setdefault(key, _Structure())

    def _count(
        self, name: str, projection: Projection, structure: _Structure, counts: Counts
    ) -> int | None:
        count = self._watches.count(structure.watch, counts)
        if count is None:
            structure.seen_at = {}
            description = listener.structure_watch(name, build_scope(name, projection))
            structure.watch = self._watches.start(description)
            count = 0 if structure.watch else None
        return count
