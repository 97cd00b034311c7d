"""What a group must have, and which connected components have it.

*Role counts* have a column for each requested role, and a last one that counts every member. A
component is *feasible* when its members' counts sum to `Demand.counts` or more.
"""

from typing import NamedTuple

import numpy as np

from coterie.algorithms.runtime.kernel import kernel
from coterie.algorithms.structures.arrays import Csr, Floats, Int32s, Int64s, group_by
from coterie.algorithms.structures.union_find import find, singletons, unite

ROLE_BITS = 31


class Roles(NamedTuple):
    """Roles by number. Either list holds no repeat."""

    of_node: Csr
    holders: Csr
    bits: Int32s  # of each node: bit `role % ROLE_BITS` for its roles, to screen it in one step


class Demand(NamedTuple):
    roles: Int32s  # distinct
    counts: Int64s  # for each role, and then the least size
    anyone: bool  # whether nodes without a requested role may join


class Edges(NamedTuple):
    """Edges between places in a region, where a lower place is nearer to the centre."""

    far: Int32s
    near: Int32s

    def first(self, count: int | np.integer) -> "Edges":
        return Edges(self.far[:count], self.near[:count])


class Feasible(NamedTuple):
    first: int  # the first edge that makes a feasible component; −1 without one
    edges: Edges  # those of the feasible components
    labels: Int32s  # of each place: a place that stands for its feasible component, or −1
    role_counts: Int32s  # by label


def build_roles(nodes: Int32s, roles: Int32s, node_count: int, role_count: int) -> Roles:
    """From distinct pairs, each saying that `nodes[i]` has `roles[i]`."""
    bits = np.zeros(node_count, np.int32)
    np.bitwise_or.at(bits, nodes, 1 << roles % ROLE_BITS)
    return Roles(group_by(nodes, roles, node_count), group_by(roles, nodes, role_count), bits)


@kernel
def has_enough_holders(
    holders: Csr, demand: Demand, points: Floats, levels: Int32s, k: int
) -> bool:
    """Whether each role has enough located holders of level `k`, anywhere."""
    for column, role in enumerate(demand.roles):
        missing, at = demand.counts[column], holders.offsets[role]
        while missing > 0:
            if holders.offsets[role + 1] - at < missing:
                return False
            node = holders.items[at]
            missing -= levels[node] >= k and not np.isnan(points[node, 0])
            at += 1
    return True


@kernel
def find_feasible(edges: Edges, nodes: Int32s, roles_of_node: Csr, demand: Demand) -> Feasible:
    """Join the edges' ends in their order, through a union-find that sums role counts."""
    far, near = edges
    roles, counts, _ = demand
    sets, labels = singletons(len(nodes)), singletons(len(nodes))
    role_counts = np.zeros((len(nodes), len(counts)), np.int32)
    first = -1
    for edge in range(len(far)):
        one, other = find(sets, far[edge]), find(sets, near[edge])
        if one == other:
            continue
        for end in (one, other):
            if role_counts[end, len(roles)] == 0:  # met for the first time
                role_counts[end, len(roles)] = 1
                node = nodes[end]
                for at in range(roles_of_node.offsets[node], roles_of_node.offsets[node + 1]):
                    for column in range(len(roles)):
                        role_counts[end, column] += roles[column] == roles_of_node.items[at]
        root, is_feasible = unite(sets, one, other), True
        for column in range(len(counts)):
            role_counts[root, column] = role_counts[one, column] + role_counts[other, column]
            is_feasible &= role_counts[root, column] >= counts[column]
        if is_feasible:
            labels[root] = root
            first = edge if first < 0 else first

    kept = Edges(np.empty(len(far), np.int32), np.empty(len(far), np.int32))
    count = 0
    for edge in range(len(far) if first >= 0 else 0):
        label = labels[find(sets, far[edge])]
        labels[far[edge]] = labels[near[edge]] = label
        kept.far[count], kept.near[count] = far[edge], near[edge]
        count += label >= 0
    return Feasible(first, Edges(kept.far[:count], kept.near[:count]), labels, role_counts)
