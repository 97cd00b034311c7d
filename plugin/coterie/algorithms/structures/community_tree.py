"""The tree of communities over all k, which the truss and clique indexes share, and its queries.

A community at k lies inside one at k − 1, so together they form a forest. Ids are in preorder,
which makes a subtree a range. A graph node is listed only under its innermost communities: one
for trusses, any number for cliques. So a community holds a node when one of the node's innermost
ids falls in its range, and its members are one slice of `members`.

A search starts from the query node with the fewest innermost communities, and lets each of those
climb until it holds the other nodes too. It plays the part of DCPC-Index-Query* (Yuan, Qin, Zhang,
Chang and Yang, 2018). `nesting.py` builds the tree.
"""

from typing import NamedTuple

import numpy as np

from coterie.algorithms.runtime.kernel import kernel
from coterie.algorithms.structures.arrays import (
    Csr,
    Int32s,
    Int64s,
    check,
    check_array,
    check_csr,
    check_range,
)

_NO_LEVEL = np.iinfo(np.int32).max


class CommunityTree(NamedTuple):
    parent: Int32s  # −1 for a root
    last_id: Int32s  # a subtree is `id..last_id`
    level: Int32s  # it is the community for each k in `level[parent] + 1..level`; a root, from 2
    size: Int32s  # distinct nodes
    innermost: Csr  # for each node, its innermost communities, ascending
    members: Csr  # for each community, the nodes for which it is innermost, ascending
    place: Int32s  # among all communities: largest first, ties by their ascending members


def communities_holding(tree: CommunityTree, nodes: Int32s, k: int | None) -> tuple[int, Int32s]:
    """The communities that hold every node, at `k` or else at the largest k that has one.

    Returns that k (0 when none was given or found) and their ids, largest first.
    """
    wanted = 0 if k is None else min(max(k, 2), _NO_LEVEL)
    level, ids = _search(tree.parent, tree.last_id, tree.level, *tree.innermost, nodes, wanted)
    return level if k is None else k, _largest_first(tree, ids)


def communities_at(tree: CommunityTree, k: int) -> Int32s:
    """The ids of all communities at `k`, largest first."""
    reaches = tree.level >= min(k, _NO_LEVEL)
    outermost = reaches & ((tree.parent < 0) | ~reaches[tree.parent])
    return _largest_first(tree, np.flatnonzero(outermost).astype(np.int32))


def members_of(tree: CommunityTree, community: int) -> Int32s:
    """A community's nodes, ascending."""
    offsets, nodes = tree.members
    listed = np.sort(nodes[offsets[community] : offsets[tree.last_id[community] + 1]])
    if len(listed) <= tree.size[community]:
        return listed
    return listed[np.concatenate(([True], listed[1:] != listed[:-1]))]


def check_tree(tree: CommunityTree, node_count: int) -> None:
    """Raise `StorageError` for a tree on which a query could leave its arrays or never end."""
    what, count = "communities", tree.parent.size
    for array in (tree.parent, tree.last_id, tree.level, tree.size, tree.place):
        check_array(array, np.int32, count, what)
    ids = np.arange(count)
    check(((tree.parent >= -1) & (tree.parent < ids)).all(), what)
    check(((ids <= tree.last_id) & (tree.last_id < count)).all(), what)
    children = np.flatnonzero(tree.parent >= 0)
    parents = tree.parent[children]
    check((tree.last_id[children] <= tree.last_id[parents]).all(), what)
    check((tree.level[children] > tree.level[parents]).all(), what)
    check_range(tree.level, 2, node_count, what)
    check_range(tree.size, 2, node_count, what)
    check_range(tree.place, 0, count - 1, what)
    check_csr(tree.innermost, node_count, count, what)
    check_csr(tree.members, count, node_count, what)


def _largest_first(tree: CommunityTree, ids: Int32s) -> Int32s:
    return ids[tree.place[ids].argsort()] if len(ids) > 1 else ids


@kernel
def _search(
    parent: Int32s,
    last_id: Int32s,
    level: Int32s,
    offsets: Int64s,
    innermost: Int32s,
    nodes: Int32s,
    k: int,
) -> tuple[int, Int32s]:
    """Takes bare arrays, since unpacking a whole tree would cost more than most searches."""
    first, stop = 0, 0
    for at, node in enumerate(nodes):
        if at == 0 or offsets[node + 1] - offsets[node] < stop - first:
            first, stop = offsets[node], offsets[node + 1]
    # The deepest communities that hold the nodes so far: ascending, and none inside another.
    found = innermost[first:stop].copy()
    count = len(found)
    for node in nodes:
        kept = 0
        for at in range(count):
            community = found[at]
            while community >= 0 and level[community] >= k:
                if kept and community <= found[kept - 1]:
                    break
                if at + 1 < count and found[at + 1] <= last_id[community]:
                    break  # The next one will stop here or deeper.
                low, high = offsets[node], offsets[node + 1]
                while low < high:
                    middle = (low + high) // 2
                    if innermost[middle] < community:
                        low = middle + 1
                    else:
                        high = middle
                if low < offsets[node + 1] and innermost[low] <= last_id[community]:
                    found[kept] = community
                    kept += 1
                    break
                community = parent[community]
        count = kept

    if k == 0:
        for at in range(count):
            k = max(k, level[found[at]])
    kept = 0
    for at in range(count):
        community = found[at]
        while parent[community] >= 0 and level[parent[community]] >= k:
            community = parent[community]
        if level[community] >= k and (kept == 0 or found[kept - 1] != community):
            found[kept] = community
            kept += 1
    return k, found[:kept]
