import tracemalloc
from unittest.mock import patch

import networkx as nx
import numpy as np
import pytest
from hypothesis import given

from coterie.algorithms.runtime.work import Work
from coterie.algorithms.structures import edges, memberships
from coterie.algorithms.structures.arrays import row_of_each_item
from coterie.algorithms.truss import (
    build_truss_index,
    check_truss_index,
    decomposition,
    estimate_truss_index,
    support,
    triangles,
)
from coterie.errors import MemoryLimitError, StorageError
from tests.algorithms.communities import assert_tree_answers, communities_by_level
from tests.graphs import from_networkx, random_networks, shared_graph


@given(random_networks())
def test_communities_are_the_components_of_each_k_truss(network):
    graph = from_networkx(network)
    index = build_truss_index(graph, Work())
    check_truss_index(index, graph)
    levels = communities_by_level(lambda k: nx.connected_components(nx.k_truss(network, k)))
    assert_tree_answers(index.tree, levels, len(network))


@pytest.mark.parametrize("kept_triangles", [0, 100])
@given(network=random_networks())
def test_trussness_and_cores_equal_networkx_however_the_work_is_cut(network, kept_triangles):
    graph = from_networkx(network)
    with (
        patch.object(support, "MOST_KEPT_TRIANGLES_PER_EDGE", kept_triangles),
        patch.object(decomposition, "STEPS_PER_CALL", 5),
        patch.object(triangles, "STEPS_PER_CHUNK", 1),
        patch.object(edges, "ITEMS_PER_CHUNK", 7),
        patch.object(memberships, "LEAST_NODES_PER_PART", 2),
        patch("coterie.algorithms.truss._EDGES_PER_CHUNK", 5),
    ):
        index = build_truss_index(graph, Work(threads=3))
    np.testing.assert_equal(index, build_truss_index(graph, Work(threads=1)))
    of_edge, of_node, k = {}, dict.fromkeys(network, 0), 2
    while truss := nx.k_truss(network, k):
        of_edge |= dict.fromkeys(truss.to_directed().edges, k)
        of_node |= dict.fromkeys(truss, k)
        k += 1
    ends = zip(row_of_each_item(graph.undirected), graph.undirected.items, strict=True)
    assert dict(zip(ends, index.edge_trussness, strict=True)) == of_edge
    assert dict(enumerate(index.node_trussness)) == of_node
    assert dict(enumerate(index.core)) == nx.core_number(network)


@pytest.mark.parametrize(
    ("name", "largest"), [("cora-cod", 5), ("pubmed", 8), ("wiki-Vote", 23), ("ca-AstroPh", 57)]
)
def test_largest_trussness_of_public_graphs(name, largest):
    assert build_truss_index(shared_graph(name), Work()).tree.level.max() == largest


def test_the_least_estimate_is_enough_and_less_is_refused():
    graph = from_networkx(nx.gnp_random_graph(300, 0.2, seed=1))
    least, _ = estimate_truss_index(graph)
    frugal = build_truss_index(graph, Work(memory_limit=least))
    assert np.array_equal(frugal.edge_trussness, build_truss_index(graph, Work()).edge_trussness)
    with pytest.raises(MemoryLimitError, match="truss index"):
        build_truss_index(graph, Work(memory_limit=least - 1))


def test_a_build_stays_within_its_estimates():
    graph = shared_graph("ca-AstroPh")
    for limit in estimate_truss_index(graph):
        build_truss_index(graph, Work(memory_limit=limit))  # compiles
        tracemalloc.start()
        build_truss_index(graph, Work(memory_limit=limit))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert limit / 8 < peak <= limit


@pytest.mark.parametrize("field", ["edge_trussness", "node_trussness", "core"])
def test_damaged_arrays_are_refused(field):
    graph = from_networkx(nx.karate_club_graph())
    index = build_truss_index(graph, Work())
    values = getattr(index, field)
    for damaged in (values[:-1], -values, values.astype(np.int64)):
        with pytest.raises(StorageError):
            check_truss_index(index._replace(**{field: damaged}), graph)
