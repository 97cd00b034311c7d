"""Finds an element's bonds: a node's row, or the intersection of the rows of an edge's ends.

Each item of the shorter row that has the trussness is looked for in the longer, by a binary search
down to one block. The searches advance in step and without branches, so their reads overlap.
"""

import numpy as np

from coterie.algorithms.live.blocks import BLOCK, count_below
from coterie.algorithms.live.order import EDGE, TRUSSNESS, Order
from coterie.algorithms.live.rows import ITEM, START, STOP, Rows
from coterie.algorithms.live.steps import step
from coterie.algorithms.runtime.prefetch import prefetch
from coterie.algorithms.structures.arrays import Int32s

_STEPS_PER_VISIT, _STEPS_PER_BOND = 100, 4


@step
def gather_bonds(rows: Rows, order: Order, element: int, least: int) -> int:
    """Fill `order.bonds`, and return their count. Those below the level `least` may be left out."""
    spans, cells, _ = rows
    elements, bonds, _, progress = order
    one, other = elements[element].one, elements[element].other
    count = 0
    if one == other:
        for at in range(spans[START, element], spans[STOP, element]):
            bonds[2 * count] = bonds[2 * count + 1] = cells[ITEM, at]
            prefetch(elements, cells[ITEM, at])
            count += 1
        progress.steps -= _STEPS_PER_VISIT + _STEPS_PER_BOND * count
        return count

    if spans[STOP, one] - spans[START, one] > spans[STOP, other] - spans[START, other]:
        one, other = other, one
    trussness, numbers = cells[TRUSSNESS], cells[EDGE]
    for at in range(np.uint64(spans[START, one]), np.uint64(spans[STOP, one])):
        bonds[np.uint64(2 * count)] = at
        count += trussness[at] >= least + 2
    progress.steps -= _STEPS_PER_VISIT + 2 * count + (spans[STOP, one] - spans[START, one]) // 4
    # A block may reach past the last row's end, into the next plane.
    found = _match(cells[ITEM], bonds, count, spans[START, other], spans[STOP, other])
    count = 0
    for bond in range(found):
        near, far = np.uint32(bonds[np.uint64(2 * bond)]), np.uint32(bonds[np.uint64(2 * bond + 1)])
        bonds[np.uint64(2 * count)], bonds[np.uint64(2 * count + 1)] = numbers[near], numbers[far]
        prefetch(elements, numbers[near])
        prefetch(elements, numbers[far])
        count += trussness[far] >= least + 2
    progress.steps -= _STEPS_PER_BOND * count
    return count


@step
def _match(items: Int32s, places: Int32s, count: int, far: int, stop: int) -> int:
    """Keep those of `places[::2]` whose item is in `far..stop` too, with that place beside each."""
    for at in range(count):
        places[np.uint64(2 * at + 1)] = far
    width = stop - far
    while width > BLOCK:
        half = width >> 1
        for at in range(count):
            item, low = items[np.uint32(places[np.uint64(2 * at)])], places[np.uint64(2 * at + 1)]
            places[np.uint64(2 * at + 1)] = low + half * (items[np.uint32(low + half)] <= item)
        width -= half
    found = 0
    for at in range(count):
        place, low = places[np.uint64(2 * at)], places[np.uint64(2 * at + 1)]
        item = items[np.uint32(place)]
        match = low + min(count_below(items, low, item, width), width - 1)
        places[np.uint64(2 * found)], places[np.uint64(2 * found + 1)] = place, match
        found += items[np.uint64(match)] == item
    return found
