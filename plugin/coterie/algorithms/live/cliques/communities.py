"""The tree: a community for each k and each set of cliques that percolate at k, with its members.

A community's *units* are its children, at k + 1, and its maximal cliques of exactly k nodes. A
membership counts the units that hold a node, so a node enters the parent's count when it enters
the community, and sizes are always at hand. A community's weight is the cliques in its subtree.
"""

from coterie.algorithms.live.cliques.adjacency import COMPONENT, FIRST_MEMBERSHIP, field
from coterie.algorithms.live.cliques.heap import (
    MEMBERSHIPS,
    ROOT,
    SIBLINGS,
    STEPS,
    allocate,
    push,
    release,
    unlink,
)
from coterie.algorithms.live.cliques.routines import routine
from coterie.algorithms.live.cliques.tables import (
    CHAIN,
    COMMUNITY_LENGTH,
    COUNT,
    FIRST_CHILD,
    FIRST_CLIQUE,
    FIRST_MEMBER,
    LEVEL,
    MEMBERSHIP_LENGTH,
    NODE,
    OF_NODE,
    PARENT,
    SIZE,
    WEIGHT,
    bucket,
    enter,
    withdraw,
)
from coterie.algorithms.structures.arrays import Int32s


@routine
def membership(heap: Int32s, community: int, node: int) -> int:
    record = heap[bucket(heap, MEMBERSHIPS, community, node)]
    while record and (heap[record + PARENT] != community or heap[record + NODE] != node):
        record = heap[record + CHAIN]
    return record


@routine
def count_node(heap: Int32s, community: int, node: int, change: int) -> None:
    """Change the number of the community's units that hold a node."""
    while community != ROOT:
        heap[STEPS] += 1
        if change > 0 and heap[community + LEVEL] == 2:
            heap[field(heap, node, COMPONENT)] = community
        record = membership(heap, community, node)
        if not record:
            record = allocate(heap, MEMBERSHIP_LENGTH)
            heap[record + PARENT], heap[record + NODE] = community, node
            heap[record + COUNT], change = change, 1
            enter(heap, MEMBERSHIPS, record)
            push(heap, community + FIRST_MEMBER, record, SIBLINGS)
            push(heap, field(heap, node, FIRST_MEMBERSHIP), record, OF_NODE)
        elif heap[record + COUNT] + change:
            heap[record + COUNT] += change
            return
        else:
            withdraw(heap, MEMBERSHIPS, record)
            unlink(heap, community + FIRST_MEMBER, record, SIBLINGS)
            unlink(heap, field(heap, node, FIRST_MEMBERSHIP), record, OF_NODE)
            release(heap, record, MEMBERSHIP_LENGTH)
            change = -1
        heap[STEPS] += 6
        heap[community + SIZE] += change
        community = heap[community + PARENT]


@routine
def community_at(heap: Int32s, record: int, level: int) -> int:
    """The community at `level` above a clique, or above a deeper community."""
    record = heap[record + PARENT]
    while heap[record + LEVEL] > level:
        record = heap[record + PARENT]
    return record


@routine
def new_child(heap: Int32s, parent: int) -> int:
    community = allocate(heap, COMMUNITY_LENGTH)
    heap[community + PARENT], heap[community + LEVEL] = parent, heap[parent + LEVEL] + 1
    push(heap, parent + FIRST_CHILD, community, SIBLINGS)
    return community


@routine
def drop_community(heap: Int32s, community: int) -> None:
    unlink(heap, heap[community + PARENT] + FIRST_CHILD, community, SIBLINGS)
    release(heap, community, COMMUNITY_LENGTH)


@routine
def move_unit(heap: Int32s, unit: int, target: int) -> None:
    """Hand a unit to a sibling of its community. The caller moves its nodes and its weight."""
    units = FIRST_CLIQUE if heap[unit + LEVEL] == heap[target + LEVEL] else FIRST_CHILD
    unlink(heap, heap[unit + PARENT] + units, unit, SIBLINGS)
    push(heap, target + units, unit, SIBLINGS)
    heap[unit + PARENT] = target
    heap[STEPS] += 2


@routine
def join(heap: Int32s, one: int, other: int) -> None:
    """Merge two communities of one level, and first their ancestors, the lighter into the other."""
    merged = one == other
    while not merged:
        kept, lost = one, other
        while heap[kept + PARENT] != heap[lost + PARENT]:
            kept, lost = heap[kept + PARENT], heap[lost + PARENT]
        merged = kept == one
        if heap[kept + WEIGHT] < heap[lost + WEIGHT]:
            kept, lost = lost, kept
        while heap[lost + FIRST_MEMBER]:
            record = heap[lost + FIRST_MEMBER]
            node, count = heap[record + NODE], heap[record + COUNT]
            count_node(heap, kept, node, count)
            count_node(heap, lost, node, -count)
        while heap[lost + FIRST_CLIQUE] or heap[lost + FIRST_CHILD]:
            move_unit(heap, max(heap[lost + FIRST_CLIQUE], heap[lost + FIRST_CHILD]), kept)
        heap[kept + WEIGHT] += heap[lost + WEIGHT]
        drop_community(heap, lost)
