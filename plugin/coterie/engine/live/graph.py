"""A live graph: its indexes, its snapshots, and how far what is stored lags behind it."""

import threading
import time
import uuid
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from coterie.engine.live.follower import Followed, Follower
from coterie.engine.live.mirror import Batch, Frozen
from coterie.engine.live.turns import POLL_SECONDS, Check, Turns
from coterie.engine.live.updater import Resources, Updater
from coterie.engine.options import ThreadOptions
from coterie.engine.projections.catalog import Entry
from coterie.engine.projections.index_kinds import INDEX_KINDS, IndexKind
from coterie.engine.projections.pulling import snapshot_bytes
from coterie.engine.projections.slots import SlotKeys
from coterie.engine.projections.snapshot import Snapshot
from coterie.engine.projections.watches import Counts, Watch
from coterie.engine.resources.jobs import JobWork
from coterie.engine.resources.memory import Claim
from coterie.errors import CancelledError, CoterieError, detached

_FINGERPRINTS_KEPT = 8
_ENDED = "The graph was dropped or replaced meanwhile. Call again."


class Totals(NamedTuple):
    nodes: int
    relationships: int
    edges: int


class LiveGraph:
    def __init__(self, entry: Entry, resources: Resources) -> None:
        self.name, self._resources = entry.name, resources
        self.id, self._scope = uuid.uuid4().hex, entry.scope
        self.followers: dict[str, Follower] = {}
        self.totals: Totals | None = None
        self.labels = entry.record.labels
        self._updater = Updater(entry, resources, self._publish)
        self._versions: dict[str, int] = {}  # at which the graph last had each fingerprint
        self._must_measure = False
        self._following = threading.Lock()
        forget = partial(resources.budget.forget, lambda key: key[0] == self.id)
        self.turns = Turns(self.name, self._updater, self._measure, forget)

    @property
    def fault(self) -> CoterieError | None:
        return self.turns.fault

    @property
    def version(self) -> int:
        return self._updater.version

    @property
    def watch(self) -> Watch | None:
        return self._updater.watch

    def follow(self, entry: Entry) -> None:
        """Keep live each of the entry's indexes that can be."""
        for name in entry.indexes.keys() - self.followers.keys():
            if name in INDEX_KINDS and INDEX_KINDS[name].live:
                self._add_follower(INDEX_KINDS[name], entry)

    def retain(self, kinds: set[str]) -> None:
        with self._following:
            for name in self.followers.keys() - kinds:
                self.followers[name].close()
            self.followers = {name: each for name, each in self.followers.items() if name in kinds}

    def close(self) -> None:
        self.turns.close()
        self.retain(set())

    def freeze_latest(self, check: Check, *, start_over: bool = False) -> Frozen:
        """With every commit so far; to `start_over` is to pull again and rebuild every index."""
        while not (self.turns.take(check, start_over=start_over) and (frozen := self.freeze())):
            start_over = False
            if fault := self.fault or (self._updater.is_closed and CancelledError(_ENDED)):
                raise detached(fault)
        return frozen

    def await_indexes(self, check: Check) -> None:
        """Until each has caught up or failed, however long its build takes."""
        self.turns.take(check)
        version = self.version
        for each in self.followers.values():
            while each.version < version and not (self.fault or each.fault or each.is_closed):
                check()
                if each.acquire(version, time.monotonic() + POLL_SECONDS):
                    each.release()

    def lag(self, kind: str, fingerprint: str, counts: Counts, deadline: float) -> int:
        """The commits that an index lacks at the deadline. The stored one has this fingerprint."""
        version, behind = self.version, self.changes_since(fingerprint)
        if behind and (follower := self.followers.get(kind)):
            if follower.acquire(version, 0 if self.fault else deadline):
                follower.release()
            if follower.version >= 0:
                behind = min(behind, max(version - follower.version, 0))
        count = counts.get(self.watch.id, 0) if self.watch else 0
        return behind + max(count - self._updater.settled_count, 0)

    def changes_since(self, fingerprint: str) -> int:
        """The commits since the graph had this fingerprint; at least 1 if that is not known."""
        version = self._versions.get(fingerprint)
        return max(self.version, 1) if version is None else self.version - version

    def note_fingerprint(self, fingerprint: str, version: int) -> None:
        versions = {each: at for each, at in self._versions.items() if each != fingerprint}
        self._versions = dict([*versions.items(), (fingerprint, version)][-_FINGERPRINTS_KEPT:])

    def had(self, fingerprint: str, version: int) -> bool:
        return self._versions.get(fingerprint) == version

    def freeze(self, patience: float = -1) -> Frozen | None:
        return self._updater.freeze(patience)

    def snapshot(self, frozen: Frozen, claim: Claim) -> Snapshot:
        """As a new projection would have it. The keys of all derived from it start alike."""

        def make() -> Snapshot:
            self._resources.budget.forget(
                lambda key: (
                    key[0] == self.id and isinstance(key[1], int) and key[1] < frozen.version
                )
            )
            size = snapshot_bytes(self._scope, frozen.node_count, frozen.link_count)
            with claim.briefly(size, f"numbering graph '{self.name}'"):
                return frozen.snapshot()

        return claim.fetch((self.id, frozen.version, "snapshot"), make)

    def _publish(self, version: int, batch: Batch | None) -> None:
        mirror = self._updater.mirror
        assert mirror
        self.labels = mirror.labels
        if batch is None or self.totals is None:
            self._must_measure = True
        else:
            edges = self.totals.edges + len(batch.added) - len(batch.removed)
            self.totals = Totals(len(mirror.members), mirror.link_count, edges)
        for follower in self.followers.values():
            follower.tell(version, batch)

    def _measure(self) -> None:
        """After a pull or a whole join, of which no difference is known."""
        if not self._must_measure:
            return
        frozen, claim = self.freeze(), Claim(self._resources.budget)
        assert frozen
        try:
            snapshot = self.snapshot(frozen, claim)
            self.totals = Totals(frozen.node_count, frozen.link_count, snapshot.graph.edge_count)
            self.note_fingerprint(snapshot.fingerprint, frozen.version)
            self._must_measure = False
        finally:
            claim.close()

    def _add_follower(self, kind: IndexKind[Any, Any], entry: Entry) -> None:
        record = entry.indexes[kind.name].record
        given = getattr(record, "configuration", {}).get("concurrency")
        options = ThreadOptions.model_validate({"concurrency": given})
        with self._following:
            if kind.name not in self.followers and not self._updater.is_closed:
                name = f"the {kind.name} index of graph '{self.name}'"
                follower = Follower(
                    name, partial(self._build, kind, options), self._resources.budget
                )
                self.followers = self.followers | {kind.name: follower}
                follower.start()

    def _build(
        self, kind: IndexKind[Any, Any], options: ThreadOptions, is_closed: Callable[[], bool]
    ) -> tuple[int, Followed] | None:
        if (frozen := self.freeze()) is None:
            return None
        assert kind.live
        with self._resources.working(self.name, f"live {kind.name}", is_closed) as (job, claim):
            snapshot = self.snapshot(frozen, claim)
            index = kind.live(snapshot.graph, JobWork(job, claim, options, None))
        return frozen.version, Followed(SlotKeys(snapshot.keys, snapshot.labels), index)
