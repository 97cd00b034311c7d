"""One batch of changes to the rows, the two peeling orders and the forest, in one kernel call."""

from typing import NamedTuple

from coterie.algorithms.live.components import (
    IS_TOUCHED,
    TOUCHED,
    Searches,
    join_ends,
    part_ends,
    touch,
)
from coterie.algorithms.live.falling import cascade, lower, weaken
from coterie.algorithms.live.forest import Forest
from coterie.algorithms.live.growth import Records, wide
from coterie.algorithms.live.order import (
    CHANGED,
    EDGE,
    FORMER,
    GONE,
    TRUSSNESS,
    Order,
    precedes,
)
from coterie.algorithms.live.rising import enqueue, float_new, replay
from coterie.algorithms.live.rows import STOP, Rows, find, has_room, insert, remove
from coterie.algorithms.live.steps import step
from coterie.algorithms.runtime.kernel import borrowing
from coterie.algorithms.structures.arrays import Int32s

GAVE_UP, REFUSED = -1, -2
NODE_TRUSSNESS, CORE = range(2)

# A rebuild's worth, where a step is about the time to pass one cell of a row.
_STEPS_PER_EDGE, _STEPS_PER_TRIANGLE, _STEPS_PER_SLOT = 100, 30, 100


class State(NamedTuple):
    rows: Rows
    edges: Order
    nodes: Records  # the elements of the nodes' order, which shares all else with the edges'
    forest: Forest
    searches: Searches
    levels: Int32s  # two planes, by slot


@borrowing
def update(state: State, slot_count: int, removed: Int32s, added: Int32s, least_steps: int) -> int:
    """Returns how many edges it has added, which is fewer than all when the rows are full.

    `REFUSED` says that an edge was not as `LiveIndex.apply` requires.
    """
    rows, edges, node_elements, forest, searches, _ = state
    progress = edges.progress
    nodes = Order(node_elements, edges.bonds, edges.lists, progress)
    progress.steps = least_steps + _STEPS_PER_SLOT * slot_count
    progress.steps += _STEPS_PER_EDGE * progress.edges + _STEPS_PER_TRIANGLE * progress.triangles
    for batch in (removed, added):
        for at in range(len(batch)):
            one, other = batch[at, 0], batch[at, 1]
            if not 0 <= min(one, other) < max(one, other) < slot_count:
                return REFUSED

    hub = other_hub = -1  # the nodes that all deletions since the last mending have in common
    for at in range(len(removed) + 1):
        one, other = (wide(removed[at, 0]), wide(removed[at, 1])) if at < len(removed) else (-2, -2)
        hub = hub if hub in (one, other) else -1
        other_hub = other_hub if other_hub in (one, other) else -1
        if hub == other_hub:
            cascade(rows, edges)
            _write_trussness(rows, edges)
            part_ends(rows, edges, forest, searches)
            progress.lengths[CHANGED] = progress.lengths[FORMER] = 0
            hub, other_hub = one, other
        if progress.steps < 0:
            return GAVE_UP
        if at < len(removed) and not _remove_edge(rows, edges, one, other):
            return REFUSED
    _count_edges(nodes, removed, -1)
    cascade(rows, nodes)
    _touch_changed(nodes, searches)

    count = 0
    while count < len(added) and progress.steps >= 0:
        one, other = wide(added[count, 0]), wide(added[count, 1])
        if find(rows, one, other) >= 0:
            return REFUSED
        if not has_room(rows, one, other):
            break
        _add_edge(rows, edges, one, other)
        count += 1
    replay(rows, edges)
    _write_trussness(rows, edges)
    for at in range(progress.lengths[CHANGED]):
        edge = edges.elements[edges.lists[CHANGED, at]]
        join_ends(
            forest, searches.nodes, progress, wide(edge.one), wide(edge.other), edge.level + 2
        )
    progress.lengths[CHANGED] = 0
    if progress.steps < 0:
        return GAVE_UP
    _count_edges(nodes, added[:count], 1)
    replay(rows, nodes)
    _touch_changed(nodes, searches)
    if count == len(added):
        _write_levels(state)
    return GAVE_UP if progress.steps < 0 else count


@step
def _remove_edge(rows: Rows, edges: Order, one: int, other: int) -> bool:
    progress, place = edges.progress, find(rows, one, other)
    if place < 0:
        return False
    edge = wide(rows.cells[EDGE, place])
    lower(rows, edges, edge, GONE)
    for slot, item in ((one, other), (other, one)):
        place = find(rows, slot, item)
        progress.steps -= rows.spans[STOP, slot] - place
        remove(rows, slot, place)
    progress.edges -= 1
    progress.triangles -= edges.elements[edge].support
    edges.elements[edge].later, progress.first_gone = progress.first_gone, edge
    return True


@step
def _add_edge(rows: Rows, edges: Order, one: int, other: int) -> None:
    progress, edge = edges.progress, edges.progress.first_gone
    record = edges.elements[edge]
    progress.first_gone, record.level, record.one, record.other = record.later, 0, one, other
    for slot, item in ((one, other), (other, one)):
        place = insert(rows, slot, item)
        rows.cells[TRUSSNESS, place], rows.cells[EDGE, place] = 2, edge
        progress.steps -= rows.spans[STOP, slot] - place
    progress.edges += 1
    progress.triangles += float_new(rows, edges, edge)


@step
def _count_edges(nodes: Order, edges: Int32s, change: int) -> None:
    """Add edges to the counts of their ends, or take them away."""
    elements = nodes.elements
    for at in range(len(edges)):
        first, second = wide(edges[at, 0]), wide(edges[at, 1])
        if precedes(elements, second, first):
            first, second = second, first
        elements[first].later += change
        if elements[first].later > elements[first].level:
            enqueue(nodes, first)
        for node in (first, second):
            if elements[node].level == elements[first].level:
                if change > 0:
                    elements[node].support += 1
                else:
                    weaken(nodes, node)


@step
def _write_trussness(rows: Rows, edges: Order) -> None:
    for at in range(edges.progress.lengths[CHANGED]):
        edge = edges.elements[edges.lists[CHANGED, at]]
        if edge.level != GONE:
            for slot, item in ((edge.one, edge.other), (edge.other, edge.one)):
                rows.cells[TRUSSNESS, find(rows, wide(slot), wide(item))] = edge.level + 2


@step
def _touch_changed(nodes: Order, searches: Searches) -> None:
    progress = nodes.progress
    for at in range(progress.lengths[CHANGED]):
        touch(searches.nodes, progress, wide(nodes.lists[CHANGED, at]))
    progress.lengths[CHANGED] = progress.lengths[FORMER] = 0


@step
def _write_levels(state: State) -> None:
    """Leaves only the nodes whose levels have changed among the touched."""
    communities, parts, _ = state.forest
    progress, listed, levels = state.edges.progress, state.searches.nodes, state.levels
    count = 0
    for at in range(progress.touched):
        node = listed[TOUCHED, at]
        trussness = communities[parts[node].home].level if parts[node].home else 0
        core = state.nodes[node].level
        listed[IS_TOUCHED, node], listed[TOUCHED, count] = 0, node
        count += trussness != levels[NODE_TRUSSNESS, node] or core != levels[CORE, node]
        levels[NODE_TRUSSNESS, node], levels[CORE, node] = trussness, core
    progress.relevelled, progress.touched = count, 0
