"""Puts edges in the rows and in the counts of the two orders, and takes them out."""

from coterie.algorithms.live.falling import lower, weaken
from coterie.algorithms.live.growth import wide
from coterie.algorithms.live.order import CHANGED, EDGE, GONE, TRUSSNESS, Order, precedes
from coterie.algorithms.live.rising import UNSETTLED, enqueue, float_new
from coterie.algorithms.live.rows import START, STOP, Rows, find, insert, remove
from coterie.algorithms.live.steps import step
from coterie.algorithms.runtime.prefetch import prefetch
from coterie.algorithms.structures.arrays import Int32s


@step
def remove_edge(rows: Rows, edges: Order, one: int, other: int) -> bool:
    """False if it is absent. `cascade` must follow."""
    _prefetch_rows(rows, one, other)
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
def add_edge(rows: Rows, edges: Order, one: int, other: int) -> None:
    """It needs room in the rows, and an element that is gone. `replay` must follow."""
    progress, edge = edges.progress, edges.progress.first_gone
    _prefetch_rows(rows, one, other)
    record = edges.elements[edge]
    progress.first_gone, record.level, record.one, record.other = record.later, 0, one, other
    for slot, item in ((one, other), (other, one)):
        place = insert(rows, slot, item)
        rows.cells[TRUSSNESS, place], rows.cells[EDGE, place] = UNSETTLED, edge
        progress.steps -= rows.spans[STOP, slot] - place
    progress.edges += 1
    progress.triangles += float_new(rows, edges, edge)


@step
def _prefetch_rows(rows: Rows, one: int, other: int) -> None:
    for plane in range(len(rows.cells)):
        for slot in (one, other):
            prefetch(rows.cells[plane], rows.spans[START, slot])
            prefetch(rows.cells[plane], rows.spans[STOP, slot])


@step
def count_edges(nodes: Order, edges: Int32s, change: int) -> None:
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
def write_trussness(rows: Rows, edges: Order) -> None:
    """Bring the rows up to date with the edges that are listed as changed."""
    for at in range(edges.progress.lengths[CHANGED]):
        edge = edges.elements[edges.lists[CHANGED, at]]
        if edge.level != GONE:
            for slot, item in ((edge.one, edge.other), (edge.other, edge.one)):
                rows.cells[TRUSSNESS, find(rows, wide(slot), wide(item))] = edge.level + 2
