"""Two searches in one community race until they meet, or one runs out and is a new community.

The level above is already right, so a search takes a whole child at a time. Only the search that
has found fewer cliques moves, so the cost is that of the smaller side, and a giant child is never
entered.

At level k, a clique leads to another unit only through a node that is adjacent to exactly k − 1 of
its own: a node with more makes a clique of k + 1, which lies in the same child.
"""

from coterie.algorithms.live.cliques.adjacency import adjacent, degree, row_from
from coterie.algorithms.live.cliques.heap import SIBLINGS, STEPS, stopped
from coterie.algorithms.live.cliques.maximal import enclosing_clique, insert_sorted
from coterie.algorithms.live.cliques.routines import routine
from coterie.algorithms.live.cliques.searches import (
    CURSOR,
    FINDER,
    FOUND_WEIGHT,
    LAST,
    NEXT,
    START,
    UNIT,
    VIA,
    WAITING,
    add_entry,
    entry_of,
    is_full,
    unit_of,
)
from coterie.algorithms.live.cliques.tables import (
    CLIQUE_NODES,
    FIRST_CHILD,
    FIRST_CLIQUE,
    LEVEL,
    PARENT,
)
from coterie.algorithms.structures.arrays import Int32s, Int64s

MET, FULL, _AHEAD, _EXPANDED = -1, -2, -3, -4
_NODE_BITS = 0xFFFFFFFF


@routine
def race(
    heap: Int32s, entries: Int64s, main: int, rival: int, level: int, nodes: Int64s, face: Int64s
) -> int:
    """The search that ran out; or `MET`, and `main` has all; or `FULL`, to be called again."""
    while not stopped(heap):
        search = main if entries[main, FOUND_WEIGHT] < entries[rival, FOUND_WEIGHT] else rival
        entry = entries[search, WAITING]
        while entry and not entries[entry, CURSOR]:
            entry = entries[entry, NEXT]
        if not entry:
            return search
        entries[search, WAITING] = entry
        outcome = _expand(heap, entries, search, main, rival, level, nodes, face)
        if outcome == _EXPANDED:
            clique = _next_clique(heap, entries[entry, UNIT], entries[entry, CURSOR])
            entries[entry, CURSOR] = 0 if clique == entries[entry, START] else clique
        elif outcome == MET:
            entries[entries[main, LAST], NEXT] = rival
            entries[main, LAST] = entries[rival, LAST]
            entries[main, FOUND_WEIGHT] += entries[rival, FOUND_WEIGHT]
            return MET
        elif outcome == FULL:
            break
    return FULL


@routine
def _next_clique(heap: Int32s, unit: int, clique: int) -> int:
    """Goes round a unit's cliques, in the preorder of their communities."""
    if unit == clique:
        return clique
    community, clique = heap[clique + PARENT], heap[clique + SIBLINGS]
    while not clique:
        if heap[community + FIRST_CHILD]:
            community = heap[community + FIRST_CHILD]
        else:
            while community != unit and not heap[community + SIBLINGS]:
                community = heap[community + PARENT]
            if community != unit:
                community = heap[community + SIBLINGS]
        clique = heap[community + FIRST_CLIQUE]
    return clique


@routine
def _expand(
    heap: Int32s,
    entries: Int64s,
    search: int,
    main: int,
    rival: int,
    level: int,
    nodes: Int64s,
    face: Int64s,
) -> int:
    """Add the units around a search's next clique. It breaks off when far ahead, to start over."""
    entry = entries[search, WAITING]
    clique = entries[entry, CURSOR]
    size = heap[clique + LEVEL]
    for place in range(size):
        node = heap[clique + CLIQUE_NODES + place]
        insert_sorted(nodes, place, degree(heap, node) << 32 | node)
    for place in range(size):
        nodes[place] &= _NODE_BITS
    # A node that misses `size - level + 1` is in one of the shortest rows, which are one more.
    # Without the node that it was found by, a clique of this level has only what its finder has.
    rows = 1 if size == level and nodes[0] == entries[entry, VIA] else size - level + 2
    for first in range(rows):
        start, stop = row_from(heap, nodes[first], 0)
        for cell in range(start, stop):
            if not _leads_out(heap, nodes, size, first, heap[cell], level, face):
                continue
            found = enclosing_clique(heap, face, level)
            unit = unit_of(heap, found, level)
            known = entry_of(heap, entries, unit)
            if known:
                if (entries[known, FINDER] == rival) != (search == rival):
                    return MET
            elif is_full(entries):
                return FULL
            else:
                add_entry(heap, entries, search, unit, found, heap[cell])
                behind = main + rival - search
                if entries[search, FOUND_WEIGHT] > 2 * entries[behind, FOUND_WEIGHT] + 8:
                    return _AHEAD
    return _EXPANDED


@routine
def _leads_out(
    heap: Int32s, nodes: Int64s, size: int, first: int, outsider: int, level: int, face: Int64s
) -> bool:
    """Whether it has just `level - 1` of the nodes, from `first` on. `face` gets them and it."""
    shared = 0
    for place in range(size):
        heap[STEPS] += 1
        if nodes[place] == outsider or shared + size - place < level - 1:
            return False
        if place == first or adjacent(heap, nodes[place], outsider):
            if place < first or shared == level - 1:
                return False
            shared = insert_sorted(face, shared, nodes[place])
    return insert_sorted(face, shared, outsider) == level
