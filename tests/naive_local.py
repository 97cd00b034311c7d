"""Local communities as docs/local.md defines them, on undirected NetworkX graphs."""

import math
from itertools import combinations

import networkx as nx
import numpy as np


def with_affinities(network):
    network = network.copy()
    heaviest = max(weight for *_, weight in network.edges(data="weight", default=1))
    for one, other, values in network.edges(data=True):
        triangles = len(set(network[one]) & set(network[other]))
        degrees = (network.degree[one] + 1) * (network.degree[other] + 1)
        values["affinity"] = values.get("weight", 1) / heaviest * (triangles + 0.15) / degrees**0.25
    return network


def pagerank(network, start):
    """Where the mass `start`, a dictionary, ends up."""
    steps = nx.to_numpy_array(network, range(len(network)), weight="affinity")
    steps /= np.maximum(steps.sum(axis=1, keepdims=True), 1e-300)
    mass = np.array([start.get(node, 0) for node in range(len(network))])
    return np.linalg.solve(np.eye(len(network)) - 0.9 * steps.T, 0.1 * mass)


def priority(network, scores, prefix, node):
    attached = nx.cut_size(network, [node], prefix, "affinity")
    return scores[node] / network.degree(node, "affinity") * math.sqrt(attached)


def looseness(network, members):
    """`network` is connected."""
    inside = np.array([value for *_, value in network.subgraph(members).edges(data="affinity")])
    conductance, size = 0.5, len(members)
    if rest := set(network) - set(members):
        leaving = nx.cut_size(network, members, weight="affinity")
        by_chance = nx.volume(network, rest, "affinity") / nx.volume(network, network, "affinity")
        conductance = leaving / nx.volume(network, members, "affinity") / by_chance
    if conductance >= 1 or not len(inside):
        return math.inf
    degree = 2 * np.sqrt(inside).sum() ** 2 / inside.sum() / size
    odds = conductance / (1 - conductance)
    return (odds + 0.005) * size**0.75 / degree**0.45 / math.exp(degree / size)


def measures(network, members):
    """Conductance and density."""
    is_cut = nx.cut_size(network, members) > 0
    conductance = nx.conductance(network, members, weight="weight") if is_cut else 0
    return conductance, nx.density(network.subgraph(members))


def fewest_connected(network, sources):
    """The size of the smallest connected set that holds the sources."""
    others = set(network) - set(sources)
    return next(
        len(sources) + count
        for count in range(len(others) + 1)
        for added in combinations(others, count)
        if nx.is_connected(network.subgraph([*sources, *added]))
    )
