"""A binary heap of elements in the list `HEAP`, with the earliest in the peeling order on top."""

from coterie.algorithms.live.growth import wide
from coterie.algorithms.live.order import HEAP, Order, append, precedes
from coterie.algorithms.live.steps import step


@step
def push(order: Order, element: int) -> None:
    elements, _, lists, progress = order
    append(lists, progress, HEAP, element)
    at = progress.lengths[HEAP] - 1
    while at and precedes(elements, element, wide(lists[HEAP, (at - 1) >> 1])):
        lists[HEAP, at] = lists[HEAP, (at - 1) >> 1]
        at = (at - 1) >> 1
    lists[HEAP, at] = element


@step
def pop(order: Order) -> None:
    elements, _, lists, progress = order
    progress.lengths[HEAP] -= 1
    size = progress.lengths[HEAP]
    last, at, child = wide(lists[HEAP, size]), 0, 1
    while child < size:
        child += precedes(elements, wide(lists[HEAP, child + 1]), wide(lists[HEAP, child]))
        if not precedes(elements, wide(lists[HEAP, child]), last):
            break
        lists[HEAP, at] = lists[HEAP, child]
        at, child = child, 2 * child + 1
        progress.steps -= 4
    lists[HEAP, at] = last
