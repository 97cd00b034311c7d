"""Targeted influence queries with and without `reuse`: `python -m bench.reuse [GRAPH]`.

The checkout in `COTERIE_BASELINE`, if there is one, takes turns with this one.
"""

import statistics
import sys
import tempfile
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

import bench.moved  # noqa: F401
from bench.harness import THIS_CHECKOUT, baseline_checkout, in_turns, measure, print_table
from coterie.algorithms.diffusion.cascade import prepare_cascade
from coterie.algorithms.influence.index import empty_index, index_bytes, open_pools, restocked
from coterie.algorithms.influence.seeds import choose_seeds
from coterie.algorithms.influence.spread import estimate_spread, prepare_out_arcs
from coterie.algorithms.runtime.work import Work
from coterie.algorithms.structures.arrays import Int32s, row_of_each_item
from coterie.algorithms.structures.graph import Graph, build_graph
from coterie.engine.properties.columns import Column
from coterie.engine.properties.comparables import Comparables
from coterie.engine.properties.conditions import Selections
from coterie.errors import format_bytes

K, EPSILON = 50, 0.1
QUERIES, SHARE, BUDGET = 50, 0.2, 2**29
CATEGORIES, NUMBERS = 20, 1000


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
    selections, answers, most_used = Selections(count), [], 0
    index: Any = empty_index(count)  # its later type differs between checkouts
    for condition in conditions:
        selections = selections if reuse else Selections(count)
        pools = open_pools(cascade, selections.select(columns, condition), 0, index)
        held = index_bytes(index) + selections.nbytes
        work = MeteredWork(memory_limit=BUDGET - held)
        answers.append(choose_seeds(pools, K, EPSILON, 1 / count, work).nodes)
        index = (reuse and restocked(pools, work)) or index
        most_used = max(most_used, held + work.most_required)
    return answers, most_used


@cache
def prepare(arcs: Path) -> tuple[Graph, dict[str, Column], list[dict[str, Any]]]:
    ends = np.load(arcs)
    graph = build_graph(int(ends.max()) + 1, *ends)
    columns, conditions = draw_workload(graph.node_count)
    for column in columns.values():
        column.view(Comparables)
    run_workload(graph, columns, conditions[:2], reuse=True)  # this compiles
    return graph, columns, conditions


def both_ways(arcs: Path) -> tuple[list[float], list[Int32s]]:
    """The figures of one round, and its seeds."""
    cold, warm = (
        measure(partial(run_workload, *prepare(arcs), reuse), 1) for reuse in (False, True)
    )
    if not all(map(np.array_equal, cold.value[0], warm.value[0])):
        raise AssertionError("Reuse changed an answer.")
    sizes = cold.value[1], warm.value[1], warm.peak_bytes
    times = cold.seconds, warm.seconds, warm.seconds / cold.seconds
    return [*times, *(size / 2**20 for size in sizes)], warm.value[0]


def main(name: str = "com-dblp") -> None:
    from bench.datasets import read_graph  # The baseline may lack what it imports.

    incoming = read_graph(name)[0].incoming
    checkouts = {"this": THIS_CHECKOUT}
    if baseline := baseline_checkout():
        checkouts["baseline"] = baseline
    with tempfile.TemporaryDirectory() as folder:
        np.save(arcs := Path(folder, "arcs.npy"), [incoming.items, row_of_each_item(incoming)])
        rounds = in_turns(list(checkouts.values()), both_ways, arcs)
        workload = prepare(arcs)
    answers = rounds[0][0][1]
    if not all(map(np.array_equal, answers, rounds[-1][0][1])):
        print("The baseline chooses other seeds.\n")
    header = ["checkout", "s without reuse", "s with", "ratio", "MB of the budget without", "with"]
    print_table(
        f"{QUERIES} targeted queries on {name}, within {format_bytes(BUDGET)}",
        [*header, "MB of the process"],
        (
            [label, *np.median([figures for figures, _ in runs], axis=0).tolist()]
            for label, runs in zip(checkouts, rounds, strict=True)
        ),
    )
    compare_reach(*workload, answers)


def compare_reach(
    graph: Graph,
    columns: dict[str, Column],
    conditions: list[dict[str, Any]],
    answers: list[Int32s],
) -> None:
    arcs = prepare_out_arcs(graph, prepare_cascade(graph, linear=False))
    audiences = [Selections(graph.node_count).select(columns, each) for each in conditions]
    by_degree = np.argsort(-np.diff(graph.outgoing.offsets), kind="stable")[:K].astype(np.int32)
    everyone = run_workload(graph, columns, [{}], reuse=False)[0]
    choices = {
        "targeted": answers,
        "untargeted": everyone * QUERIES,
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


if __name__ == "__main__":
    main(*sys.argv[1:])
