"""Levels after a deletion: an element whose support is below its level falls by one.

It goes to the end of the level below, where its later bonds are just that support, so the order
stays a peeling order. Its fall may take support from others, which then fall in turn.
"""

from coterie.algorithms.live.bonds import gather_bonds
from coterie.algorithms.live.growth import wide
from coterie.algorithms.live.order import (
    CHANGED,
    FORMER,
    IDLE,
    READY,
    SPACING,
    Order,
    append,
    precedes,
)
from coterie.algorithms.live.rows import Rows
from coterie.algorithms.live.steps import step

_WEAK = 1  # the mark of an element in the list `READY`


@step
def cascade(rows: Rows, order: Order) -> None:
    """Lower the weakened elements until each has the support of its level."""
    elements, _, lists, progress = order
    while progress.lengths[READY] and progress.steps >= 0:
        element = wide(lists[READY, progress.lengths[READY] - 1])
        record = elements[element]
        if record.support < record.level:
            lower(rows, order, element, record.level - 1)
        else:
            record.mark = IDLE
            progress.lengths[READY] -= 1


@step
def lower(rows: Rows, order: Order, element: int, level: int) -> None:
    """Move an element to the end of a lower level, and list it as changed."""
    elements, bonds, lists, progress = order
    record = elements[element]
    later, count = 0, gather_bonds(rows, order, element, level)
    support = 0
    for bond in range(count):
        first, second = wide(bonds[2 * bond]), wide(bonds[2 * bond + 1])
        if precedes(elements, second, first):
            first, second = second, first
        weakest = elements[first].level
        support += weakest >= level
        later += weakest > level
        if level < weakest <= record.level:
            elements[first].later -= precedes(elements, first, element)
            weaken(order, first)
            if second != first and elements[second].level == weakest:
                weaken(order, second)
    append(lists, progress, CHANGED, element)
    append(lists, progress, FORMER, wide(record.level))
    progress.clock += SPACING
    record.level, record.label, record.later, record.support = level, progress.clock, later, support


@step
def weaken(order: Order, element: int) -> None:
    """Take one bond from an element's support."""
    record = order.elements[element]
    record.support -= 1
    if record.support < record.level and record.mark == IDLE:
        record.mark = _WEAK
        append(order.lists, order.progress, READY, element)
