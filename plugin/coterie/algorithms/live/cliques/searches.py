"""A search through one community at one level: the list of units that it has found.

All searches of a level share a table with an entry for each unit. Row 0 counts the rows, and a
search is known by its first entry. A unit's `MARK` is its entry, and a community's is its main
search. Marks are never cleared: one counts only if the entry points back.
"""

from coterie.algorithms.live.cliques.communities import (
    community_at,
    count_node,
    move_unit,
    new_child,
)
from coterie.algorithms.live.cliques.heap import SIBLINGS
from coterie.algorithms.live.cliques.routines import routine
from coterie.algorithms.live.cliques.tables import (
    CLIQUE_NODES,
    COMMUNITY_LENGTH,
    FIRST_MEMBER,
    LEVEL,
    MARK,
    MEMBERSHIP_LENGTH,
    NODE,
    PARENT,
    SIZE,
    WEIGHT,
)
from coterie.algorithms.structures.arrays import Int32s, Int64s

UNIT, FINDER, NEXT = 0, 1, 2  # the finder is a search
START, CURSOR = 3, 4  # the unit's clique that was found, and the next to expand (0 after the last)
VIA = 5  # the node through which it was found, or −1
WAITING, LAST, FOUND_WEIGHT = 6, 7, 8  # of a search; no entry before `WAITING` has a cursor
ENTRY_LENGTH = 9


@routine
def new_entries(entries: Int64s) -> None:
    entries[0, 0] = 1


@routine
def is_full(entries: Int64s) -> bool:
    return entries[0, 0] == len(entries)


@routine
def unit_of(heap: Int32s, clique: int, level: int) -> int:
    return clique if heap[clique + LEVEL] == level else community_at(heap, clique, level + 1)


@routine
def _is_clique(heap: Int32s, unit: int) -> bool:
    return heap[unit + LEVEL] == heap[heap[unit + PARENT] + LEVEL]


@routine
def entry_of(heap: Int32s, entries: Int64s, unit: int) -> int:
    entry = heap[unit + MARK]
    return entry if 0 < entry < entries[0, 0] and entries[entry, UNIT] == unit else 0


@routine
def search_in(heap: Int32s, entries: Int64s, community: int) -> int:
    entry = heap[community + MARK]
    begun = 0 < entry < entries[0, 0] and heap[entries[entry, UNIT] + PARENT] == community
    return entry if begun else 0


@routine
def start_search(heap: Int32s, entries: Int64s, unit: int, clique: int) -> int:
    search = entries[0, 0]
    entries[search, WAITING], entries[search, LAST], entries[search, FOUND_WEIGHT] = (
        search,
        search,
        0,
    )
    add_entry(heap, entries, search, unit, clique, -1)
    return search


@routine
def add_entry(heap: Int32s, entries: Int64s, search: int, unit: int, clique: int, via: int) -> None:
    entry = heap[unit + MARK] = entries[0, 0]
    entries[0, 0] += 1
    entries[entries[search, LAST], NEXT] = entry
    entries[search, LAST] = entry
    entries[search, FOUND_WEIGHT] += 1 if unit == clique else heap[unit + WEIGHT]
    entries[entry, UNIT], entries[entry, FINDER], entries[entry, NEXT] = unit, search, 0
    entries[entry, START], entries[entry, CURSOR], entries[entry, VIA] = clique, clique, via


@routine
def split_room(heap: Int32s, entries: Int64s, search: int) -> int:
    """The most cells that `split_off` allocates."""
    entry, nodes = search, 0
    while entry:
        unit = entries[entry, UNIT]
        nodes += heap[unit + (LEVEL if _is_clique(heap, unit) else SIZE)]
        entry = entries[entry, NEXT]
    community = heap[entries[search, UNIT] + PARENT]
    return COMMUNITY_LENGTH + MEMBERSHIP_LENGTH * min(nodes, heap[community + SIZE])


@routine
def split_off(heap: Int32s, entries: Int64s, search: int) -> None:
    """Make a community of the units of a search that has run out."""
    old = heap[entries[search, UNIT] + PARENT]
    new = new_child(heap, heap[old + PARENT])
    heap[new + WEIGHT] = entries[search, FOUND_WEIGHT]
    heap[old + WEIGHT] -= entries[search, FOUND_WEIGHT]
    entry = search
    while entry:
        unit = entries[entry, UNIT]
        if _is_clique(heap, unit):
            for place in range(heap[unit + LEVEL]):
                _move_node(heap, heap[unit + CLIQUE_NODES + place], old, new)
        else:
            member = heap[unit + FIRST_MEMBER]
            while member:
                _move_node(heap, heap[member + NODE], old, new)
                member = heap[member + SIBLINGS]
        move_unit(heap, unit, new)
        entry = entries[entry, NEXT]


@routine
def _move_node(heap: Int32s, node: int, old: int, new: int) -> None:
    count_node(heap, new, node, 1)
    count_node(heap, old, node, -1)
