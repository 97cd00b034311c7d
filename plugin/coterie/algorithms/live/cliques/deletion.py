"""Replaces the cliques that lose an edge, and splits the communities that this cuts.

A clique C that loses uv leaves C − u and C − v. Each is a new maximal clique, or lies in an old
one. Those cliques are the *terminals*: up to level |C|, every piece of C's community has one. So
from the top level down, the terminals of each community race to find each other (`races.py`). Those
that meet at one level are joined at all below, where one of them stands for the rest.
"""

import numpy as np

from coterie.algorithms.live.cliques.communities import community_at
from coterie.algorithms.live.cliques.heap import LARGEST, STEPS, doubled, stopped
from coterie.algorithms.live.cliques.maximal import (
    copy_without,
    discard_clique,
    enclosing_clique,
    find_clique,
    insert_sorted,
    store_clique,
)
from coterie.algorithms.live.cliques.pivots import FIRST_BRANCH, FOLLOWING, extend_leaf, search_tree
from coterie.algorithms.live.cliques.races import FULL, MET, race
from coterie.algorithms.live.cliques.searches import (
    ENTRY_LENGTH,
    entry_of,
    is_full,
    new_entries,
    search_in,
    split_off,
    split_room,
    start_search,
    unit_of,
)
from coterie.algorithms.live.cliques.tables import CLIQUE_NODES, LEVEL, MARK, PARENT, reserve
from coterie.algorithms.runtime.kernel import inlined
from coterie.algorithms.structures.arrays import Int32s, Int64s

_CLIQUE, _TOP_LEVEL = 0, 1  # a terminal's columns


@inlined
def replace_cliques(
    heap: Int32s, one: int, other: int, common: Int64s, count: int
) -> tuple[Int32s, Int64s, int]:
    """Call after the rows change. Returns the heap, the terminals and their number."""
    tree, matrix = search_tree(heap, common, count)
    nodes, face = np.empty(count + 2, np.int64), np.empty(heap[LARGEST], np.int64)
    terminals = np.empty((16, 2), np.int64)
    row = found = 0
    while row >= 0 and not stopped(heap):
        leaf_size, size = -1, 0
        if not tree[row, FIRST_BRANCH]:
            leaf_size, size = extend_leaf(tree, matrix, row, common, nodes)
        if leaf_size == size:
            size = insert_sorted(nodes, insert_sorted(nodes, size, one), other)
            heap = reserve(heap, 3 * (CLIQUE_NODES + size))
            if found + 2 > len(terminals):
                terminals = doubled(heap, terminals)
            if stopped(heap):
                break
            lost = find_clique(heap, nodes, size)
            for end in (one, other):
                copy_without(nodes, size, end, face)
                heir = enclosing_clique(heap, face, size - 1)
                if not heir and size > 2:
                    heir = store_clique(heap, face, size - 1, community_at(heap, lost, size - 1))
                if heir:
                    terminals[found, _CLIQUE] = heir
                    terminals[found, _TOP_LEVEL] = min(size, heap[heir + LEVEL])
                    found += 1
            discard_clique(heap, lost)
        row = tree[row, FOLLOWING]
    return heap, terminals, found


@inlined
def split_communities(heap: Int32s, terminals: Int64s, count: int, lowest: int) -> Int32s:
    """Mend each level from the terminals' highest down to `lowest`."""
    entries = np.empty((64, ENTRY_LENGTH), np.int64)
    nodes, face = np.empty(heap[LARGEST], np.int64), np.empty(heap[LARGEST], np.int64)
    highest = 0
    for terminal in range(count):
        highest = max(highest, terminals[terminal, _TOP_LEVEL])
    for level in range(highest, lowest - 1, -1):
        new_entries(entries)
        heap[STEPS] += count // 8
        for terminal in range(count):
            if terminals[terminal, _TOP_LEVEL] < level:
                continue
            clique = terminals[terminal, _CLIQUE]
            unit = unit_of(heap, clique, level)
            if entry_of(heap, entries, unit):
                terminals[terminal, _TOP_LEVEL] = 0
                continue
            if is_full(entries):
                entries = doubled(heap, entries)
            if stopped(heap):
                return heap
            community = heap[unit + PARENT]
            main = search_in(heap, entries, community)
            rival = start_search(heap, entries, unit, clique)
            if not main:
                heap[community + MARK] = rival
                continue
            outcome = FULL
            while outcome == FULL:
                outcome = race(heap, entries, main, rival, level, nodes, face)
                if outcome == FULL:
                    entries = doubled(heap, entries)
                if stopped(heap):
                    return heap
            if outcome == MET:
                terminals[terminal, _TOP_LEVEL] = 0
            else:
                heap = reserve(heap, split_room(heap, entries, outcome))
                if stopped(heap):
                    return heap
                split_off(heap, entries, outcome)
                heap[community + MARK] = rival if outcome == main else main
    return heap
