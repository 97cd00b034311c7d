"""The worker's background work: checks after a restart, sweeps, refreshes and checkpoints."""

import contextlib
import logging
import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from coterie.engine.building.builder import building, sweep
from coterie.engine.building.refresh import renew_packed_layer
from coterie.engine.calls.call import Call, Caller, Services
from coterie.engine.projections.catalog import Entry
from coterie.engine.projections.index_kinds import INDEX_KINDS
from coterie.errors import CoterieError
from coterie.store import records
from coterie.store.database import RefusedError
from coterie.store.lease import Lease, interrupted_graphs

_TICK_SECONDS = 0.25
_IDLE_SECONDS = 2.0
_LONGEST_REST_AFTER_FAILURE = 300.0

_log = logging.getLogger(__name__)


class _Pace(NamedTuple):
    """In seconds, but for `rest`, which is a multiple of the time that a refresh took."""

    pause: float
    longest_wait: float
    shortest_rest: float
    rest: float


_EAGER = _Pace(pause=_TICK_SECONDS / 2, longest_wait=3, shortest_rest=1, rest=1)
# For a live graph whose answers wait for no checkpoint. Each one rewrites all that is stored.
_SPARING = _Pace(pause=10, longest_wait=600, shortest_rest=60, rest=20)


@dataclass
class _Schedule:
    """When one graph is next refreshed.

    A refresh waits for a pause in the writes, but not for ever, so it cannot starve. Then it
    rests for at least as long as it took, so it cannot spin.
    """

    changes: int = 0
    changed_at: float = 0
    stale_since: float = 0
    ended_at: float = -math.inf
    took: float = 0
    failures: int = 0
    running: bool = False

    def is_due(self, changes: int, pace: _Pace) -> bool:
        now = time.monotonic()
        if not self.changes:
            self.stale_since = now
        if changes != self.changes:
            self.changes, self.changed_at = changes, now
        is_quiet = now - self.changed_at > pace.pause
        overdue = now - self.stale_since > pace.longest_wait
        backing_off = min(pace.shortest_rest * 2**self.failures, _LONGEST_REST_AFTER_FAILURE)
        has_rested = now - self.ended_at >= max(pace.rest * self.took, backing_off)
        return changes > 0 and not self.running and has_rested and (is_quiet or overdue)

    def rest(self, took: float, failed: bool) -> None:
        self.failures = min(self.failures + 1, 20) if failed else 0
        self.took, self.ended_at = took, time.monotonic()
        self.changes, self.running = 0, False


class Upkeep:
    """Runs for as long as `is_in_charge`, and leaves out each round for which that raises."""

    def __init__(self, services: Services, is_in_charge: Callable[[], bool]) -> None:
        self._services, self._is_in_charge = services, is_in_charge
        self._schedules: dict[str, _Schedule] = {}
        self._has_added_loops = False

    def run(self) -> None:
        last_fault, tidied = "", 0.0
        while True:
            try:
                if not self._is_in_charge():
                    return
                self._follow_changes()
                if time.monotonic() - tidied > _IDLE_SECONDS:
                    tidied = time.monotonic()
                    self._tidy()
                last_fault = ""
            except Exception as error:
                if str(error) != last_fault:
                    _log.warning("%s", error, exc_info=not isinstance(error, CoterieError))
                last_fault = str(error)
            time.sleep(_TICK_SECONDS if self._schedules and not last_fault else _IDLE_SECONDS / 2)

    def _follow_changes(self) -> None:
        caller = Caller(self._services.watches.counts())
        with Call(self._services, caller, "graph.check") as call:
            entries, schedules = call.entries(), {}
            self._services.live.retain(entries)
            for name, entry in entries.items():
                if entry.is_readable and (owed := _owed_refresh(call, entry)):
                    schedules[name] = schedule = self._schedules.setdefault(name, _Schedule())
                    if schedule.is_due(*owed):
                        schedule.running = True
                        arguments = name, entry.projection.refresh, schedule
                        threading.Thread(target=self._refresh, args=arguments, daemon=True).start()
            self._schedules = schedules

    def _refresh(self, name: str, mode: str, schedule: _Schedule) -> None:
        began, failed = time.monotonic(), False
        try:
            call = Call(self._services, Caller(), "graph.refresh")
            with call, building(call, name, mode) as builder:
                renew_packed_layer(builder, repair=False)
        except Exception as error:
            failed = True
            unexpected = not isinstance(error, CoterieError)
            _log.warning("Graph %r was not refreshed: %s", name, error, exc_info=unexpected)
        schedule.rest(time.monotonic() - began, failed)

    def _tidy(self) -> None:
        services = self._services
        services.watches.end_unused()
        if not self._has_added_loops:
            with contextlib.suppress(RefusedError):  # a read-only database needs none
                records.add_missing_loops(services.database)
            self._has_added_loops = True
        for name in interrupted_graphs(services.database):
            lease = Lease(services.database, name, services.lease_owner)
            if lease.try_to_take():
                with Call(services, Caller(), "graph.sweep") as call:
                    sweep(call, lease)


def _owed_refresh(call: Call, entry: Entry) -> tuple[int, _Pace] | None:
    """The commits since the stored snapshot, for a graph that is refreshed in the background."""
    if live := call.services.live.of(entry):
        live.turns.nudge(call.caller.counts)
        is_known = live.totals is not None and not live.fault
        kinds = [INDEX_KINDS[name] for name in entry.indexes if name in INDEX_KINDS]
        pace = _EAGER if any(kind.needs_checkpoints for kind in kinds) else _SPARING
        return live.changes_since(entry.record.fingerprint) if is_known else 0, pace
    # For every graph, so that the check after a restart is done ahead of a query.
    changes = call.changes_since(entry) or 0
    return (changes, _EAGER) if entry.projection.refresh == "auto" else None
