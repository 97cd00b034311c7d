"""Link tables against dictionaries, and patterns joined again against their definitions."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from coterie.algorithms.live.links import rejoin, table
from coterie.algorithms.live.links.rejoin import Pattern, Rejoiner
from coterie.algorithms.live.links.table import LinkTable
from coterie.algorithms.live.links.walks import TooFarError
from coterie.algorithms.structures.product import STRENGTHS, Cut
from tests.naive_projections import keep_top, shared_pairs

IDS = [0, 3, 4, 9, 10, 11, 2**40, 2**47 + 1]
node = st.sampled_from(IDS)
link = st.tuples(node, node)


def as_table(links, width):
    """From the numbers of each parallel link."""
    lines = [(*ends, *numbers) for ends, each in links.items() for numbers in each]
    columns = np.array(lines, object).reshape(len(lines), 2 + width).T
    return LinkTable(*columns[:2].astype(np.int64), *columns[2:].astype(float))


def as_links(rows):
    links = {}
    for start, (end, *numbers) in zip(*(each.tolist() for each in rows.everything()), strict=True):
        links.setdefault((start, int(end)), []).append(numbers)
    return {ends: sorted(each) for ends, each in links.items()}


weighted = st.dictionaries(
    link, st.lists(st.sampled_from([[0.5], [2.0]]), max_size=3).map(sorted), max_size=12
)


@given(weighted, st.lists(weighted, max_size=6), st.booleans())
def test_a_table_changes_and_its_frozen_rows_do_not(first, changes, compacts):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(table, "_LEAST_WASTE", 0 if compacts else 2**30)
        links, frozen = as_table(first, 1), []
        expected = {ends: each for ends, each in first.items() if each}
        for change in changes:
            frozen.append((links.leaving.frozen(), expected))
            old = {ends: expected.get(ends, []) for ends in change}
            assert links.replace(change) == {e: n for e, n in old.items() if n != change[e]}
            expected = {ends: each for ends, each in (expected | change).items() if each}
    assert as_links(links.leaving) == expected
    assert as_links(links.entering) == {(b, a): each for (a, b), each in expected.items()}
    assert links.count == sum(map(len, expected.values()))
    assert all(as_links(rows) == then for rows, then in frozen)


def test_a_table_does_not_grow_while_its_links_come_and_go():
    ids = np.arange(2000)
    links, sizes = LinkTable(ids, ids + 1), []
    for start in range(10_000):
        links.replace({(start, start + 1): [], (start + 2000, start + 2001): [[]]})
        sizes.append(links.nbytes)
    assert max(sizes[5000:]) <= max(sizes[:5000])


def naive_pairs(pattern, steps, rank):
    """By ids; an undirected pair leads from its smaller one."""
    walks = Counter((start, start) for start in IDS)
    for step in steps:
        walks, earlier = Counter(), walks
        for (start, at), count in earlier.items():
            for (a, b), parallel in step.items():
                walks[start, b] += count * len(parallel) * (a == at)
    cut, walks = pattern.cut, +walks
    if pattern.shared:
        ends = {rank[start]: {b for a, b in walks if a == start} for start in IDS}
        limits = cut.min_count, STRENGTHS[cut.strength], cut.min_strength, cut.top
        pairs = shared_pairs(ends, pattern.max_holders, *limits)
    else:
        counts = Counter()
        for (a, b), count in walks.items():
            ends = rank[a], rank[b]
            counts[tuple(sorted(ends)) if pattern.undirected else ends] += count * (a != b)
        least = max(cut.min_count, cut.min_strength)
        pairs = keep_top({ends: n for ends, n in counts.items() if n >= least}, cut.top)
    ids = {place: each for each, place in rank.items()}
    turn = sorted if pattern.undirected else list
    return {tuple(turn([ids[a], ids[b]])): [[float(n)]] for (a, b), n in pairs.items()}


@st.composite
def patterns(draw):
    shared, top = draw(st.booleans()), draw(st.sampled_from([0, 1, 1, 2, 3]))
    strength = draw(st.integers(0, 2 * shared))
    cut = Cut(draw(st.integers(1, 2)), strength, draw(st.sampled_from([0.0, 0.5])), top)
    max_holders = draw(st.sampled_from([None, 2, 4])) if shared else None
    return Pattern(cut, shared, shared or draw(st.booleans()), shared, max_holders)


@settings(max_examples=200)
@given(patterns(), st.integers(1, 3), st.integers(0, 2**32))
def test_joining_again_equals_the_definition(pattern, length, seed):
    chance = np.random.default_rng(seed)

    def some_links(count, fewest):
        ends = chance.choice(IDS, (count, 2)).tolist()
        return {tuple(each): [[]] * int(chance.integers(fewest, 3)) for each in ends}

    steps = [some_links(chance.integers(5, 30 // length + 5), 1) for _ in range(length)]
    rank = dict(zip(IDS, chance.permutation(len(IDS)).tolist(), strict=True))
    tables = [as_table(step, 0) for step in steps]
    pairs = as_table(naive_pairs(pattern, steps, rank), 1)
    rejoiner = Rejoiner(pattern, tables, pairs, np.array(IDS))
    for _ in range(6):
        changes = [some_links(chance.integers(3), 0) for _ in steps]
        steps = [step | change for step, change in zip(steps, changes, strict=True)]
        changed = [each.replace(change) for each, change in zip(tables, changes, strict=True)]
        rekeyed = chance.choice(IDS, chance.integers(2)).tolist()
        rank |= {each: chance.uniform(-1, len(IDS)) for each in rekeyed}
        ranks = np.vectorize(rank.get, [float])
        pairs.replace(rejoiner.changes(changed, rekeyed, ranks))
        assert as_links(pairs.leaving) == naive_pairs(pattern, steps, rank)


def test_a_change_that_reaches_too_far_is_given_up(monkeypatch):
    monkeypatch.setattr(rejoin, "_LEAST_EFFORT", 0)
    holders, nobody = np.arange(100), np.empty(0, np.int64)
    step, pairs = LinkTable(holders, 1000 + 0 * holders), LinkTable(nobody, nobody, np.empty(0))
    rejoiner = Rejoiner(Pattern(Cut(), True, True, True, max_holders=99), [step], pairs, holders)
    with pytest.raises(TooFarError):
        rejoiner.changes([step.replace({(0, 1000): []})], [], np.asarray)
