"""The worker's background work: checks after a restart, sweeps, and automatic refreshes."""

import contextlib
import logging
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

from coterie.engine.building.builder import building, sweep
from coterie.engine.building.refresh import renew_packed_layer
from coterie.engine.calls.call import Call, Caller, Services
from coterie.errors import CoterieError
from coterie.store import records
from coterie.store.database import RefusedError
from coterie.store.lease import Lease, interrupted_graphs

_TICK_SECONDS = 0.25
_IDLE_SECONDS = 2.0
_LONGEST_WAIT_FOR_QUIET = 3.0
_SHORTEST_REST = 1.0
_LONGEST_REST_AFTER_FAILURE = 300.0

_log = logging.getLogger(__name__)


@dataclass
class _Schedule:
    """When one graph is next refreshed.

    A refresh waits for a pause in the writes, but not for long, so it cannot starve. Then it
    rests for as long as it took, so it cannot spin.
    """

    changes: int = 0
    stale_since: float = 0
    resting_until: float = 0
    failures: int = 0
    running: bool = False

    def is_due(self, changes: int) -> bool:
        now, is_quiet = time.monotonic(), changes == self.changes
        if not self.changes:
            self.stale_since = now
        self.changes = changes
        overdue = now - self.stale_since > _LONGEST_WAIT_FOR_QUIET
        ready = not self.running and now >= self.resting_until
        return changes > 0 and ready and (is_quiet or overdue)

    def rest(self, took: float, failed: bool) -> None:
        self.failures = min(self.failures + 1, 20) if failed else 0
        backing_off = min(_SHORTEST_REST * 2**self.failures, _LONGEST_REST_AFTER_FAILURE)
        self.resting_until = time.monotonic() + max(took, backing_off)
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
            schedules = {}
            for name, entry in call.entries().items():
                if entry.is_readable:
                    # For every graph, so that the check after a restart is done ahead of a query.
                    changes = call.changes_since(entry) or 0
                    if entry.projection.refresh == "auto":
                        schedules[name] = schedule = self._schedules.setdefault(name, _Schedule())
                        if schedule.is_due(changes):
                            schedule.running = True
                            arguments = name, schedule
                            threading.Thread(
                                target=self._refresh, args=arguments, daemon=True
                            ).start()
            self._schedules = schedules

    def _refresh(self, name: str, schedule: _Schedule) -> None:
        began, failed = time.monotonic(), False
        try:
            call = Call(self._services, Caller(), "graph.refresh")
            with call, building(call, name, "auto") as builder:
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
