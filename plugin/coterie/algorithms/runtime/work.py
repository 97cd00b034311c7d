"""How an algorithm gets threads, reports progress, is cancelled and stays inside its memory.

An algorithm cuts its work into chunks that each return to Python within a fraction of a second.
Results come back in the chunks' order, so the number of threads changes no answer.
"""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import partial
from typing import Generic, TypeVar

from coterie.algorithms.runtime.processors import usable_cores
from coterie.errors import MemoryLimitError, format_bytes

Shared = TypeVar("Shared")
Chunk = TypeVar("Chunk")
Result = TypeVar("Result")

CORES = usable_cores()

# Wider than the machine, so that a query's chunks need not queue behind a build's.
_pool = ThreadPoolExecutor(max_workers=8 * CORES, thread_name_prefix="kernel")
_REPORT_SECONDS = 0.1
_TURN_SECONDS = 0.05  # after which a thread goes back to the pool, where other calls may be waiting


class Work:
    """The resources of one computation. The engine's subclass ties them to a job."""

    def __init__(self, threads: int = CORES, memory_limit: int = 2**62) -> None:
        self.threads = threads
        self.memory_limit = memory_limit

    def report(self, fraction: float) -> None:
        """Say how much of the current stage is done. Raises if the work was cancelled."""

    def stage(self, name: str, share: float) -> None:
        """Begin a stage that takes about `share` of the computation, such as "counting cliques"."""

    @contextmanager
    def part(self, share: float) -> Iterator[None]:
        """A step that takes `share` of the computation, and whose own stages' shares sum to 1."""
        yield

    def require(self, size: int, what: str, remedy: str = "") -> None:
        """State the bytes that the computation is about to hold in all, before allocating them."""
        if size > self.memory_limit:
            raise MemoryLimitError(
                f"Not enough memory for {what}: it needs at least {format_bytes(size)}, and the "
                f"limit is {format_bytes(self.memory_limit)}. "
                + (remedy or "Raise memoryLimit or the worker's --memory, or project less.")
            )

    def allows(self, size: int) -> bool:
        """Like `require`, for memory that the computation can do without."""
        try:
            self.require(size, "optional work")
        except MemoryLimitError:
            return False
        return True

    def map(
        self, task: Callable[[Shared, Chunk], Result], shared: Shared, chunks: Sequence[Chunk]
    ) -> Iterator[Result]:
        """Yield `task(shared, chunk)` for each chunk, computed on this machine's threads."""
        if self.threads == 1 or len(chunks) == 1:
            for done, chunk in enumerate(chunks):
                self.report(done / len(chunks))
                yield task(shared, chunk)
            return
        relay = _Relay(partial(task, shared), chunks, self.threads)
        try:
            relay.start_more()
            for done in range(len(chunks)):
                self.report(done / len(chunks))
                while not relay.has_next(_REPORT_SECONDS):
                    self.report(done / len(chunks))
                yield relay.take()
        finally:
            relay.stop()

    def run(
        self, task: Callable[[Shared, Chunk], object], shared: Shared, chunks: Sequence[Chunk]
    ) -> None:
        """Like `map`, for a task that writes its own part of the arrays in `shared`."""
        for _ in self.map(task, shared, chunks):
            pass

    @contextmanager
    def beside(self, task: Callable[[], Result]) -> Iterator[Callable[[], Result]]:
        """Compute `task()` on another thread, if there is one, during a block that uses only one.

        Yields the function that returns its result. Call that once, in the block or after it.
        """
        if self.threads == 1:
            yield task
            return
        future = _pool.submit(task)
        try:
            yield future.result
        finally:
            wait([future])

    def distribute(
        self, task: Callable[[Shared, Chunk], Result], shared: Shared, chunks: Sequence[Chunk]
    ) -> Iterator[Result]:
        """Like `map`, but the chunks may run on a cluster.

        So `task` is a module-level Python function that changes nothing in `shared`, which is
        made of tuples, arrays and numbers.
        """
        return self.map(task, shared, chunks)


class _Relay(Generic[Chunk, Result]):
    """A thread goes on to the next chunk by itself, so it waits for no other to wake.

    Few results may wait, which bounds memory when the consumer is slow.
    """

    def __init__(
        self, task: Callable[[Chunk], Result], chunks: Sequence[Chunk], threads: int
    ) -> None:
        self._task, self._waiting = task, deque(chunks)
        self._idle, self._most_started = threads, 4 * threads
        self._started: deque[Future[Result]] = deque()
        self._lined_up: deque[tuple[Chunk, Future[Result]]] = deque()
        self._lock = threading.Lock()

    def has_next(self, patience: float) -> bool:
        return bool(wait([self._started[0]], patience).done)

    def take(self) -> Result:
        result = self._started.popleft().result()
        self.start_more()
        return result

    def stop(self) -> None:
        with self._lock:
            self._waiting.clear()
        wait([outcome for outcome in self._started if not outcome.cancel()])
        self._started.clear()  # their errors hold this relay

    def start_more(self) -> None:
        with self._lock:
            while self._idle and self._line_up():
                self._idle -= 1
                _pool.submit(self._take_turn)

    def _line_up(self) -> bool:
        """Give the next chunk its place among the results, if there is one."""
        if not self._waiting or len(self._started) >= self._most_started:
            return False
        self._started.append(outcome := Future[Result]())
        self._lined_up.append((self._waiting.popleft(), outcome))
        return True

    def _take_turn(self) -> None:
        end = time.monotonic() + _TURN_SECONDS
        while self._run_next(end):
            pass

    def _run_next(self, end_of_turn: float) -> bool:
        """Whether this thread has lined up another chunk for itself."""
        chunk, outcome = self._lined_up.popleft()
        if not outcome.set_running_or_notify_cancel():
            return False
        try:
            result = self._task(chunk)
            with self._lock:  # first, since the consumer counts on the next chunk being lined up
                goes_on = time.monotonic() < end_of_turn and self._line_up()
                self._idle += not goes_on
            self.start_more()
        except BaseException as error:
            outcome.set_exception(error)
            del outcome  # the error holds this frame
            return False
        outcome.set_result(result)
        return goes_on


def spans(count: int, size: int) -> list[tuple[int, int]]:
    """Cut `range(count)` into `(start, stop)` chunks of at most `size`."""
    return [(start, min(start + size, count)) for start in range(0, count, size)]
