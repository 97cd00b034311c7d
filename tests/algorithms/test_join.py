"""Joined pairs against sets and dictionaries."""

import itertools
import math
from collections import Counter

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from coterie.algorithms.runtime.work import Work
from coterie.algorithms.structures import join
from coterie.algorithms.structures.arrays import group_by
from coterie.algorithms.structures.join import (
    Hub,
    TooManyPairsError,
    both_ways,
    join_paths,
    join_shared,
)
from coterie.algorithms.structures.product import STRENGTHS, Cut
from coterie.algorithms.structures.triangle_free import has_triangle
from tests.graphs import from_networkx, random_networks
from tests.naive_projections import keep_top, shared_pairs

SIZE = 7
node = st.integers(0, SIZE - 1)
step_lists = st.lists(st.lists(st.tuples(node, node), max_size=25), min_size=1, max_size=4)


def as_csr(pairs, rows=SIZE):
    return group_by(*np.array(pairs, np.int32).reshape(-1, 2).T.copy(), rows)


def as_dict(pairs):
    found = {(a, b): strength for a, b, strength in zip(*pairs, strict=True)}
    assert len(found) == len(pairs.sources)
    return found


def walks(steps):
    counts = Counter((start, start) for start in range(SIZE))
    for step in steps:
        counts, earlier = Counter(), counts
        for ((start, at), count), (a, b) in itertools.product(earlier.items(), step):
            counts[start, b] += count * (a == at)
    return +counts


@settings(max_examples=300)
@given(
    step_lists,
    st.sampled_from([None, 2, 4]),
    st.builds(Cut, st.integers(1, 2), st.integers(0, 2), st.sampled_from([0.0, 0.5]), node),
)
def test_shared_ends(steps, max_holders, cut):
    ends = {start: {b for a, b in walks(steps) if a == start} for start in range(SIZE)}
    expected = shared_pairs(
        ends, max_holders, cut.min_count, STRENGTHS[cut.strength], cut.min_strength, cut.top
    )
    found = join_shared([*map(as_csr, steps)], SIZE, max_holders, cut, Work())
    assert as_dict(found) == pytest.approx(expected)


@settings(max_examples=300)
@given(step_lists, st.booleans(), st.integers(1, 3), node)
def test_paths(steps, mirrored, min_count, top):
    if mirrored:
        steps = [*steps[:2], *([(b, a) for a, b in step] for step in steps[:2][::-1])]
    expected = {
        (a, b): count
        for (a, b), count in walks(steps).items()
        if count >= min_count and (a < b if mirrored else a != b)
    }
    found = join_paths([*map(as_csr, steps)], Cut(min_count, top=top), mirrored, Work())
    assert as_dict(found) == keep_top(expected, top)


@given(step_lists, st.integers(1, 3), node)
def test_both_directions_add_up_before_the_cut(steps, min_count, top):
    counts = Counter()
    for (a, b), count in walks(steps).items():
        counts[min(a, b), max(a, b)] += count * (a != b)
    expected = {pair: count for pair, count in counts.items() if count >= min_count}
    found = join_paths(both_ways([*map(as_csr, steps)]), Cut(min_count, top=top), True, Work())
    assert as_dict(found) == keep_top(expected, top)


def test_chunks_change_nothing(monkeypatch):
    steps = [as_csr(np.random.default_rng(1).integers(0, 40, (600, 2)), 40)]
    whole = as_dict(join_shared(steps, 40, None, Cut(strength=1, top=3), Work()))
    monkeypatch.setattr(join, "_EFFORT_PER_CHUNK", 1)
    assert as_dict(join_shared(steps, 40, None, Cut(strength=1, top=3), Work())) == whole


@pytest.mark.parametrize("cut", [Cut(), Cut(min_strength=0.5)], ids=["beforehand", "on the way"])
def test_pairs_that_cannot_fit_name_their_hub(cut):
    steps = [as_csr([(holder, 1) for holder in range(1000)] + [(0, 0), (1, 0)], 1000)]
    work = Work(memory_limit=2**20)
    with pytest.raises(TooManyPairsError) as refused:
        join_shared(steps, 2, None, cut, work)
    assert refused.value.hubs == [Hub(0, 1, 1000), Hub(0, 0, 2)]
    assert 2**20 / join.BYTES_PER_PAIR < refused.value.count <= math.comb(1000, 2)
    assert as_dict(join_shared(steps, 2, 999, cut, work)) == {(0, 1): 1}
    assert len(join_shared(steps, 2, None, cut._replace(top=1), work).sources) == 999


@given(random_networks(max_nodes=12))
def test_a_triangle_is_found_if_there_is_one(network):
    assert has_triangle(from_networkx(network).undirected) == any(nx.triangles(network).values())
