"""The thread in which a live graph's updater takes its turns, and the wait for one."""

import logging
import math
import threading
import time
from collections.abc import Callable

from coterie.engine.live.updater import UnheardError, Updater
from coterie.engine.projections.watches import Counts, Watch
from coterie.errors import CoterieError, detached

Check = Callable[[], None]  # raises to stop waiting

PATIENCE = 1.0  # seconds that a query waits for its commits to be applied

UNHEARD = (
    "No listener sees this database's commits, so the live graph acts as a snapshot. "
    "Call through the plugin, or refresh it after a change."
)

POLL_SECONDS = 0.1

_log = logging.getLogger(__name__)


class Turns:
    def __init__(
        self,
        name: str,
        updater: Updater,
        after_each: Callable[[], None],
        at_end: Callable[[], None],
    ) -> None:
        self._name, self._updater = name, updater
        self._after_each, self._at_end = after_each, at_end
        self.fault: CoterieError | None = None  # what keeps the mirror behind the database
        self.is_heard, self._must_pull = True, False
        self._turn = threading.Condition()
        self._asked = self._answered = 0
        self._applied = "", -1  # a watch, and the count up to which the mirror is exact
        self._started_with: Watch | None = None
        self._nudged_until = 0.0
        threading.Thread(target=self._run, name=f"live {name}", daemon=True).start()

    def close(self) -> None:
        with self._turn:
            self._updater.is_closed = True
            self._turn.notify_all()

    def catch_up(self, counts: Counts, check: Check) -> bool | None:
        """Whether the mirror has every commit in `counts`; None where no listener sees them.

        The first turn under a new watch, after a restart of either process, is awaited to its end.
        """
        if self._has_applied(counts):
            return True
        watch = self._updater.watch
        is_starting = watch is None or watch.id not in counts or watch is not self._started_with
        return self._await_turn(counts, math.inf if is_starting else PATIENCE, check)

    def nudge(self, counts: Counts) -> None:
        """Catch up in the background. A graph with a fault is tried seldom, since that may pull."""
        if not self._has_applied(counts) and time.monotonic() > self._nudged_until:
            self._await_turn(counts, 0, lambda: None)

    def take(self, check: Check, *, start_over: bool = False) -> bool | None:
        """Like `catch_up`, for every commit so far and with no limit on the wait."""
        with self._turn:
            self._must_pull |= start_over
        return self._await_turn({}, math.inf, check)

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
                self._turn.wait(min(left, POLL_SECONDS))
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
                self._after_each()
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
        self._at_end()

    def _noted(self, error: Exception) -> CoterieError:
        if not isinstance(fault := error, CoterieError):
            fault = CoterieError(f"The worker hit a fault of its own ({error!r:.200}).")
        if str(fault) != str(self.fault) and not self._updater.is_closed:
            _log.warning("Graph %r is stale: %s", self._name, fault, exc_info=fault is not error)
        return detached(fault)
