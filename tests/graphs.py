"""Graphs for tests: seeded random ones, and the public ones beside the checkout."""

from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from hypothesis import strategies as st

from bench import datasets
from coterie.algorithms.diffusion.cascade import draw_live_arcs
from coterie.algorithms.structures.links import Links, unite_links


def shared_file(name) -> Path:
    """A path under the shared data, or a skip where that is absent."""
    if message := datasets.absence(name):
        pytest.skip(message)
    return datasets.DATA / name


def shared_graph(name, symmetric=True):
    shared_file(datasets.EDGE_FILES[name])
    return datasets.read_graph(name, symmetric=symmetric)[0]


def from_networkx(network, probability=None, weight=None):
    """The `Graph` of a NetworkX graph whose nodes are 0 to n − 1."""
    edges = np.array(list(network.edges()), np.int32).reshape(-1, 2)
    values = probability and np.array([p for *_, p in network.edges(data=probability)], float)
    weights = weight and np.array([w for *_, w in network.edges(data=weight)], float)
    return unite_links(len(network), [Links(*edges.T, not network.is_directed(), weights, values)])


@st.composite
def random_networks(draw, max_nodes=24, directed=False):
    """Sparse to dense graphs with planted cliques, often disconnected, now and then empty."""
    count = draw(st.integers(0, max_nodes))
    density = draw(st.sampled_from([0.03, 0.1, 0.2, 0.4, 0.7]))
    seed = draw(st.integers(0, 2**31))
    network = nx.gnp_random_graph(count, density, seed=seed, directed=directed)
    random = np.random.default_rng(seed)
    for _ in range(draw(st.integers(0, 3)) if count > 2 else 0):
        members = random.choice(count, random.integers(3, min(count, 7) + 1), replace=False)
        network.add_edges_from(nx.complete_graph(members.tolist()).edges)
    return network


def live_sources(cascade, world, node):
    """The sources of a node's live in-arcs in one world."""
    live = np.empty(len(cascade.offsets), np.int64)
    count = draw_live_arcs(cascade, np.uint64(world), node, live, 0, cascade.offsets[node])
    return cascade.sources[live[:count]].tolist()
