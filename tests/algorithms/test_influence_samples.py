"""Reverse-reachable samples, their stock, and greedy coverage."""

import itertools

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from coterie.algorithms.diffusion.cascade import prepare_cascade, world_of
from coterie.algorithms.diffusion.reverse_reachable import search_backwards
from coterie.algorithms.influence.coverage import count_first_reached, cover_greedily
from coterie.algorithms.influence.index import (
    build_index,
    check_index,
    empty_index,
    estimate_index,
    index_bytes,
    open_pools,
    restocked,
)
from coterie.algorithms.influence.stock import Addition, Batch, Stock, empty_stock
from coterie.algorithms.runtime.work import Work
from coterie.algorithms.structures.arrays import Csr, row, row_count
from coterie.errors import MemoryLimitError, StorageError
from tests.algorithms.stocks import check_stocks
from tests.graphs import from_networkx, live_sources, random_networks

GRAPH = from_networkx(nx.powerlaw_cluster_graph(300, 3, 0.3, seed=1))
CASCADE = prepare_cascade(GRAPH, linear=False)


def rows(csr):
    return [row(csr, number).tolist() for number in range(row_count(csr))]


def contents(pool):
    return sorted(sample for part in pool.parts for sample in rows(part))


def grown(cascade, targets, index, *densities):
    pools = open_pools(cascade, np.array(targets, np.int32), 0, index)
    for pool, density in itertools.product(pools, densities):
        pool.grow(density, Work(), lambda: None)
    return pools


@settings(max_examples=25)
@given(random_networks(directed=True), st.booleans())
def test_a_sample_is_what_reaches_its_start_in_its_world(network, linear):
    cascade = prepare_cascade(from_networkx(network), linear)
    starts = np.repeat(np.arange(len(network), dtype=np.int32), 4)
    samples = search_backwards(cascade, np.uint64(7), starts, np.arange(len(starts)))
    assert row_count(samples) == len(starts)
    for number, start in enumerate(starts.tolist()):
        world = world_of(7, start, number)
        backwards = nx.DiGraph({v: live_sources(cascade, world, v) for v in network})
        assert sorted(row(samples, number)) == sorted({start} | nx.descendants(backwards, start))


def test_samples_too_large_for_one_call_all_arrive():
    network = nx.complete_graph(200)
    nx.set_edge_attributes(network, 1.0, "p")
    cascade = prepare_cascade(from_networkx(network, "p"), linear=False)
    pool = open_pools(cascade, np.arange(80, dtype=np.int32), 0, empty_index(200))[0]
    pool.grow(1.0, Work(), lambda: None)
    assert len(pool.parts) > 1
    assert [sample[0] for sample in contents(pool)] == list(range(80))
    assert all(sorted(sample) == list(range(200)) for sample in contents(pool))


def test_a_fractional_density_gives_some_targets_one_sample_more():
    pools = grown(CASCADE, range(300), empty_index(300), 0.3, 1.1, 2.25)
    counts = np.bincount([sample[0] for sample in contents(pools[0])])
    assert set(counts) == {2, 3}
    assert counts.mean() == pytest.approx(2.25, abs=0.08)
    assert contents(pools[0]) == contents(grown(CASCADE, range(300), empty_index(300), 2.25)[0])
    assert contents(pools[0]) != contents(pools[1]) != contents(pools[2])


def test_a_pool_is_the_same_whatever_earlier_queries_left():
    random, index = np.random.default_rng(0), build_index(CASCADE, 1, 0, Work())
    for density in (0.5, 2.5, 7.0, 1.5, 9.25):
        targets = np.flatnonzero(random.random(300) < 0.4)
        warm = grown(CASCADE, targets, index, density / 2, density)
        cold = grown(CASCADE, targets, empty_index(300), density)
        assert list(map(contents, warm)) == list(map(contents, cold))
        index = restocked(warm, Work()) or [pool.stock for pool in warm]
        check_stocks(index, GRAPH)
        for again in grown(CASCADE, targets, index, density):
            assert sum(len(batch.starts) for batch in again.drawn) < 0.2 * again.sample_count


@given(st.data())
def test_every_stock_keeps_its_samples_while_others_are_made_from_it(data):
    stocks, fresh = [(Stock.of(empty_stock(6)), [[]] * 6)], itertools.count()
    for _ in range(8):
        stock, held = data.draw(st.sampled_from(stocks[-3:]))
        gains = st.dictionaries(
            st.integers(0, 5), st.lists(st.integers(1, 20), min_size=1, max_size=6), min_size=1
        )
        held, added = [list(samples) for samples in held], []
        for node, sizes in data.draw(gains).items():
            for size in sizes:
                added.append((node, len(held[node]), list(itertools.islice(fresh, size))))
                held[node].append(added[-1][2])
        starts, numbers, members = zip(*data.draw(st.permutations(added)), strict=True)
        samples = Csr(np.cumsum([0, *map(len, members)]), np.concatenate(members, dtype=np.int32))
        batch = Batch(np.array(starts, np.int32), np.array(numbers), samples)
        most_bytes = data.draw(st.sampled_from([2**20, 0]))
        stocks.append((Addition(stock, [batch]).made(most_bytes), held))
    for stock, held in stocks:
        runs = map(range, stock.lows, stock.highs)
        assert [[row(stock.samples, at).tolist() for at in run] for run in runs] == held


def test_adding_to_a_stock_with_room_copies_none_of_it():
    first = restocked(grown(CASCADE, range(60), empty_index(300), 3.0), Work())
    too_little_for_a_copy = Work(memory_limit=index_bytes(first) + 2**14)
    second = restocked(grown(CASCADE, range(30, 90), first, 3.0), too_little_for_a_copy)
    for old, new in zip(first, second, strict=True):
        assert (new.samples is old.samples, old.used, new.used) == (True, 180, 270)


def test_the_stock_stays_inside_its_budget():
    budget, index, counts = 2**20, empty_index(300), []
    for first in range(0, 300, 5):
        pools = grown(CASCADE, range(first, first + 5), index, 60.0)
        index = restocked(pools, Work(memory_limit=budget - index_bytes(index))) or index
        counts.append(sum(stock.used for stock in index))
        assert index_bytes(index) <= budget // 2
    assert counts[0] < counts[5] < counts[-10] == counts[-1]
    assert index_bytes(index) > budget // 3


def test_a_build_fits_its_estimate_and_is_refused_below_it():
    least, most = estimate_index(CASCADE, 500, Work())
    index = build_index(CASCADE, 500, 0, Work(memory_limit=most))
    check_index(index, GRAPH)
    assert all((np.diff(stock.first) == 500).all() for stock in index)
    with pytest.raises(MemoryLimitError, match="samplesPerNode"):
        build_index(CASCADE, 500, 0, Work(memory_limit=least))


@pytest.mark.parametrize("value", [-1, 10**6])
@pytest.mark.parametrize("array", range(3))
def test_a_damaged_index_is_refused(array, value):
    index = build_index(CASCADE, 2, 0, Work())
    [index.reporting.first, *index.reporting.samples][array][5] = value
    with pytest.raises(StorageError):
        check_index(index, GRAPH)


def test_greedy_coverage_reaches_past_its_shortlist():
    """A thousand nodes lead together, and the first of them takes all their gain."""
    sets = [range(1000)] * 5 + [[1500]] * 3 + [[1200, 1500], [1100]]
    samples = Csr(np.cumsum([0, *map(len, sets)]), np.concatenate(sets, dtype=np.int32))
    cover = cover_greedily(samples, 2000, 3)
    assert (cover.seeds.tolist(), cover.covered) == ([0, 1500, 1100], 10)


@given(st.lists(st.sets(st.integers(0, 8), min_size=1, max_size=4), max_size=40), st.integers(1, 5))
def test_coverage_is_greedy_and_its_bound_holds(sets, k):
    def covered(nodes):
        return sum(not sample.isdisjoint(nodes) for sample in sets)

    picks, bounds = [], []
    while True:
        gains = [covered([*picks, node]) - covered(picks) for node in range(9)]
        bounds.append(covered(picks) + sum(sorted(gains)[-k:]))
        if len(picks) == k or not any(gains):
            break
        picks.append(gains.index(max(gains)))

    offsets = np.cumsum([0, *map(len, sets)])
    samples = Csr(offsets, np.array([node for sample in sets for node in sample], np.int32))
    cover = cover_greedily(samples, 9, k)
    assert (cover.seeds.tolist(), cover.covered, cover.bound) == (
        picks,
        covered(picks),
        min(bounds),
    )
    assert cover.bound >= max(map(covered, itertools.combinations(range(9), k)))

    rank_of = np.array([[*picks, node].index(node) for node in range(9)], np.int32)
    running = count_first_reached(samples, cover.seeds, rank_of).cumsum()
    assert running.tolist() == [covered(picks[: rank + 1]) for rank in range(len(picks))]
