"""How an algorithm gets threads, reports progress, is cancelled and stays inside its memory.

An algorithm cuts its work into chunks that each return to Python within a fraction of a second.
Results come back in the chunks' order, so the number of threads changes no answer.
"""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import TypeVar

from coterie.algorithms.runtime.processors import usable_cores
from coterie.errors import MemoryLimitError, format_bytes

Shared = TypeVar("Shared")
Chunk = TypeVar("Chunk")
Result = TypeVar("Result")

CORES = usable_cores()

# Wider than the machine, so that a query's chunks need not queue behind a build's.
_pool = ThreadPoolExecutor(max_workers=8 * CORES, thread_name_prefix="kernel")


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

    def map(
        self, task: Callable[[Shared, Chunk], Result], shared: Shared, chunks: Sequence[Chunk]
    ) -> Iterator[Result]:
        """Yield `task(shared, chunk)` for each chunk, computed on this machine's threads."""
        if self.threads == 1 or len(chunks) == 1:
            for done, chunk in enumerate(chunks):
                self.report(done / len(chunks))
                yield task(shared, chunk)
            return
        started: deque[Future[Result]] = deque()
        submitted = 0
        try:
            for done in range(len(chunks)):
                while True:
                    self.report(done / len(chunks))
                    running = [future for future in started if not future.done()]
                    # Few results may wait, which bounds memory when the consumer is slow.
                    room = min(self.threads - len(running), 4 * self.threads - len(started))
                    for chunk in chunks[submitted : submitted + room]:
                        running.append(_pool.submit(task, shared, chunk))
                        started.append(running[-1])
                        submitted += 1
                    if started[0].done():
                        break
                    wait(running, timeout=0.1, return_when="FIRST_COMPLETED")
                yield started.popleft().result()
        finally:
            wait(started)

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


def spans(count: int, size: int) -> list[tuple[int, int]]:
    """Cut `range(count)` into `(start, stop)` chunks of at most `size`."""
    return [(start, min(start + size, count)) for start in range(0, count, size)]
