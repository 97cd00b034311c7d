"""Whether two nodes are still connected in the k-truss, at about the cost of the smaller side.

A *main* search and a *probe* take turns until they meet, or enter the same community one level up.
The probe then joins the main search, which goes on from there against the next probe. A search that
runs out has reached a whole component.
"""

from typing import Any, NamedTuple

from coterie.algorithms.live.forest import Forest, ancestor
from coterie.algorithms.live.growth import wide
from coterie.algorithms.live.order import TRUSSNESS
from coterie.algorithms.live.rows import ITEM, START, STOP, Rows
from coterie.algorithms.live.steps import step
from coterie.algorithms.structures.arrays import Int32s, Int64s

# The rows of `Searches.nodes`, after the queues of the two searches.
PIECES, TOUCHED, IS_TOUCHED, NODE_ROWS = range(2, 6)
# The columns of `Searches.fronts`.
LENGTH, _NODE, _PLACE, STAMP, FRONT_COLUMNS = range(5)
_GOING, _MET, _RAN_OUT = range(3)
_CELLS_PER_TURN = 16


class Searches(NamedTuple):
    nodes: Int32s  # rows that are as long as the slots
    fronts: Int64s  # for each search: its queue's length, where it is, and its stamp
    node_stamps: Int64s  # of the latest search to reach each node
    community_stamps: Int64s


@step
def race(
    rows: Rows, forest: Forest, searches: Searches, progress: Any, main: int, node: int, k: int
) -> int:
    """Probe from a node. Returns the search that ran out, or −1 when the two have become one."""
    nodes, fronts, _, _ = searches
    probe = side = 1 - main
    outcome = _MET if begin(forest, searches, progress, probe, node, k) else _GOING
    while outcome == _GOING:
        outcome = _advance(rows, forest, searches, progress, side, k)
        if outcome == _RAN_OUT:
            return side
        side = 1 - side
    for at in range(fronts[probe, LENGTH]):
        nodes[main, fronts[main, LENGTH] + at] = nodes[probe, at]
    fronts[main, LENGTH] += fronts[probe, LENGTH]
    return -1


@step
def begin(forest: Forest, searches: Searches, progress: Any, side: int, node: int, k: int) -> bool:
    progress.stamp += 1
    fronts = searches.fronts
    fronts[side, LENGTH] = fronts[side, _NODE] = fronts[side, _PLACE] = 0
    fronts[side, STAMP] = progress.stamp
    return _reach(forest, searches, progress, side, node, k)


@step
def _advance(
    rows: Rows, forest: Forest, searches: Searches, progress: Any, side: int, k: int
) -> int:
    spans, cells, _ = rows
    fronts = searches.fronts
    if fronts[side, _NODE] == fronts[side, LENGTH]:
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
    stamp, oldest = fronts[side, STAMP], min(fronts[0, STAMP], fronts[1, STAMP])
    is_probe = stamp == progress.stamp
    if node_stamps[node] >= oldest:
        return (node_stamps[node] == progress.stamp) != is_probe
    node_stamps[node], nodes[side, fronts[side, LENGTH]] = stamp, node
    fronts[side, LENGTH] += 1
    home = wide(forest.members[node].home)
    progress.steps -= 10 + forest.communities[home].level - k
    if forest.communities[home].level == k:
        return False
    above = ancestor(forest.communities, home, k + 1)
    if community_stamps[above] >= oldest:
        return (community_stamps[above] == progress.stamp) != is_probe
    community_stamps[above] = stamp
    return False
