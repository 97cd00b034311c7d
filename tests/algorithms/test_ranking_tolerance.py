from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coterie.algorithms.ranking import local_search, nearby
from coterie.algorithms.ranking.diverse import Objective, restarts_at
from coterie.algorithms.ranking.nearby import Wanted, scores_nearby, weight_shares
from coterie.algorithms.ranking.nearby_picks import candidates_nearby, pick_nearby
from coterie.algorithms.ranking.push import walk_from
from coterie.algorithms.runtime.work import Work
from coterie.engine.operations.picks import PickFilter
from coterie.engine.operations.ranker import Ranker, RankOptions
from coterie.errors import MemoryLimitError
from tests.algorithms.test_ranking import draw_weights, questions
from tests.graphs import from_networkx
from tests.naive_ranking import distance, pagerank, walks_from_each

tolerances = st.sampled_from([0.3, 0.02, 1e-3, 1e-5])


def push_from(graph, sources, tolerance, damping=0.85, weights=None):
    walk = walk_from(graph, *restarts_at(np.int32(sources), weights), damping)
    wanted = Wanted(0, lambda nodes: ~np.isin(nodes, sources))
    return scores_nearby(graph, walk, weight_shares(graph), tolerance, wanted, Work())


def by_node(found, values, count):
    spread = np.zeros(count)
    spread[found.region.nodes[: len(found.scores)]] = values[: len(found.scores)]
    return spread


def ranker(graph, sources, work=None, allowed=None, **options):
    options = RankOptions.model_validate(options)
    made = Ranker(graph, np.int32(sources), options, work or Work(), shares=weight_shares(graph))
    return made._replace(allowed=allowed) if allowed else made


@given(questions(40), tolerances, st.sampled_from([0.3, 0.85]), st.sampled_from([0, 3]), st.data())
def test_each_score_is_within_its_bounds(question, tolerance, damping, spread, data):
    network, sources = question
    weights, restarts = draw_weights(network, sources, spread, data)
    graph = from_networkx(network, weight="weight" if spread else None)
    found = push_from(graph, sources, tolerance, damping, np.array(weights))
    errors = by_node(found, found.scores, len(network)) - pagerank(network, restarts, damping)

    arcs = nx.to_numpy_array(network, range(len(network)))
    degrees = (arcs > 0).sum(axis=1)
    incoming = arcs.sum(axis=0) / (arcs[arcs > 0].mean() if arcs.any() else 1)
    lacking = degrees @ walks_from_each(network, restarts, damping)
    assert (errors <= tolerance * incoming + 1e-11).all()
    assert (-errors <= tolerance * lacking + 1e-11).all()
    if not spread and not network.is_directed():
        assert (abs(errors) <= tolerance * degrees + 1e-11).all()


@given(questions(12), tolerances, st.integers(2, 6), st.sampled_from([0.02, 1.0]), st.booleans())
def test_no_swap_improves_the_picks_and_they_reach_half(
    question, tolerance, k, diversity, by_count
):
    network, sources = question
    graph, objective = from_networkx(network), Objective(diversity, by_count)
    found = push_from(graph, sources, tolerance)
    scores = by_node(found, found.scores, len(network))
    mass = scores * (by_node(found, found.region.settled, len(network)) > 0)
    places = candidates_nearby(found, 9)
    pool = found.region.nodes[places].tolist()
    picks = set(found.region.nodes[pick_nearby(graph, found, places, k, objective, Work())])
    weights = {
        pair: scores[list(pair)].sum() + 2 * diversity * distance(network, mass, *pair, objective)
        for pair in combinations(sorted(pool), 2)
    }

    def summed(nodes):
        return sum(weights[pair] for pair in combinations(sorted(nodes), 2))

    left_out = np.delete(scores, [*pool, *sources])
    assert left_out.max(initial=0) <= (scores[pool].min() * (1 + 1e-6) if len(pool) == 9 else 0)
    assert len(picks) == min(k, len(pool))
    rivals = [picks - {out} | {into} for out in picks for into in set(pool) - picks]
    assert summed(picks) >= (1 - 1e-6) * max(map(summed, [pool[:k], *rivals]))
    if not by_count:
        assert summed(picks) >= max(map(summed, combinations(pool, len(picks)))) / 2


@given(questions(40), tolerances, st.integers(1, 9), st.booleans(), st.data())
def test_a_tolerance_gives_as_many_allowed_picks(question, tolerance, k, unknown_only, data):
    network, sources = question
    among, barred = (data.draw(st.sets(st.sampled_from(list(network)))) for _ in range(2))
    allowed = PickFilter([np.int32(sorted(among))], [np.int32(sorted(barred))])
    options = {"tolerance": tolerance, "excludeNeighbors": unknown_only, "sampleRate": 0.5}
    picks, scores = ranker(from_networkx(network), sources, None, allowed, **options).pick(k)
    barred = barred.union(sources, *(network[source] for source in sources if unknown_only))
    reached = set().union(*(nx.descendants(network, source) for source in sources))
    assert set(picks) <= among & reached - barred
    assert len(set(picks)) == min(k, len(among & reached - barred))
    assert (np.diff(scores) <= 1e-7).all()


def test_hubs_keep_their_rank_though_the_push_stops_at_them():
    network = nx.barabasi_albert_graph(2000, 3, seed=1)
    network.add_edges_from((hub, node) for hub in range(8) for node in range(8 + hub, 2000, 3))
    scores = pagerank(network, [1999])
    picks, found = ranker(from_networkx(network), [1999], tolerance=1e-3, diversity=0).pick(12)
    assert scores[picks].sum() >= 0.98 * np.sort(scores[:1999])[-12:].sum()
    assert found[picks < 8] == pytest.approx(scores[picks[picks < 8]], rel=0.3)


def test_pauses_and_growth_change_no_answer(monkeypatch):
    graph = from_networkx(nx.powerlaw_cluster_graph(900, 4, 0.5, seed=1))
    question = ranker(graph, [7, 800], tolerance=1e-4, diversity=0.5)
    expected = question.pick(15)
    monkeypatch.setattr(nearby, "_FIRST_ROOM", 2)
    monkeypatch.setattr(nearby, "_STEPS_PER_CHUNK", 10)
    monkeypatch.setattr(local_search, "_PAIRS_PER_CHUNK", 1)
    assert np.array_equal(question.pick(15), expected)
    assert not np.array_equal(ranker(graph, [7, 800], diversity=0.5).pick(15), expected)


def test_too_fine_a_tolerance_gives_the_exact_answer():
    graph = from_networkx(nx.powerlaw_cluster_graph(300, 4, 0.5, seed=1))
    assert np.array_equal(ranker(graph, [7], tolerance=5e-324).pick(9), ranker(graph, [7]).pick(9))


def test_memory_follows_the_tolerance_and_not_the_graph():
    graph, work = from_networkx(nx.path_graph(50_000)), Work(memory_limit=2**18)
    assert ranker(graph, [9], work, tolerance=1e-4).pick(2)[0].tolist() == [8, 10]
    with pytest.raises(MemoryLimitError, match="Raise tolerance"):
        ranker(graph, [9], work, tolerance=1e-6).pick(2)
