"""Diversified ranking as it is defined, on NetworkX graphs whose nodes are 0 to n − 1."""

from functools import cache
from itertools import combinations

import networkx as nx
import numpy as np


def pagerank(network, sources, damping=0.85):
    """`sources` is a list, or a dictionary of weights. Edges weigh their `weight`, or 1."""
    start = sources if isinstance(sources, dict) else dict.fromkeys(sources, 1)
    tolerance = 1e-13 * (1 - damping) / len(network) + 1e-16
    scores = nx.pagerank(network, damping, start, 10**5, tolerance, nstart=start)
    return np.array([scores[node] for node in range(len(network))])


def walks_from_each(network, restarts, damping):
    """Row u has the scores of a walk from u, whose dead ends lead to the `restarts`."""
    steps = nx.to_numpy_array(network, range(len(network)))
    steps[~steps.any(axis=1)] = [restarts.get(node, 0) for node in range(len(network))]
    steps /= steps.sum(axis=1, keepdims=True)
    return (1 - damping) * np.linalg.inv(np.eye(len(network)) - damping * steps)


def distance(network, scores, one, other, objective):
    differing = (set(network[one]) ^ set(network[other])) - {one, other}
    return len(differing) / len(network) if objective.by_count else scores[list(differing)].sum()


def weight(network, scores, one, other, objective):
    apart = distance(network, scores, one, other, objective)
    return scores[one] + scores[other] + 2 * objective.diversity * apart


def total(network, scores, picks, objective):
    return sum(weight(network, scores, *pair, objective) for pair in combinations(picks, 2))


def naive_picks(network, sources, k, objective, candidates, barred=()):
    scores = pagerank(network, sources)
    rest, pool = sorted(set(np.flatnonzero(scores).tolist()) - {*sources, *barred}), []
    while rest and len(pool) < candidates:
        pool.append(_first_best(rest, scores.__getitem__))
        rest.remove(pool[-1])

    @cache
    def weigh(pair):
        return weight(network, scores, *pair, objective)

    picks = set()
    for _ in range(min(k, len(pool)) // 2):
        picks.update(_first_best(list(combinations(sorted(set(pool) - picks), 2)), weigh))
    if len(picks) < min(k, len(pool)):
        rest = [node for node in pool if node not in picks]
        picks.add(_first_best(rest, lambda node: sum(weigh((node, pick)) for pick in picks)))

    def summed(nodes):
        return sum(map(weigh, combinations(nodes, 2)))

    picks = _first_best([set(pool[:k]), picks], summed)
    while True:
        swapped = [
            picks - {leaving} | {entering}
            for entering in pool
            for leaving in reversed(pool)
            if leaving in picks and entering not in picks
        ]
        if (best := _first_best([picks, *swapped], summed)) == picks:
            return [node for node in pool if node in picks]
        picks = best


def _first_best(options, value):
    values = np.array([value(option) for option in options])
    return options[np.argmax(values >= values.max() * (1 - 1e-7))]
