import tracemalloc
from collections import Counter
from contextlib import nullcontext

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coterie.algorithms.structures.arrays import Csr, row, row_of_each_item
from coterie.algorithms.structures.graph import Arcs, build_graph, check_arcs, check_weights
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


@given(st.lists(st.lists(st.integers(0, 2), max_size=3), min_size=3, max_size=3), st.booleans())
def test_exactly_the_rows_of_a_simple_graph_pass(rows, symmetric):
    arcs = {(node, other) for node, others in enumerate(rows) for other in others}
    sound = all(others == sorted(set(others) - {node}) for node, others in enumerate(rows))
    sound &= not symmetric or arcs == {arc[::-1] for arc in arcs}
    incoming = Csr(np.cumsum([0, *map(len, rows)]), np.concatenate(rows).astype(np.int32))
    with nullcontext() if sound else pytest.raises(StorageError):
        check_arcs(Arcs(incoming, np.empty(0), np.empty(0)), 3, symmetric)


def test_building_holds_each_arc_only_once_and_ignores_its_blocks():
    ends = np.random.default_rng(0).integers(2000, size=(2, 500_000), dtype=np.int32)
    tracemalloc.start()
    graph = build_graph(2000, *ends, symmetric=True)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 28 * 500_000
    matrix = np.zeros((2000, 2000), bool)
    matrix[*ends] = matrix[*ends[::-1]] = ends[0] != ends[1]
    np.testing.assert_equal(
        (row_of_each_item(graph.incoming), graph.incoming.items), matrix.nonzero()
    )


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
