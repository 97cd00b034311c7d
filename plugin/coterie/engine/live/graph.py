"""A live graph: its updater's thread, its indexes, and the wait for a commit to be applied."""

import logging
import math
import threading
import time
import uuid
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from coterie.engine.live.follower import Followed, Follower
from coterie.engine.live.mirror import Batch, Frozen
from coterie.engine.live.updater import Resources, UnheardError, Updater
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

Check = Callable[[], None]  # raises to stop waiting

PATIENCE = 1.0  # seconds that a query waits for its commits to be applied

UNHEARD = (
    "No listener sees this database's commits, so the live graph acts as a snapshot. "
    "Call through the plugin, or refresh it after a change."
)

_POLL_SECONDS = 0.1
_FINGERPRINTS_KEPT = 8
_ENDED = "The graph was dropped or replaced meanwhile. Call again."
_log = logging.getLogger(__name__)


class Totals(NamedTuple):
    nodes: int
    relationships: int
    edges: int


class LiveGraph:
    def __init__(self, entry: Entry, resources: Resources) -> None:
        self.name, self.digest, self._resources = entry.name, entry.projection.digest, resources
        self.id, self._scope = uuid.uuid4().hex, entry.scope
        self.followers: dict[str, Follower] = {}
        self.totals: Totals | None = None
        self.labels = entry.record.labels
        self.fault: CoterieError | None = None  # what keeps the mirror behind the database
        self._updater = Updater(entry, resources, self._publish)
        self._versions: dict[str, int] = {}  # at which the graph last had each fingerprint
        self._turn = threading.Condition()
        self._asked = self._answered = 0
        self._applied = "", -1  # a watch, and the count up to which the mirror is exact
        self.is_heard, self._must_pull, self._must_measure = True, False, False
        self._started_with: Watch | None = None
        self._nudged_until = 0.0
        threading.Thread(target=self._run, name=f"live {self.name}", daemon=True).start()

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
        with self._turn:
            for name in self.followers.keys() - kinds:
                self.followers[name].close()
            self.followers = {name: each for name, each in self.followers.items() if name in kinds}

    def close(self) -> None:
        with self._turn:
            self._updater.is_closed = True
            self.retain(set())
            self._turn.notify_all()

    def catch_up(self, counts: Counts, check: Check) -> bool | None:
        """Whether the mirror has every commit in `counts`; None where no listener sees them.

        The first turn under a new watch, after a restart of either process, is awaited to its end.
        """
        if self._has_applied(counts):
            return True
        watch = self.watch
        is_starting = watch is None or watch.id not in counts or watch is not self._started_with
        return self._await_turn(counts, math.inf if is_starting else PATIENCE, check)

    def nudge(self, counts: Counts) -> None:
        """Catch up in the background. A graph with a fault is tried seldom, since that may pull."""
        if not self._has_applied(counts) and time.monotonic() > self._nudged_until:
            self._await_turn(counts, 0, lambda: None)

    def freeze_latest(self, check: Check, *, start_over: bool = False) -> Frozen:
        """With every commit so far; to `start_over` is to pull again and rebuild every index."""
        with self._turn:
            self._must_pull |= start_over
        while not (self._await_turn({}, math.inf, check) and (frozen := self.freeze())):
            if fault := self.fault or (self._updater.is_closed and CancelledError(_ENDED)):
                raise detached(fault)
        return frozen

    def await_indexes(self, check: Check) -> None:
        """Until each has caught up or failed, however long its build takes."""
        self._await_turn({}, math.inf, check)
        version = self.version
        for each in self.followers.values():
            while each.version < version and not (self.fault or each.fault or each.is_closed):
                check()
                if each.acquire(version, time.monotonic() + _POLL_SECONDS):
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

    def _has_applied(self, counts: Counts) -> bool:
        watch, count = self._applied
        return counts.get(watch, count + 1) <= count

    def _await_turn(self, counts: Counts, patience: float, check: Check) -> bool | None:
        """A turn that begins after the caller's counts were read includes them."""
        deadline = time.monotonic() + patience
        with self._turn:
            ticket = self._asked = self._asked + 1
            self._turn.notify_all()
            while self._answered < ticket and not self._has_applied(counts):
                if (left := deadline - time.monotonic()) <= 0 or self._updater.is_closed:
                    return False
                self._turn.wait(min(left, _POLL_SECONDS))
                check()
            return self._has_applied(counts) or (not self.fault if self.is_heard else None)

    def _run(self) -> None:
        updater = self._updater
        while True:
            with self._turn:
                self._turn.wait_for(lambda: updater.is_closed or self._asked > self._answered)
                ticket, must_pull, self._must_pull = self._asked, self._must_pull, False
            if updater.is_closed:
                break
            began, fault, is_heard = time.monotonic(), None, True
            try:
                if must_pull:
                    updater.discard()
                updater.advance()
                if self._must_measure:
                    self._measure()
            except UnheardError:
                fault, is_heard = CoterieError(UNHEARD), False
            except Exception as error:
                fault = self._noted(error)
            with self._turn:
                self._answered, self.fault, self.is_heard = ticket, fault, is_heard
                self._started_with = updater.watch
                if fault:
                    self._nudged_until = began + 1 + 10 * (time.monotonic() - began)
                elif updater.watch:
                    self._applied = updater.watch.id, updater.count
                self._turn.notify_all()
        updater.discard()
        updater.watch = self._started_with = None
        self._resources.budget.forget(lambda key: key[0] == self.id)

    def _noted(self, error: Exception) -> CoterieError:
        if not isinstance(fault := error, CoterieError):
            fault = CoterieError(f"The worker hit a fault of its own ({error!r:.200}).")
        if str(fault) != str(self.fault) and not self._updater.is_closed:
            _log.warning("Graph %r is stale: %s", self.name, fault, exc_info=fault is not error)
        return detached(fault)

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
        with self._turn:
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
