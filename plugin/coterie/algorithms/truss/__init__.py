"""The truss index: each edge's trussness, and the tree of the k-trusses' connected components.

In a k-truss every edge lies in at least k − 2 triangles (Cohen, 2008). Joining the ends of the
edges in the reverse of their peeling order gives the components for all k in one pass.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from coterie.algorithms.runtime.kernel import borrowing
from coterie.algorithms.runtime.prefetch import prefetch
from coterie.algorithms.runtime.work import CORES, Work, spans
from coterie.algorithms.structures.arrays import (
    Csr,
    Int32s,
    check_array,
    check_range,
)
from coterie.algorithms.structures.community_tree import CommunityTree, check_tree
from coterie.algorithms.structures.cores import decompose_cores
from coterie.algorithms.structures.graph import Graph
from coterie.algorithms.structures.nesting import build_tree, nest
from coterie.algorithms.truss.decomposition import (
    Rows,
    Trusses,
    find_support,
    least_bytes,
    peel_edges,
    rows_of,
)
from coterie.algorithms.truss.support import BYTES_PER_TRIANGLE, MOST_KEPT_TRIANGLES_PER_EDGE

_EDGES_PER_CHUNK = 1 << 17


class TrussIndex(NamedTuple):
    tree: CommunityTree
    edge_trussness: Int32s  # for each place of `graph.undirected.items`, so twice for each edge
    node_trussness: Int32s  # the largest among the node's edges; 0 if it has none
    core: Int32s  # the node's core number


def build_truss_index(graph: Graph, work: Work) -> TrussIndex:
    adjacency = graph.undirected
    supported = find_support(adjacency, work)
    meanwhile = partial(_cores_and_rows, adjacency, supported.oriented, supported.rows)
    with work.beside(meanwhile) as cores_and_rows:
        trusses = peel_edges(adjacency, supported, work)
        del supported
    core, rows = cores_and_rows()

    work.stage("nesting communities", 0.25)
    links = np.empty((3, graph.edge_count), np.int32)
    work.run(_list_links, (trusses, rows.tails, links), spans(graph.edge_count, _EDGES_PER_CHUNK))
    by_place = rows.numbers
    look_up = partial(_look_up, trusses.trussness, by_place)  # edge numbers become trussness
    del meanwhile, cores_and_rows, rows, trusses
    with work.beside(look_up) as look_up_trussness:
        forest, home = nest(graph.node_count, *links)
        del links
    look_up_trussness()
    del look_up, look_up_trussness
    linked = home >= 0
    node_trussness = np.append(forest.level, np.int32(0))[home]
    homes = Csr(np.concatenate(([0], np.cumsum(linked))), home[linked])
    return TrussIndex(build_tree(forest, homes, work), by_place, node_trussness, core)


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


def _list_links(shared: tuple[Trusses, Int32s, Int32s], span: tuple[int, int]) -> None:
    """Write the ends and the trussness of these edges, counting from the last that was peeled."""
    (oriented, trussness, order), tails, links = shared
    for values, column in zip((tails, oriented.items, trussness), links, strict=True):
        column[slice(*span)] = order[::-1][slice(*span)]
        _look_up(values, column[slice(*span)])


def _cores_and_rows(adjacency: Csr, oriented: Csr, rows: Rows | None) -> tuple[Int32s, Rows]:
    return decompose_cores(adjacency).number, rows or rows_of(adjacency, oriented)


@borrowing
def _look_up(values: Int32s, edges: Int32s) -> None:
    """Replace each edge by its value."""
    for at in range(len(edges)):
        prefetch(values, edges[min(at + 48, len(edges) - 1)])
        edges[at] = values[np.uint32(edges[at])]
