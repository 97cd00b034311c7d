"""Adds the cliques that a new edge makes, or a new node with all its edges. Nothing splits.

For an edge uv they are M + u + v, for each maximal clique M among the common neighbours. Whatever
such a clique shares with an old one lies in M + u or in M + v, so it is joined to one old clique
around each of those, which it replaces if that has no further node. The new cliques are joined to
each other through the search tree, by the rule that `clique/links.py` proves.
"""

import numpy as np

from coterie.algorithms.live.cliques.adjacency import COMPONENT, FIRST_MEMBERSHIP, field
from coterie.algorithms.live.cliques.communities import community_at, join, new_child
from coterie.algorithms.live.cliques.heap import LARGEST, ROOT, STEPS, stopped
from coterie.algorithms.live.cliques.maximal import (
    copy_without,
    discard_clique,
    enclosing_clique,
    find_clique,
    insert_sorted,
    store_clique,
)
from coterie.algorithms.live.cliques.pivots import (
    FIRST_BRANCH,
    FOLLOWING,
    STORED,
    extend_leaf,
    owners,
    search_tree,
)
from coterie.algorithms.live.cliques.routines import allocating_routine, routine
from coterie.algorithms.live.cliques.tables import LEVEL, MEMBERSHIP_LENGTH, reserve
from coterie.algorithms.structures.arrays import Int32s, Int64s


@allocating_routine
def add_cliques(heap: Int32s, one: int, other: int, common: Int64s, count: int) -> Int32s:
    """Call before the rows change. For a new node, `other` is −1 and `common` its neighbours."""
    tree, matrix = search_tree(heap, common, count)
    room = max(heap[LARGEST], count) + 2
    nodes, face = np.empty(room, np.int64), np.empty(room, np.int64)
    earlier = np.empty(room, np.int64)
    row = 0
    while row >= 0 and not stopped(heap):
        if not tree[row, FIRST_BRANCH]:
            level, size = extend_leaf(tree, matrix, row, common, nodes)
            level, size = level + 1, insert_sorted(nodes, size, one)
            if other >= 0:
                level, size = level + 1, insert_sorted(nodes, size, other)
            # Its record, three memberships for each node, and a few records more.
            heap = reserve(heap, 4 * MEMBERSHIP_LENGTH * (size + 2))
            if stopped(heap):
                break
            owner_count = owners(tree, row, earlier)
            clique = find_clique(heap, nodes, size)
            if not clique:
                neighbour = tree[earlier[0], STORED] if owner_count and level == size else 0
                clique = _add_clique(heap, nodes, size, one, other, neighbour, face)
            tree[row, STORED] = clique
            for place in range(owner_count):
                owner = community_at(heap, tree[earlier[place], STORED], level)
                join(heap, community_at(heap, clique, level), owner)
            heap[STEPS] += 4 * owner_count
        row = tree[row, FOLLOWING]
    return heap


@routine
def _add_clique(
    heap: Int32s, nodes: Int64s, size: int, one: int, other: int, neighbour: int, face: Int64s
) -> int:
    """`neighbour` is 0, or a clique in its community, which may spare making one."""
    if size == 2:  # Each end knows its component, which spares a search around a hub.
        first, second = _component(heap, nodes[0]), _component(heap, nodes[1])
        if first and second:
            join(heap, first, second)
        home = max(_component(heap, nodes[0]), _component(heap, nodes[1]))
        return store_clique(heap, nodes, size, home if home else new_child(heap, ROOT))
    clique = 0
    for end in (one, other):
        if end < 0:
            break
        copy_without(nodes, size, end, face)
        old = enclosing_clique(heap, face, size - 1)
        host = community_at(heap, old, size)
        level = heap[host + LEVEL]
        if not clique:
            if level == size:
                home = host
            else:
                home = community_at(heap, neighbour, size) if neighbour else new_child(heap, host)
            clique = store_clique(heap, nodes, size, home)
        join(heap, community_at(heap, clique, level), host)
        if level < size:
            discard_clique(heap, old)
    return clique


@routine
def _component(heap: Int32s, node: int) -> int:
    return heap[field(heap, node, COMPONENT)] if heap[field(heap, node, FIRST_MEMBERSHIP)] else 0
