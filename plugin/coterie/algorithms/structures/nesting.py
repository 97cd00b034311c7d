"""Builds a `CommunityTree` from links between parts: graph nodes, or groups of cliques.

`nest` replays the links from the highest level down through a union-find; each set that changes
at a level becomes a community above those that it swallowed. `build_tree` then finds each node's
innermost communities and numbers the forest. Siblings go by their smallest member, so the ids
depend on the graph alone, and a small change to it moves few of them.
"""

from typing import NamedTuple

import numpy as np

from coterie.algorithms.runtime.kernel import borrowing, kernel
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
    count = len(forest.parent)
    innermost, everyone = _memberships(forest.parent, homes, work)
    size = np.diff(everyone.offsets).astype(np.int32)
    place = _places(everyone, size)
    smallest = everyone.items[everyone.offsets[:-1]]
    del everyone
    work.report(1)

    # A community that only repeats its single child is that child, at a lower k.
    child_count = np.bincount(forest.parent + 1, minlength=count + 1)[1:]
    repeats = (child_count == 1) & (np.bincount(innermost.items, minlength=count) == 0)
    siblings_order = np.argsort((smallest.astype(np.int64) << 32) | place).astype(np.int32)
    parent, ids, span = _number_in_preorder(forest.parent, repeats, siblings_order)
    by_id = np.empty(count - int(repeats.sum()), np.int64)
    by_id[ids[~repeats]] = np.flatnonzero(~repeats)

    members = transpose(Csr(innermost.offsets, ids[innermost.items]), len(by_id))
    return CommunityTree(
        parent=np.where(parent < 0, parent, ids[parent])[by_id],
        last_id=(ids + span - 1)[by_id],
        level=forest.level[by_id],
        size=size[by_id],
        innermost=transpose(members, row_count(homes)),
        members=members,
        place=inverse_permutation(np.argsort(place[by_id])),
    )


def _memberships(parent: Int32s, homes: Csr, work: Work) -> tuple[Csr, Csr]:
    """Each node's innermost communities, and all the members of each community, ascending."""
    innermost = Csr(np.zeros_like(homes.offsets), np.empty_like(homes.items))
    offsets = np.zeros(len(parent) + 1, np.int64)
    _climb(parent, homes, np.full_like(parent, -1), innermost, Csr(offsets, np.empty(0, np.int32)))
    total = int(np.cumsum(offsets, out=offsets)[-1])
    needed = 12 * total + 24 * len(homes.items) + 40 * len(homes.offsets) + 100 * len(parent)
    work.require(needed, "the tree of communities")
    everyone = Csr(offsets, np.empty(total, np.int32))
    _climb(parent, homes, np.full_like(parent, -1), innermost, everyone)
    return Csr(innermost.offsets, innermost.items[: innermost.offsets[-1]]), everyone


def _places(everyone: Csr, size: Int32s) -> Int32s:
    """Each community's place when the largest come first, and ties go by their members."""
    order = np.argsort(-size, kind="stable")
    for tied in np.split(order, np.flatnonzero(np.diff(size[order])) + 1):
        if len(tied) > 1:
            width = int(size[tied[0]])
            rows = np.lib.stride_tricks.sliding_window_view(everyone.items, width)
            # Big-endian numbers compare as their bytes do.
            as_text = rows[everyone.offsets[tied]].astype(">i4").view(f"S{4 * width}")
            tied[:] = tied[np.argsort(as_text.ravel(), kind="stable")]
    return inverse_permutation(order)


@borrowing
def _climb(parent: Int32s, homes: Csr, seen_by: Int32s, innermost: Csr, everyone: Csr) -> None:
    """Visit each community that holds each node, and list the node's innermost ones.

    While `everyone` has no items, its offsets count the members. Otherwise its rows are filled
    from their ends, which leaves the offsets at their starts.
    """
    offsets, listed = homes
    counting = len(everyone.items) == 0
    inner_count = 0
    for turn in range(len(offsets) - 1):
        node = turn if counting else len(offsets) - 2 - turn
        if 4 <= node < len(offsets) - 5:
            ahead = node + 4 if counting else node - 4
            for at in range(offsets[ahead], offsets[ahead + 1]):
                prefetch(parent, listed[at])
                prefetch(seen_by, listed[at])
                prefetch(everyone.offsets, listed[at])
        # Ancestors go first, so that the homes still unseen after them are the innermost.
        for own in range(2):
            for at in range(offsets[node], offsets[node + 1]):
                community = listed[at] if own else parent[listed[at]]
                while community >= 0 and seen_by[community] != node:
                    seen_by[community] = node
                    if counting:
                        everyone.offsets[community] += 1
                        if own:
                            innermost.items[inner_count] = community
                            inner_count += 1
                    else:
                        everyone.offsets[community] -= 1
                        everyone.items[everyone.offsets[community]] = node
                    community = parent[community]
        if counting:
            innermost.offsets[node + 1] = inner_count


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
