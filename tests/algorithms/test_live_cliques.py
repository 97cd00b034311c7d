import itertools
import tracemalloc
from unittest.mock import patch

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from networkx.algorithms.community import k_clique_communities

from bench.updates import Stream, edges_of
from coterie.algorithms.clique import build_clique_index
from coterie.algorithms.live.cliques import LiveCliques, build, index, queries, updates, warm_up
from coterie.algorithms.live.verify import differences
from coterie.algorithms.runtime.work import Work
from coterie.algorithms.structures.graph import build_graph
from coterie.engine.operations.queries.communities import CLIQUE
from coterie.errors import CancelledError, MemoryLimitError
from tests.algorithms.communities import communities_by_level
from tests.algorithms.test_clique import cocktail_party, wide_network
from tests.graphs import from_networkx, random_networks, shared_graph


def pairs(edges):
    return np.array(list(edges), np.int32).reshape(-1, 2)


def change(live, network, removed=(), added=()):
    removed, added = pairs(removed), pairs(added)
    network.remove_edges_from(removed.tolist())
    network.add_edges_from(added.tolist())
    return live.apply(len(network), removed, added)


def listed(live, handles):
    communities = [sorted(live.members(each).tolist()) for each in handles]
    assert [live.size(each) for each in handles] == [len(each) for each in communities]
    return sorted(communities)


def assert_equals_networkx(live, network, random):
    cliques = [members for members in nx.find_cliques(network) if len(members) > 1]
    levels = communities_by_level(lambda k: k_clique_communities(network, k, cliques))
    ks = range(2, max(levels, default=1) + 2)
    for k in ks:
        assert listed(live, live.communities_at(k)) == sorted(levels.get(k, []))
    assert live.statistics()["cliqueCount"] == len(cliques)

    for pool in [list(network), *(communities[0] for communities in levels.values())]:
        slots = random.choice(pool, random.integers(1, 4)).astype(np.int32)
        holding = {k: sorted(c for c in levels.get(k, []) if set(slots) <= set(c)) for k in ks}
        densest = max((k for k in ks if holding[k]), default=0)
        for asked, k in [(None, densest), *zip(ks, ks, strict=True)]:
            found_k, handles = live.communities_holding(slots, asked)
            assert (found_k, listed(live, handles)) == (k, holding.get(k, []))


def assert_equals_build(live, graph):
    built = build_clique_index(graph, Work())
    assert differences(live, built.tree, np.arange(graph.node_count, dtype=np.int32)) is None
    assert live.statistics() == CLIQUE.statistics(built)


def random_batch(network, kind, random):
    """Edges to remove and to add, in any order and either way round."""

    def some(items, most):
        return random.permutation(pairs(items))[: random.integers(most + 1)].tolist()

    if kind == "grow" or not network:
        network.add_nodes_from(range(len(network), len(network) + random.integers(1, 4)))
    node = len(network) - 1 if kind == "grow" else random.integers(len(network)).item()
    strangers = [(other, node) for other in nx.non_neighbors(network, node)]
    if kind == "hub":
        return network.edges(max(network, key=network.degree)), []
    if kind == "reuse":
        return network.edges(node), some(strangers, 8)
    if kind == "grow":
        return [], some(strangers, 8)
    if kind == "clique":
        members = random.permutation(len(network))[:7].tolist()
        return [], [e for e in itertools.combinations(members, 2) if not network.has_edge(*e)]
    most = {"few": 2, "many": 20}[kind]
    return some(network.edges, most), some(nx.non_edges(network), most)


@settings(max_examples=150)
@given(
    random_networks(max_nodes=18),
    st.lists(st.sampled_from(["few", "many", "hub", "reuse", "grow", "clique"]), max_size=8),
    st.sampled_from([0, 2, 1000]),
    st.integers(0, 2**31),
)
def test_communities_equal_networkx_after_each_batch(network, kinds, core_bits, seed):
    random = np.random.default_rng(seed)
    with patch.object(build, "CORE_BITS_PER_EDGE", core_bits):
        live = LiveCliques(from_networkx(network), Work())
    for kind in ["grow", *kinds]:
        assert change(live, network, *random_batch(network, kind, random))
        assert_equals_networkx(live, network, random)
    assert_equals_build(live, from_networkx(network))


@pytest.mark.parametrize(
    "network",
    [
        nx.gnp_random_graph(40, 0.6, seed=1),
        nx.gnp_random_graph(400, 0.006, seed=2),
        nx.random_geometric_graph(300, 0.12, seed=3),
        nx.powerlaw_cluster_graph(400, 5, 0.9, seed=4),
    ],
    ids=["dense", "sparse", "geometric", "power law"],
)
def test_a_stream_of_updates_equals_a_fresh_build(network):
    graph = from_networkx(network)
    live, stream = LiveCliques(graph, Work()), Stream(graph)
    for kind in ("closing", "deletion", "mixed") * 4:
        for update in stream.updates(kind, 60):
            assert live.apply(len(network), *update)
        assert_equals_build(live, stream.graph())


def test_cliques_wider_than_a_word():
    network = wide_network(0)
    live = LiveCliques(from_networkx(network), Work())
    edges = np.random.default_rng(0).choice(list(network.edges), 3, replace=False)
    for removed, added in ((edges, []), ([], edges[:2])):
        for batch in itertools.zip_longest(removed, added, fillvalue=()):
            assert change(live, network, *batch)
        assert_equals_build(live, from_networkx(network))


@pytest.mark.parametrize("width", [1, 2, 3])
def test_a_band_is_cut_in_the_middle_and_mended(width):
    """Both searches run far, and outgrow their table."""
    network = nx.power(nx.path_graph(600), width)
    live = LiveCliques(from_networkx(network), Work())
    assert change(live, network, removed=[(299, 299 + width)])
    assert len(live.communities_at(width + 1)) == 2
    assert_equals_build(live, from_networkx(network))
    assert change(live, network, added=[(299, 299 + width)])
    assert listed(live, live.communities_at(width + 1)) == [list(range(600))]


def test_a_large_clique_comes_and_goes_in_any_order():
    network = nx.empty_graph(44)
    live = LiveCliques(from_networkx(network), Work())
    edges = np.random.default_rng(0).permutation(pairs(nx.non_edges(network)))
    assert change(live, network, added=edges)
    assert live.statistics() == {"communityCount": 1, "cliqueCount": 1, "largestClique": 44}
    assert change(live, network, removed=edges)
    assert live.statistics() == {"communityCount": 0, "cliqueCount": 0, "largestClique": 0}


def test_a_graph_grows_from_nothing():
    whole, network = nx.powerlaw_cluster_graph(1500, 4, 0.8, seed=1), nx.Graph()
    live = LiveCliques(from_networkx(network), Work())
    for node in range(len(whole)):
        network.add_node(node)
        assert change(live, network, added=[(node, other) for other in whole[node] if other < node])
    assert_equals_build(live, from_networkx(whole))


@pytest.mark.parametrize("unlimited", ["FREE_STEPS", "FREE_CELLS"])
def test_it_gives_up_on_an_explosion_of_cliques(unlimited):
    """Either limit stops it alone. The result would have 2 ** 18 cliques."""
    network = nx.complete_graph(36)
    live = LiveCliques(from_networkx(network), Work())
    before = live.nbytes
    with patch.object(index, unlimited, 2**30):
        assert not change(live, network, removed=[(n, n + 1) for n in range(0, 36, 2)])
    assert not change(live, network)
    assert unlimited == "FREE_CELLS" or live.nbytes <= 2 * before + 4 * index.FREE_CELLS


@pytest.mark.parametrize("limit", ["FREE_STEPS", "FREE_CELLS"])
def test_it_is_right_or_gives_up_wherever_a_limit_falls(limit):
    start, outcomes = nx.gnp_random_graph(22, 0.5, seed=1), set()
    removed, added = list(start.edges)[::9], list(nx.non_edges(start))
    for allowance in np.geomspace(1, 2**19, 40).astype(int).tolist():
        network = start.copy()
        live = LiveCliques(from_networkx(network), Work())
        with patch.object(index, limit, allowance):
            outcomes.add(finished := change(live, network, removed, added))
        if finished:
            assert_equals_build(live, from_networkx(network))
    assert outcomes == {False, True}


@pytest.mark.parametrize(
    ("removed", "added"),
    [([(0, 2)], []), ([], [(0, 1)]), ([], [(1, 1)]), ([], [(0, 3)]), ([], [(-1, 0)])],
)
def test_it_gives_up_on_an_impossible_edge(removed, added):
    live = LiveCliques(from_networkx(nx.path_graph(3)), Work())
    assert not live.apply(3, pairs(removed), pairs(added))


def test_unknown_slots_and_levels_have_no_communities():
    live = LiveCliques(from_networkx(nx.path_graph(3)), Work())
    for slots, k in (([0, 3], None), ([-1], 2), ([], None), ([0], 2**70)):
        found_k, handles = live.communities_holding(np.array(slots, np.int32), k)
        assert (found_k, len(handles)) == (k or 0, 0)
    assert len(live.communities_at(2**70)) == 0


def test_reading_writes_nothing():
    network = nx.karate_club_graph()
    live = LiveCliques(from_networkx(network), Work())
    before = live._heap.copy()
    assert_equals_networkx(live, network, np.random.default_rng(0))
    assert np.array_equal(live._heap, before)


def test_warming_up_compiles_all_that_is_ever_needed():
    warm_up()
    graph = from_networkx(nx.path_graph(5))
    graph.undirected.items.flags.writeable = False
    live, edges = LiveCliques(graph, Work()), np.asfortranarray(pairs([(0, 2), (0, 3)]))
    edges.flags.writeable = False
    assert live.apply(np.int32(5), edges[:0], edges)
    assert live.size(live.communities_holding(edges[1], np.int32(3))[1][0]) == 4
    kernels = updates.add_nodes, updates.apply_edges, queries.holding, queries.member_slots
    assert [len(each.signatures) for each in (*kernels, queries.at_levels)] == [1] * 5


def test_memory_does_not_grow_while_the_graph_keeps_its_size():
    network = nx.random_geometric_graph(300, 0.1, seed=1)
    live, edges = LiveCliques(from_networkx(network), Work()), pairs(network.edges)
    random, sizes = np.random.default_rng(0), []
    for _ in range(100):
        batch = random.permutation(edges)[:200]
        assert live.apply(300, batch, edges[:0])
        assert live.apply(300, edges[:0], batch)
        sizes.append(live.nbytes)
    assert sizes[-1] == sizes[30]


def test_a_build_stops_inside_its_memory_limit():
    graph, limit = cocktail_party(50), 16 * 2**20
    LiveCliques(cocktail_party(2), Work())
    tracemalloc.start()
    try:
        with pytest.raises(MemoryLimitError, match=r"live clique index.*limit is 16\.0 MB"):
            LiveCliques(graph, Work(memory_limit=limit))
        assert tracemalloc.get_traced_memory()[1] <= limit
    finally:
        tracemalloc.stop()


def test_a_build_that_would_never_end_can_be_cancelled():
    class Impatient(Work):
        def report(self, fraction):
            if fraction > 0.25:
                raise CancelledError

    with pytest.raises(CancelledError):
        LiveCliques(cocktail_party(50), Impatient())


@pytest.mark.slow
@pytest.mark.parametrize("name", ["com-dblp", "soc-Epinions1"])
def test_a_hundred_thousand_updates_equal_a_fresh_build(name):
    """Edges of large cliques come back at once. Else com-dblp's would soon outgrow any index."""
    graph = shared_graph(name)
    live, stream, count = LiveCliques(graph, Work()), Stream(graph), graph.node_count
    restored, given_up = set(), 0

    def current():
        edges = np.concatenate([edges_of(stream.graph()), pairs(restored)])
        return build_graph(count, *edges.T, symmetric=True)

    for _ in range(4):
        for removed, added in stream.updates("mixed", 25_000):
            edge = np.sort(np.concatenate([removed, added])[0])
            if tuple(edge) in restored:
                continue
            steps = [(removed, added)]
            if len(removed) and live.communities_holding(edge, None)[0] > 24:
                restored.add(tuple(edge))
                steps.append((added, removed))
            if not all(live.apply(count, *step) for step in steps):
                live, given_up = LiveCliques(current(), Work()), given_up + 1
        assert_equals_build(live, current())
    print(f"{name}: gave up {given_up} times, and restored {len(restored)} edges")
    assert given_up <= 20
