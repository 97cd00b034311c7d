"""Keeps the forest equal to the connected components of each k-truss.

An edge that rises merges the communities of its ends. After edges fall, the levels are mended from
the top down. At each, a *main* search begins at one end of a lost edge, and a *probe* at each other
end in turn. The two take turns until they meet, or enter the same community one level up; the probe
then joins the main search. One that runs out has found a community of its own, at about the cost of
the smaller side.
"""

from typing import Any, NamedTuple

from coterie.algorithms.live.forest import (
    COUNT,
    Forest,
    ancestor,
    create,
    merge,
    move_part,
    release,
    split,
)
from coterie.algorithms.live.growth import wide
from coterie.algorithms.live.order import CHANGED, FORMER, TRUSSNESS, Order
from coterie.algorithms.live.rows import ITEM, START, STOP, Rows
from coterie.algorithms.live.steps import step
from coterie.algorithms.structures.arrays import Int32s, Int64s

# The rows of `Searches.nodes`. The first two are the queues of the two searches.
_PIECES, TOUCHED, IS_TOUCHED, NODE_ROWS = 2, 3, 4, 5
# The columns of `Searches.fronts`.
_LENGTH, _NODE, _PLACE, _STAMP, FRONT_COLUMNS = range(5)
_GOING, _MET, _RAN_OUT = range(3)
_CELLS_PER_TURN = 16


class Searches(NamedTuple):
    nodes: Int32s  # rows that are as long as the slots
    fronts: Int64s  # for each search: its queue's length, where it is, and its stamp
    node_stamps: Int64s  # of the latest search to reach each node
    community_stamps: Int64s


@step
def touch(nodes: Int32s, progress: Any, node: int) -> None:
    """Note that a node's trussness or core number may have changed."""
    if not nodes[IS_TOUCHED, node]:
        nodes[IS_TOUCHED, node], nodes[TOUCHED, progress.touched] = 1, node
        progress.touched += 1


@step
def join_ends(forest: Forest, nodes: Int32s, progress: Any, one: int, other: int, k: int) -> None:
    """Put the ends of an edge of trussness `k` in one community at each level up to `k`."""
    communities, parts, spare = forest
    for node in (one, other):
        while communities[parts[node].home].level < k:
            if not spare[COUNT]:
                progress.steps = -1
                return
            move_part(forest, node, create(forest, wide(parts[node].home)))
            communities[parts[node].home].size = 1
            touch(nodes, progress, node)
    one = ancestor(communities, wide(parts[one].home), k)
    other = ancestor(communities, wide(parts[other].home), k)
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
    searches.fronts[1 - main, _STAMP] = first_stamp  # there is no probe yet
    for at in range(-carried, 2 * progress.lengths[CHANGED]):
        if at < 0:
            node = wide(searches.nodes[_PIECES, carried + at])
        elif lists[FORMER, at >> 1] + 2 == k:
            edge = edges[lists[CHANGED, at >> 1]]
            node = wide(edge.other if at & 1 else edge.one)
        else:
            continue
        if searches.node_stamps[node] >= first_stamp:
            continue
        if community < 0:
            community = ancestor(forest.communities, wide(forest.parts[node].home), k)
            _begin(forest, searches, progress, main, node, k)
            continue
        ended = _race(rows, forest, searches, progress, main, node, k)
        if not forest.spare[COUNT] or progress.steps < 0:
            progress.steps = -1
            return 0
        if ended >= 0:
            piece = searches.nodes[ended, : searches.fronts[ended, _LENGTH]]
            _drop_if_alone(forest, searches, progress, split(forest, community, piece))
            searches.nodes[_PIECES, pieces] = piece[0]
            pieces, main = pieces + 1, 1 - ended
    if pieces:
        _drop_if_alone(forest, searches, progress, community)
        searches.nodes[_PIECES, pieces] = searches.nodes[main, 0]
        pieces += 1
    return pieces


@step
def _drop_if_alone(forest: Forest, searches: Searches, progress: Any, community: int) -> None:
    record = forest.communities[community]
    if record.size == 1:
        touch(searches.nodes, progress, wide(record.first_part))
        move_part(forest, wide(record.first_part), wide(record.parent))
        release(forest, community)


@step
def _race(
    rows: Rows, forest: Forest, searches: Searches, progress: Any, main: int, node: int, k: int
) -> int:
    """Probe from a node. Returns the search that ran out, or −1 when the two have become one."""
    nodes, fronts, _, _ = searches
    probe = side = 1 - main
    outcome = _MET if _begin(forest, searches, progress, probe, node, k) else _GOING
    while outcome == _GOING:
        outcome = _advance(rows, forest, searches, progress, side, k)
        if outcome == _RAN_OUT:
            return side
        side = 1 - side
    for at in range(fronts[probe, _LENGTH]):
        nodes[main, fronts[main, _LENGTH] + at] = nodes[probe, at]
    fronts[main, _LENGTH] += fronts[probe, _LENGTH]
    return -1


@step
def _begin(forest: Forest, searches: Searches, progress: Any, side: int, node: int, k: int) -> bool:
    progress.stamp += 1
    fronts = searches.fronts
    fronts[side, _LENGTH] = fronts[side, _NODE] = fronts[side, _PLACE] = 0
    fronts[side, _STAMP] = progress.stamp
    return _reach(forest, searches, progress, side, node, k)


@step
def _advance(
    rows: Rows, forest: Forest, searches: Searches, progress: Any, side: int, k: int
) -> int:
    spans, cells, _ = rows
    fronts = searches.fronts
    if fronts[side, _NODE] == fronts[side, _LENGTH]:
        return _RAN_OUT
    node = searches.nodes[side, fronts[side, _NODE]]
    first = spans[START, node] + fronts[side, _PLACE]
    stop = min(first + _CELLS_PER_TURN, spans[STOP, node])
    progress.steps -= 20 + stop - first
    for at in range(first, stop):
        if cells[TRUSSNESS, at] >= k and _reach(
            forest, searches, progress, side, wide(cells[ITEM, at]), k
        ):
            return _MET
    fronts[side, _PLACE] += _CELLS_PER_TURN
    if stop == spans[STOP, node]:
        fronts[side, _NODE], fronts[side, _PLACE] = fronts[side, _NODE] + 1, 0
    return _GOING


@step
def _reach(forest: Forest, searches: Searches, progress: Any, side: int, node: int, k: int) -> bool:
    """Let a search reach a node, and say whether it has met the other.

    The probe has the latest stamp. All from the main search's own up to that one are the main's.
    """
    nodes, fronts, node_stamps, community_stamps = searches
    stamp, oldest = fronts[side, _STAMP], min(fronts[0, _STAMP], fronts[1, _STAMP])
    is_probe = stamp == progress.stamp
    if node_stamps[node] >= oldest:
        return (node_stamps[node] == progress.stamp) != is_probe
    node_stamps[node], nodes[side, fronts[side, _LENGTH]] = stamp, node
    fronts[side, _LENGTH] += 1
    home = wide(forest.parts[node].home)
    progress.steps -= 10 + forest.communities[home].level - k
    if forest.communities[home].level == k:
        return False
    above = ancestor(forest.communities, home, k + 1)
    if community_stamps[above] >= oldest:
        return (community_stamps[above] == progress.stamp) != is_probe
    community_stamps[above] = stamp
    return False
