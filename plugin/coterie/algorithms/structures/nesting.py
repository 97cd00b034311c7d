"""Builds a `CommunityTree` from links between parts: graph nodes, or groups of cliques.

`nest` replays the links from the highest level down through a union-find; each set that changes
at a level becomes a community above those that it swallowed. `build_tree` then finds each node's
innermost communities and numbers the forest. Siblings go by their smallest member, so the ids
depend on the graph alone, and a small change to it moves few of them.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from coterie.algorithms.runtime.kernel import kernel
from coterie.algorithms.runtime.prefetch import prefetch
from coterie.algorithms.runtime.work import Work
from coterie.algorithms.structures.arrays import (
    Csr,
    Flags,
    Int32s,
    inverse_permutation,
    row_count,
    transpose,
)
from coterie.algorithms.structures.community_tree import CommunityTree
from coterie.algorithms.structures.memberships import list_memberships, order_by_members
from coterie.algorithms.structures.union_find import find, singletons, unite


class Forest(NamedTuple):
    """Communities, each before its parent."""

    parent: Int32s
    level: Int32s


@kernel
def nest(part_count: int, ones: Int32s, others: Int32s, levels: Int32s) -> tuple[Forest, Int32s]:
    """The forest, and the first community of each part (−1 for a part without links).

    Link `i` joins `ones[i]` and `others[i]` at `levels[i]` and below; `levels` descends. A link
    from a part to itself says that its set gains nodes at that level.
    """
    sets = singletons(part_count)
    home = np.full(part_count, -1, np.int32)
    top = np.full(part_count, -1, np.int32)  # for a root, its set's latest community
    parent, level = np.empty(len(levels), np.int32), np.empty(len(levels), np.int32)
    changed, below = np.empty(part_count, np.int32), np.empty(part_count, np.int32)
    count = changed_count = 0
    pending = -2
    for link in range(len(levels)):
        prefetch(sets, others[min(link + 8, len(levels) - 1)])
        one, other = find(sets, np.int64(ones[link])), find(sets, np.int64(others[link]))
        if one != other or ones[link] == others[link]:
            for root in (one, other):
                if top[root] != pending:
                    changed[changed_count], below[changed_count] = root, top[root]
                    changed_count += 1
                    top[root] = pending
            if one != other:
                unite(sets, one, other)
        if link + 1 == len(levels) or levels[link + 1] != levels[link]:
            for at in range(changed_count):
                root = find(sets, np.int64(changed[at]))
                if top[root] == pending:
                    top[root], parent[count], level[count] = count, -1, levels[link]
                    count += 1
                if below[at] >= 0:
                    parent[below[at]] = top[root]
                else:
                    home[changed[at]] = top[root]
            changed_count = 0
    return Forest(parent[:count].copy(), level[:count].copy()), home


def build_tree(forest: Forest, homes: Csr, work: Work) -> CommunityTree:
    """The tree in which each node lies in the communities of its row of `homes`, and all above."""
    innermost, everyone = list_memberships(forest.parent, homes, work)
    size = np.diff(everyone.offsets).astype(np.int32)
    smallest = everyone.items[everyone.offsets[:-1]]
    with work.beside(partial(_repeats, forest.parent, innermost)) as found_repeats:
        by_place = order_by_members(everyone, size, smallest, work)
    del everyone
    work.report(1)

    repeats, place = found_repeats(), inverse_permutation(by_place)
    siblings_order = by_place[np.sort((smallest.astype(np.int64) << 32) | place) & 0xFFFFFFFF]
    parent, ids, span = _number_in_preorder(forest.parent, repeats, siblings_order)
    kept = by_place[~repeats[by_place]]
    with work.beside(partial(_listed_both_ways, innermost, ids, len(kept))) as listed:
        place = inverse_permutation(ids[kept])
        by_id = kept[place]
        parent = np.append(ids, np.int32(-1))[parent[by_id]]
        last_id = np.arange(-1, len(kept) - 1, dtype=np.int32) + span[by_id]
        level, size = forest.level[by_id], size[by_id]
    return CommunityTree(parent, last_id, level, size, *listed(), place)


def _repeats(parent: Int32s, innermost: Csr) -> Flags:
    """The communities that only repeat their single child: they are that child, at a lower k."""
    repeats = np.bincount(parent + 1, minlength=len(parent) + 1)[1:] == 1
    repeats[innermost.items] = False
    return repeats


def _listed_both_ways(innermost: Csr, ids: Int32s, count: int) -> tuple[Csr, Csr]:
    """The tree's `innermost` and `members`."""
    members = transpose(Csr(innermost.offsets, ids[innermost.items]), count)
    return transpose(members, row_count(innermost)), members


@kernel
def _number_in_preorder(
    full_parent: Int32s, dropped: Flags, siblings_order: Int32s
) -> tuple[Int32s, Int32s, Int32s]:
    """Each community's nearest kept ancestor, its id, and the number of ids in its subtree."""
    count = len(full_parent)
    parent, span, ids = full_parent.copy(), np.empty(count, np.int32), np.empty(count, np.int32)
    for community in range(count - 1, -1, -1):
        span[community] = not dropped[community]
        if parent[community] >= 0 and dropped[parent[community]]:
            parent[community] = parent[parent[community]]
    for community in range(count):
        if parent[community] >= 0:
            span[parent[community]] += span[community]
    taken = np.zeros(count + 1, np.int64)  # by the earlier children; the last is for the roots
    for community in siblings_order:
        ids[community] = taken[parent[community]]
        taken[parent[community]] += span[community]
    for community in range(count - 1, -1, -1):
        if parent[community] >= 0:
            ids[community] += ids[parent[community]] + 1
    return parent, ids, span
