"""The geo-social paper's three baselines (its section 3), on Coterie's own kernels.

As in the paper, each prunes by the stored trussness first. Each also uses our spatial index.
"""

from bisect import bisect_left, bisect_right

import numpy as np

from coterie.algorithms.group.peeling import Peeling
from coterie.algorithms.group.region import NO_EDGES, link
from coterie.algorithms.group.role_counts import Edges, find_feasible
from coterie.algorithms.group.search import Group, Network, Question, feasible_groups
from coterie.algorithms.group.walk import Walk
from coterie.algorithms.runtime.work import Work


class _Region:
    """The nearest eligible nodes. Their edges are fetched once, when first needed."""

    def __init__(self, network: Network, question: Question, work: Work) -> None:
        self.network, self.question, self.work = network, question, work
        centre, k, _, demand, max_radius = question
        self.walk = Walk(network.spatial_index, network.roles, demand, k, centre, max_radius)
        self.edges, self.linked = NO_EDGES, 0

    def all_sizes(self) -> list[int]:
        """The number of nodes inside each radius."""
        self.walk.advance(len(self.network.spatial_index.points))
        return (np.flatnonzero(np.diff(self.walk.distances, append=np.inf)) + 1).tolist()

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
    region, size = _Region(network, question, work), 0
    while not region.walk.finished:
        region.walk.advance(size + 1)
        size = len(region.walk.nodes)
        if region.has_group(edges := region.peel(size).survivors(), size):
            return region.groups(edges)
    return []


def decremental(network: Network, question: Question, work: Work) -> list[Group]:
    """Keep the truss up to date while the farthest node leaves, and check after each loss."""
    region = _Region(network, question, work)
    sizes = region.all_sizes()
    peeling, last = region.peel(len(region.walk.nodes)), NO_EDGES
    while sizes and region.has_group(edges := peeling.survivors(), sizes[-1]):
        last = edges
        del sizes[bisect_left(sizes, edges.far[-1] + 1) :]
        peeling.shrink(sizes[-1] if sizes else 0)
    return region.groups(last)


def binary_search(network: Network, question: Question, work: Work) -> list[Group]:
    """Halve the range of radii until no node lies inside it, and fetch each guess's subgraph."""
    region = _Region(network, question, work)
    region.walk.advance(len(network.spatial_index.points))
    distances, last = region.walk.distances.tolist(), NO_EDGES
    low, high = 0, len(distances)  # the nodes whose distance may yet be the least radius
    while low < high:
        size = bisect_right(distances, (distances[low] + distances[high - 1]) / 2)
        region.edges, region.linked = NO_EDGES, 0
        if region.has_group(edges := region.peel(size).survivors(), size):
            high, last = bisect_left(distances, distances[size - 1]), edges
        else:
            low = size
    return region.groups(last)


def tuned_binary_search(network: Network, question: Question, work: Work) -> list[Group]:
    """Not the paper's: halve the number of radii, and fetch no edge twice."""
    region = _Region(network, question, work)
    sizes = region.all_sizes()
    low, high, last = 0, len(sizes), NO_EDGES
    while low < high:
        middle = (low + high) // 2
        if region.has_group(edges := region.peel(sizes[middle]).survivors(), sizes[middle]):
            high, last = middle, edges
        else:
            low = middle + 1
    return region.groups(last)


BASELINES = {"incremental": incremental, "decremental": decremental, "binary search": binary_search}
