"""The kernels that read the heap. They write nothing to it, so any number may run at once."""

import numpy as np

from coterie.algorithms.live.cliques.adjacency import FIRST_MEMBERSHIP, NUMBER, SLOT, degree, field
from coterie.algorithms.live.cliques.communities import membership
from coterie.algorithms.live.cliques.heap import NODE_COUNT, ROOT, SIBLINGS
from coterie.algorithms.live.cliques.routines import routine
from coterie.algorithms.live.cliques.tables import (
    FIRST_CHILD,
    FIRST_MEMBER,
    LEVEL,
    NODE,
    OF_NODE,
    PARENT,
    SIZE,
)
from coterie.algorithms.runtime.kernel import kernel
from coterie.algorithms.structures.arrays import Int32s


@kernel
def holding(heap: Int32s, slots: Int32s, k: int) -> tuple[int, Int32s]:
    """The level and the communities that hold all slots: at `k`, or if that is 0, the deepest."""
    rarest = -1
    for slot in slots:
        if not 0 <= slot < heap[NODE_COUNT]:
            rarest = -1
            break
        node = heap[field(heap, slot, NUMBER)]
        if rarest < 0 or degree(heap, node) < degree(heap, rarest):
            rarest = node
    # A node may lie in more communities than it has neighbours, so count them first.
    first = heap[field(heap, rarest, FIRST_MEMBERSHIP)] if rarest >= 0 else 0
    record, count = first, 0
    while record:
        record, count = heap[record + OF_NODE], count + 1
    found = np.empty(count, np.int32)
    record, count, level = first, 0, k
    while record:
        community = heap[record + PARENT]
        wanted = heap[community + LEVEL] == k if k else heap[community + LEVEL] >= level
        if wanted and _holds_all(heap, community, slots):
            if heap[community + LEVEL] > level:
                count, level = 0, heap[community + LEVEL]
            found[count] = community
            count += 1
        record = heap[record + OF_NODE]
    return level, found[:count]


@routine
def _holds_all(heap: Int32s, community: int, slots: Int32s) -> bool:
    held = 0
    while held < len(slots) and membership(heap, community, heap[field(heap, slots[held], NUMBER)]):
        held += 1
    return held == len(slots)


@kernel
def at_levels(heap: Int32s, lowest: int, highest: int) -> Int32s:
    """The communities from one level to another."""
    found = np.empty(_walk(heap, lowest, highest, np.empty(0, np.int32)), np.int32)
    _walk(heap, lowest, highest, found)
    return found


@routine
def _walk(heap: Int32s, lowest: int, highest: int, found: Int32s) -> int:
    """Count those communities, and list as many as fit."""
    community, count = ROOT, 0
    while True:
        if heap[community + FIRST_CHILD] and heap[community + LEVEL] < highest:
            community = heap[community + FIRST_CHILD]
        else:
            while community != ROOT and not heap[community + SIBLINGS]:
                community = heap[community + PARENT]
            if community == ROOT:
                return count
            community = heap[community + SIBLINGS]
        if heap[community + LEVEL] >= lowest:
            if count < len(found):
                found[count] = community
            count += 1


@kernel
def member_slots(heap: Int32s, community: int) -> Int32s:
    slots = np.empty(heap[community + SIZE], np.int32)
    record = heap[community + FIRST_MEMBER]
    for place in range(len(slots)):
        slots[place] = heap[field(heap, heap[record + NODE], SLOT)]
        record = heap[record + SIBLINGS]
    return slots
