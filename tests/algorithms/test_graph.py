import numpy as np
import pytest
from hypothesis import given

from coterie.algorithms.structures.arrays import Csr, row
from coterie.algorithms.structures.graph import build_graph, check_arcs
from coterie.errors import StorageError
from tests.graphs import from_networkx, random_networks


@given(random_networks(directed=True))
def test_views_equal_networkx(network):
    graph = from_networkx(network)
    check_arcs(graph.arcs, len(network), symmetric=False)
    undirected = network.to_undirected()
    assert graph.edge_count == undirected.number_of_edges()
    for node in network:
        assert row(graph.outgoing, node).tolist() == sorted(network.successors(node))
        assert row(graph.incoming, node).tolist() == sorted(network.predecessors(node))
        assert row(graph.undirected, node).tolist() == sorted(undirected[node])


def test_parallel_and_mutual_probabilities_merge():
    ends = np.array([[0, 0, 1, 1], [1, 1, 0, 1]], np.int32)
    probabilities = np.array([0.5, 0.2, 0.65, 0.9])
    directed = build_graph(2, *ends, probabilities).arcs
    assert directed.chance == pytest.approx([0.65, 0.6])
    assert directed.weight == pytest.approx([0.65, 0.7])
    symmetric = build_graph(2, *ends, probabilities, symmetric=True).arcs
    assert symmetric.chance == pytest.approx([0.65, 0.65])
    assert symmetric.weight == pytest.approx([0.7, 0.7])


@pytest.mark.parametrize("items", [[1, 7], [0, 0], [1, -1]])
def test_arcs_that_would_mislead_a_kernel_are_refused(items):
    arcs = build_graph(2, np.int32([0]), np.int32([1]), symmetric=True).arcs
    damaged = arcs._replace(incoming=Csr(arcs.incoming.offsets, np.int32(items)))
    with pytest.raises(StorageError):
        check_arcs(damaged, 2, symmetric=True)
