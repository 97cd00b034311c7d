from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coterie.algorithms.structures.arrays import Csr, row, row_of_each_item
from coterie.algorithms.structures.graph import build_graph, check_arcs, check_weights
from coterie.algorithms.structures.links import Links, unite_links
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


def arc_values(rows, values):
    return dict(zip(zip(row_of_each_item(rows), rows.items, strict=True), values, strict=True))


link = st.tuples(st.integers(0, 4), st.integers(0, 4), st.sampled_from([0.5, 1, 3]))


@given(st.lists(st.tuples(st.booleans(), st.lists(link, max_size=8)), min_size=1, max_size=3))
def test_weights_of_a_pair_add_up_over_all_lists(lists):
    arcs, edges, parts = Counter(), Counter(), []
    for undirected, links in lists:
        table = np.array(links, float).reshape(-1, 3)
        parts.append(Links(*table[:, :2].T.astype(np.int32), undirected, table[:, 2]))
        for a, b, weight in (each for each in links if each[0] != each[1]):
            arcs.update({(a, b): weight, (b, a): weight} if undirected else {(a, b): weight})
            edges.update({(a, b): weight, (b, a): weight})
    graph = unite_links(5, parts)
    check_arcs(graph.arcs, 5, graph.symmetric)
    check_weights(graph)
    assert arc_values(graph.outgoing, graph.outgoing_weights) == arcs
    assert arc_values(graph.undirected, graph.undirected_weights) == edges
    into = {b: sum(weight for (_, to), weight in arcs.items() if to == b) for _, b in arcs}
    shares = {(b, a): weight / into[b] for (a, b), weight in arcs.items()}
    assert arc_values(graph.incoming, graph.probabilities[0]) == pytest.approx(shares)
