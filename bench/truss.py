"""The truss decomposition beside AccTrussDecomposition, and the whole index beside NetworkX.

    python -m bench.truss [GRAPH ...]

`COTERIE_PEER_ACCTRUSS` names the `pkt-inter-shrink` program of RapidsAtHKUST/AccTrussDecomposition.
Its time is what it logs for numbering the edges and decomposing, without loading, on as many
threads as ours. NetworkX runs on com-dblp, or on the first graph named.
"""

import json
import os
import re
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import networkx as nx
import numpy as np

from bench.datasets import read_graph
from bench.harness import in_fresh_process, measure, peer_program, print_table
from coterie.algorithms.runtime.work import CORES, Work
from coterie.algorithms.structures.arrays import row_of_each_item
from coterie.algorithms.structures.graph import Graph
from coterie.algorithms.truss import build_truss_index
from coterie.algorithms.truss.decomposition import decompose_trusses

REPEATS = 7
EdgeCounts = list[int]  # for each trussness from 2


def run_ours(graph: Graph) -> tuple[float, float, int, EdgeCounts]:
    """Seconds on all cores and on one, the peak bytes, and the answer."""
    decompose_trusses(graph.undirected, Work())
    threaded = measure(lambda: decompose_trusses(graph.undirected, Work()), REPEATS)
    serial = measure(lambda: decompose_trusses(graph.undirected, Work(threads=1)), REPEATS)
    counts = np.bincount(threaded.value.trussness)[2:].tolist()
    return threaded.seconds, serial.seconds, threaded.peak_bytes, counts


def run_peer(program: Path, graph: Graph, threads: int) -> tuple[float, EdgeCounts]:
    offsets, neighbours = graph.undirected
    seconds = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        header = [4, graph.node_count, len(neighbours)]
        np.concatenate([header, np.diff(offsets)]).astype(np.int32).tofile(folder / "b_degree.bin")
        neighbours.tofile(folder / "b_adj.bin")
        for _ in range(REPEATS):
            log = subprocess.check_output(
                [program, folder, "org"],
                stderr=subprocess.STDOUT,
                env=os.environ | {"OMP_NUM_THREADS": str(threads)},
                text=True,
            )
            times = re.findall(r"(?:Init Eid Time|Parallel K-Truss): ([\d.]+)", log)
            seconds.append(sum(map(float, times)))
        histogram = next(folder.glob("*.histogram")).read_text()
    return statistics.median(seconds), json.loads(histogram)


def decomposition_rows(graphs: dict[str, Graph], program: Path | None) -> Iterator[list[object]]:
    for name, graph in graphs.items():
        seconds, serial, peak, counts = in_fresh_process(run_ours, graph)
        for threads, ours in ((1, serial), (CORES, seconds)):
            theirs = None
            if program:
                theirs, their_counts = run_peer(program, graph, threads)
                assert counts == their_counts, f"the trussness values of {name} differ"
            yield [
                name,
                len(counts) + 1,
                threads,
                ours,
                theirs,
                theirs and ours / theirs,
                peak >> 20,
            ]


def index_row(name: str, graph: Graph) -> list[object]:
    build_truss_index(graph, Work())
    ours = measure(lambda: build_truss_index(graph, Work(threads=1)), REPEATS)
    ends = np.column_stack([row_of_each_item(graph.undirected), graph.undirected.items])
    network = nx.Graph(ends[ends[:, 0] < ends[:, 1]].tolist())
    theirs = measure(lambda: nx.k_truss(network, 4), repeats=1)
    edges = set(map(tuple, ends[ours.value.edge_trussness >= 4].tolist()))
    assert edges == {(one, other) for one, row in theirs.value.adjacency() for other in row}
    return [name, ours.seconds, theirs.seconds, theirs.seconds / ours.seconds]


def main(names: list[str]) -> None:
    names = names or ["com-dblp", "soc-Epinions1", "com-amazon"]
    graphs = {name: read_graph(name, symmetric=True)[0] for name in names}
    print_table(
        "Truss decomposition, in seconds",
        ["graph", "largest k", "threads", "ours", "AccTrussDecomposition", "ratio", "peak MB"],
        decomposition_rows(graphs, peer_program("ACCTRUSS")),
    )
    print_table(
        "The whole truss index, for all k on one thread, beside one NetworkX k_truss(G, 4)",
        ["graph", "ours", "NetworkX", "times faster"],
        [index_row(names[0], graphs[names[0]])],
    )


if __name__ == "__main__":
    main(sys.argv[1:])
