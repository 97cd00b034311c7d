"""The truss index: each edge's trussness, and the tree of the k-trusses' connected components.

In a k-truss every edge lies in at least k − 2 triangles (Cohen, 2008). Joining the ends of the
edges in the reverse of their peeling order gives the components for all k in one pass.
"""

from typing import NamedTuple

import numpy as np

from coterie.algorithms.runtime.work import CORES, Work
from coterie.algorithms.structures.arrays import (
    Csr,
    Int32s,
    check_array,
    check_range,
    row_of_each_item,
)
from coterie.algorithms.structures.community_tree import CommunityTree, check_tree
from coterie.algorithms.structures.cores import decompose_cores
from coterie.algorithms.structures.edges import number_edges
from coterie.algorithms.structures.graph import Graph
from coterie.algorithms.structures.nesting import build_tree, nest
from coterie.algorithms.truss.decomposition import (
    BYTES_PER_TRIANGLE,
    MOST_KEPT_TRIANGLES_PER_EDGE,
    decompose_trusses,
    least_bytes,
)


class TrussIndex(NamedTuple):
    tree: CommunityTree
    edge_trussness: Int32s  # for each place of `graph.undirected.items`, so twice for each edge
    node_trussness: Int32s  # the largest among the node's edges; 0 if it has none
    core: Int32s  # the node's core number


def build_truss_index(graph: Graph, work: Work) -> TrussIndex:
    adjacency = graph.undirected
    oriented, trussness, order = decompose_trusses(adjacency, work)

    work.stage("nesting communities", 0.25)
    order = order[::-1]
    ends = row_of_each_item(oriented)[order], oriented.items[order]
    forest, home = nest(graph.node_count, *ends, trussness[order])
    del ends, order
    work.report(0.3)
    linked = home >= 0
    node_trussness = np.zeros(graph.node_count, np.int32)
    node_trussness[linked] = forest.level[home[linked]]
    tree = build_tree(forest, Csr(np.concatenate(([0], np.cumsum(linked))), home[linked]), work)
    edge_trussness = trussness[number_edges(adjacency, oriented)]
    work.report(1)
    return TrussIndex(tree, edge_trussness, node_trussness, decompose_cores(adjacency).number)


def check_truss_index(index: TrussIndex, graph: Graph) -> None:
    check_tree(index.tree, graph.node_count)
    check_array(index.edge_trussness, np.int32, 2 * graph.edge_count, "trussness values")
    check_range(index.edge_trussness, 2, graph.node_count, "trussness values")
    for values in (index.node_trussness, index.core):
        check_array(values, np.int32, graph.node_count, "trussness values")
        check_range(values, 0, graph.node_count, "trussness values")


def estimate_truss_index(graph: Graph) -> tuple[int, int]:
    """A build's peak bytes: without keeping triangles, and with as many as it would keep."""
    least = least_bytes(graph.node_count, graph.edge_count, CORES)
    degree = np.diff(graph.undirected.offsets).astype(np.float64)
    triangles = min(
        (degree * (degree - 1)).sum() / 6, MOST_KEPT_TRIANGLES_PER_EDGE * graph.edge_count
    )
    return least, least + BYTES_PER_TRIANGLE * int(triangles)
