"""Seeds among allowed nodes and on a budget, against every allowed set."""

import itertools
import math

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bench.budget import first_that_fit
from coterie.algorithms.diffusion.cascade import prepare_cascade
from coterie.algorithms.influence import pool, seeds
from coterie.algorithms.influence.allowed import allowed_members, can_reach
from coterie.algorithms.influence.budget import cover_within_budget, shares_of
from coterie.algorithms.influence.index import empty_index, open_pools, restocked
from coterie.algorithms.runtime.work import Work
from coterie.algorithms.structures.arrays import Csr, row, row_count
from coterie.algorithms.structures.graph import build_graph
from tests.algorithms.stocks import check_stocks
from tests.algorithms.test_influence import TOWN, both_models, sure_arcs, tiny_graph
from tests.graphs import from_networkx, random_networks
from tests.naive_influence import exact_spread, simulated_spread

sets_of_nine = st.lists(st.sets(st.integers(0, 8), min_size=1, max_size=4), max_size=40)


def choose(graph, k, among=None, costs=None, budget=None, **options):
    nodes, get = np.arange(graph.node_count, dtype=np.int32), options.get
    allowed, shares = None if among is None else np.isin(nodes, among), None
    if costs is not None:
        everyone = nodes >= 0 if allowed is None else allowed
        shares, allowed = shares_of(np.array(costs, float), budget, everyone)
    targets, index = np.array(get("targets", nodes), np.int32), empty_index(len(nodes))
    cascade = prepare_cascade(graph, get("linear", False))
    pools = open_pools(cascade, targets, get("seed", 0), get("index", index), allowed)
    work = get("work", Work())
    return seeds.choose_seeds(pools, k, 0.1, get("delta", 0.001), work, shares), pools


def affordable_sets(nodes, k, costs, budget):
    sets = (each for size in range(k + 1) for each in itertools.combinations(nodes, size))
    return [each for each in sets if sum(costs[node] for node in each) <= budget]


def as_samples(sets):
    members = np.array([node for sample in sets for node in sample], np.int32)
    return Csr(np.cumsum([0, *map(len, sets)]), members)


@given(sets_of_nine, st.sets(st.integers(0, 8)))
def test_samples_keep_their_allowed_members(sets, allowed):
    kept = allowed_members(as_samples(sets), np.isin(np.arange(9), list(allowed)))
    found = [set(row(kept, number).tolist()) for number in range(row_count(kept))]
    assert found == [sample & allowed for sample in sets if sample & allowed]


@given(random_networks(directed=True), st.booleans())
def test_reaching_a_target_takes_arcs_that_may_be_live(network, linear):
    for source, head, data in network.edges(data=True):
        data["p"] = (source + head) % 2 / 24
    cascade, nodes = prepare_cascade(from_networkx(network, "p"), linear), np.arange(len(network))
    network.remove_edges_from([edge for edge in network.edges if sum(edge) % 2 == 0])
    for node in network:
        found = can_reach(cascade, nodes == node, np.zeros(1, np.int32))
        assert found == nx.has_path(network, node, 0)


@given(sets_of_nine, st.lists(st.integers(1, 10), min_size=9, max_size=9), st.integers(1, 5))
def test_budgeted_coverage_fits_and_its_bound_holds(sets, costs, k):
    def covered(nodes):
        return sum(not sample.isdisjoint(nodes) for sample in sets)

    shares, _ = shares_of(np.array(costs, float), 10, np.ones(9, bool))
    cover, offers = cover_within_budget(as_samples(sets), shares, k, Work())
    possible = affordable_sets(range(9), k, costs, 10)
    assert all(tuple(sorted(offer)) in possible for offer in [cover.seeds, *offers])
    assert cover.covered == covered(cover.seeds.tolist())
    assert cover.bound >= max(map(covered, possible)) >= cover.bound / 2


def test_neither_cheap_nor_dear_nodes_crowd_out_the_best():
    """By gain, one of 30 takes the budget; by gain over cost, four of 1 take the places."""
    gains, costs = [30] + [20] * 4 + [1] * 4, [100] + [25] * 4 + [0.1] * 4
    samples = as_samples([{node} for node, gain in enumerate(gains) for _ in range(gain)])
    shares, _ = shares_of(np.array(costs), 100, np.ones(9, bool))
    cover, _ = cover_within_budget(samples, shares, 4, Work())
    assert (cover.seeds.tolist(), cover.covered, cover.bound) == ([1, 2, 3, 4], 80, 80)


@both_models
@pytest.mark.parametrize("budget", [None, 5, 8])
@pytest.mark.parametrize("seed", range(6))
def test_seeds_reach_their_certified_share_of_the_best_allowed_set(seed, budget, linear):
    (graph, targets), random = tiny_graph(seed), np.random.default_rng(seed)
    among, costs = sorted(random.choice(7, 5, replace=False)), random.integers(1, 7, 7)
    exact, k = exact_spread(graph, linear, targets), 2 + seed % 2
    found, _ = choose(graph, k, among, budget and costs, budget, targets=targets, linear=linear)
    possible, nodes = affordable_sets(among, k, costs, budget or math.inf), found.nodes.tolist()

    assert tuple(sorted(nodes)) in possible
    assert exact(nodes) / max(map(exact, possible)) >= found.approximation >= 1 - 1 / math.e - 0.1
    running = [exact(nodes[: rank + 1]) for rank in range(len(nodes))]
    assert found.gains.cumsum() == pytest.approx(running, abs=0.05)


@pytest.mark.parametrize(("power", "least_lead"), [(0.8, -2), (1, 3), (1.3, 3)])
def test_with_costs_that_grow_with_degree_they_beat_the_rules_of_thumb(power, least_lead):
    """The lead is in standard errors. At 0.8 the hubs are bargains, and luck must not hide that."""
    degrees, everyone = np.diff(TOWN.outgoing.offsets), np.arange(3000)
    costs = degrees**power
    budget = 60 * costs.mean()
    ours = choose(TOWN, 40, costs=costs, budget=budget)[0].nodes
    assert len(ours) <= 40 and costs[ours].sum() <= budget
    mean, error = simulated_spread(TOWN, False, ours, everyone, runs=600)
    for order in (-degrees, costs):
        rule = first_that_fit(np.argsort(order, kind="stable"), costs, budget, 40)
        its_mean, its_error = simulated_spread(TOWN, False, rule, everyone, runs=600)
        assert mean - its_mean > least_lead * math.hypot(error, its_error)


@pytest.mark.parametrize("budget", [None, 200])
def test_the_stopping_rule_refuses_seeds_that_the_first_samples_overrate(budget, monkeypatch):
    """2,000 pairs. All are weak but a few, and one sample of each cannot tell which."""
    checks, lower_bound = [], seeds.lower_bound
    pairs = np.arange(4000, dtype=np.int32).reshape(-1, 2).T
    graph = build_graph(4000, *pairs, np.where(np.arange(2000) < 1900, 0.1, 0.9))
    monkeypatch.setattr(seeds, "_LEAST_COVERED", 1e-3)
    monkeypatch.setattr(
        seeds, "lower_bound", lambda *given: checks.append(1) or lower_bound(*given)
    )
    costs = budget and np.arange(4000) % 3 + 1
    found, _ = choose(graph, 100, pairs[0], costs, budget, targets=pairs[1])
    assert len(checks) > 1
    spread, best = np.where(found.nodes < 3800, 0.1, 0.9).sum(), 90
    assert spread / best >= found.approximation >= 1 - 1 / math.e - 0.1


@pytest.mark.parametrize("budget", [None, 300])
def test_the_stopping_rule_refuses_until_a_tiny_delta_is_met(budget):
    costs = budget and np.diff(TOWN.outgoing.offsets)
    (_, easy), (found, hard) = (
        choose(TOWN, 20, None, costs, budget, delta=d) for d in (0.1, 1e-200)
    )
    assert hard[0].density >= 4 * easy[0].density
    assert found.approximation >= 1 - 1 / math.e - 0.1


def test_cascades_pass_through_nodes_that_may_not_be_picked():
    """0 → 1 → 2, 3    4 → 5    6"""
    graph = sure_arcs(7, [(0, 1), (1, 2), (1, 3), (4, 5)])
    found, _ = choose(graph, 9, [0, 2, 5])
    assert (found.nodes.tolist(), found.gains.tolist()) == ([0, 5], [4, 1])
    assert choose(graph, 2, [])[0].nodes.size == 0
    assert choose(graph, 2, [2, 6], targets=[0, 3])[0].nodes.size == 0
    costs = [0.1, 9, 9, 9, 0.2, 9, math.inf]
    assert [choose(graph, 9, None, costs, b)[0].nodes.tolist() for b in (0.3, 0.29, 0.05, 0)] == [
        [0, 4],
        [0],
        [],
        [],
    ]


def test_sampling_ends_where_the_allowed_nodes_reach_next_to_nothing(monkeypatch):
    monkeypatch.setattr(seeds, "_MOST_DISCARDED", 2**18)
    ends = np.array([[0, 2], [1, 1]], np.int32)
    graph = build_graph(3, *ends, np.array([1e-12, 5e-5]))
    assert choose(graph, 1, [0], targets=[1])[0].nodes.size == 0
    found, _ = choose(graph, 1, [0, 2], targets=[1])
    assert found.nodes.tolist() == [2] and found.approximation < 0.3


def test_few_allowed_nodes_need_little_memory_and_stock_changes_no_answer(monkeypatch):
    def answer(**options):
        found, pools = choose(TOWN, 2, range(300, 310), **options)
        return (found.nodes.tolist(), found.gains.tolist(), found.approximation), pools

    cold, pools = answer()
    index = restocked(pools, Work())
    check_stocks(index, TOWN)
    warm, pools = answer(index=index)
    assert warm == cold and not any(each.drawn for each in pools)
    monkeypatch.setattr(pool, "_SAMPLES_PER_SLICE", 2**13)
    monkeypatch.setattr(pool, "_MOST_FOR_STOCK", 2**16)
    again, pools = answer(work=Work(1))
    assert again == cold and restocked(pools, Work()) is None
    assert all(each.nbytes < 2 * each.sample_count for each in pools)
