"""Seeds on a budget beside two rules of thumb, and seeds among few allowed nodes.

`python -m bench.budget [GRAPH...]`. Probabilities are 1 / in-degree under independent cascade, and
every spread comes from the same forward simulation.
"""

import sys
from collections.abc import Iterator
from functools import partial

import numpy as np

from bench.datasets import read_graph
from bench.harness import measure, print_table
from coterie.algorithms.diffusion.cascade import prepare_cascade
from coterie.algorithms.influence.budget import shares_of
from coterie.algorithms.influence.index import empty_index, open_pools
from coterie.algorithms.influence.seeds import Seeds, choose_seeds
from coterie.algorithms.influence.spread import estimate_spread, prepare_out_arcs
from coterie.algorithms.runtime.work import Work
from coterie.algorithms.structures.arrays import Flags, Floats, Int32s
from coterie.algorithms.structures.graph import Graph

K, EPSILON, RUNS = 50, 0.1, 1000
# A node costs 1 + its out-degree to this power. The budget buys this many nodes of mean cost.
SETTINGS = [(0.5, 50), (1.0, 50), (1.0, 200)]


def choose(graph: Graph, k: int, allowed: Flags | None, shares: Floats | None = None) -> Seeds:
    count = graph.node_count
    cascade, everyone = prepare_cascade(graph, linear=False), np.arange(count, dtype=np.int32)
    pools = open_pools(cascade, everyone, 0, empty_index(count), allowed)
    return choose_seeds(pools, k, EPSILON, 1 / count, Work(), shares)


def first_that_fit(order: np.ndarray, costs: Floats, budget: float, k: int) -> Int32s:
    """The nodes in this order, skipping each that the rest of the budget does not pay for."""
    picks: list[int] = []
    for node in order.tolist():
        if len(picks) < k and costs[node] <= budget:
            picks.append(node)
            budget -= costs[node]
    return np.array(picks, np.int32)


def budget_rows(name: str, graph: Graph) -> Iterator[list[object]]:
    arcs = prepare_out_arcs(graph, prepare_cascade(graph, linear=False))
    degrees, everyone = np.diff(graph.outgoing.offsets), np.arange(graph.node_count, dtype=np.int32)
    free = measure(partial(choose, graph, K, None)).seconds
    for power, nodes in SETTINGS:
        costs = 1 + degrees**power
        budget = nodes * costs.mean()
        shares, allowed = shares_of(costs, budget, costs > 0)
        run = measure(partial(choose, graph, K, allowed, shares), repeats=1)
        # The last rule spends evenly: the highest degrees that cost at most a k-th of the budget.
        orders = -degrees, costs, -degrees * (costs <= budget / K)
        rules = [first_that_fit(np.argsort(by, kind="stable"), costs, budget, K) for by in orders]
        spreads = [
            estimate_spread(arcs, seeds, everyone, RUNS, 0, Work()).mean
            for seeds in (run.value.nodes, *rules)
        ]
        yield [
            name,
            power,
            budget,
            *spreads,
            run.value.approximation,
            run.seconds,
            run.seconds / free,
        ]


def among_rows(name: str, graph: Graph) -> Iterator[list[object]]:
    for count in (graph.node_count // 10, 1000, 20):
        allowed = np.random.default_rng(0).permutation(graph.node_count) < count
        run = measure(partial(choose, graph, 5, allowed), repeats=1)
        yield [name, count, float(run.value.gains.sum()), run.value.approximation, run.seconds]


def main(names: list[str]) -> None:
    graphs = {name: read_graph(name)[0] for name in names}
    small = read_graph("cora-cod")[0]
    choose(
        small, 2, *shares_of(np.ones(small.node_count), 1, np.ones(small.node_count, bool))[::-1]
    )
    header = ["graph", "power", "budget", "our spread", "highest degree", "cheapest first"]
    header += ["even spending", "certified", "seconds", "over no budget"]
    rows = (row for name, graph in graphs.items() for row in budget_rows(name, graph))
    print_table(f"At most {K} seeds that each cost 1 + out-degree ^ power", header, rows)
    header = ["graph", "allowed", "spread", "certified", "seconds"]
    rows = (row for name, graph in graphs.items() for row in among_rows(name, graph))
    print_table("5 seeds among random nodes", header, rows)


if __name__ == "__main__":
    main(sys.argv[1:] or ["ca-AstroPh", "soc-Epinions1", "com-dblp"])
