"""Diversified ranking: speed against igraph's PageRank, and the paper's measures.

`python -m bench.ranking [GRAPH...] [--queries N] [--plot docs/ranking-trade-off.png]`
"""

import argparse
import heapq
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from bench.datasets import read_graph
from bench.harness import print_table
from bench.peers import peer_package
from coterie.algorithms.ranking import diverse
from coterie.algorithms.ranking.measures import measure_picks
from coterie.algorithms.runtime.work import Work
from coterie.algorithms.structures.arrays import Floats, Int32s, row, row_of_each_item
from coterie.algorithms.structures.graph import Graph

GRAPHS = ["ca-AstroPh", "soc-Epinions1", "com-dblp", "com-amazon"]
DAMPING, DIVERSITY, CANDIDATES, K = 0.85, 0.02, 2000, 30
SIZES = (10, K, 100)
DIVERSITIES = (0.005, 0.01, DIVERSITY, 0.05, 0.1, 0.5, 1.0)
MOST_DIFFERENCE = 1e-9  # from igraph's scores, summed over all nodes
MEASURES = ["relevance", "expanded relevance", "mean distance", "least distance", "ms to pick"]

Means = dict[tuple[str, int, float], Floats]  # by method, k and the value that was varied


def pick(
    graph: Graph, relevance: diverse.Relevance, k: int, diversity: float, rate: float
) -> Int32s:
    pool = diverse.most_relevant(relevance, CANDIDATES)
    pool = diverse.sample_by_score(pool, relevance.scores, rate, k, seed=0)
    objective = diverse.Objective(diversity, by_count=False)
    return diverse.pick_diverse(graph, relevance.scores, pool, k, objective, Work(1))


def whole_query(graph: Graph, source: int) -> Int32s:
    return pick(graph, relevance_to(graph, source), K, DIVERSITY, 1)


def relevance_to(graph: Graph, source: int) -> diverse.Relevance:
    return diverse.relevance_to(graph, np.array([source], np.int32), DAMPING, Work())


def greedy_expanded_relevance(graph: Graph, relevance: diverse.Relevance, k: int) -> Int32s:
    """The paper's baseline SM: add the candidate that covers most new score, evaluated lazily."""
    uncovered, picks = relevance.scores.copy(), list[int]()
    heap = [(-np.inf, node) for node in sorted(diverse.most_relevant(relevance, CANDIDATES))]
    while heap and len(picks) < k:
        _, node = heapq.heappop(heap)
        gain = uncovered[node] + uncovered[row(graph.outgoing, node)].sum()
        if heap and -gain > heap[0][0]:
            heapq.heappush(heap, (-gain, node))
        else:
            picks.append(node)
            uncovered[node] = uncovered[row(graph.outgoing, node)] = 0
    return np.array(picks, np.int32)


def error_bound(graph: Graph, source: int, scores: Floats) -> float:
    """What one step of the walk, taken by SciPy, proves about the sum of absolute errors."""
    offsets, targets = graph.outgoing
    shares = 1 / np.diff(offsets)[row_of_each_item(graph.outgoing)]
    stepped = DAMPING * scores @ csr_array((shares, targets, offsets), (graph.node_count,) * 2)
    stepped[source] += 1 - stepped.sum()
    return float(np.abs(stepped - scores).sum() / (1 - DAMPING))


def timed(run: Callable[[], object]) -> tuple[float, np.ndarray]:
    began = time.perf_counter()
    value = run()
    return 1000 * (time.perf_counter() - began), np.asarray(value)


def speed(igraph: Any, graph: Graph, sources: list[int]) -> list[float]:
    arcs = np.c_[row_of_each_item(graph.outgoing), graph.outgoing.items]
    arcs = arcs[arcs[:, 0] < arcs[:, 1]] if graph.symmetric else arcs
    peer = igraph.Graph(graph.node_count, arcs, directed=not graph.symmetric)
    whole_query(graph, sources[0])
    runs = []
    for source in sources:
        theirs, their_scores = timed(partial(peer.personalized_pagerank, reset_vertices=[source]))
        ours, scores = timed(lambda: relevance_to(graph, source).scores)  # noqa: B023
        whole, _ = timed(partial(whole_query, graph, source))
        bounds = [error_bound(graph, source, each) for each in (their_scores, scores)]
        if (difference := np.abs(scores - their_scores).sum()) > MOST_DIFFERENCE:
            raise AssertionError(f"From node {source}, igraph's scores differ by {difference}.")
        runs.append([theirs, ours, whole, difference, *bounds])
    theirs, ours, whole = np.median(runs, axis=0)[:3].tolist()
    return [theirs, ours, ours / theirs, whole, whole / theirs, *np.max(runs, axis=0)[3:].tolist()]


def quality(graph: Graph, sources: list[int], diversities: tuple[float, ...]) -> Means:
    found = defaultdict(list)
    objective = diverse.Objective(DIVERSITY, by_count=False)
    for source in sources:
        relevance = relevance_to(graph, source)
        ours = partial(pick, graph, relevance)
        methods: dict[tuple[str, int, float], Callable[[], Int32s]] = {}
        for k in SIZES:
            methods["top k", k, 0] = partial(diverse.most_relevant, relevance, k)
            methods["SM", k, 0] = partial(greedy_expanded_relevance, graph, relevance, k)
            methods["diverse", k, 0] = partial(ours, k, DIVERSITY, 1)
        methods |= {("diversity", K, value): partial(ours, K, value, 1) for value in diversities}
        for key, method in methods.items():
            spent, picks = timed(method)
            measures = measure_picks(graph, relevance, picks, objective, Work())
            found[key].append([*measures[1:], spent])
    # A query with a single pick has no distances.
    return {key: np.nanmean(np.array(rows, float), axis=0) for key, rows in found.items()}


def quality_rows(means: Means) -> Iterator[list[object]]:
    for (method, k, value), figures in means.items():
        gain = figures[2] / means["top k", k, 0][2]
        yield [f"{method} {value}" if value else method, k, *figures.tolist(), gain]


def plot(means_of: dict[str, Means], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7.5, 4.6), dpi=110, layout="constrained")
    axes = figure.subplots()
    for name, means in means_of.items():
        keys = [("top k", K, 0), *(("diversity", K, value) for value in DIVERSITIES)]
        relevance, _, distance = np.array([means[key][:3] for key in keys]).T
        gain = distance / distance[0]
        (line,) = axes.plot(relevance, gain, marker=".", label=name)
        default = 1 + DIVERSITIES.index(DIVERSITY)
        axes.plot(relevance[default], gain[default], "o", color=line.get_color(), markersize=9)
        axes.annotate("λ = 1 ", (relevance[-1], gain[-1]), ha="right", va="center", fontsize=8)
    axes.plot([], [], "o", color="grey", markersize=9, label=f"the default, λ = {DIVERSITY}")
    axes.set_title(
        f"k = {K}; from the right: the top k, then λ = {str(DIVERSITIES)[1:-1]}", size=10
    )
    axes.set(xlabel="relevance (the top k has 1)", ylabel="mean distance, over the top k's")
    axes.margins(x=0.09)
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graphs", nargs="*", default=GRAPHS)
    parser.add_argument("--queries", type=int, help="by default 50, and 20 on a large graph")
    parser.add_argument("--plot", type=Path, help="where to save the trade-off plot")
    arguments = parser.parse_args()
    igraph, speeds, means_of = peer_package("igraph"), [], {}
    for name in arguments.graphs:
        graph, _ = read_graph(name)
        with_a_way_out = np.flatnonzero(np.diff(graph.outgoing.offsets))
        count = arguments.queries or (50 if graph.node_count < 100_000 else 20)
        sources = np.random.default_rng(0).choice(with_a_way_out, count).tolist()
        if igraph:
            speeds.append([name, *speed(igraph, graph, sources[:5])])
        means_of[name] = quality(graph, sources, DIVERSITIES if arguments.plot else ())
        print_table(
            f"{name}: means over {len(sources)} random nodes",
            ["method", "k", *MEASURES, "mean distance / top k's"],
            quality_rows(means_of[name]),
        )
    print_table(
        f"Median milliseconds on one thread, and the worst errors; a whole query has k = {K}",
        [
            *("graph", "igraph PageRank", "our PageRank", "/ igraph", "whole query", "/ igraph"),
            *("scores differ by", "igraph's error bound", "our error bound"),
        ],
        speeds,
    )
    if arguments.plot:
        plot(means_of, arguments.plot)


if __name__ == "__main__":
    main()
