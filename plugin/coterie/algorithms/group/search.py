"""The nearest groups: the feasible components of a k-truss or k-core, at the least radius.

The frame is that of Chen, Liu, Zhou, Xu and Li, "Finding Effective Geo-Social Group for Impromptu
Activity with Multiple Demands":

1. Prune. Only nodes and edges whose stored trussness (or core number) reaches k take part.
2. Expand. Double the region until it holds a group. Triangles are counted only in the components
   that are still feasible without their nodes of low degree.
3. Bound. No group is nearer than the radius at which the first such component forms.
4. Reduce. Peel from the farthest node down to that bound, noting when each edge dies. Then replay
   the edges backwards through a union-find that counts roles.
"""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from coterie.algorithms.group.peeling import Peeling
from coterie.algorithms.group.region import NO_EDGES, Adjacency, link, thin_out
from coterie.algorithms.group.role_counts import (
    Demand,
    Edges,
    Roles,
    find_feasible,
    has_enough_holders,
)
from coterie.algorithms.group.space import Centre, reach
from coterie.algorithms.group.spatial_index import SpatialIndex
from coterie.algorithms.group.walk import Walk
from coterie.algorithms.runtime.work import Work
from coterie.algorithms.structures.arrays import Int32s, row

FIRST_REGION = 128  # nodes; a smaller round costs no less
_BYTES_PER_NODE, _BYTES_PER_EDGE = 160, 100


class Network(NamedTuple):
    adjacency: Adjacency
    spatial_index: SpatialIndex  # its levels are trussness for a truss, and core numbers for a core
    roles: Roles


class Question(NamedTuple):
    centre: Centre
    k: int  # at least 2 for a truss, and 1 for a core
    truss: bool
    demand: Demand
    max_radius: float = math.inf

    @property
    def least_degree(self) -> int:
        return self.k - 1 if self.truss else self.k

    @property
    def least_support(self) -> int:
        return self.k - 2 if self.truss else 0

    @property
    def least_trussness(self) -> int:
        return self.k if self.truss else 0


class Group(NamedTuple):
    radius: float
    members: Int32s  # ascending
    role_counts: list[int]  # for each role of the demand


def nearest_groups(network: Network, question: Question, work: Work) -> list[Group]:
    """Every group at the least radius that has one, in the order of their first members."""
    adjacency, spatial_index, roles = network
    centre, k, _, demand, max_radius = question
    least_size = max(question.least_degree + 1, *demand.counts.tolist())
    if least_size > len(spatial_index.nodes) + len(spatial_index.moved):
        return []

    walk = Walk(spatial_index, roles, demand, k, centre, reach(centre, max_radius))
    edges, size = NO_EDGES, 0
    while not walk.finished:
        too_few, wanted = size, max(2 * size, least_size, FIRST_REGION)
        if _lacks_rare_role(network, question, most_holders=16 * wanted):
            break
        walk.advance(wanted)
        size = len(walk.nodes)
        edges = link(adjacency, question.least_trussness, walk.nodes, edges, too_few)
        work.require(
            (_BYTES_PER_NODE + 8 * len(demand.counts)) * size + _BYTES_PER_EDGE * len(edges.far),
            f"a region of {size:,} nodes",
            "Set maxRadius, or raise the worker's --memory.",
        )
        dense = thin_out(edges, size, question.least_degree)
        if len(dense.far) < least_size - 1:
            continue
        first, promising, _, _ = find_feasible(dense, walk.nodes, roles.of_node, demand)
        if first < 0:
            continue
        peeling = Peeling(promising, size, question.least_degree, question.least_support, work)
        if groups := _reduce(peeling, max(too_few, int(dense.far[first])), walk, roles, demand):
            return [group._replace(radius=min(group.radius, max_radius)) for group in groups]
    return []


def feasible_groups(edges: Edges, walk: Walk, roles: Roles, demand: Demand) -> list[Group]:
    """The feasible components of edges between the walk's nodes, at the radius that holds all."""
    _, _, labels, role_counts = find_feasible(edges, walk.nodes, roles.of_node, demand)
    places = (labels >= 0).nonzero()[0]
    members = defaultdict(list)
    for node, label in sorted(
        zip(walk.nodes[places].tolist(), labels[places].tolist(), strict=True)
    ):
        members[label].append(node)
    return [
        Group(
            float(walk.distances[places[-1]]),
            np.array(nodes, np.int32),
            role_counts[label].tolist()[:-1],
        )
        for label, nodes in members.items()
    ]


def _lacks_rare_role(network: Network, question: Question, most_holders: int) -> bool:
    """Whether a role is sure to stay unfilled. A common one would cost a pass over the graph."""
    spatial_index, holders, (roles, counts, anyone) = (
        network.spatial_index,
        network.roles.holders,
        question.demand,
    )
    rare = [at for at, role in enumerate(roles.tolist()) if len(row(holders, role)) <= most_holders]
    return bool(rare) and not has_enough_holders(
        holders,
        Demand(roles[rare], counts[rare], anyone),
        spatial_index.points,
        spatial_index.levels,
        question.k,
    )


def _reduce(
    peeling: Peeling, too_few: int, walk: Walk, roles: Roles, demand: Demand
) -> list[Group]:
    """The region's nearest groups, if any, given that its first `too_few` nodes hold none."""
    edges, needs_places = peeling.dwindle(too_few)
    if len(edges.far) == 0:
        return []
    first = find_feasible(edges, walk.nodes, roles.of_node, demand).first
    if first < 0:
        return []
    radius = walk.distances[needs_places[first] - 1]
    inside = np.int32(walk.distances.searchsorted(radius, "right"))
    return feasible_groups(
        edges.first(needs_places.searchsorted(inside, "right")), walk, roles, demand
    )
