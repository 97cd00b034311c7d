"""Average linkage, its layout and its lowest common ancestors."""

from functools import partial
from itertools import combinations
from unittest.mock import patch

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coterie.algorithms.characteristic import linkage, partner_chain
from coterie.algorithms.characteristic.ancestors import common_ancestor
from coterie.algorithms.characteristic.candidates import CANDIDATE, meld
from coterie.algorithms.characteristic.hierarchy import (
    chain_of,
    check_hierarchy,
    cluster,
    height,
    larger_parts_last,
    last_ids,
    members,
    nest_all,
)
from coterie.algorithms.characteristic.weights import Emphasis, whole_weights
from coterie.algorithms.runtime.work import Work
from coterie.errors import MemoryLimitError, StorageError
from tests import naive_characteristic as naive
from tests.graphs import from_networkx, random_networks


def hierarchy_of(network, emphasis=None):
    return cluster(from_networkx(network).undirected, Work(), emphasis)


def weighted_hierarchy_of(network, emphasis=None):
    graph = from_networkx(network, weight="w")
    return cluster(graph.undirected, Work(), emphasis, graph.undirected_weights)


def communities(hierarchy):
    return [frozenset(members(hierarchy, at).tolist()) for at in range(len(hierarchy.size))]


@given(random_networks(max_nodes=30))
def test_equals_naive_average_linkage(network):
    hierarchy = hierarchy_of(network)
    found = communities(hierarchy)
    assert set(found) == naive.average_linkage(network)
    check_hierarchy(hierarchy, len(network))
    assert hierarchy.weight.tolist() == [network.subgraph(each).size() for each in found]
    for at, last in enumerate(last_ids(hierarchy)):
        assert set(found[at : last + 1]) == {each for each in found if each <= found[at]}
    for node in network:
        assert [found[at] for at in chain_of(hierarchy, node)[::-1]] == naive.chain(found, node)
    assert height(hierarchy) == max((len(naive.chain(found, node)) for node in network), default=0)
    roots = [min(found[at]) for at in np.flatnonzero(hierarchy.parent < 0)]
    assert roots == sorted(roots)


def chained_after(reads, **options):
    """Let the chain of partners take over after this many reads for each arc."""
    hurried = partial(linkage.link, most_reads_per_arc=reads, **options)
    return patch("coterie.algorithms.characteristic.hierarchy.link", hurried)


@pytest.mark.parametrize("hub_neighbours", [1, 3, 6])
@given(random_networks(max_nodes=30), st.sets(st.integers(0, 29)), st.sampled_from([1, 200]))
def test_equals_naive_linkage_when_hubs_take_in_many(hub_neighbours, network, marked, reads):
    flags = np.isin(np.arange(len(network)), list(marked))
    with chained_after(reads, hub_neighbours=hub_neighbours):
        hierarchy = hierarchy_of(network, Emphasis(flags, 3, 1))
    assert set(communities(hierarchy)) == naive.average_linkage(network, marked, 3)


@pytest.mark.parametrize("hub_neighbours", [3, 16, 100])
@pytest.mark.parametrize("seed", range(4))
def test_hubs_change_no_merge_in_a_larger_graph(hub_neighbours, seed):
    network = nx.powerlaw_cluster_graph(1500, 1 + 3 * seed, 0.5, seed)
    with chained_after(0):
        expected = hierarchy_of(network)
    with chained_after(200, hub_neighbours=hub_neighbours):
        assert all(map(np.array_equal, hierarchy_of(network), expected))


@pytest.mark.parametrize("reads", [0, 1, 200])
@given(random_networks(), st.sets(st.integers(0, 23)), st.sampled_from([2, 9, 10**9]))
def test_equals_naive_linkage_with_an_emphasis(reads, network, marked, weight):
    flags = np.isin(np.arange(len(network)), list(marked))
    with chained_after(reads):
        hierarchy = hierarchy_of(network, Emphasis(flags, weight, 1))
    assert set(communities(hierarchy)) == naive.average_linkage(network, marked, weight)


WEIGHTS = st.sampled_from(
    [
        [1, 2, 3],
        [0.5, 1, 4.5],
        [0.1, 0.2, 0.3, 0.7],
        [1, 10**14, 10**14 + 1],
        [1e-300, 2e-300, 3e-300],
        [1e306, 2e306, 3e306],
    ]
)


@given(st.booleans().flatmap(lambda directed: random_networks(directed=directed)), WEIGHTS)
def test_equals_naive_linkage_with_weights_and_still_counts_edges(network, choices):
    hierarchy = weighted_hierarchy_of(naive.weighted(network, choices))
    found = communities(hierarchy)
    assert set(found) == naive.average_linkage(network)
    check_hierarchy(hierarchy, len(network))
    assert hierarchy.weight.tolist() == [nx.Graph(network).subgraph(each).size() for each in found]


@given(
    random_networks(),
    st.sets(st.integers(0, 23)),
    st.sampled_from([(9, 1), (1, 1000), (10**9 - 1, 1000)]),
    st.sampled_from([[0.5, 1, 4.5], [1e306, 2e306]]),
)
def test_equals_naive_linkage_with_weights_and_an_emphasis(network, marked, ratio, choices):
    emphasis = Emphasis(np.isin(np.arange(len(network)), list(marked)), *ratio)
    hierarchy = weighted_hierarchy_of(naive.weighted(network, choices), emphasis)
    expected = naive.average_linkage(network, marked, ratio[0] / ratio[1])
    assert set(communities(hierarchy)) == expected


@pytest.mark.parametrize("heaviest", [5e-324, 1 / 3, 1e15, 1.7e308])
def test_whole_weights_are_positive_and_their_sum_fits(heaviest):
    edges = from_networkx(nx.complete_graph(400)).undirected
    weights = np.where(np.arange(len(edges.items)) < 2, 5e-324, heaviest)
    for emphasis in (None, Emphasis(np.ones(400, bool), 10**9, 1)):
        whole = whole_weights(edges, weights, emphasis).tolist()
        assert min(whole) >= 1
        assert 2**61 / 11 < sum(whole) / 2 < 1.001 * 2**61


@pytest.mark.parametrize(
    "network",
    [
        nx.convert_node_labels_to_integers(nx.grid_2d_graph(9, 11)),
        nx.complete_bipartite_graph(3, 60),
        nx.barabasi_albert_graph(150, 2, seed=1),
        nx.hypercube_graph(6),
    ],
    ids=["grid", "three hubs", "power law", "hypercube"],
)
def test_ties_break_by_key_in_any_chunking(network, monkeypatch):
    monkeypatch.setattr(partner_chain, "_STEPS_PER_CHUNK", 3)
    monkeypatch.setattr(partner_chain, "_NODES_PER_CHUNK", 7)
    monkeypatch.setattr(linkage, "_READS_PER_CHUNK", 3)
    monkeypatch.setattr(linkage, "_CLUSTERS_PER_CHUNK", 7)
    keys = np.random.default_rng(0).permutation(len(network)).tolist()
    network = nx.relabel_nodes(network, dict(zip(network, keys, strict=True)))
    expected, hierarchy = naive.average_linkage(network), hierarchy_of(network)
    assert set(communities(hierarchy)) == expected
    for reads in (0, 2):
        with chained_after(reads):
            np.testing.assert_equal(hierarchy_of(network), hierarchy)


def test_closeness_is_exact_beyond_floats_and_64_bits():
    size = 2**30
    heaps = np.zeros(2, CANDIDATE)
    heaps["members"], heaps["key"] = (size, size - 1), (0, 1)
    heaps["weight"] = 2**20 * size + 1, 2**20 * (size - 1) + 1
    assert heaps["weight"][0] / size == heaps["weight"][1] / (size - 1)
    assert meld(heaps, 0, 1) == meld(heaps, 1, 0) == 1


def test_lowest_common_ancestors():
    hierarchy = hierarchy_of(nx.barabasi_albert_graph(170, 2, seed=3))
    nesting = nest_all(hierarchy)
    chains = [set(chain_of(hierarchy, node).tolist()) for node in hierarchy.nodes]
    for one, other in combinations(range(len(chains)), 2):
        assert common_ancestor(nesting, other, one) == max(chains[one] & chains[other])


def test_a_hub_is_not_scanned_for_each_merge():
    class Counting(Work):
        chunks = 0

        def report(self, fraction):
            self.chunks += 1

    work, leaves = Counting(), 100_000
    hierarchy = cluster(from_networkx(nx.star_graph(leaves)).undirected, work)
    assert hierarchy.size.tolist() == list(range(leaves + 1, 1, -1))
    assert work.chunks < 500  # scanning to the end would close the rows' gaps 20,000 times


def test_stops_at_the_memory_limit():
    with pytest.raises(MemoryLimitError, match="clustering"):
        cluster(from_networkx(nx.path_graph(100)).undirected, Work(memory_limit=1000))


@pytest.mark.parametrize("field", ["parent", "start", "size", "nodes", "innermost"])
def test_any_changed_entry_is_refused(field):
    network = nx.disjoint_union_all([nx.karate_club_graph(), nx.empty_graph(1), nx.path_graph(3)])
    hierarchy = hierarchy_of(network)
    for at in range(len(getattr(hierarchy, field))):
        for change in (-1, 1, 1000, -1000):
            damaged = getattr(hierarchy, field).copy()
            damaged[at] += change
            with pytest.raises(StorageError):
                check_hierarchy(hierarchy._replace(**{field: damaged}), len(network))


@given(random_networks())
def test_putting_larger_parts_last_keeps_every_community(network):
    hierarchy = cluster(from_networkx(network).undirected, Work())
    ordered, former = larger_parts_last(hierarchy)
    check_hierarchy(ordered, len(network))
    for community, above in enumerate(ordered.parent):
        assert set(members(ordered, community)) == set(members(hierarchy, former[community]))
        if above >= 0 and ordered.start[community] == ordered.start[above]:
            assert 2 * ordered.size[community] <= ordered.size[above]
