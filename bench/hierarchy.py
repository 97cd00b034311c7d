"""Average linkage beside Paris and ParHAC, and whole builds on large and skewed graphs.

    python -m bench.hierarchy [GRAPH...]

`COTERIE_PEER_PARHAC` names the `ParHac-CPAM-CPAM-Diff` program of ParAlg/ParHAC.
"""

import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import csr_matrix

from bench.datasets import read_graph
from bench.harness import in_fresh_process, measure, peer_program, print_table
from bench.peers import peer_package
from coterie.algorithms.characteristic.hierarchy import cluster
from coterie.algorithms.characteristic.hierarchy_first import Sampling
from coterie.algorithms.characteristic.index import build_hierarchy_index
from coterie.algorithms.diffusion.cascade import prepare_cascade
from coterie.algorithms.runtime.work import Work
from coterie.algorithms.structures.arrays import row_of_each_item
from coterie.algorithms.structures.graph import Graph, build_graph

SAMPLES_PER_NODE, MAX_RANK = 100, 10


@cache
def load(name: str) -> Graph:
    """A public graph, or one like `star-1000` or `path-1000`."""
    shape, _, length = name.partition("-")
    if shape not in ("star", "path"):
        return read_graph(name, symmetric=True)[0]
    ends = np.arange(1, int(length) + 1, dtype=np.int32)
    others = ends - 1 if shape == "path" else np.zeros_like(ends)
    return build_graph(len(ends) + 1, others, ends, symmetric=True)


def tightness(graph: Graph, parent: np.ndarray) -> float:
    """The mean log₂ size of the innermost cluster around an edge, which good trees keep low.

    `parent` numbers the nodes first, and then each cluster after its parts; a root has −1.
    """
    size = (np.arange(len(parent)) < graph.node_count).astype(np.int64).tolist()
    for part, above in enumerate(parent.tolist()):
        if above >= 0:
            size[above] += size[part]
    one, other = graph.undirected.items[::97].copy(), row_of_each_item(graph.undirected)[::97]
    while (apart := one != other).any():
        one[apart], other[apart] = (
            parent[np.minimum(one, other)[apart]],
            np.maximum(one, other)[apart],
        )
    return float(np.log2(np.array(size)[one]).mean())


def run_parhac(program: Path, graph: Graph) -> tuple[float, np.ndarray]:
    """The seconds that ParHAC reports for itself on one thread, at its default ε of 0.1."""
    offsets, items = graph.undirected
    with tempfile.TemporaryDirectory() as folder:
        edges, tree = Path(folder, "graph.adj"), Path(folder, "tree")
        numbers = [graph.node_count, len(items), *offsets[:-1].tolist(), *items.tolist()]
        edges.write_text("AdjacencyGraph\n" + "\n".join(map(str, numbers)) + "\n")
        command = [str(program), "-s", "-rounds", "1", "-of", str(tree), str(edges)]
        one_thread = os.environ | {"PARLAY_NUM_THREADS": "1"}
        output = subprocess.check_output(command, text=True, env=one_thread)
        parts, above = np.loadtxt(tree, np.int64, usecols=(0, 1)).T
    parent = np.full(2 * graph.node_count, -1)
    parent[parts] = above
    return float(re.findall(r"Running Time: (\S+)", output)[0]), parent


def run_paris(package: Any, graph: Graph) -> tuple[float, np.ndarray]:
    """Uniform node weights make Paris average linkage."""
    offsets, items = graph.undirected
    matrix = csr_matrix((np.ones(len(items)), items, offsets))
    method = package.Paris(weights="uniform", reorder=False)
    paris = measure(partial(method.fit_predict, matrix), 1)
    parent = np.full(2 * graph.node_count, -1)
    parent[paris.value[:, :2].astype(int).T] = graph.node_count + np.arange(len(paris.value))
    return paris.seconds, parent


def clustering_rows(names: list[str], parhac: Path | None) -> Iterator[list[object]]:
    for name in names:
        graph = load(name)
        ours = measure(partial(cluster, graph.undirected, Work()))
        above = np.concatenate([ours.value.innermost, ours.value.parent[::-1]])
        parent = np.where(above < 0, -1, len(above) - 1 - above)
        our_tightness = tightness(graph, parent)
        peers = {"ParHAC": partial(run_parhac, parhac)} if parhac else {}
        if name == names[0] and (package := peer_package("sknetwork.hierarchy")):
            peers["Paris"] = partial(run_paris, package)
        for peer, run in peers.items():
            seconds, parent = run(graph)
            its_tightness = tightness(graph, parent)
            # Ties, and ParHAC's approximation, make the trees differ, but ours is no looser.
            assert our_tightness < 1.03 * its_tightness, (our_tightness, its_tightness)
            ratio, megabytes = ours.seconds / seconds, ours.peak_bytes >> 20
            yield [
                name,
                peer,
                seconds,
                ours.seconds,
                ratio,
                megabytes,
                its_tightness,
                our_tightness,
            ]


def build(graph: Graph) -> int:
    sampling = Sampling(prepare_cascade(graph, linear=False), SAMPLES_PER_NODE, seed=0)
    return len(build_hierarchy_index(graph, sampling, MAX_RANK, Work()).leads.rank)


def build_row(name: str) -> list[object]:
    build(load("star-25000"))  # loads the kernels, those for hubs too
    count = load(name).node_count
    seconds, peak_bytes, leads = measure(partial(build, load(name)), repeats=1)
    return [name, count, seconds, 1e6 * seconds / count, peak_bytes >> 20, leads / count]


def main(names: list[str]) -> None:
    shapes = ["path-25000", "path-100000", "retweet", "star-25000", "star-100000"]
    print_table(
        f"Hierarchy index at {SAMPLES_PER_NODE} samples a node, on all cores",
        ["graph", "nodes", "seconds", "µs a node", "peak MB", "ranks kept a node"],
        (in_fresh_process(build_row, name) for name in names or [*shapes, "com-dblp"]),
    )
    print_table(
        "Average linkage, all on one thread (tightness: mean log₂ size of the cluster at an edge)",
        ["graph", "peer", "its s", "our s", "ratio", "our peak MB", "its tightness", "ours"],
        clustering_rows(names or ["com-dblp", "com-amazon"], peer_program("PARHAC")),
    )


if __name__ == "__main__":
    main(sys.argv[1:])
