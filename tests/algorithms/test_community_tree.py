import networkx as nx
import numpy as np
import pytest

from coterie.algorithms.clique import build_clique_index
from coterie.algorithms.runtime.work import Work
from coterie.algorithms.structures.arrays import Csr
from coterie.algorithms.structures.community_tree import (
    check_tree,
    communities_at,
    communities_holding,
)
from coterie.errors import StorageError
from tests.algorithms.communities import listed
from tests.graphs import from_networkx


@pytest.fixture(scope="module")
def tree():
    r"""A 4-clique, a triangle on its edge 2-3, a triangle at node 4, a lone edge and a lone node.

    0---2       5
    | X | \   / |     7---8    9
    1---3---4---6
    """
    network = nx.empty_graph(10)
    for members in ([0, 1, 2, 3], [2, 3, 4], [4, 5, 6], [7, 8]):
        network.add_edges_from(nx.complete_graph(members).edges)
    return build_clique_index(from_networkx(network), Work()).tree


def holding(tree, nodes, k=None):
    k, ids = communities_holding(tree, np.array(nodes, np.int32), k)
    return k, listed(tree, ids)


def test_ids_are_in_preorder_with_siblings_by_smallest_member(tree):
    assert tree.parent.tolist() == [-1, 0, 1, 0, -1]
    assert tree.last_id.tolist() == [3, 2, 2, 3, 4]
    assert tree.level.tolist() == [2, 3, 4, 3, 2]
    assert tree.innermost.items.tolist() == [2, 2, 2, 2, 1, 3, 3, 3, 4, 4]


def test_the_densest_communities_of_some_nodes(tree):
    assert holding(tree, [0]) == (4, [[0, 1, 2, 3]])
    assert holding(tree, [4]) == (3, [[0, 1, 2, 3, 4], [4, 5, 6]])
    assert holding(tree, [0, 4, 0]) == (3, [[0, 1, 2, 3, 4]])
    assert holding(tree, [0, 5]) == (2, [[0, 1, 2, 3, 4, 5, 6]])
    assert holding(tree, [0, 7]) == holding(tree, [9]) == holding(tree, []) == (0, [])


def test_a_k_beyond_any_integer_type_has_no_answer(tree):
    assert holding(tree, [0], 2**70) == (2**70, [])
    assert communities_at(tree, 2**70).size == 0


def test_a_community_that_gains_no_node_is_stored_once():
    # All seven nodes are one community at k = 3. Edge 5-6 is in no triangle, and adds no node.
    network = nx.compose(nx.complete_graph(range(4)), nx.complete_graph(range(2, 6)))
    network.add_edges_from([(0, 6), (1, 6), (6, 5)])
    tree = build_clique_index(from_networkx(network), Work()).tree
    assert tree.level.tolist() == [3, 4, 4]


@pytest.mark.parametrize(
    ("field", "at", "value"),
    [
        ("parent", 1, 1),
        ("parent", 1, -2),
        ("last_id", 4, 5),
        ("last_id", 1, 0),
        ("last_id", 3, 4),
        ("level", 1, 2),
        ("level", 0, 0),
        ("size", 0, 11),
        ("place", 0, 5),
    ],
)
def test_a_damaged_tree_is_refused(tree, field, at, value):
    check_tree(tree, 10)
    damaged = getattr(tree, field).copy()
    damaged[at] = value
    with pytest.raises(StorageError):
        check_tree(tree._replace(**{field: damaged}), 10)


@pytest.mark.parametrize("field", ["innermost", "members"])
def test_damaged_lists_are_refused(tree, field):
    offsets, items = getattr(tree, field)
    for damaged in (Csr(offsets[:-1], items), Csr(offsets, items[1:]), Csr(offsets, items + 5)):
        with pytest.raises(StorageError):
            check_tree(tree._replace(**{field: damaged}), 10)
