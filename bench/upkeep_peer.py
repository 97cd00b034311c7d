"""Trussness upkeep alone, without cores, tree or Python, and the order-based C++ code's."""

import re
import subprocess
import tempfile
import time
from pathlib import Path

import numba
import numpy as np

from bench.updates import edges_of
from coterie.algorithms.live.edges import add_edge, remove_edge, write_trussness
from coterie.algorithms.live.falling import cascade
from coterie.algorithms.live.growth import wide
from coterie.algorithms.live.order import CHANGED, FORMER, Order
from coterie.algorithms.live.rising import replay
from coterie.algorithms.live.rows import Rows, compacted, has_room
from coterie.algorithms.live.start import enlarged, first_state
from coterie.algorithms.runtime.work import Work
from coterie.algorithms.structures.arrays import Int32s
from coterie.algorithms.structures.graph import Graph


def run_ours(graph: Graph, changes: Int32s, adding: bool) -> tuple[float, Int32s]:
    """The seconds, and a row for each edge at the end: its two ends, and its trussness less 2."""
    state = enlarged(first_state(graph, Work()), graph.node_count, len(changes))
    rows, edges = state.rows, state.edges
    _one_by_one(rows, edges, changes[:0], adding)
    began = time.perf_counter()
    while len(changes := changes[_one_by_one(rows, edges, changes, adding) :]):
        rows = compacted(rows)
    seconds = time.perf_counter() - began
    present = edges.elements[edges.elements["level"] >= 0]
    return seconds, np.column_stack([present["one"], present["other"], present["level"]])


def run_peer(program: Path, graph: Graph, changes: Int32s, adding: bool, answer: Int32s) -> float:
    """The seconds that it reports. It fails unless it ends with this answer."""
    with tempfile.TemporaryDirectory() as name:
        edges, index, updates, truth = (Path(name) / file for file in "abcd")
        sizes = f"{graph.node_count} {graph.edge_count}"
        np.savetxt(edges, edges_of(graph), "%d", header=sizes, comments="")
        np.savetxt(updates, changes, "%d", header=str(len(changes)), comments="")
        padded = np.pad(answer, ((0, 0), (0, 2))).ravel()
        np.append([graph.node_count, len(answer)], padded).astype(np.int32).tofile(truth)
        subprocess.check_output([program.parent / "decomp" / "OrderIndex.out", edges, index])
        operation = "uinsert" if adding else "udelete"
        log = subprocess.check_output([program, operation, index, updates, truth], text=True)
    assert "Done." in log, log
    return float(re.findall(r"costs \S*?m([\d.]+)", log)[0]) / 1000


@numba.njit(_nrt=False, error_model="numpy")  # type: ignore[call-overload]
def _one_by_one(rows: Rows, edges: Order, changes: Int32s, adding: bool) -> int:
    progress = edges.progress
    for at in range(len(changes)):
        one, other, progress.steps = wide(changes[at, 0]), wide(changes[at, 1]), 2**62
        if not adding:
            remove_edge(rows, edges, one, other)
            cascade(rows, edges)
        elif has_room(rows, one, other):
            add_edge(rows, edges, one, other)
            replay(rows, edges)
        else:
            return at
        write_trussness(rows, edges)
        progress.lengths[CHANGED] = progress.lengths[FORMER] = 0
    return len(changes)
