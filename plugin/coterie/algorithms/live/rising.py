"""Levels after an insertion: the peeling is replayed, but only where it now goes differently.

An element with too many later bonds cannot be peeled at its turn. It *floats*: it leaves the order,
and each of its later bonds passes to its *heir*, the first of the others that does not float. A
heap brings up the heirs in their order. One that now has too many floats too; any other is peeled
where it stands, which breaks the bonds that it gained. A floating element settles as soon as its
unbroken bonds are no more than the level that the replay has reached. A new edge begins afloat.

The rows get the new trussness only afterwards. They still tell which triangles are too low to
matter, since each new edge lifts another by one at most, and has `UNSETTLED` there itself.
"""

from coterie.algorithms.live.bonds import gather_bonds
from coterie.algorithms.live.growth import Records, wide
from coterie.algorithms.live.order import (
    CHANGED,
    FLOATING,
    GAINED,
    HEAP,
    IDLE,
    READY,
    SPACING,
    Order,
    append,
    precedes,
)
from coterie.algorithms.live.order_heap import pop, push
from coterie.algorithms.live.rows import Rows
from coterie.algorithms.live.steps import step

# Marks. An heir's is `_NOTHING_GAINED` plus the place of its latest entry in the list `GAINED`,
# from 1, or `_UNLISTED` when that list was full.
_AFLOAT, _SETTLING, _UNLISTED, _NOTHING_GAINED = -1, -2, 1, 2
_NOBODY = -1
_NO_LEVEL = UNSETTLED = 2**31 - 1


@step
def replay(rows: Rows, order: Order) -> None:
    """Mend the order, and list the elements that have risen as changed."""
    elements, _, lists, progress = order
    lengths = progress.lengths
    level, label = -1, 0  # how far the peeling has come
    while progress.steps >= 0:
        heir = wide(lists[HEAP, 0]) if lengths[HEAP] else _NOBODY
        is_due = heir != _NOBODY and elements[heir].level == level
        if lengths[READY] and not (is_due and elements[heir].label <= label + 1):
            if is_due:
                label += max(1, (elements[heir].label - label) // (lengths[FLOATING] + 1))
            else:
                label = progress.clock = progress.clock + SPACING
            lengths[READY] -= 1
            _settle(rows, order, wide(lists[READY, lengths[READY]]), level, label)
        elif is_due:
            label = elements[heir].label
            pop(order)
            _visit(rows, order, heir)
        else:
            level = _next_level(order, _NO_LEVEL if heir == _NOBODY else elements[heir].level)
            if level == _NO_LEVEL:
                break
            if heir != _NOBODY:
                label = elements[heir].label - SPACING
    lengths[GAINED] = progress.new_edges = 0


@step
def float_new(rows: Rows, order: Order, edge: int) -> int:
    """Count the triangles of a new edge of level 0, and set it afloat. Returns their number."""
    elements, bonds, lists, progress = order
    count = gather_bonds(rows, order, edge, 0)
    for at in range(2 * count):
        record = elements[bonds[at]]
        record.support += record.level == 0
        record.later += record.mark < 0
    elements[edge].later = elements[edge].support = count
    elements[edge].label = -(2**62)  # before all, so that none of its bonds counts as broken
    _float(order, edge, count)
    progress.new_edges += 1
    append(lists, progress, CHANGED, edge)
    return count


@step
def enqueue(order: Order, element: int) -> None:
    """Have the replay visit an element."""
    if order.elements[element].mark == IDLE:
        order.elements[element].mark = _NOTHING_GAINED
        push(order, element)


@step
def _next_level(order: Order, level: int) -> int:
    """The next level with work, `level` at most. The elements that settle there become ready."""
    elements, _, lists, progress = order
    count = 0
    for at in range(progress.lengths[FLOATING]):
        element = lists[FLOATING, at]
        if elements[element].mark == _AFLOAT:
            level = min(level, elements[element].later)
            lists[FLOATING, count] = element
            count += 1
    progress.lengths[FLOATING] = count
    progress.steps -= count
    for at in range(count):
        _check_ready(order, wide(lists[FLOATING, at]), level)
    return level


@step
def _check_ready(order: Order, element: int, level: int) -> None:
    record = order.elements[element]
    if record.mark == _AFLOAT and record.later <= level:
        record.mark = _SETTLING
        append(order.lists, order.progress, READY, element)


@step
def _visit(rows: Rows, order: Order, element: int) -> None:
    elements, bonds, lists, progress = order
    record = elements[element]
    count, entry, record.mark = 0, record.mark - _NOTHING_GAINED, IDLE
    if record.later > record.level or entry < 0:
        count = gather_bonds(rows, order, element, record.level - progress.new_edges)
    else:
        while entry:
            bonds[2 * count] = lists[GAINED, entry - 1]
            bonds[2 * count + 1] = lists[GAINED + 1, entry - 1]
            count, entry = count + 1, lists[GAINED + 2, entry - 1]
    if record.later > record.level:
        _float(order, element, count)
    else:
        _break_bonds(order, element, count, 0)


@step
def _float(order: Order, element: int, count: int) -> None:
    elements, bonds, lists, progress = order
    for bond in range(count):
        one, other = wide(bonds[2 * bond]), wide(bonds[2 * bond + 1])
        heir = _heir(elements, one, other)
        if heir == _NOBODY or precedes(elements, heir, element):
            continue
        enqueue(order, heir)
        record, entry = elements[heir], progress.lengths[GAINED]
        record.later += 1
        if entry == lists.shape[1]:
            record.mark = _UNLISTED
        else:
            lists[GAINED, entry] = element
            lists[GAINED + 1, entry] = element if one == other else one + other - heir
            lists[GAINED + 2, entry] = record.mark - _NOTHING_GAINED
            record.mark, progress.lengths[GAINED] = _NOTHING_GAINED + entry + 1, entry + 1
    elements[element].mark = _AFLOAT
    append(lists, progress, FLOATING, element)


@step
def _settle(rows: Rows, order: Order, element: int, level: int, label: int) -> None:
    elements, bonds, lists, progress = order
    record = elements[element]
    former, record.level, record.label, record.mark = record.level, level, label, IDLE
    count = gather_bonds(rows, order, element, former - progress.new_edges)
    _break_bonds(order, element, count, 1)
    if level == former:
        return
    record.support = 0
    for bond in range(count):
        one, other = bonds[2 * bond], bonds[2 * bond + 1]
        weakest = min(elements[one].level, elements[other].level)
        record.support += weakest >= level
        if former < weakest <= level:
            elements[one].support += elements[one].level == weakest
            elements[other].support += elements[other].level == weakest and one != other
    append(lists, progress, CHANGED, element)


@step
def _break_bonds(order: Order, element: int, count: int, lent: int) -> None:
    """Peel an element. `lent` is 1 if it was afloat, so that heirs counted its bonds."""
    elements, bonds, _, _ = order
    for bond in range(count):
        one, other = wide(bonds[2 * bond]), wide(bonds[2 * bond + 1])
        heir = _heir(elements, one, other)
        if heir != _NOBODY:
            if precedes(elements, heir, element):
                continue
            elements[heir].later -= lent
        for side in range(1 + (one != other)):
            member = other if side else one
            if elements[member].mark < 0:
                elements[member].later -= 1
                _check_ready(order, member, wide(elements[element].level))


@step
def _heir(elements: Records, one: int, other: int) -> int:
    if elements[one].mark < 0:
        return _NOBODY if elements[other].mark < 0 else other
    return one if elements[other].mark < 0 or precedes(elements, one, other) else other
