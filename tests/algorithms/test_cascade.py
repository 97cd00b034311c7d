from collections import Counter

import numpy as np
import pytest
from scipy import stats

from coterie.algorithms.diffusion.cascade import OverweightError, prepare_cascade, world_of
from coterie.algorithms.structures.graph import build_graph
from tests.graphs import live_sources
from tests.naive_influence import live_source_chances

DRAWS = 6000


def star(degree, probabilities=None):
    """Arcs from 1, 2, ... into 0."""
    sources = np.arange(1, degree + 1, dtype=np.int32)
    values = probabilities and np.array(probabilities, float)
    return build_graph(degree + 1, sources, np.zeros_like(sources), values)


def draws(graph, linear, node=0):
    cascade = prepare_cascade(graph, linear)
    for number in range(DRAWS):
        yield tuple(sorted(live_sources(cascade, world_of(7, node, number), node)))


@pytest.mark.parametrize(
    ("linear", "degree", "probabilities"),
    [
        (False, 2, None),
        (False, 4, None),
        (False, 4, [0.1, 0.6, 0, 0.3]),  # darts
        (False, 4, [0.9, 0.2, 0.7, 0.5]),  # skips
        (False, 3, [0.5, 1, 0]),
        (True, 3, None),
        (True, 5, [0.2, 0, 0.4, 0.1, 0]),
    ],
)
def test_each_set_of_live_arcs_comes_as_often_as_the_model_says(linear, degree, probabilities):
    graph = star(degree, probabilities)
    possible = {live: p for live, p in live_source_chances(graph, linear, 0).items() if p > 1e-9}
    seen = Counter(draws(graph, linear))
    assert set(seen) <= set(possible)
    expected = [DRAWS * chance for chance in possible.values()]
    assert stats.chisquare([seen[live] for live in possible], expected).pvalue > 1e-3


@pytest.mark.parametrize("chance", [0.002, 0.05])
def test_a_long_row_has_a_binomial_number_of_live_arcs(chance):
    counts = [len(set(live)) for live in draws(star(1000, [chance] * 1000), linear=False)]
    assert np.mean(counts) == pytest.approx(1000 * chance, rel=0.04)
    assert np.var(counts) == pytest.approx(1000 * chance * (1 - chance), rel=0.08)


@pytest.mark.parametrize("linear", [False, True])
def test_sure_and_impossible_arcs(linear):
    assert set(draws(star(1), linear)) == {(1,)}
    assert set(draws(star(1), linear, node=1)) == {()}
    assert set(draws(star(2, [0, 5e-324]), linear)) == {()}


def test_threshold_weights_may_pass_one_by_rounding_only():
    assert set(draws(star(2, [0.5005, 0.5]), linear=True)) == {(1,), (2,)}
    with pytest.raises(OverweightError) as caught:
        prepare_cascade(star(2, [0.502, 0.5]), linear=True)
    assert (caught.value.node, caught.value.total) == (0, 1.002)
