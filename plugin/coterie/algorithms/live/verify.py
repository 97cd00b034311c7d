"""Compares a live index with a fresh build, community by community at each k."""

from collections import Counter
from functools import cache

import numpy as np

from coterie.algorithms.live.index import LiveIndex
from coterie.algorithms.structures.arrays import Int32s
from coterie.algorithms.structures.community_tree import CommunityTree, communities_at, members_of


def differences(live: LiveIndex, tree: CommunityTree, slots: Int32s) -> str | None:
    """The first way in which they differ, if any. The tree's node `n` has the slot `slots[n]`.

    It costs the sum of the communities' sizes. Equal communities at each k nest equally too.
    """

    @cache
    def built(community: int) -> bytes:
        return _as_set(slots[members_of(tree, community)])

    for k in range(2, int(tree.level.max(initial=1)) + 2):
        expected = Counter(map(built, communities_at(tree, k).tolist()))
        found: Counter[bytes] = Counter()
        for community in live.communities_at(k).tolist():
            members, size = live.members(community), live.size(community)
            if size != len(members):
                return f"a community at k = {k} has {len(members):,} nodes, and the size {size:,}"
            found[_as_set(members)] += 1
        if found != expected:
            return (
                f"at k = {k} it lacks {(expected - found).total():,} of a fresh build's "
                f"{expected.total():,} communities, and has {(found - expected).total():,} others"
            )
    return None


def _as_set(slots: Int32s) -> bytes:
    return np.sort(slots).astype(np.int32, copy=False).tobytes()
