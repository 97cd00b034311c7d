"""The kernels that change the heap: a batch of edges, and the build, which adds node after node.

The build goes from the densest core outwards, so a new node has few neighbours yet (Eppstein,
Löffler and Strash, 2010), and the same insertion serves both.
"""

import numpy as np

from coterie.algorithms.live.cliques.adjacency import (
    NODE_LENGTH,
    NUMBER,
    SLOT,
    adjacent,
    common_neighbours,
    degree,
    field,
    move_row,
    toggle_arc,
)
from coterie.algorithms.live.cliques.deletion import replace_cliques, split_communities
from coterie.algorithms.live.cliques.heap import (
    ALLOWED_STEPS,
    NODE_CAPACITY,
    NODE_COUNT,
    NODES,
    STEPS,
    USED,
    allocate,
    stopped,
    with_room,
)
from coterie.algorithms.live.cliques.insertion import add_cliques
from coterie.algorithms.live.cliques.maximal import insert_sorted
from coterie.algorithms.live.cliques.routines import allocating_routine
from coterie.algorithms.live.cliques.tables import recycle
from coterie.algorithms.runtime.kernel import kernel
from coterie.algorithms.structures.arrays import Int32s, Int64s


@kernel
def add_nodes(
    heap: Int32s, offsets: Int64s, neighbours: Int32s, node: int, steps: int, cells: int
) -> tuple[Int32s, int]:
    """Add nodes from `node` on, until so many steps or cells are used. Returns the next node."""
    while node < heap[NODE_COUNT] and heap[STEPS] < steps and heap[USED] < cells:
        slot = heap[field(heap, node, SLOT)]
        capacity = offsets[slot + 1] - offsets[slot]
        earlier, count = np.empty(capacity, np.int64), 0
        for place in range(offsets[slot], offsets[slot + 1]):
            neighbour = heap[field(heap, neighbours[place], NUMBER)]
            if neighbour < node:
                count = insert_sorted(earlier, count, neighbour)
        if count:
            heap = add_cliques(heap, node, -1, earlier, count)
        heap = with_room(heap, 2 * capacity)
        if stopped(heap):
            break
        move_row(heap, node, capacity)
        for place in range(count):
            toggle_arc(heap, node, earlier[place], 1)
            toggle_arc(heap, earlier[place], node, 1)
        heap[STEPS] += 16 + capacity
        node += 1
    return heap, node


@kernel
def apply_edges(heap: Int32s, slot_count: int, ends: Int32s, removals: int) -> Int32s:
    """`ends` has two slots for each edge, the removed ones first. A wrong edge stops the work."""
    heap = _add_slots(heap, slot_count)
    for edge in range(len(ends) // 2):
        first, second = ends[2 * edge], ends[2 * edge + 1]
        if first == second or min(first, second) < 0 or max(first, second) >= heap[NODE_COUNT]:
            heap[ALLOWED_STEPS] = -1
            break
        one, other = heap[field(heap, first, NUMBER)], heap[field(heap, second, NUMBER)]
        if adjacent(heap, one, other) != (edge < removals):
            heap[ALLOWED_STEPS] = -1
            break
        common = np.empty(min(degree(heap, one), degree(heap, other)), np.int64)
        count = common_neighbours(heap, one, other, common)
        if edge >= removals:
            heap = add_cliques(heap, one, other, common, count)
        heap = with_room(heap, 2 * (degree(heap, one) + degree(heap, other) + 2))
        if stopped(heap):
            break
        toggle_arc(heap, one, other, -1 if edge < removals else 1)
        toggle_arc(heap, other, one, -1 if edge < removals else 1)
        if edge < removals:
            heap, terminals, found = replace_cliques(heap, one, other, common, count)
            # Ends with a common neighbour stay connected, which is all that level 2 asks.
            heap = split_communities(heap, terminals, found, 3 if count else 2)
        heap[STEPS] += 32
    return heap


@allocating_routine
def _add_slots(heap: Int32s, slot_count: int) -> Int32s:
    if slot_count > heap[NODE_CAPACITY]:
        capacity = slot_count + slot_count // 4
        heap = with_room(heap, NODE_LENGTH * (capacity + capacity // 8 + 1))
        if stopped(heap):
            return heap
        old, new = heap[NODES], allocate(heap, NODE_LENGTH * capacity)
        for cell in range(NODE_LENGTH * heap[NODE_COUNT]):
            heap[new + cell] = heap[old + cell]
        recycle(heap, old, NODE_LENGTH * heap[NODE_CAPACITY])
        heap[NODES], heap[NODE_CAPACITY] = new, capacity
    for node in range(heap[NODE_COUNT], slot_count):
        heap[field(heap, node, SLOT)] = heap[field(heap, node, NUMBER)] = node
    heap[NODE_COUNT] = max(heap[NODE_COUNT], slot_count)
    return heap
