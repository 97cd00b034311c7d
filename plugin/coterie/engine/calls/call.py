"""What one call brings with it, and the services that it runs on."""

import time
import uuid
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from functools import partial

from coterie.engine.live.registry import LiveGraphs
from coterie.engine.live.turns import PATIENCE
from coterie.engine.live.updater import Resources
from coterie.engine.options import ThreadOptions
from coterie.engine.projections.catalog import Catalog, Entry, find_entry
from coterie.engine.projections.freshness import Freshness
from coterie.engine.projections.pulling import pull_snapshot
from coterie.engine.projections.snapshot import Snapshot
from coterie.engine.projections.watches import Counts, Watch, Watches
from coterie.engine.resources.allocator import release_free_memory
from coterie.engine.resources.jobs import Cluster, Job, Jobs, JobWork
from coterie.engine.resources.memory import Budget, Claim
from coterie.errors import CancelledError
from coterie.store.database import Database

_LONG_SECONDS = 0.2  # memory that short calls give back would only have to be fetched again


class Services:
    """What the calls on one database share."""

    def __init__(
        self, database: Database, budget: Budget, cluster: Cluster | None, is_worker: bool
    ) -> None:
        self.database, self.budget, self.cluster = database, budget, cluster
        self.lease_owner = "worker" if is_worker else f"embedded-{uuid.uuid4().hex}"
        self.jobs = Jobs()
        self.watches = Watches(database, listening=is_worker)
        self.freshness = Freshness(self.watches)
        self.live = LiveGraphs(Resources(database, self.watches, budget, self.jobs), is_worker)
        self.catalog = Catalog(database, self.watches, self._forget_replaced)

    def _forget_replaced(self, old: Entry, entries: dict[str, Entry]) -> None:
        self.live.retain(entries)
        new = entries.get(old.name)
        ended = old.generations - (new.generations if new else set())
        self.budget.forget(lambda key: key[0] in ended)
        if new and new.is_readable:
            self.freshness.retain(new.name, new.projection, new.record.fingerprint)
        else:
            self.freshness.retain(old.name, None)


@dataclass
class Caller:
    counts: Counts = field(default_factory=dict)
    yielded: Collection[str] | None = None  # None for every column
    is_gone: Callable[[], bool] = lambda: False
    # The id of the identity by which the bridge described its nodes; the right one, if it differs.
    identity: object = None
    right_identity: object = None
    # The watches that the caller's own transaction touches; None if it has written nothing.
    uncommitted: Collection[str] | None = None
    may_ask_again: bool = False


class AskAgainError(Exception):
    """The bridge lacked the graph's identity or one of its watches, and must call again."""


class Call:
    """One operation under way. Leaving it ends its job and frees its memory."""

    def __init__(self, services: Services, caller: Caller, operation: str) -> None:
        self.services, self.caller, self.operation = services, caller, operation
        self.database = services.database
        self.claim = Claim(services.budget)
        self.releases: list[Callable[[], None]] = []  # of the live indexes that a query holds
        self._job: Job | None = None
        self._remember_job = False
        self._began = time.monotonic()

    def __enter__(self) -> "Call":
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        self.claim.close()
        if self._job:
            self.services.jobs.end(self._job, error, self._remember_job)
        if time.monotonic() - self._began > _LONG_SECONDS:
            release_free_memory()

    def entries(self) -> dict[str, Entry]:
        return self.services.catalog.entries(self.caller.counts)

    def entry(self, graph_name: str) -> Entry:
        return find_entry(self.entries(), graph_name)

    def chosen_entries(self, graph_name: str | None) -> list[Entry]:
        """One graph's entry, or without a name all."""
        return list(self.entries().values()) if graph_name is None else [self.entry(graph_name)]

    def job(self, graph_name: str, detail: str = "", *, remember: bool = True) -> Job:
        """The call's job, listed from the first time that it is asked for."""
        if self._job is None:
            task = f"{self.operation} {detail}".strip()
            self._job = self.services.jobs.start(graph_name, task, self.caller.is_gone)
            self._remember_job = remember
        return self._job

    def work(self, job: Job, options: ThreadOptions) -> JobWork:
        return JobWork(job, self.claim, options, self.services.cluster)

    def changes_since(self, entry: Entry) -> int | None:
        """See `Freshness.changes_since`. After a restart, this pulls the graph to compare it."""
        return self.services.freshness.changes_since(
            entry.name,
            entry.projection,
            entry.record.fingerprint,
            self.caller.counts,
            partial(self._pull_to_compare, entry),
        )

    def is_stale(self, entry: Entry) -> bool | None:
        """For a live graph, whether its mirror is still behind after a wait."""
        if live := self.services.live.of(entry):
            has_caught_up = live.turns.catch_up(self.caller.counts, self._check_caller)
            if has_caught_up is None:
                return None
            return not has_caught_up or self.has_written_to(live.watch)
        changes = self.changes_since(entry)
        if changes is None:
            return None
        watch = self.services.freshness.watch_of(entry.name, entry.projection)
        return changes > 0 or self.has_written_to(watch)

    def lags(self, entry: Entry) -> dict[str, int | None]:
        """The commits that each index lacks, once `is_stale` has been asked."""
        live = self.services.live.of(entry)
        if not (live and live.turns.is_heard):
            return dict.fromkeys(sorted(entry.indexes), None if live else self.changes_since(entry))
        fingerprint, deadline = entry.record.fingerprint, time.monotonic() + PATIENCE
        return {
            kind: live.lag(kind, fingerprint, self.caller.counts, deadline)
            for kind in sorted(entry.indexes)
        }

    def has_written_to(self, watch: Watch | None) -> bool:
        """Whether the caller's uncommitted writes, which the worker cannot see, touch it."""
        caller = self.caller
        if caller.uncommitted is None or watch is None:
            return False
        if watch.id not in caller.counts and caller.may_ask_again:
            raise AskAgainError
        return watch.id not in caller.counts or watch.id in caller.uncommitted

    def _check_caller(self) -> None:
        if self.caller.is_gone():
            raise CancelledError(f"{self.operation} was cancelled. Call it again.")

    def _pull_to_compare(self, entry: Entry) -> Snapshot:
        with Call(self.services, self.caller, "graph.check") as check:
            job = check.job(entry.name, remember=False)
            job.phase("pull", 1)
            return pull_snapshot(
                self.database, entry.projection, entry.scope, check.claim, job.report
            )
