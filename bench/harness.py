"""Timing, peak memory, peers' programs, another checkout, and tables."""

import multiprocessing
import os
import statistics
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any, Generic, NamedTuple, TypeVar

import psutil

Value = TypeVar("Value")

THIS_CHECKOUT = Path(__file__).resolve().parents[1]


class Measured(NamedTuple, Generic[Value]):
    seconds: float  # the median
    peak_bytes: int  # the most resident memory that the process held
    value: Value


def measure(run: Callable[[], Value], repeats: int = 3, pid: int | None = None) -> Measured[Value]:
    """Time `run`, while watching the memory of process `pid` (this one by default)."""
    process, finished = psutil.Process(pid), threading.Event()
    resident = [process.memory_info().rss]

    def watch() -> None:
        while not finished.wait(0.02):
            resident.append(process.memory_info().rss)

    watcher = threading.Thread(target=watch)
    watcher.start()
    seconds = []
    try:
        for _ in range(repeats):
            began = time.perf_counter()
            value = run()
            seconds.append(time.perf_counter() - began)
    finally:
        finished.set()
        watcher.join()
    return Measured(statistics.median(seconds), max(resident), value)


def in_fresh_process(run: Callable[..., Value], *arguments: object) -> Value:
    """Call `run` in a new process, whose peak memory owes nothing to earlier measurements."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(run, *arguments).result()


def baseline_checkout() -> Path | None:
    """The checkout of another commit that `COTERIE_BASELINE` points to, if any."""
    folder = os.getenv("COTERIE_BASELINE")
    if not folder:
        print("Without a baseline: set COTERIE_BASELINE to a checkout of another commit.\n")
        return None
    if not Path(folder, "plugin", "coterie").is_dir():
        sys.exit(f"COTERIE_BASELINE must name a checkout, but {folder} has no plugin/coterie.")
    return Path(folder).resolve()


@contextmanager
def process_in(checkout: Path) -> Iterator[Callable[..., Any]]:
    """Yield `call(run, *arguments)`, which calls `run` in one process that stays, with its caches.

    That process, and any that it starts, takes `coterie` from `checkout` and `bench` from here. So
    `run`'s module may import at its top only what both checkouts have.
    """
    sources = [str(checkout / "plugin"), str(checkout / "loaders")]
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        sys.path[:0] = sources  # a spawned process starts with its parent's path
        try:
            package = pool.submit(_adopt, sources).result()
        finally:
            del sys.path[: len(sources)]
        assert package.is_relative_to(checkout), f"coterie came from {package}"
        yield lambda run, *arguments: pool.submit(run, *arguments).result()


def in_turns(
    checkouts: Sequence[Path], run: Callable[..., Value], *arguments: object, rounds: int = 3
) -> list[list[Value]]:
    """For each checkout, what `run` returned in each round. They take turns, a process each."""
    with ExitStack() as stack:
        calls = [stack.enter_context(process_in(checkout)) for checkout in checkouts]
        turns = [[call(run, *arguments) for call in calls] for _ in range(rounds)]
    return [list(values) for values in zip(*turns, strict=True)]


def _adopt(sources: list[str]) -> Path:
    os.environ["PYTHONPATH"] = os.pathsep.join(sources)
    package = find_spec("coterie")
    assert package and package.origin
    return Path(package.origin)


def peer_program(name: str) -> Path | None:
    """The built peer that `COTERIE_PEER_<NAME>` points to, if any."""
    path = os.getenv(f"COTERIE_PEER_{name}")
    if not path:
        print(f"Without {name}: set COTERIE_PEER_{name} to its built program.\n")
    return Path(path).resolve() if path else None


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, each row as soon as it is known."""
    print(f"### {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for cells in rows:
        print(f"| {' | '.join(map(_cell, cells))} |", flush=True)
    print(flush=True)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
    if isinstance(value, int):
        return f"{value:,}"
    return "–" if value is None else str(value)
