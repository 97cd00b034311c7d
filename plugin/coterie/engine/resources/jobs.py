"""Running work that can be listed and cancelled."""

import itertools
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Protocol

from coterie.algorithms.runtime.work import Work
from coterie.engine.options import BuildOptions, EngineOptions, ThreadOptions
from coterie.engine.resources.memory import Claim
from coterie.errors import CancelledError, InputError, NotFoundError
from coterie.rows import JobStatus

_REMEMBERED = 50


class Cluster(Protocol):
    """Runs chunks on other machines, and yields their results in order."""

    def map(
        self, task: Callable[[Any, Any], Any], shared: Any, chunks: Sequence[Any], work: Work
    ) -> Iterator[Any]: ...


class Job:
    def __init__(
        self, job_id: str, graph_name: str, task: str, is_abandoned: Callable[[], bool]
    ) -> None:
        self.id, self.graph_name, self.task = job_id, graph_name, task
        self.status = "running"
        self.stage = "start"
        self._is_abandoned = is_abandoned
        self._progress = self._phase_start = self._phase_share = 0.0

    def phase(self, name: str, share: float) -> None:
        """Begin a phase that takes about `share` of the job."""
        self._phase_start += self._phase_share
        self.stage, self._phase_share = name, share
        self.report(0)

    def check(self) -> None:
        """This is where a cancelled job stops."""
        if self.status == "cancelling" or self._is_abandoned():
            raise CancelledError(f"Job {self.id} ({self.task}) was cancelled. Call it again.")

    def report(self, fraction: float) -> None:
        """Say how much of the phase is done, and `check`."""
        self.check()
        reached = self._phase_start + self._phase_share * min(fraction, 1)
        self._progress = max(self._progress, min(reached, 0.99))

    def describe(self) -> JobStatus:
        progress = 1.0 if self.status == "done" else round(self._progress, 4)
        return JobStatus(self.id, self.graph_name, self.task, progress, self.status, self.stage)


class Jobs:
    def __init__(self) -> None:
        self._numbers = itertools.count(1)
        self._running: dict[str, Job] = {}
        self._ended: deque[Job] = deque(maxlen=_REMEMBERED)
        self._lock = threading.Lock()

    def start(self, graph_name: str, task: str, is_abandoned: Callable[[], bool]) -> Job:
        with self._lock:
            job = Job(str(next(self._numbers)), graph_name, task, is_abandoned)
            self._running[job.id] = job
        return job

    def end(self, job: Job, error: BaseException | None, remember: bool) -> None:
        with self._lock:
            if error is None:
                job.status, job.stage = "done", "done"
            elif isinstance(error, CancelledError | KeyboardInterrupt):
                job.status = "cancelled"
            else:
                job.status, job.stage = "failed", f"{job.stage}: {error}"
            del self._running[job.id]
            if remember:
                self._ended.append(job)

    def list(self) -> list[JobStatus]:
        """Newest first."""
        with self._lock:
            jobs = sorted([*self._running.values(), *self._ended], key=lambda job: -int(job.id))
            return [job.describe() for job in jobs]

    def cancel(self, job_id: str) -> JobStatus:
        with self._lock:
            if job := self._running.get(job_id):
                job.status = "cancelling"
            elif not (job := next((job for job in self._ended if job.id == job_id), None)):
                raise NotFoundError(
                    f"There is no job '{job_id:.80}'. CALL coterie.job.list() shows them."
                )
            return job.describe()


class JobWork(Work):
    """Ties an algorithm to the current phase of a job, to its memory and to its engine."""

    def __init__(
        self, job: Job, claim: Claim, options: ThreadOptions, cluster: Cluster | None
    ) -> None:
        own_limit = options.memory_limit if isinstance(options, BuildOptions) else None
        super().__init__(options.threads, min(own_limit or 2**62, claim.limit))
        on_spark = isinstance(options, EngineOptions) and options.engine == "spark"
        if on_spark and cluster is None:
            raise InputError(
                "engine: 'spark' needs a Spark master. Install the extra `spark`, then start with "
                "`coterie up --spark MASTER` or `coterie worker --spark MASTER`, or give the "
                "embedded client a SparkSession as `spark=`."
            )
        self._job, self._claim, self._cluster = job, claim, cluster if on_spark else None
        self._phase = job.stage
        self._stage_start, self._stage_share, self._scale = 0.0, 0.0, 1.0

    def stage(self, name: str, share: float) -> None:
        self._stage_start += self._stage_share
        self._stage_share = share * self._scale
        self._job.stage = f"{self._phase}: {name}"
        self.report(0)

    @contextmanager
    def part(self, share: float) -> Iterator[None]:
        outer = self._scale
        self._scale *= share
        try:
            yield
        finally:
            self._scale = outer

    def report(self, fraction: float) -> None:
        self._job.report(self._stage_start + (self._stage_share or 1) * fraction)

    def require(self, size: int, what: str, remedy: str = "") -> None:
        super().require(size, what, remedy)
        self._claim.reserve(size, what, remedy)

    def distribute(
        self, task: Callable[[Any, Any], Any], shared: Any, chunks: Sequence[Any]
    ) -> Iterator[Any]:
        if self._cluster is None:
            return self.map(task, shared, chunks)
        return self._cluster.map(task, shared, chunks, self)
