"""The graph: a record and a sorted row for each node, and a bit matrix of its densest core.

Nodes are numbered from the densest core outwards, as the graph stood at the build, and later slots
keep their own numbers. Most cliques then lie among the first few thousand nodes, whose adjacency
the matrix repeats in 32-bit words.
"""

from coterie.algorithms.live.cliques.heap import (
    CORE,
    CORE_COUNT,
    CORE_WIDTH,
    NODES,
    STEPS,
    allocate,
    release,
)
from coterie.algorithms.live.cliques.routines import routine
from coterie.algorithms.structures.arrays import Int32s, Int64s

ROW, DEGREE, CAPACITY = 0, 1, 2
FIRST_MEMBERSHIP, COMPONENT = 3, 4  # the latter is its community at level 2, if it has an edge
SLOT, NUMBER = 5, 6  # the slot of this node, and the node in the slot of this number
NODE_LENGTH = 7


@routine
def field(heap: Int32s, node: int, name: int) -> int:
    """The cell of a node's field."""
    return heap[NODES] + NODE_LENGTH * node + name


@routine
def degree(heap: Int32s, node: int) -> int:
    return heap[field(heap, node, DEGREE)]


@routine
def row_from(heap: Int32s, node: int, least: int) -> tuple[int, int]:
    """The range of cells with the node's neighbours from `least` upwards."""
    start, count = heap[field(heap, node, ROW)], degree(heap, node)
    stop = start + count
    while count and least:
        half = count >> 1
        start += (count - half) * (heap[start + half] < least)
        count = half
    return start, stop


@routine
def core_row(heap: Int32s, node: int) -> int:
    return heap[CORE] + node * heap[CORE_WIDTH]


@routine
def adjacent(heap: Int32s, one: int, other: int) -> bool:
    """Searches the row of `one`, so that should be the node that stays the same in a loop."""
    if max(one, other) < heap[CORE_COUNT]:
        return heap[core_row(heap, one) + (other >> 5)] >> (other & 31) & 1 != 0
    cell, stop = row_from(heap, one, other)
    return cell < stop and heap[cell] == other


@routine
def common_neighbours(heap: Int32s, one: int, other: int, common: Int64s) -> int:
    """Write them in ascending order, and return their number."""
    if degree(heap, one) > degree(heap, other):
        one, other = other, one
    count = 0
    start, stop = row_from(heap, one, 0)
    for cell in range(start, stop):
        if adjacent(heap, other, heap[cell]):
            common[count] = heap[cell]
            count += 1
    heap[STEPS] += stop - start
    return count


@routine
def move_row(heap: Int32s, node: int, capacity: int) -> None:
    record = field(heap, node, 0)
    old, new = heap[record + ROW], allocate(heap, capacity) if capacity else 0
    for place in range(heap[record + DEGREE]):
        heap[new + place] = heap[old + place]
    if old:
        release(heap, old, heap[record + CAPACITY])
    heap[record + ROW], heap[record + CAPACITY] = new, capacity


@routine
def toggle_arc(heap: Int32s, node: int, neighbour: int, change: int) -> None:
    """Add (1) or remove (−1) a neighbour. May allocate twice the new degree."""
    record = field(heap, node, 0)
    count = heap[record + DEGREE]
    if count + change > heap[record + CAPACITY]:
        move_row(heap, node, _power_of_two_from(count + 1))
    start, stop = row_from(heap, node, neighbour)
    if change > 0:
        for cell in range(stop, start, -1):
            heap[cell] = heap[cell - 1]
        heap[start] = neighbour
    else:
        for cell in range(start, stop - 1):
            heap[cell] = heap[cell + 1]
    count += change
    heap[record + DEGREE] = count
    if change < 0 and 4 * count <= heap[record + CAPACITY]:
        move_row(heap, node, _power_of_two_from(count + 1) if count else 0)
    if max(node, neighbour) < heap[CORE_COUNT]:
        heap[core_row(heap, node) + (neighbour >> 5)] ^= 1 << (neighbour & 31)
    heap[STEPS] += 2 + (stop - start) // 16


@routine
def _power_of_two_from(count: int) -> int:
    """Rows that move take few lengths, so that they can take each other's place."""
    power = 2
    while power < count:
        power *= 2
    return power
