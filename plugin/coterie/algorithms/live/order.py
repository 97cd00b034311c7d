"""A peeling order that can change: the state that trussness and core numbers both keep.

The *elements* are edges, held together by triangles, or nodes, held together by edges. Either is a
*bond* here. An element's level is the largest k for which it lies in a set whose members each have
k bonds inside it: its core number, or its trussness less 2. Two counts prove every level right
(Zhang and Yu, 2019; Zhang, Yu, Zhang and Qin, 2017):

- `support`, its bonds whose other elements have at least its level, is at least its level.
- `later`, its bonds whose other elements all come later in the order, is at most its level.

The order goes by level, then label, then number. Labels may repeat, so no list links the elements
and none is ever labelled anew to make room. `rising.py` and `falling.py` mend the order.
"""

from typing import Any, NamedTuple

import numpy as np

from coterie.algorithms.live.growth import Records, wide
from coterie.algorithms.live.rows import ITEM, START, STOP, Rows, first_from
from coterie.algorithms.live.steps import step
from coterie.algorithms.structures.arrays import Int32s

TRUSSNESS, EDGE = 1, 2  # the further planes of the rows
SPACING = 1 << 22  # between new labels
IDLE = 0
GONE = -1  # the level of an edge that is not in the graph

ELEMENT = np.dtype(
    [
        ("label", np.int64),
        ("level", np.int32),
        ("later", np.int32),  # in an edge that is gone, the next such edge
        ("support", np.int32),
        ("mark", np.int32),  # `IDLE` between updates
        ("one", np.int32),  # an edge's ends; a node has 0 for both
        ("other", np.int32),
    ]
)
PROGRESS = np.dtype(
    [
        ("steps", np.int64),  # those left; below 0, the update has been given up
        ("clock", np.int64),  # no label is larger
        ("lengths", np.int64, 6),  # of the lists
        ("triangles", np.int64),
        ("edges", np.int64),
        ("first_gone", np.int64),
        ("stamp", np.int64),  # of the latest search in the forest
        ("touched", np.int64),  # nodes, in this update
        ("relevelled", np.int64),  # nodes, by the last update
    ]
)
HEAP, FLOATING, READY, CHANGED, FORMER, GAINED = range(6)
_STEPS_PER_VISIT, _STEPS_PER_BOND = 40, 2
_SEARCH_RATIO = 12  # a row this many times longer than the other is searched, not scanned


class Order(NamedTuple):
    elements: Records
    bonds: Int32s  # the two other elements of each bond of one element; for a node, one twice
    lists: Int32s  # a row each; the last three hold the list `GAINED`
    progress: Any  # one record


@step
def precedes(elements: Records, one: int, other: int) -> bool:
    first, second = elements[one], elements[other]
    if first.level != second.level:
        return first.level < second.level
    return first.label < second.label or (first.label == second.label and one < other)


@step
def append(lists: Int32s, progress: Any, which: int, value: int) -> None:
    """A list overflows only in a change of about the graph's size, which is then given up."""
    if progress.lengths[which] == lists.shape[1]:
        progress.steps = -1
    else:
        lists[which, progress.lengths[which]] = value
        progress.lengths[which] += 1


@step
def gather_bonds(rows: Rows, order: Order, element: int, least: int) -> int:
    """Fill `order.bonds`, and return their count. Those below the level `least` may be left out."""
    spans, cells, _ = rows
    bonds, one, other = order.bonds, order.elements[element].one, order.elements[element].other
    count = 0
    if one == other:
        for at in range(spans[START, element], spans[STOP, element]):
            bonds[2 * count] = bonds[2 * count + 1] = cells[ITEM, at]
            count += 1
        order.progress.steps -= _STEPS_PER_VISIT + _STEPS_PER_BOND * count
        return count

    at, stop = spans[START, one], spans[STOP, one]
    far, far_stop = spans[START, other], spans[STOP, other]
    if stop - at > far_stop - far:
        at, stop, far, far_stop = far, far_stop, at, stop
    cost = min(stop - at + far_stop - far, (_SEARCH_RATIO + 1) * (stop - at))
    searching = far_stop - far > _SEARCH_RATIO * (stop - at)
    while at < stop and far < far_stop:
        item = cells[ITEM, np.uint64(at)]
        if searching:
            if cells[TRUSSNESS, np.uint64(at)] < least + 2:
                at += 1
                continue
            far = first_from(cells, far, far_stop, wide(item))
            if far == far_stop:
                break
        far_item = cells[ITEM, np.uint64(far)]
        bonds[np.uint64(2 * count)], bonds[np.uint64(2 * count + 1)] = at, far
        count += item == far_item
        at += item <= far_item
        far += item >= far_item
    found, count = count, 0
    for bond in range(found):
        at, far = bonds[2 * bond], bonds[2 * bond + 1]
        bonds[2 * count], bonds[2 * count + 1] = cells[EDGE, at], cells[EDGE, far]
        count += min(cells[TRUSSNESS, at], cells[TRUSSNESS, far]) >= least + 2
    order.progress.steps -= _STEPS_PER_VISIT + cost + _STEPS_PER_BOND * count
    return count
