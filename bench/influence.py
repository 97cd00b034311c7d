"""Seeds against pynetim, SUBSIM and OPIM, and targeted queries with and without reuse.

`python -m bench.influence [GRAPH...]`. The workload runs on the last graph. Probabilities are
1 / in-degree under independent cascade. Every spread comes from the same forward simulation.

`COTERIE_PEER_SUBSIM` and `COTERIE_PEER_OPIM` name the programs of qtguo/subsim and tangj90/OPIM.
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
from coterie.algorithms.influence.index import empty_index, index_bytes, open_pools, restocked
from coterie.algorithms.influence.seeds import choose_seeds
from coterie.algorithms.influence.spread import estimate_spread, prepare_out_arcs
from coterie.algorithms.runtime.work import CORES, Work
from coterie.algorithms.structures.arrays import Int32s, row_of_each_item
from coterie.algorithms.structures.graph import Graph, build_graph
from coterie.engine.properties.columns import Column
from coterie.engine.properties.comparables import Comparables
from coterie.engine.properties.conditions import Selections
from coterie.errors import format_bytes

K, EPSILON = 50, 0.1
REPEATS = 3
QUERIES, SHARE, BUDGET = 50, 0.2, 2**29
CATEGORIES, NUMBERS = 20, 1000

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
        for _ in range(REPEATS):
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


def draw_workload(node_count: int) -> tuple[dict[str, Column], list[dict[str, Any]]]:
    """Jing and Liu's: uniform properties, and conditions on one to five of them."""
    random = np.random.default_rng(0)
    labels = np.array([f"category {number}" for number in range(CATEGORIES)], object)
    values = {f"c{number}": random.choice(labels, node_count) for number in range(5)}
    values |= {f"n{number}": random.integers(NUMBERS, size=node_count) for number in range(10)}
    columns = {name: Column(each.astype(object), node_count) for name, each in values.items()}

    def predicate(name: str, share: float) -> Any:
        if name.startswith("c"):
            return random.choice(labels, round(share * CATEGORIES), replace=False).tolist()
        low = int(random.integers(round((1 - share) * NUMBERS)))
        return {"gte": low, "lt": low + round(share * NUMBERS)}

    conditions = []
    for size in random.normal(3.5, 1, QUERIES).round().clip(1, 5).astype(int):
        names = random.choice(list(columns), size, replace=False).tolist()
        conditions.append({name: predicate(name, SHARE ** (1 / size)) for name in names})
    return columns, conditions


class MeteredWork(Work):
    most_required = 0

    def require(self, size: int, what: str, remedy: str = "") -> None:
        super().require(size, what, remedy)
        self.most_required = max(self.most_required, size)


def run_workload(
    graph: Graph, columns: dict[str, Column], conditions: list[dict[str, Any]], reuse: bool
) -> tuple[list[Int32s], int]:
    """Each query's seeds, and the most of the budget that was in use. Nothing is kept at first."""
    cascade, count = prepare_cascade(graph, linear=False), graph.node_count
    selections, index, answers, most_used = Selections(count), empty_index(count), [], 0
    for condition in conditions:
        selections = selections if reuse else Selections(count)
        pools = open_pools(cascade, selections.select(columns, condition), 0, index)
        held = index_bytes(index) + selections.nbytes
        work = MeteredWork(memory_limit=BUDGET - held)
        answers.append(choose_seeds(pools, K, EPSILON, 1 / count, work).nodes)
        index = (reuse and restocked(pools, work)) or index
        most_used = max(most_used, held + work.most_required)
    return answers, most_used


def workload(name: str, graph: Graph) -> None:
    columns, conditions = draw_workload(graph.node_count)
    for column in columns.values():
        column.view(Comparables)
    cold = measure(lambda: run_workload(graph, columns, conditions, reuse=False), repeats=1)
    warm = measure(lambda: run_workload(graph, columns, conditions, reuse=True), repeats=1)
    answers = warm.value[0]
    if not all(map(np.array_equal, cold.value[0], answers)):
        raise AssertionError("Reuse changed an answer.")
    print_table(
        f"{QUERIES} targeted queries on {name}, within {format_bytes(BUDGET)}",
        ["reuse", "seconds", "over no reuse", "most of the budget in use", "whole process"],
        (
            [
                label,
                run.seconds,
                run.seconds / cold.seconds,
                *map(format_bytes, (run.value[1], run.peak_bytes)),
            ]
            for label, run in (("off", cold), ("on", warm))
        ),
    )

    arcs = prepare_out_arcs(graph, prepare_cascade(graph, linear=False))
    audiences = [Selections(graph.node_count).select(columns, each) for each in conditions]
    by_degree = np.argsort(-np.diff(graph.outgoing.offsets), kind="stable")[:K].astype(np.int32)
    choices = {
        "targeted": answers,
        "untargeted": [run_ours(graph, 0).seeds] * QUERIES,
        "highest degree": [by_degree] * QUERIES,
    }
    reached = {
        label: statistics.mean(
            estimate_spread(arcs, seeds, targets, 100, number, Work()).mean
            for number, (seeds, targets) in enumerate(zip(seed_sets, audiences, strict=True))
        )
        for label, seed_sets in choices.items()
    }
    ours = reached["targeted"]
    print_table(
        f"Targets reached, of {statistics.mean(map(len, audiences)):,.0f} on average",
        ["seeds", "reached", "targeted seeds reach more by"],
        (
            [label, mean, f"{ours - mean:+,.0f} ({ours / mean - 1:+.1%})"]
            for label, mean in reached.items()
        ),
    )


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
    workload(names[-1], graphs[names[-1]])


if __name__ == "__main__":
    main(sys.argv[1:] or ["soc-Epinions1", "com-amazon", "com-dblp"])
