"""Seeds and spread, against exact enumeration and plain simulation."""

import itertools
import math

import networkx as nx
import numpy as np
import pytest
from scipy import stats

from coterie.algorithms.diffusion.bounds import least_count, lower_bound, most_count, upper_bound
from coterie.algorithms.diffusion.cascade import prepare_cascade
from coterie.algorithms.influence.index import build_index, empty_index, open_pools, restocked
from coterie.algorithms.influence.seeds import choose_seeds
from coterie.algorithms.influence.spread import estimate_spread, prepare_out_arcs
from coterie.algorithms.runtime.work import Work
from coterie.algorithms.structures.graph import build_graph
from coterie.errors import MemoryLimitError
from tests.graphs import from_networkx, shared_graph
from tests.naive_influence import exact_spread, simulated_spread

both_models = pytest.mark.parametrize("linear", [False, True], ids=["IC", "LT"])
TOWN = from_networkx(nx.powerlaw_cluster_graph(3000, 3, 0.3, seed=1))


def seeds_of(graph, targets, k, linear=False, epsilon=0.1, seed=0, index=None, work=None):
    index = index or empty_index(graph.node_count)
    pools = open_pools(prepare_cascade(graph, linear), np.array(targets, np.int32), seed, index)
    return choose_seeds(pools, k, epsilon, 0.001, work or Work()), pools


def spread_of(graph, seeds, targets, linear=False, runs=None, seed=0, threads=2):
    arcs = prepare_out_arcs(graph, prepare_cascade(graph, linear))
    nodes = np.array(seeds, np.int32), np.array(targets, np.int32)
    return estimate_spread(arcs, *nodes, runs, seed, Work(threads))


def tiny_graph(seed):
    """Seven nodes and ten arcs. Odd seeds give probabilities, which suit both models.

    Seeds from 8 give weights, which count where there are no probabilities.
    """
    network = nx.gnm_random_graph(7, 10, seed=seed, directed=True)
    random = np.random.default_rng(seed)
    for _, head, data in network.edges(data=True):
        data["p"] = random.random() / network.in_degree(head)
    targets = np.sort(random.choice(7, random.integers(3, 8), replace=False)).tolist()
    for *_, data in network.edges(data=True):
        data["w"] = random.choice([0.5, 1, 20])
    return from_networkx(network, "p" if seed % 2 else None, "w" if seed >= 8 else None), targets


def sure_arcs(node_count, arcs):
    return build_graph(node_count, *np.array(arcs, np.int32).reshape(-1, 2).T, np.ones(len(arcs)))


@both_models
@pytest.mark.parametrize("seed", range(11))
def test_against_every_world_and_every_seed_set(seed, linear):
    graph, targets = tiny_graph(seed)
    exact, k = exact_spread(graph, linear, targets), 1 + seed % 3
    found, _ = seeds_of(graph, targets, k, linear, seed=seed)
    nodes = found.nodes.tolist()

    best = max(map(exact, itertools.combinations(range(7), k)))
    assert exact(nodes) / best >= found.approximation >= 1 - 1 / math.e - 0.1
    running = [exact(nodes[: rank + 1]) for rank in range(len(nodes))]
    assert found.gains.cumsum() == pytest.approx(running, abs=0.05)

    mean, error = spread_of(graph, [0, 3, 0], targets, linear, seed=seed)
    assert mean == pytest.approx(exact([0, 3]), abs=4 * error + 1e-9)
    assert error < 0.025


@both_models
@pytest.mark.parametrize("name", ["wiki-Vote", "NetHEPT"])
def test_plain_simulation_confirms_the_reported_spread(name, linear):
    graph = shared_graph(name, symmetric=False)
    for targets in (np.arange(graph.node_count), np.arange(0, graph.node_count, 5)):
        found, _ = seeds_of(graph, targets, 50, linear)
        simulated, error = simulated_spread(graph, linear, found.nodes, targets, runs=120)
        assert found.gains.sum() == pytest.approx(simulated, abs=0.04 * simulated + 3 * error)
        mean, own_error = spread_of(graph, found.nodes, targets, linear, runs=1000)
        assert mean == pytest.approx(simulated, abs=4 * math.hypot(error, own_error))


def test_the_reported_spread_is_not_flattered_by_the_choice():
    """Among equal pairs, the samples that choose a seed overrate it."""
    pairs = np.arange(4000, dtype=np.int32).reshape(-1, 2).T
    graph = build_graph(4000, *pairs, np.full(2000, 0.5))
    reported = [seeds_of(graph, range(4000), 100, seed=seed)[0].gains.sum() for seed in range(10)]
    assert np.mean(reported) == pytest.approx(150, rel=0.01)


def test_the_standard_error_is_that_of_the_mean():
    spreads = [spread_of(TOWN, [40], range(3000), runs=400, seed=seed) for seed in range(60)]
    means, errors = zip(*spreads, strict=True)
    assert np.std(means) == pytest.approx(np.mean(errors), rel=0.3)


@pytest.mark.parametrize("mean", [3, 40, 2000])
def test_each_bound_fails_no_more_often_than_allowed(mean):
    counts = range(3 * mean + 50)
    chances = stats.poisson.pmf(counts, mean)  # the most spread out that a sum of coin flips gets
    assert 1e-4 < chances[[lower_bound(count, 3) > mean for count in counts]].sum() < math.exp(-3)
    assert chances[[upper_bound(count, 3) < mean for count in counts]].sum() < math.exp(-3)
    assert stats.poisson.cdf(least_count(mean, 3), mean) < math.exp(-3)
    assert 1e-3 < stats.poisson.sf(most_count(mean, 3), mean) < math.exp(-3)


@both_models
def test_one_random_seed_gives_one_answer(linear):
    def answer(**options):
        found, _ = seeds_of(TOWN, range(0, 3000, 2), 10, linear, **{"seed": -5} | options)
        return found.nodes.tolist(), found.gains.tolist(), found.approximation

    built = build_index(prepare_cascade(TOWN, linear), 3, -5, Work())
    _, pools = seeds_of(TOWN, range(0, 3000, 3), 4, linear, seed=-5, index=built)
    cold = answer(work=Work(1))
    assert answer(work=Work(2)) == cold
    assert answer(index=built) == cold
    assert answer(index=restocked(pools, Work())) == cold
    assert answer(seed=6) != cold
    one, two = (spread_of(TOWN, [1, 9], range(99), linear, threads=count) for count in (1, 2))
    assert one == two


def test_gains_from_many_samples_take_little_memory(monkeypatch):
    """On separate pairs a seed lies in hardly any sample."""
    graph = sure_arcs(400, [(node, node + 1) for node in range(0, 400, 2)])
    whole, pools = seeds_of(graph, range(400), 1)
    monkeypatch.setattr("coterie.algorithms.influence.seeds._MOST_WHOLE_SAMPLES", 1000)
    thinned, thinned_pools = seeds_of(graph, range(400), 1)
    assert thinned.gains.tolist() == whole.gains.tolist() == [2]
    assert thinned_pools[2].kept_samples == pools[2].kept_samples / 200


def test_seeds_end_when_every_target_is_reached():
    """0 → 1 → 2    3 → 4    5 → 6    7"""
    graph = sure_arcs(8, [(0, 1), (1, 2), (3, 4), (5, 6)])
    found, _ = seeds_of(graph, range(7), 2**40)
    assert (found.nodes.tolist(), found.gains.tolist()) == ([0, 3, 5], [3, 2, 2])
    assert seeds_of(graph, [], 3)[0].nodes.size == 0
    assert spread_of(graph, [], range(8)) == spread_of(graph, [0], []) == (0, 0)


def test_a_lone_target_beside_a_huge_star_gets_its_seed():
    graph = sure_arcs(50_000, [(0, leaf) for leaf in range(2, 50_000)])
    assert seeds_of(graph, range(50_000), 5)[0].nodes.tolist() == [0, 1]


@pytest.mark.parametrize("epsilon", [1e-4, 5e-324])
def test_an_epsilon_beyond_the_memory_limit_is_refused_with_the_need(epsilon):
    with pytest.raises(MemoryLimitError, match=r"needs at least [\d.]+ [GT]B.*Raise epsilon"):
        seeds_of(TOWN, range(3000), 5, epsilon=epsilon, work=Work(memory_limit=2**28))
