"""The geo-social paper's three baselines (its section 3), on Coterie's own kernels.

As in the paper, each prunes by the stored trussness first. Beyond the paper, each uses our spatial
index, and doubles the region as we do until it holds a group. So only the last step is its own.
"""

from bisect import bisect_left

import numpy as np

from coterie.algorithms.group.peeling import Peeling
from coterie.algorithms.group.region import NO_EDGES, link
from coterie.algorithms.group.role_counts import Edges, find_feasible
from coterie.algorithms.group.search import FIRST_REGION, Group, Network, Question, feasible_groups
from coterie.algorithms.group.walk import Walk
from coterie.algorithms.runtime.work import Work


class _Region:
    """The nearest eligible nodes, doubled until they hold a group. Edges are fetched once."""

    def __init__(self, network: Network, question: Question, work: Work) -> None:
        self.network, self.question, self.work = network, question, work
        centre, k, _, demand, max_radius = question
        self.walk = Walk(network.spatial_index, network.roles, demand, k, centre, max_radius)
        self.edges, self.linked = NO_EDGES, 0
        self.sizes: list[int] = []  # the number of nodes inside each radius that may be the least
        self.peeling = self._double()

    def _double(self) -> Peeling:
        size = 0
        while True:
            self.walk.advance(max(2 * size, FIRST_REGION))
            too_few, size = size, len(self.walk.nodes)
            peeling = self.peel(size)
            if self.has_group(peeling.survivors(), size):
                ends = np.flatnonzero(np.diff(self.walk.distances[too_few:], append=np.inf))
                self.sizes = (too_few + ends + 1).tolist()
            if self.sizes or self.walk.finished:
                return peeling

    def peel(self, size: int) -> Peeling:
        question, adjacency = self.question, self.network.adjacency
        if size > self.linked:
            nodes, least = self.walk.nodes[:size], question.least_trussness
            self.edges = link(adjacency, least, nodes, self.edges, self.linked)
            self.linked = size
        edges = self.edges.first(self.edges.far.searchsorted(np.int32(size)))
        return Peeling(edges, size, question.least_degree, question.least_support, self.work)

    def has_group(self, edges: Edges, size: int) -> bool:
        return (
            find_feasible(
                edges, self.walk.nodes[:size], self.network.roles.of_node, self.question.demand
            ).first
            >= 0
        )

    def groups(self, edges: Edges) -> list[Group]:
        return feasible_groups(edges, self.walk, self.network.roles, self.question.demand)


def incremental(network: Network, question: Question, work: Work) -> list[Group]:
    """Add the next nearest node, and check the region anew."""
    region = _Region(network, question, work)
    for size in region.sizes:
        if region.has_group(edges := region.peel(size).survivors(), size):
            return region.groups(edges)
    return []


def decremental(network: Network, question: Question, work: Work) -> list[Group]:
    """Keep the truss up to date while the farthest node leaves, and check after each loss."""
    region = _Region(network, question, work)
    sizes, peeling, last = region.sizes, region.peeling, NO_EDGES
    while sizes and region.has_group(edges := peeling.survivors(), sizes[-1]):
        last = edges
        del sizes[bisect_left(sizes, edges.far[-1] + 1) :]
        if sizes:
            peeling.shrink(sizes[-1])
    return region.groups(last)


def binary_search(network: Network, question: Question, work: Work) -> list[Group]:
    """Halve the range of radii. Beyond the paper, it counts radii and fetches no edge twice."""
    region = _Region(network, question, work)
    sizes, last = region.sizes, region.peeling.survivors()
    low, high = 0, len(sizes) - 1
    while low < high:
        middle = (low + high) // 2
        if region.has_group(edges := region.peel(sizes[middle]).survivors(), sizes[middle]):
            high, last = middle, edges
        else:
            low = middle + 1
    return region.groups(last) if sizes else []


BASELINES = {"incremental": incremental, "decremental": decremental, "binary search": binary_search}
