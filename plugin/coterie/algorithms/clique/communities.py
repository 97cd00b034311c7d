"""Turns joined leaves into a forest of communities, and says which nodes lie in which.

A maximal clique of k nodes first appears in the community of its leader at k. The cliques of one
root with the same size and leader form a *group*, whose nodes are the union of their bit sets. In a
dense graph millions of cliques make a few thousand groups, and only those go any further.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from coterie.algorithms.clique.bits import bit_count, lowest_bit, words_for
from coterie.algorithms.clique.joins import LEVEL, PARENT
from coterie.algorithms.clique.links import Linked
from coterie.algorithms.clique.trees import Trees
from coterie.algorithms.runtime.kernel import borrowing, kernel
from coterie.algorithms.runtime.work import Work
from coterie.algorithms.structures.arrays import (
    Csr,
    Flags,
    Int32s,
    Int64s,
    group_by,
    inverse_permutation,
)
from coterie.algorithms.structures.nesting import Forest, nest

_RECENT_GROUPS = 1 << 12


class Groups(NamedTuple):
    leaders: Int32s
    levels: Int32s
    sizes: Int32s
    nodes: Int32s  # of one group after the other, by rank


def group_cliques(
    trees: Trees,
    linked: Linked,
    chunks: list[tuple[int, int]],
    work: Work,
    reserve: Callable[[int, int], None],
) -> tuple[Groups, int]:
    """The groups, and the number of maximal cliques. `reserve` is told how the groups grow."""
    found = [Groups(*np.empty((4, 0), np.int32))]
    clique_count = group_count = node_count = 0
    for groups, count in work.map(_group_chunk, (trees, linked), chunks):
        found.append(groups)
        clique_count += count
        group_count, node_count = group_count + len(groups.sizes), node_count + len(groups.nodes)
        reserve(group_count, node_count)
    return Groups(*map(np.concatenate, zip(*found, strict=True))), clique_count


def nest_groups(groups: Groups, joins: Int32s, rank: Int32s, work: Work) -> tuple[Forest, Csr]:
    """The communities, and for each node those in which its groups first appear."""
    with work.beside(partial(_groups_by_node, groups, rank)) as by_node:
        parts, links, part_count = _links_above(joins, groups.leaders, groups.levels)
        ones, others, levels = links.T
        narrow = levels.astype(np.min_scalar_type(levels.max(initial=0)))  # sorted by radix
        order = np.argsort(narrow, stable=True)[::-1]
        forest, home = nest(part_count, ones[order], others[order], levels[order])
        communities = _communities_at(forest, home[parts], groups.levels)
    offsets, numbers = by_node()
    return forest, Csr(offsets, communities[numbers])


def _groups_by_node(groups: Groups, rank: Int32s) -> Csr:
    numbers = np.repeat(np.arange(len(groups.sizes), dtype=np.int32), groups.sizes)
    return group_by(inverse_permutation(rank)[groups.nodes], numbers, len(rank))


def _group_chunk(shared: tuple[Trees, Linked], chunk: tuple[int, int]) -> tuple[Groups, int]:
    trees, linked = shared
    cell_count = trees.segment_starts[chunk[1]] - trees.segment_starts[chunk[0]]
    leaders, levels, sizes, roots = np.empty((4, cell_count // 2), np.int32)
    sets, recent = np.zeros(cell_count, np.int64), np.zeros(_RECENT_GROUPS, np.int64)
    count, clique_count = _group(
        trees, *linked, *chunk, leaders, levels, sizes, roots, sets, recent
    )
    nodes = np.empty(sizes[:count].sum(), np.int32)
    _list_nodes(trees.later, roots[:count], sets, nodes)
    groups = Groups(leaders[:count].copy(), levels[:count].copy(), sizes[:count].copy(), nodes)
    return groups, clique_count


@borrowing
def _group(
    trees: Trees,
    joins: Int32s,
    covered: Flags,
    first: int,
    stop: int,
    leaders: Int32s,
    levels: Int32s,
    sizes: Int32s,
    group_roots: Int32s,
    sets: Int64s,
    recent: Int64s,
) -> tuple[int, int]:
    """Returns the numbers of groups and of cliques. A miss in `recent` only splits a group."""
    later, _, cells, _, starts, roots = trees
    count = clique_count = used = 0
    for segment in range(first, stop):
        root, first_group = roots[segment], count
        width = words_for(later.offsets[root + 1] - later.offsets[root])
        for record in range(starts[segment], starts[segment + 1], width + 1):
            level, leader = -cells[record], record >> 1
            if level < 2 or covered[leader]:
                continue
            clique_count += 1
            while joins[leader, LEVEL] >= level:  # other threads read too, so shorten no path
                leader = joins[leader, PARENT]
            bucket = (leader * 67 + level) & (_RECENT_GROUPS - 1)
            group = recent[bucket] - 1
            if group < first_group or leaders[group] != leader or levels[group] != level:
                group, count = count, count + 1
                recent[bucket] = count
                leaders[group], levels[group], sizes[group] = leader, level, 1
                group_roots[group] = root
            for word in range(width):
                at = used + (group - first_group) * width + word
                sizes[group] += bit_count(cells[record + 1 + word] & ~sets[at])
                sets[at] |= cells[record + 1 + word]
        used += (count - first_group) * width
    return count, clique_count


@borrowing
def _list_nodes(later: Csr, roots: Int32s, sets: Int64s, nodes: Int32s) -> None:
    used = count = 0
    for root in roots:
        nodes[count] = root
        count += 1
        for word in range(words_for(later.offsets[root + 1] - later.offsets[root])):
            rest = sets[used]
            used += 1
            while rest:
                nodes[count] = later.items[later.offsets[root] + 64 * word + lowest_bit(rest)]
                count += 1
                rest &= rest - 1


@kernel
def _links_above(joins: Int32s, leaders: Int32s, levels: Int32s) -> tuple[Int32s, Int32s, int]:
    """Number the leaders and their ancestors as parts, and list the links among those.

    Returns each group's part, a row for each link, and the number of parts.
    """
    part_of = np.zeros(len(joins), np.int32)  # counts from 1
    part_count = 0
    for leaf in leaders:
        while not part_of[leaf]:
            part_count += 1
            part_of[leaf] = part_count
            if joins[leaf, LEVEL]:
                leaf = joins[leaf, PARENT]
    parts = np.empty(len(leaders), np.int32)
    links = np.empty((part_count + len(leaders), 3), np.int32)
    latest_level = np.zeros(part_count, np.int32)
    count = 0
    for group, leaf in enumerate(leaders):
        part = parts[group] = part_of[leaf] - 1
        if latest_level[part] != levels[group]:
            latest_level[part] = levels[group]
            links[count, 0], links[count, 1], links[count, 2] = part, part, levels[group]
            count += 1
    for leaf in range(len(joins)):
        if part_of[leaf] and joins[leaf, LEVEL]:
            links[count, 0], links[count, 1] = part_of[leaf] - 1, part_of[joins[leaf, PARENT]] - 1
            links[count, 2] = joins[leaf, LEVEL]
            count += 1
    return parts, links[:count], part_count


@kernel
def _communities_at(forest: Forest, deepest: Int32s, levels: Int32s) -> Int32s:
    """Replace each of `deepest` by its ancestor at the given level."""
    for group, community in enumerate(deepest):
        while forest.level[community] > levels[group]:
            community = forest.parent[community]
        deepest[group] = community
    return deepest
