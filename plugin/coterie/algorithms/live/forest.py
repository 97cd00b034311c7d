"""A tree of communities that can change. Those of one level share no node.

There is a record for each k and each community at k, so a parent's level is always one less. Record
0, `ROOT`, has level 1 and stands above all. A node is listed as a member of its *home*, the
innermost community that holds it; `ROOT` stands for none, and lists no members. Lists are doubly
linked, and end in 0 for children and in −1 for members.

Kernels never allocate: `create` needs a spare record, so check `spare[COUNT]` first.
"""

from typing import NamedTuple

import numpy as np

from coterie.algorithms.live.growth import Records, grown, wide
from coterie.algorithms.live.steps import step
from coterie.algorithms.runtime.kernel import borrowing, kernel
from coterie.algorithms.structures.arrays import Int32s, Int64s

ROOT = 0
FIRST, COUNT = range(2)

COMMUNITY = np.dtype(
    [
        ("parent", np.int32),
        ("level", np.int32),  # 0 in a spare record
        ("size", np.int32),  # the members in it and in all below it; not kept for `ROOT`
        ("listed", np.int32),  # its own children and members, which is what a merge costs
        ("first_child", np.int32),
        ("first_member", np.int32),
        ("next", np.int32),  # among its siblings, or among the spare records
        ("previous", np.int32),
    ]
)
MEMBER = np.dtype([("home", np.int32), ("next", np.int32), ("previous", np.int32)])


class Forest(NamedTuple):
    communities: Records
    members: Records  # by slot
    spare: Int64s  # the first spare record, and their count


def forest_from(parent: Int32s, level: Int32s, homes: Int32s) -> Forest:
    """From a tree that skips levels, as `nest` gives. −1 stands for no parent and for no home."""
    spanned = level - np.append(level, 1)[parent]
    top = np.append(np.cumsum(spanned), ROOT)  # each one's record at its own level
    communities = np.zeros(1 + int(spanned.sum()), COMMUNITY)
    numbers = np.arange(len(communities))
    communities["parent"][1:] = numbers[:-1]
    communities["parent"][top[:-1] - spanned + 1] = top[parent]
    communities["level"] = np.append(1, numbers[1:] + np.repeat(level - top[:-1], spanned))
    communities["first_member"] = -1
    forest = Forest(communities, np.zeros(len(homes), MEMBER), np.zeros(2, np.int64))
    _link_all(forest, top[homes], np.argsort(-communities["level"], kind="stable")[:-1])
    return forest


def with_room(forest: Forest, slot_count: int, spare_count: int) -> Forest:
    """With at least so many slots and spare records. New slots have no home."""
    communities, members, spare = forest
    if spare[COUNT] < spare_count:
        first = len(communities)
        communities = grown(communities, first + spare_count - int(spare[COUNT]))
        communities["next"][first:-1] = np.arange(first + 1, len(communities))
        communities["next"][-1] = spare[FIRST]
        spare = np.array([first, spare[COUNT] + len(communities) - first], np.int64)
    return Forest(communities, grown(members, slot_count), spare)


def communities_at(forest: Forest, k: int) -> Int32s:
    return np.flatnonzero(forest.communities["level"] == min(max(k, 2), 2**31 - 1)).astype(np.int32)


@borrowing
def _link_all(forest: Forest, homes: Int64s, deepest_first: Int64s) -> None:
    for node in range(len(homes)):
        move_member(forest, node, homes[node])
        forest.communities[homes[node]].size += 1
    for community in deepest_first:
        parent = wide(forest.communities[community].parent)
        _adopt(forest.communities, community, parent)
        forest.communities[parent].size += forest.communities[community].size


@step
def ancestor(communities: Records, community: int, k: int) -> int:
    """The community at `k` that holds this one; itself if its level is no higher."""
    for _ in range(communities[community].level - k):
        community = communities[community].parent
    return community


@step
def create(forest: Forest, parent: int) -> int:
    """An empty community, one level above its parent's."""
    communities, _, spare = forest
    community = spare[FIRST]
    record = communities[community]
    spare[FIRST], spare[COUNT] = record.next, spare[COUNT] - 1
    record.level, record.size, record.listed = communities[parent].level + 1, 0, 0
    record.first_child, record.first_member = 0, -1
    _adopt(communities, community, parent)
    return community


@step
def release(forest: Forest, community: int) -> None:
    """Make a spare record of a community that lists nothing."""
    communities, _, spare = forest
    _disown(communities, community)
    communities[community].level, communities[community].next = 0, spare[FIRST]
    spare[FIRST], spare[COUNT] = community, spare[COUNT] + 1


@step
def move_member(forest: Forest, node: int, home: int) -> None:
    """Give a node another home. Sizes are the caller's to mend."""
    communities, members, _ = forest
    record = members[node]
    if record.home != ROOT:
        communities[record.home].listed -= 1
        if record.previous < 0:
            communities[record.home].first_member = record.next
        else:
            members[record.previous].next = record.next
        if record.next >= 0:
            members[record.next].previous = record.previous
    record.home = home
    if home != ROOT:
        record.next, record.previous = communities[home].first_member, -1
        if record.next >= 0:
            members[record.next].previous = node
        communities[home].first_member = node
        communities[home].listed += 1


@step
def move_child(communities: Records, child: int, parent: int) -> None:
    """Give a community another parent of the same level. Sizes are the caller's to mend."""
    _disown(communities, child)
    _adopt(communities, child, parent)


@step
def merge(forest: Forest, one: int, other: int) -> int:
    """Empty the community that lists less into the other, release it, and return the one kept.

    Both have one level. Unless they are siblings, their parents must be merged next.
    """
    communities = forest.communities
    if communities[one].listed < communities[other].listed:
        one, other = other, one
    emptied = communities[other]
    while emptied.first_child:
        move_child(communities, wide(emptied.first_child), one)
    while emptied.first_member >= 0:
        move_member(forest, wide(emptied.first_member), one)
    communities[one].size += emptied.size
    release(forest, other)
    return one


@step
def split(forest: Forest, community: int, nodes: Int32s) -> int:
    """Move these nodes of a community to a new sibling, each with the child that holds it."""
    communities = forest.communities
    sibling = create(forest, wide(communities[community].parent))
    for node in nodes:
        home = wide(forest.members[node].home)
        child = ancestor(communities, home, communities[community].level + 1)
        if home == community:
            move_member(forest, wide(node), sibling)
            communities[sibling].size += 1
        elif communities[child].parent == community:
            move_child(communities, child, sibling)
            communities[sibling].size += communities[child].size
    communities[community].size -= communities[sibling].size
    return sibling


@kernel
def members_in(communities: Records, members: Records, community: int) -> Int32s:
    """The members in a community and in all below it."""
    found = np.empty(communities[community].size, np.int32)
    count, at = 0, community
    while True:
        node = communities[at].first_member
        while node >= 0:
            found[count] = node
            count, node = count + 1, members[node].next
        if communities[at].first_child:
            at = communities[at].first_child
            continue
        while at != community and not communities[at].next:
            at = communities[at].parent
        if at == community:
            return found
        at = communities[at].next


@step
def _adopt(communities: Records, child: int, parent: int) -> None:
    record = communities[child]
    record.parent, record.next, record.previous = parent, communities[parent].first_child, 0
    if record.next:
        communities[record.next].previous = child
    communities[parent].first_child = child
    communities[parent].listed += 1


@step
def _disown(communities: Records, child: int) -> None:
    record = communities[child]
    communities[record.parent].listed -= 1
    if record.previous:
        communities[record.previous].next = record.next
    else:
        communities[record.parent].first_child = record.next
    if record.next:
        communities[record.next].previous = record.previous
