import tracemalloc

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coterie.algorithms.local import push, region
from coterie.algorithms.local.affinity import common_neighbours
from coterie.algorithms.local.components import Edges, find_components
from coterie.algorithms.local.search import Sizes, local_community
from coterie.algorithms.local.sweep import sweep
from coterie.algorithms.runtime.work import Work
from coterie.errors import MemoryLimitError
from tests import naive_local as naive
from tests.graphs import from_networkx, random_networks


@st.composite
def questions(draw, connected=False):
    network = draw(random_networks().filter(lambda each: each.edges))
    if connected:
        largest = network.subgraph(max(nx.connected_components(network), key=len))
        network = nx.convert_node_labels_to_integers(largest)
    if draw(st.booleans()):
        random = np.random.default_rng(len(network.edges))
        nx.set_edge_attributes(network, {e: random.lognormal() for e in network.edges}, "weight")
    return network, sorted(draw(st.sets(st.sampled_from(list(network)), min_size=1, max_size=4)))


def graph_of(network):
    return from_networkx(network, weight="weight" if nx.is_weighted(network) else None)


def search(network, sources, least=1, most=1000, work=None):
    graph, sizes = graph_of(network), Sizes(least, most)
    return local_community(graph, find_components(graph), np.int32(sources), sizes, work or Work())


def members(*question, **options):
    return search(*question, **options).members.tolist()


def pushed(network, sources, precision):
    """The region, and its scores and residuals by node."""
    graph = graph_of(network)
    edges = Edges(graph.undirected, graph.undirected_weights, find_components(graph).heaviest)
    seen = region.region_of(edges.rows, np.int32(sources), Work())
    seen = push.push(edges, seen, push.Reach(len(sources), precision, 10**9), Work())
    nodes = seen.nodes[: seen.counts[region.SEEN]].tolist()
    return seen, *(dict(zip(nodes, each, strict=False)) for each in (seen.score, seen.residual))


@given(questions(connected=True), st.sampled_from([0.02, 1e-4]))
def test_scores_and_residuals_make_up_pagerank_over_affinities(question, precision):
    network, sources = naive.with_affinities(question[0]), question[1]
    _, scores, residuals = pushed(network, sources, precision)
    exact = naive.pagerank(network, dict.fromkeys(sources, 1 / len(sources)))
    settled = [scores.get(node, 0) for node in range(len(network))]
    assert settled + naive.pagerank(network, residuals) == pytest.approx(exact, abs=1e-12)
    assert all(left <= precision * network.degree[node] for node, left in residuals.items())


@given(questions(connected=True))
def test_the_sweep_equals_its_definition(question):
    network, sources = naive.with_affinities(question[0]), question[1]
    scores = naive.pagerank(network, dict.fromkeys(sources, 1 / len(sources)))
    seen, volume = pushed(network, sources, 1e-15)[0], find_components(graph_of(network)).volumes[0]
    order, looseness, _ = sweep(seen, len(sources), len(network), len(network), volume)
    order = order.tolist()
    assert order[: len(sources)] == sources and sorted(order) == sorted(network)
    for size in range(len(sources), len(order)):
        priorities = [naive.priority(network, scores, order[:size], node) for node in order[size:]]
        assert priorities[0] == pytest.approx(max(priorities), rel=1e-5)
    expected = np.array([naive.looseness(network, order[: at + 1]) for at in range(len(order))])
    assert 1 / looseness == pytest.approx(1 / expected, rel=1e-6, abs=1e-9)


def test_common_neighbours_are_exact_beside_a_hub_and_estimated_between_hubs():
    network = nx.gnp_random_graph(600, 0.5, seed=1)
    network.add_edges_from((600 + size, node) for size in range(20) for node in range(3 * size + 1))
    rows = from_networkx(network).undirected

    def errors(others):
        counts = [len(set(network[0]) & set(network[other])) for other in others]
        return np.array([common_neighbours(rows, 0, other) for other in others]) - counts

    assert not errors(range(600, 620)).any()
    assert abs(errors(range(1, 600)).mean()) < 15 < errors(range(1, 600)).std() < 35  # of 150


@given(questions(), st.integers(1, 12), st.integers(0, 30))
def test_an_answer_keeps_every_promise(question, least, room):
    network, sources = question
    most = max(least, len(sources)) + room
    found = search(network, sources, least, most)
    component = nx.node_connected_component(network, sources[0])
    assert (found is not None) == (component >= set(sources) and len(component) >= least)
    if found:
        nodes = found.members.tolist()
        assert nodes == sorted({*nodes, *sources}) and least <= len(nodes) <= most
        assert found[1:] == pytest.approx(naive.measures(network, nodes))
        assert nx.is_connected(network.subgraph(nodes)) or len(component) > most


def test_it_is_connected_exactly_when_the_size_allows():
    random = np.random.default_rng(0)
    for seed in range(150):
        network = nx.connected_watts_strogatz_graph(15, 2, 0.5, seed=seed)
        network.add_edges_from(nx.gnm_random_graph(15, 4, seed=seed).edges)
        sources = np.sort(random.choice(15, random.integers(2, 7), replace=False)).tolist()
        fewest = naive.fewest_connected(network, sources)
        for most in range(max(len(sources), fewest - 1), fewest + 2):
            nodes = members(network, sources, most=most)
            assert set(sources) <= set(nodes) and len(nodes) <= most
            assert nx.is_connected(network.subgraph(nodes)) == (most >= fewest)


@pytest.mark.parametrize(("count", "size", "inside"), [(20, 12, 0.8), (8, 300, 0.1), (3, 200, 1)])
def test_planted_communities_are_found(count, size, inside):
    network = nx.planted_partition_graph(count, size, inside, 2 / (count * size), seed=1)
    for sources in ([size], [size + 1, size + 5, size + 7]):
        assert members(network, sources) == list(range(size, 2 * size))


@pytest.mark.parametrize("scale", [1, 1e307, 1e-310])
def test_weights_alone_can_mark_a_community(scale):
    network = nx.complete_graph(40)
    for one, other, values in network.edges(data=True):
        values["weight"] = scale * (10 if one % 5 == other % 5 else 0.2)
    assert members(network, [3]) == list(range(3, 40, 5))


def test_a_component_without_parts_is_one_community():
    for network in (nx.complete_graph(2), nx.complete_graph(20), nx.star_graph(50)):
        assert members(network, [0]) == members(network, [1]) == list(network)
    assert members(nx.barbell_graph(5, 0), [0]) == [0, 1, 2, 3, 4]
    assert members(nx.star_graph(5000), [0], most=4) == [0, 1, 2, 3]


def test_a_long_chain_is_followed_as_far_as_asked():
    chain = nx.path_graph(900)
    assert members(chain, [0], least=700) == list(range(700))
    assert members(chain, [100, 800], most=701) == list(range(100, 801))
    assert not nx.is_connected(chain.subgraph(members(chain, [100, 800], most=700)))


def test_far_away_nodes_cost_no_memory_and_change_no_answer():
    def answer_and_bytes(far_away):
        network = nx.ring_of_cliques(30, 7)
        nx.add_path(network, [105, *range(210, 210 + far_away)])
        graph = graph_of(network)
        question = graph, find_components(graph), np.int32([0, 30]), Sizes(1, 1000), Work()
        local_community(*question)
        tracemalloc.start()
        found, peak = local_community(*question), tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return found.members.tolist(), peak

    few, many = answer_and_bytes(1000), answer_and_bytes(100_000)
    assert few[0] == many[0] and many[1] < few[1] + 10_000


def test_pauses_and_growth_change_no_score(monkeypatch):
    network = nx.powerlaw_cluster_graph(300, 4, 0.5, seed=1)
    expected = pushed(network, [7, 9], 1e-5)[1:]
    monkeypatch.setattr(region, "_FIRST_ROOM", 2)
    monkeypatch.setattr(push, "_STEPS_PER_CHUNK", 50)
    assert pushed(network, [7, 9], 1e-5)[1:] == expected


def test_a_neighbourhood_beyond_the_memory_limit_is_refused():
    with pytest.raises(MemoryLimitError, match=r"neighbourhood.*MB.*--memory"):
        search(nx.star_graph(10_000), [0], work=Work(memory_limit=2**20))
