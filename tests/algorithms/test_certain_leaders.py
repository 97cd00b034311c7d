"""Characteristic communities with `epsilon`, against exact influence and forward simulation."""

from functools import cache

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bench import leaders
from coterie.algorithms.characteristic import certain, tallies
from coterie.algorithms.characteristic.certain import Certainty, chain_around, search_certainly
from coterie.algorithms.characteristic.hierarchy_first import Sampling
from coterie.algorithms.characteristic.index import build_hierarchy_index
from coterie.algorithms.characteristic.search import Question, look_up, mark_attribute
from coterie.algorithms.diffusion.cascade import prepare_cascade
from coterie.algorithms.runtime.work import Work
from coterie.errors import InputError
from tests import naive_characteristic as naive
from tests.graphs import from_networkx, random_networks, shared_graph


def question_of(graph, linear=False, per_node=100):
    sampling = Sampling(prepare_cascade(graph, linear), per_node, 0)
    return Question(build_hierarchy_index(graph, sampling, 5, Work()), graph, sampling, 0, 5)


def answer(question, epsilon=0.05, work=None, **changes):
    question, work = question._replace(**changes), work or Work()
    chain = chain_around(question, None, work)
    found = chain and search_certainly(question, chain, Certainty(epsilon, 0.01), work)
    return found and (found.rank, frozenset(found.nodes.tolist()))


@pytest.mark.parametrize(
    ("network", "ranks"),
    [(nx.star_graph(50), [1] + [2] * 50), (nx.complete_graph(20), [1] * 20)],
    ids=["star", "clique"],
)
@pytest.mark.parametrize("step", [17, pytest.param(1, marks=pytest.mark.slow)])
def test_all_who_tie_lead_the_whole_graph(network, ranks, step):
    question = question_of(from_networkx(network))
    looked_up = [look_up(question.stored, node, 5) for node in network]
    assert sum(bool(each) and len(each.nodes) == len(network) for each in looked_up) < 8
    for node in range(0, len(network), step):
        assert answer(question, node=node) == (ranks[node], set(network))


@pytest.mark.parametrize("linear", [False, True], ids=["IC", "LT"])
@pytest.mark.parametrize("seed", range(4))
def test_the_guarantee_holds_by_exact_influence(seed, linear, monkeypatch):
    # So few samples at first that only the bounds keep the answers right.
    monkeypatch.setattr(certain, "_FIRST_SAMPLES", 8)
    monkeypatch.setattr(certain, "_FIRST_SIZE", 1)
    network = naive.weighted(nx.gnm_random_graph(8, 10, seed, directed=True), [1, 1.5, 2], seed)
    question = question_of(
        from_networkx(network, weight="w"), linear, per_node=3 + 100 * (seed % 2)
    )
    communities = naive.average_linkage(network)
    influence = cache(lambda community: naive.exact_influence(network, community, linear))

    def ahead(community, node, times):
        values = influence(community)
        return sum(value > times * values[node] + 1e-9 for value in values.values())

    for node in network:
        for k in (1, 2, 3):
            rank, found = answer(question, node=node, k=k) or (1, frozenset())
            assert not found or (found in communities and ahead(found, node, 1.05) < k >= rank)
            for community in naive.chain(communities, node):
                assert community <= found or ahead(community, node, 1) >= k


@settings(max_examples=40)
@given(random_networks(max_nodes=16), st.sets(st.integers(0, 15)), st.booleans())
def test_the_chain_with_an_attribute_is_that_of_the_definition(network, unmarked, local):
    graph, marked = (
        from_networkx(naive.weighted(network, [1, 2]), weight="w"),
        set(network) - unmarked,
    )
    question, plain = question_of(graph, per_node=1), naive.average_linkage(network)
    attribute = mark_attribute(graph, question.stored.hierarchy, np.array([*marked], np.int32))
    linked = cache(lambda part: naive.average_linkage(network.subgraph(part), marked, 9))
    for node in network:
        part = naive.lore_choice(network, plain, node, marked) if local else frozenset(network)
        expected = linked(part) | {each for each in plain if each > part} if part else plain
        chain = chain_around(question._replace(node=node), attribute, Work(), local=local)
        levels = sorted(set(chain.levels), reverse=True) if chain else []
        found = [set(chain.nodes[chain.levels >= level].tolist()) for level in levels]
        assert found == naive.chain(expected, node)


def test_the_ceiling_spares_wide_communities_and_threads_change_nothing(monkeypatch):
    question = question_of(from_networkx(nx.powerlaw_cluster_graph(3000, 2, 0.5, seed=1)))
    sampled, judge = [], certain._judge

    def noting(question, chain, *rest):
        sampled.append(len(chain.nodes))
        return judge(question, chain, *rest)

    monkeypatch.setattr(certain, "_judge", noting)
    alone = answer(question, node=2999, work=Work(1))
    assert len(alone[1]) <= max(sampled) < 600
    monkeypatch.setattr(tallies, "VISITS_PER_CHUNK", 2**10)
    assert answer(question, node=2999, work=Work(3)) == alone
    assert answer(question, node=2999, k=2**63 - 1)[1] == set(range(3000))


def test_a_tie_too_fine_for_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(certain, "_MOST_VISITS", 2**18)
    with pytest.raises(InputError, match=r"20 members.*Raise epsilon"):
        answer(question_of(from_networkx(nx.complete_graph(20))), epsilon=0.001)


@pytest.mark.slow
@pytest.mark.parametrize("mode", ["no attribute", "local"])
@pytest.mark.parametrize("name", ["cora-cod", "pubmed"])
def test_forward_simulation_faults_no_certain_answer(name, mode):
    shared_graph(name)
    found = leaders.judge(name, mode, sure=True)
    assert (found["judged"] > 50, found["wrong"], found["too narrow"]) == (True, 0, 0)


@pytest.mark.slow
def test_forward_simulation_does_fault_the_look_up():
    shared_graph("cora-cod")
    found = leaders.judge("cora-cod", "no attribute", sure=False)
    assert found["wrong"] and found["too narrow"]
