"""Influence by its definitions: every world of a tiny graph, or cascades played step by step."""

import itertools
import math
from collections import defaultdict

import networkx as nx
import numpy as np

from coterie.algorithms.structures.arrays import row_of_each_item


def arcs_of(graph, linear):
    """Each arc's source, head and probability."""
    heads = row_of_each_item(graph.incoming)
    values = graph.arcs.weight if linear else graph.arcs.chance
    if not values.size:
        weights = graph.weights.incoming if graph.weights else np.ones(len(heads))
        values = weights / np.bincount(heads, weights)[heads]
    return graph.incoming.items, heads, values


def live_source_chances(graph, linear, node):
    """Each set of sources whose arcs into `node` may be the live ones, with its chance."""
    sources, heads, values = arcs_of(graph, linear)
    arcs = dict(zip(sources[heads == node].tolist(), values[heads == node].tolist(), strict=True))
    if linear:
        return {(): 1 - sum(arcs.values())} | {(source,): p for source, p in arcs.items()}
    return {
        live: math.prod(p if source in live else 1 - p for source, p in arcs.items())
        for size in range(len(arcs) + 1)
        for live in itertools.combinations(arcs, size)
    }


def exact_spread(graph, linear, targets):
    """A function from seeds to the expected number of `targets` that they reach."""
    nodes = range(graph.node_count)
    choices = [live_source_chances(graph, linear, node).items() for node in nodes]
    chance_of = defaultdict(float)  # summed over targets, by the nodes that reach the target
    for world in itertools.product(*choices):
        backwards = nx.DiGraph({node: live for node, (live, _) in enumerate(world)})
        chance = math.prod(chance for _, chance in world)
        for target in targets:
            chance_of[frozenset({target} | nx.descendants(backwards, target))] += chance
    return lambda seeds: sum(p for reaching, p in chance_of.items() if reaching & set(seeds))


def simulated_spread(graph, linear, seeds, targets, runs):
    """The mean and its standard error, with coin flips (IC) or real thresholds (LT)."""
    sources, heads, values = arcs_of(graph, linear)
    leaving = np.split(np.argsort(sources), np.bincount(sources, None, graph.node_count).cumsum())
    random = np.random.default_rng(1)
    reached = []
    for _ in range(runs):
        thresholds = 1 - random.random(graph.node_count)
        pressure = np.zeros(graph.node_count)
        active = fresh = np.isin(np.arange(graph.node_count), seeds)
        while fresh.any():
            tried = np.concatenate([leaving[node] for node in np.flatnonzero(fresh).tolist()])
            push = values[tried] if linear else random.random(len(tried)) < values[tried]
            pressure += np.bincount(heads[tried], push, graph.node_count)
            fresh = (pressure >= thresholds) & ~active
            active = active | fresh
        reached.append(active[targets].sum())
    return np.mean(reached), np.std(reached, ddof=1) / math.sqrt(runs)
