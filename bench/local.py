"""Local communities: F1 against known communities, and time, beside NetworKit's local searches.

`python -m bench.local [GRAPH...] [--queries N]`, where a graph may be `LFR-0.3`, by its mixing.

The search's constants were fitted to the communities on even lines (from 0) of each file, and to
LFR graphs of seed 1. Here it is judged on the odd lines, and on another seed.
"""

import argparse
import time
from collections.abc import Callable, Collection, Iterator
from functools import partial

import numpy as np

from bench.datasets import read_communities, read_graph
from bench.harness import print_table
from bench.peers import peer_package
from coterie.algorithms.local.components import find_components
from coterie.algorithms.local.search import Sizes, local_community
from coterie.algorithms.runtime.work import Work
from coterie.algorithms.structures.arrays import Floats, Int32s, Int64s, row_of_each_item
from coterie.algorithms.structures.graph import Graph, build_graph

nk = peer_package("networkit")

HEADLINE = ["com-dblp", "com-amazon", "LFR-0.3"]
GRAPHS = [*HEADLINE, "email-Eu-core", "LFR-0.1", "LFR-0.2", "LFR-0.4", "LFR-0.5", "LFR-0.6"]
METHODS = ["community.local", "PageRankNibble", "LocalTightnessExpansion", "GCE", "TCE"]
QUERY_SIZES, LEAST_SIZE, SEED = (1, 3), 6, 2

Query = tuple[Int32s, Int64s]  # some members of a known community, and all of them
Search = Callable[[Int32s], Collection[int]]


def lfr(mixing: float) -> tuple[Graph, list[Int64s]]:
    """10,000 nodes of mean degree 15 and at most 50, in communities of 20 to 100."""
    nk.setSeed(SEED, False)
    generator = nk.generators.LFRGenerator(10_000)
    generator.generatePowerlawDegreeSequence(15, 50, -2)
    generator.generatePowerlawCommunitySizeSequence(20, 100, -1)
    generator.setMu(mixing)
    generator.run()
    sources, targets = np.array(list(generator.getGraph().iterEdges()), np.int32).T
    labels = np.array(generator.getPartition().getVector())
    communities = [np.flatnonzero(labels == label) for label in np.unique(labels)]
    return build_graph(len(labels), sources, targets, symmetric=True), communities


def workload(name: str, count: int) -> tuple[Graph, list[Query]]:
    """`count` queries of each size, from random communities."""
    if name.startswith("LFR-"):
        graph, communities = lfr(float(name.removeprefix("LFR-")))
    else:
        graph, keys = read_graph(name, symmetric=True)
        communities = read_communities(name, keys)[1::2]
    degrees, random = np.diff(graph.undirected.offsets), np.random.default_rng(SEED)
    linked = [members[degrees[members] > 0] for members in communities]
    communities = [members for members in linked if len(members) >= LEAST_SIZE]
    return graph, [
        (
            np.sort(random.choice(communities[at], size, replace=False)).astype(np.int32),
            communities[at],
        )
        for size in QUERY_SIZES
        for at in random.integers(len(communities), size=count)
    ]


def our_search(graph: Graph) -> Search:
    search = partial(local_community, graph, find_components(graph))
    return lambda nodes: found.members if (found := search(nodes, Sizes(1, 1000), Work())) else []


def peer_searches(graph: Graph) -> list[Search]:
    starts, ends = row_of_each_item(graph.undirected), graph.undirected.items
    edges = tuple(each[starts < ends].astype(np.uint64) for each in (starts, ends))
    network = nk.GraphFromCoo(edges, n=graph.node_count)
    peers = [
        nk.scd.PageRankNibble(network, 0.1, 1e-4),
        nk.scd.LocalTightnessExpansion(network),
        nk.scd.GCE(network, "M"),
        nk.scd.TCE(network),
    ]
    return [
        partial(lambda peer, nodes: peer.expandOneCommunity(nodes.tolist()), peer) for peer in peers
    ]


def judge(searches: list[Search], queries: list[Query]) -> tuple[Floats, Floats]:
    """F1 and milliseconds, by query and search. The searches take turns on each query."""
    scores, times = np.empty((2, len(queries), len(searches)))
    for search in searches:
        search(queries[0][0])
    for row, (nodes, known) in enumerate(queries):
        for column, search in enumerate(searches):
            began = time.perf_counter()
            found = search(nodes)
            times[row, column] = 1000 * (time.perf_counter() - began)
            scores[row, column] = 2 * np.isin(known, list(found)).sum() / (len(found) + len(known))
    return scores, times


def far_away_rows(count: int) -> Iterator[list[object]]:
    """The same queries, after a long path is hung on the graph."""
    graph, queries = workload("LFR-0.3", count)
    searches, lengths = [], (0, 100_000, 10_000_000)
    for length in lengths:
        path = np.arange(length + 1, dtype=np.int32) + graph.node_count - 1
        starts = np.concatenate([row_of_each_item(graph.undirected), path[:-1]])
        ends = np.concatenate([graph.undirected.items, path[1:]])
        searches.append(our_search(build_graph(int(path[-1]) + 1, starts, ends, symmetric=True)))
    medians = np.median(judge(searches, queries)[1], axis=0).tolist()
    for length, median in zip(lengths, medians, strict=True):
        yield [graph.node_count + length, median, median / medians[0]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graphs", nargs="*", default=GRAPHS)
    parser.add_argument("--queries", type=int, help="of each size; by default 500, or 200")
    arguments = parser.parse_args()
    nk.setNumberOfThreads(1)
    quality, speed, means = [], [], {}
    for name in arguments.graphs:
        graph, queries = workload(name, arguments.queries or (200 if name in GRAPHS[4:] else 500))
        scores, times = judge([our_search(graph), *peer_searches(graph)], queries)
        by_size = scores.reshape(len(QUERY_SIZES), -1, len(METHODS)).mean(axis=1).T
        means[name] = mean = scores.mean(axis=0)
        cells = [", ".join(f"{score:.2f}" for score in each) for each in by_size]
        quality.append([name, *cells, mean[0] / mean[1:].max()])
        medians = np.median(times, axis=0).tolist()
        speed.append([name, *medians, medians[0] / medians[1], np.percentile(times[:, 0], 99)])
    if set(HEADLINE) <= set(means):
        mean = np.mean([means[name] for name in HEADLINE], axis=0)
        quality.append([f"mean of {', '.join(HEADLINE)}", *mean, mean[0] / mean[1:].max()])
    print_table(
        "Mean F1, from one member and from three", ["graph", *METHODS, "/ best peer"], quality
    )
    header = ["graph", *METHODS, "/ PageRankNibble", "our 99th percentile"]
    print_table("Median milliseconds", header, speed)
    header = ["nodes", "median ms", "ratio"]
    print_table(
        "LFR-0.3 with far-away nodes added", header, far_away_rows(arguments.queries or 500)
    )


if __name__ == "__main__" and nk:
    main()
