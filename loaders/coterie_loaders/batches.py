"""Cuts a graph into batches, and runs them two at a time so that they seldom wait for each other.

Creating a relationship locks its nodes. So the nodes are cut into four groups, and the edges
between groups are paired off like the games of a tournament: in each of three rounds, two lanes
of batches share no node. They may still meet at a relationship of an earlier round, and then the
driver repeats one of them.
"""

import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from typing import TypeVar

import numpy as np

from coterie_loaders.table import Values

Batch = TypeVar("Batch")

# Keys and values in one transaction. The state of a larger one outgrows the server's caches.
BATCH_CELLS = 20_000
_BATCH_BYTES = 16 * 2**20
# The lane of an edge, by the groups of its ends. Lanes 0 and 1 make a round, then 2 and 3, ...
_LANES = np.array([[0, 0, 2, 4], [0, 0, 5, 3], [2, 5, 1, 1], [4, 3, 1, 1]], np.uint8)


def batch_rows(properties: Mapping[str, Values]) -> int:
    """Fewer rows where they are wide, or hold long texts or lists."""
    row_bytes = 1.0
    for values in properties.values():
        if values.dtype == object and len(values):
            sample = values[:: max(len(values) // 1000, 1)]
            row_bytes += sum(len(str(value)) for value in sample) / len(sample)
    return max(min(BATCH_CELLS // (2 + len(properties)), int(_BATCH_BYTES / row_bytes)), 1)


def cut(rows: np.ndarray, size: int) -> list[np.ndarray]:
    """Even batches of at most `size` rows."""
    return np.array_split(rows, -(-len(rows) // size)) if len(rows) else []


def cut_between_sources(rows: np.ndarray, sources: np.ndarray, size: int) -> Iterator[np.ndarray]:
    """Batches of about `size` rows, which are sorted by source, each with whole sources."""
    ordered, start = sources[rows], 0
    while start < len(rows):
        last = ordered[min(start + size, len(rows)) - 1]
        end = int(ordered.searchsorted(last, side="right"))
        yield rows[start:end]
        start = end


def rounds(
    rows: np.ndarray, sources: np.ndarray, targets: np.ndarray, size: int
) -> Iterator[list[list[np.ndarray]]]:
    """The edges `rows` as rounds of lanes of batches. The lanes of a round share no node."""
    if len(rows) <= size:
        yield [cut(rows, size)]
        return
    sample = rows[:: max(len(rows) // 10_000, 1)]
    quartiles = np.quantile(np.r_[sources[sample], targets[sample]], [0.25, 0.5, 0.75])
    bounds = quartiles.astype(np.int32)
    groups = [bounds.searchsorted(ends[rows]).astype(np.uint8) for ends in (sources, targets)]
    lanes = _LANES[groups[0], groups[1]]
    for first in range(0, 6, 2):
        yield [cut(rows[lanes == lane], size) for lane in (first, first + 1)]


def run_lanes(lanes: Sequence[Sequence[Batch]], write: Callable[[Batch], None]) -> None:
    """Each lane in order, on a thread of its own. A failure or an interrupt stops them all."""
    stop = threading.Event()

    def run(lane: Sequence[Batch]) -> None:
        for batch in lane:
            if not stop.is_set():
                write(batch)

    with ThreadPoolExecutor(len(lanes)) as pool:
        try:
            for finished in as_completed([pool.submit(run, lane) for lane in lanes]):
                finished.result()
        finally:
            stop.set()
