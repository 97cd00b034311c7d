"""Keeps the forest equal to the connected components of each k-truss.

An edge that rises merges the communities of its ends. After edges fall, the levels are mended from
the top down. At each, the main search of `searches.py` begins at one end of a lost edge, and a
probe at each other end in turn. One that runs out has found a community of its own.
"""

from typing import Any

from coterie.algorithms.live.forest import (
    COUNT,
    Forest,
    ancestor,
    create,
    merge,
    move_member,
    release,
    split,
)
from coterie.algorithms.live.growth import wide
from coterie.algorithms.live.order import CHANGED, FORMER, Order
from coterie.algorithms.live.rows import Rows
from coterie.algorithms.live.searches import (
    IS_TOUCHED,
    LENGTH,
    PIECES,
    STAMP,
    TOUCHED,
    Searches,
    begin,
    race,
)
from coterie.algorithms.live.steps import step
from coterie.algorithms.structures.arrays import Int32s


@step
def touch(nodes: Int32s, progress: Any, node: int) -> None:
    """Note that a node's trussness or core number may have changed."""
    if not nodes[IS_TOUCHED, node]:
        nodes[IS_TOUCHED, node], nodes[TOUCHED, progress.touched] = 1, node
        progress.touched += 1


@step
def join_ends(forest: Forest, nodes: Int32s, progress: Any, one: int, other: int, k: int) -> None:
    """Put the ends of an edge of trussness `k` in one community at each level up to `k`."""
    communities, members, spare = forest
    for node in (one, other):
        while communities[members[node].home].level < k:
            if not spare[COUNT]:
                progress.steps = -1
                return
            move_member(forest, node, create(forest, wide(members[node].home)))
            communities[members[node].home].size = 1
            touch(nodes, progress, node)
    one = ancestor(communities, wide(members[one].home), k)
    other = ancestor(communities, wide(members[other].home), k)
    while one != other:
        parents = wide(communities[one].parent), wide(communities[other].parent)
        progress.steps -= 4 * min(communities[one].listed, communities[other].listed)
        merge(forest, one, other)
        one, other = parents


@step
def part_ends(rows: Rows, order: Order, forest: Forest, searches: Searches) -> None:
    """Mend the forest after the listed edges fell, all through deletions at one node.

    So at each level they lie in one community. An edge is listed with each level that it has left.
    What is in one piece at a level is so below it, where one node of each piece can stand for it.
    """
    _, _, lists, progress = order
    pieces, k = 0, 2**31
    while progress.steps >= 0:
        next_k = k - 1 if pieces else 0
        for at in range(progress.lengths[CHANGED]):
            if lists[FORMER, at] + 2 < k:
                next_k = max(next_k, lists[FORMER, at] + 2)
        k = next_k
        if k < 2:
            break
        progress.steps -= 2 * progress.lengths[CHANGED]
        pieces = _part_level(rows, order, forest, searches, pieces, k)


@step
def _part_level(
    rows: Rows, order: Order, forest: Forest, searches: Searches, carried: int, k: int
) -> int:
    """Takes and returns the number of nodes that stand for pieces, which is 0 for one piece."""
    edges, _, lists, progress = order
    first_stamp, main, community, pieces = progress.stamp + 1, 0, -1, 0
    searches.fronts[1 - main, STAMP] = first_stamp  # there is no probe yet
    for at in range(-carried, 2 * progress.lengths[CHANGED]):
        if at < 0:
            node = wide(searches.nodes[PIECES, carried + at])
        elif lists[FORMER, at >> 1] + 2 == k:
            edge = edges[lists[CHANGED, at >> 1]]
            node = wide(edge.other if at & 1 else edge.one)
        else:
            continue
        if searches.node_stamps[node] >= first_stamp:
            continue
        if community < 0:
            community = ancestor(forest.communities, wide(forest.members[node].home), k)
            begin(forest, searches, progress, main, node, k)
            continue
        ended = race(rows, forest, searches, progress, main, node, k)
        if not forest.spare[COUNT] or progress.steps < 0:
            progress.steps = -1
            return 0
        if ended >= 0:
            piece = searches.nodes[ended, : searches.fronts[ended, LENGTH]]
            _drop_if_alone(forest, searches, progress, split(forest, community, piece))
            searches.nodes[PIECES, pieces] = piece[0]
            pieces, main = pieces + 1, 1 - ended
    if pieces:
        _drop_if_alone(forest, searches, progress, community)
        searches.nodes[PIECES, pieces] = searches.nodes[main, 0]
        pieces += 1
    return pieces


@step
def _drop_if_alone(forest: Forest, searches: Searches, progress: Any, community: int) -> None:
    record = forest.communities[community]
    if record.size == 1:
        touch(searches.nodes, progress, wide(record.first_member))
        move_member(forest, wide(record.first_member), wide(record.parent))
        release(forest, community)
