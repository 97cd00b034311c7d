"""Run an algorithm's chunks on Spark. The executors call the very same kernels as threads do.

Chunks go out in waves, sized so that a wave's results fit in memory, and the next wave runs while
the algorithm folds in the last. A large array is broadcast once, for as long as it lives here.
"""

import gc
import importlib.util
import os
import sys
import threading
import uuid
import weakref
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from coterie.algorithms.runtime.work import Work
from coterie.engine.resources.serialization import pack, unpack
from coterie.errors import InputError, ServerError
from coterie.release import VERSION

_WAVE_BYTES = 128 << 20
_WAVE_GROWTH = 32
_POLL_SECONDS = 0.1
_IDLE_SECONDS = 60.0


class SparkCluster:
    """A session holds its executors' cores, so one of our own ends after `idle_seconds` unused."""

    def __init__(self, open_session: Callable[[], Any], idle_seconds: float | None = None) -> None:
        self._open_session, self._idle_seconds = open_session, idle_seconds
        self._users = 0
        self._idle_timer: threading.Timer | None = None
        self._context: Any = None
        self._broadcasts: dict[int, Any] = {}  # by the id of a living array
        self._orphans: list[Any] = []
        self._lock = threading.RLock()
        self.bytes_sent = self.bytes_received = 0

    @classmethod
    def of_session(cls, session: Any) -> "SparkCluster":
        if not hasattr(type(session), "sparkContext"):
            raise InputError(
                "spark= takes a classic SparkSession. Pass the result of getOrCreate()."
            )
        return cls(lambda: session)

    @classmethod
    def of_master(cls, master: str, idle_seconds: float = _IDLE_SECONDS) -> "SparkCluster":
        """Connects on first use, so that a cluster that is down stops no other query."""
        require_pyspark()
        return cls(partial(open_session, master), idle_seconds)

    def map(
        self, task: Callable[[Any, Any], Any], shared: Any, chunks: Sequence[Any], work: Work
    ) -> Iterator[Any]:
        if not chunks:
            return
        group, context = f"coterie-{uuid.uuid4().hex}", None
        wave: Future[list[bytes]] | None = None
        with self._in_use(), ThreadPoolExecutor(1) as submitter:
            try:
                context = self._connect()
                run = partial(self._run_wave, context, group, self._ship(task, shared))
                done, size = 0, 2 * context.defaultParallelism
                wave = submitter.submit(run, chunks[:size])
                while wave:
                    share = min(size, len(chunks) - done) / len(chunks)
                    results = self._await(wave, group, work, done / len(chunks), share)
                    done += len(results)
                    fitting = _WAVE_BYTES * len(results) // sum(map(len, results))
                    size = max(min(fitting, _WAVE_GROWTH * size), context.defaultParallelism)
                    ahead = chunks[done : done + size]
                    wave = submitter.submit(run, ahead) if ahead else None
                    yield from map(unpack, results)
            finally:
                # Again and again, since the job may not have reached the scheduler yet.
                while context and wave and not wave.done():
                    context.cancelJobGroup(group)
                    wait([wave], _POLL_SECONDS)

    @contextmanager
    def _in_use(self) -> Iterator[None]:
        with self._lock:
            self._users += 1
            if self._idle_timer:
                self._idle_timer.cancel()
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if not self._users and self._idle_seconds is not None:
                    self._idle_timer = threading.Timer(self._idle_seconds, self._leave)
                    self._idle_timer.daemon = True
                    self._idle_timer.start()

    def _leave(self) -> None:
        with self._lock:
            if self._context is not None and not self._users:
                self._context.stop()

    def _connect(self) -> Any:
        with self._lock:
            try:
                if self._context is None or _has_stopped(self._context):
                    self._broadcasts.clear()
                    self._orphans.clear()
                    self._context = self._open_session().sparkContext
            except Exception as error:
                raise _failure("Spark did not start", "Check its master", error) from None
            while self._orphans:
                self._orphans.pop().destroy()
            return self._context

    def _ship(self, task: Callable[[Any, Any], Any], shared: Any) -> Callable[[Any], Any]:
        """The function of a partition, with each large array in `shared` as a broadcast."""
        large_arrays: list[np.ndarray] = []
        packed = pack((task, shared), large_arrays)
        self.bytes_sent += len(packed)
        return partial(_run_partition, VERSION, packed, list(map(self._broadcast, large_arrays)))

    def _broadcast(self, array: np.ndarray) -> Any:
        with self._lock:
            if id(array) not in self._broadcasts:
                self._broadcasts[id(array)] = self._context.broadcast(array)
                self.bytes_sent += array.nbytes
                weakref.finalize(array, self._orphan, id(array))
            return self._broadcasts[id(array)]

    def _orphan(self, array_id: int) -> None:
        # The garbage collector calls this from anywhere, so the JVM hears of it later.
        if broadcast := self._broadcasts.pop(array_id, None):
            self._orphans.append(broadcast)

    def _run_wave(
        self, context: Any, group: str, function: Callable[[Any], Any], chunks: Sequence[Any]
    ) -> list[bytes]:
        # Neighbouring chunks cost alike, so dealing them out in turn balances the partitions.
        count = min(len(chunks), 2 * context.defaultParallelism)
        hands = [pack(list(chunks[first::count])) for first in range(count)]
        context.setJobGroup(group, "Coterie", interruptOnCancel=True)
        answers = context.parallelize(hands, count).map(function).collect()
        results = [answers[at % count][at // count] for at in range(len(chunks))]
        self.bytes_sent += sum(map(len, hands))
        self.bytes_received += sum(map(len, results))
        return results

    def _await(
        self, wave: Future[list[bytes]], group: str, work: Work, reached: float, share: float
    ) -> list[bytes]:
        work.report(reached)
        while not wait([wave], _POLL_SECONDS).done:
            work.report(reached + share * _share_done(self._context, group))
        if error := wave.exception():
            remedy = f"Check that each executor has Coterie {VERSION}, or use engine: 'local'"
            raise _failure("The Spark job failed", remedy, error)
        return wave.result()


def require_pyspark() -> Path:
    """Its folder."""
    if (found := importlib.util.find_spec("pyspark")) and found.origin:
        return Path(found.origin).parent
    raise InputError("--spark needs pyspark. Install Coterie with the extra `spark`.")


def open_session(master: str) -> Any:
    from pyspark.sql import SparkSession

    settings: dict[str, Any] = {
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
    }
    if master.startswith("local"):
        # These JVMs only pass bytes on, and optimising their code takes the kernels' cores.
        for role in ("driver", "executor"):
            settings[f"spark.{role}.defaultJavaOptions"] = "-XX:TieredStopAtLevel=1"
        os.environ.setdefault("SPARK_HOME", str(require_pyspark()))
        os.environ.setdefault("SPARK_SCALA_VERSION", "2.13")
        os.environ.setdefault("SPARK_LOCAL_IP", "127.0.0.1")
        os.environ.setdefault("PYSPARK_PYTHON", sys.executable)
    return SparkSession.builder.master(master).appName("Coterie").config(map=settings).getOrCreate()


def _run_partition(release: str, packed: bytes, broadcasts: list[Any], hand: bytes) -> list[bytes]:
    if release != VERSION:
        raise ServerError(f"This executor has Coterie {VERSION}, and the driver has {release}.")
    task, shared = unpack(packed, [each.value for each in broadcasts])
    results = [pack(task(shared, chunk)) for chunk in unpack(hand)]
    if not gc.get_freeze_count():
        gc.freeze()  # Spark collects after each task, and would walk all of Numba's objects
    return results


def _has_stopped(context: Any) -> bool:
    if context._jsc is not None and context._jsc.sc().isStopped():
        context.stop()  # so that PySpark makes a new one
    return context._jsc is None


def _share_done(context: Any, group: str) -> float:
    """Of the tasks of the group's running job."""
    tracker = context.statusTracker()
    job = tracker.getJobInfo(max(tracker.getJobIdsForGroup(group), default=-1))
    stage = job and job.status == "RUNNING" and tracker.getStageInfo(job.stageIds[0])
    return stage.numCompletedTasks / max(stage.numTasks, 1) if stage else 0.0


def _failure(what: str, remedy: str, error: BaseException) -> ServerError:
    lines = [line for line in str(error).splitlines() if line.strip() and not line[0].isspace()]
    causes = [line for line in lines if "Error:" in line or "Exception:" in line] or lines or [""]
    return ServerError(f"{what} ({causes[-1].strip(': ')[:300]}). {remedy}.")
