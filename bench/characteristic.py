"""Characteristic communities: what they are like, and speed beside the authors' code.

python -m bench.characteristic [cora-cod] [pubmed]

As in the paper, a query without an answer counts as 0 in each mean, and a truss community counts
only if the node has rank k or better in it.
"""

import sys
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bench.authors_cod import run_authors
from bench.datasets import read_graph, read_table
from bench.forward import Simulated
from bench.harness import measure, peer_program, print_table
from coterie.algorithms.characteristic.hierarchy_first import Sampling
from coterie.algorithms.characteristic.index import HierarchyIndex, build_hierarchy_index
from coterie.algorithms.characteristic.ranks import rank_along
from coterie.algorithms.characteristic.search import (
    Community,
    Question,
    look_up,
    mark_attribute,
    nest_chain,
    search_with_attribute,
)
from coterie.algorithms.characteristic.subgraph import induced
from coterie.algorithms.diffusion.cascade import prepare_cascade
from coterie.algorithms.runtime.work import Work
from coterie.algorithms.structures.arrays import Floats, Int32s, Int64s
from coterie.algorithms.structures.community_tree import communities_holding, members_of
from coterie.algorithms.structures.graph import Graph
from coterie.algorithms.truss import build_truss_index

PUBMED_QUERIES = 50
Method = Callable[[int, int, int], Community | None]  # of node, label and k


class Labelled(NamedTuple):
    graph: Graph
    labels: Int64s
    queries: Int64s  # rows of node and label


@cache
def load(name: str) -> Labelled:
    graph, keys = read_graph(name)
    if name == "cora-cod":
        labels = read_table("cora-cod/cora.feat")[:, 0].astype(np.int64)
        return Labelled(graph, labels, read_table("cora-cod/cora.query_nodes").astype(np.int64))
    table = read_table("pubmed/PubMed.node_labels.gz").astype(np.int64)
    labels = np.empty(len(keys), np.int64)
    labels[np.searchsorted(keys, table[:, 0])] = table[:, 1]
    nodes = np.random.default_rng(0).choice(len(keys), PUBMED_QUERIES, replace=False)
    return Labelled(graph, labels, np.column_stack([nodes, labels[nodes]]))


def build(graph: Graph, samples: int) -> tuple[HierarchyIndex, Sampling]:
    sampling = Sampling(prepare_cascade(graph, linear=False), samples, seed=0)
    return build_hierarchy_index(graph, sampling, 10, Work()), sampling


def methods(data: Labelled, samples: int) -> dict[str, Method]:
    graph, work = data.graph, Work()
    index, sampling = build(graph, samples)
    trusses = build_truss_index(graph, work).tree

    def with_attribute(node: int, label: int, k: int, local: bool) -> Community | None:
        holders = np.flatnonzero(data.labels == label).astype(np.int32)
        attribute = mark_attribute(graph, index.hierarchy, holders)
        return search_with_attribute(
            Question(index, graph, sampling, node, k), attribute, work, local=local
        )

    @cache
    def truss(node: int) -> Community:
        _, found = communities_holding(trusses, np.array([node], np.int32), None)
        nodes = members_of(trusses, found[0])
        alone = nest_chain(graph.node_count, nodes, np.zeros_like(nodes))
        edge_count = len(induced(graph.undirected, nodes).items) // 2
        return Community(rank_along(alone, node, sampling, work)[0][0], nodes, edge_count)

    return {
        "no attribute": lambda node, _, k: look_up(index, node, k),
        "local": partial(with_attribute, local=True),
        "global": partial(with_attribute, local=False),
        "truss": lambda node, _, k: truss(node) if truss(node).rank <= k else None,
    }


@cache
def simulated_influence(graph: Graph, packed_nodes: bytes) -> Floats:
    nodes: Int32s = np.frombuffer(packed_nodes, np.int32).copy()
    runs = int(np.clip(200_000 // len(nodes), 100, 5000))
    return Simulated(graph, nodes).influence(nodes, runs)[0]


def quality(data: Labelled, method: Method, k: int) -> list[object]:
    means, confirmed = np.zeros(4), np.zeros(2)
    for node, label in data.queries.tolist():
        if found := method(node, label, k):
            means += len(found.nodes), found.density, (data.labels[found.nodes] == label).mean(), 1
            nodes = np.sort(found.nodes)
            influence = simulated_influence(data.graph, nodes.tobytes())
            rank = 1 + (influence > influence[np.searchsorted(nodes, node)]).sum()
            confirmed += rank <= k, rank == found.rank
    shares = [means[3] / len(data.queries), *(confirmed / max(means[3], 1))]
    return [*(means[:3] / len(data.queries)).tolist(), *(f"{share:.0%}" for share in shares)]


def quality_rows(data: Labelled) -> Iterator[list[object]]:
    for samples, names in ((10, ["no attribute", "local", "global", "truss"]), (100, ["local"])):
        by_name = methods(data, samples)
        for name in names:
            for k in range(1, 6):
                yield [name, samples, k, *quality(data, by_name[name], k)]


def speed_rows(names: list[str], checkout: Path) -> Iterator[list[object]]:
    for name in names:
        data = load(name)
        authors, local = run_authors(checkout, *data, k=5), methods(data, 10)["local"]
        built = measure(partial(build, data.graph, 10), repeats=5).seconds
        asked = measure(partial(ask_all, local, data.queries)).seconds / len(data.queries)
        for what, theirs, ours in (
            ("ms for ranks; ours with clustering", authors.index_seconds, built),
            (
                "ms for clustering and ranks",
                authors.clustering_seconds + authors.index_seconds,
                built,
            ),
            ("ms for a local query, mean", authors.query_seconds, asked),
        ):
            yield [name, what, 1000 * theirs, 1000 * ours, theirs / ours]
        measures = ("size", "edge density", "attribute density")
        for what, *both in zip(measures, authors[3:], quality(data, local, 5), strict=False):
            yield [name, f"{what} at k = 5", *both, None]


def ask_all(method: Method, queries: Int64s) -> list[Community | None]:
    return [method(node, label, 5) for node, label in queries.tolist()]


def main(names: list[str]) -> None:
    header = ["method", "samples a node", "k", "size", "edge density", "attribute density"]
    header += ["answered", "simulation: rank ≤ k", "simulation: same rank"]
    for name in names:
        title = f"Characteristic communities of {len(load(name).queries)} nodes in {name}"
        print_table(title, header, quality_rows(load(name)))
    if checkout := peer_program("COD"):
        header = ["graph", "measure", "authors", "ours", "times faster"]
        print_table(
            "Beside the authors' code, at 10 samples a node", header, speed_rows(names, checkout)
        )


if __name__ == "__main__":
    main(sys.argv[1:] or ["cora-cod", "pubmed"])
