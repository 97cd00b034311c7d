"""Seeds against pynetim, SUBSIM and OPIM.

`python -m bench.influence [GRAPH...]`. Probabilities are 1 / in-degree under independent cascade.
Every spread comes from the same forward simulation.

`COTERIE_PEER_SUBSIM` and `COTERIE_PEER_OPIM` name the programs of qtguo/subsim and tangj90/OPIM.
OPIM checks its own seeds after it stops its clock, which is slow, so it runs only once.
"""

import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bench.datasets import read_graph
from bench.harness import measure, peer_program, print_table
from bench.peers import peer_package
from coterie.algorithms.diffusion.cascade import prepare_cascade
from coterie.algorithms.influence.index import empty_index, open_pools
from coterie.algorithms.influence.seeds import choose_seeds
from coterie.algorithms.influence.spread import estimate_spread, prepare_out_arcs
from coterie.algorithms.runtime.work import CORES, Work
from coterie.algorithms.structures.arrays import Int32s, row_of_each_item
from coterie.algorithms.structures.graph import Graph, build_graph
from coterie.errors import format_bytes

K, EPSILON = 50, 0.1
REPEATS = 3

# The arguments that prepare a graph, and those that choose seeds.
PROGRAMS = {
    "SUBSIM": (["-func=format", "-pdist=wc"], ["-func=im"]),
    "OPIM": (["-func=0"], ["-func=1", "-alg=opim-c", "-pdist=WC"]),
}


class Run(NamedTuple):
    seconds: float
    seeds: Int32s


Peer = Callable[[Graph], Iterator[Run]]


def run_ours(graph: Graph, seed: int, threads: int = CORES) -> Run:
    began, count = time.perf_counter(), graph.node_count
    cascade = prepare_cascade(graph, linear=False)
    pools = open_pools(cascade, np.arange(count, dtype=np.int32), seed, empty_index(count))
    found = choose_seeds(pools, K, EPSILON, 1 / count, Work(threads))
    return Run(time.perf_counter() - began, found.nodes)


def run_pynetim(pynetim: Any, graph: Graph) -> Iterator[Run]:
    heads = row_of_each_item(graph.incoming)
    arcs = list(zip(graph.incoming.items.tolist(), heads.tolist(), strict=True))
    chances = (1 / np.diff(graph.incoming.offsets)[heads]).tolist()
    network = pynetim.IMGraph(arcs, chances, directed=True, renumber=False)
    for seed in range(REPEATS):
        algorithm, began = pynetim.OPIMCAlgorithm(network, "IC", seed), time.perf_counter()
        seeds = algorithm.run(K, EPSILON)
        yield Run(time.perf_counter() - began, np.array(list(seeds), np.int32))


def run_program(name: str, program: Path, graph: Graph) -> Iterator[Run]:
    """The time is the program's own, which leaves out loading."""
    with tempfile.TemporaryDirectory() as folder:

        def run(arguments: list[str]) -> str:
            common = ["-dir=.", "-gname=g", f"-seedsize={K}", f"-eps={EPSILON}"]
            command = [str(program), *arguments, *common]
            return subprocess.run(command, cwd=folder, capture_output=True, text=True).stdout

        arcs = zip(
            graph.incoming.items.tolist(), row_of_each_item(graph.incoming).tolist(), strict=True
        )
        lines = [(graph.node_count, len(graph.incoming.items)), *arcs]
        Path(folder, "g").write_text("".join(f"{first} {second}\n" for first, second in lines))
        prepare, choose = PROGRAMS[name]
        run(prepare)
        for _ in range(1 if name == "OPIM" else REPEATS):
            [seconds] = re.findall(r"\|Time \(sec\): (\S+)", run(choose))
            [seed_file] = Path(folder).glob("result/seed/*")
            yield Run(float(seconds), np.loadtxt(seed_file, np.int32))


def compare(name: str, graph: Graph, peers: dict[str, Peer]) -> Iterator[list[object]]:
    arcs = prepare_out_arcs(graph, prepare_cascade(graph, linear=False))
    everyone = np.arange(graph.node_count, dtype=np.int32)

    def summary(runs: list[Run]) -> tuple[float, float]:
        spreads = [estimate_spread(arcs, run.seeds, everyone, 200, 0, Work()).mean for run in runs]
        return statistics.median(run.seconds for run in runs), statistics.mean(spreads)

    peak = measure(lambda: run_ours(graph, 0), repeats=1).peak_bytes  # this compiles, too
    seconds, spread = summary([run_ours(graph, seed, 1) for seed in range(REPEATS)])
    yield [name, f"Coterie ({format_bytes(peak)} process)", seconds, None, spread, None]
    threaded = {
        f"Coterie, {CORES} threads": lambda _: map(partial(run_ours, graph), range(REPEATS))
    }
    for peer, run in (threaded | peers).items():
        its_seconds, its_spread = summary(list(run(graph)))
        yield [name, peer, its_seconds, seconds / its_seconds, its_spread, spread / its_spread]


def read_unweighted(name: str) -> Graph:
    graph, _ = read_graph(name)
    return build_graph(graph.node_count, graph.incoming.items, row_of_each_item(graph.incoming))


def main(names: list[str]) -> None:
    peers: dict[str, Peer] = {
        name: partial(run_program, name, path) for name in PROGRAMS if (path := peer_program(name))
    }
    if pynetim := peer_package("pynetim"):
        peers["pynetim"] = partial(run_pynetim, pynetim)
    graphs = {name: read_unweighted(name) for name in names}
    print_table(
        f"{K} seeds, ε = {EPSILON}, untargeted, on one thread",
        ["graph", "program", "seconds", "our time over its", "spread", "our spread over its"],
        (row for name, graph in graphs.items() for row in compare(name, graph, peers)),
    )


if __name__ == "__main__":
    main(sys.argv[1:] or ["soc-Epinions1", "com-amazon", "com-dblp"])
