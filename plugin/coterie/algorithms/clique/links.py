"""Joins the leaves of the search trees that percolate into each other, without comparing any two.

Order the leaves so that a step's pivot branch comes first and its other branches follow from last
to first, and likewise the roots. Then the cliques that a leaf L shares with earlier leaves are just
the subsets of L − h, for each node h that L holds, its root among them. So it is enough to link L,
at level |L|, to the leaf that owns each L − h, which one descent of a tree finds.

Proof, by induction over that order: let a (k − 1)-clique S lie in a leaf L of k nodes or more that
does not own it. S lacks some held h, so it lies in L − h, whose owner is earlier and is linked to L
at level |L| ≥ k. That owner has k nodes or more, or else it is S itself. So all such leaves are
joined at k to the owner of S, and to each other. And each link stands for |L| − 1 shared nodes.

A leaf that equals some L − h is not a maximal clique, and every other leaf is one.

A leaf is known by half the place of its record, which is at least two cells long.
"""

from typing import NamedTuple

import numpy as np

from coterie.algorithms.clique.bits import words_for
from coterie.algorithms.clique.joins import LEVEL, PARENT, join, no_joins, shorten_paths
from coterie.algorithms.clique.owners import drop_root, owning_branch, owning_leaf
from coterie.algorithms.clique.search import prefetch_rows
from coterie.algorithms.clique.trees import Trees
from coterie.algorithms.runtime.kernel import borrowing
from coterie.algorithms.runtime.prefetch import prefetch
from coterie.algorithms.runtime.work import Work
from coterie.algorithms.structures.arrays import Flags, Int32s, Int64s

FAR_LINKS_PER_BATCH = 1 << 17


class Linked(NamedTuple):
    joins: Int32s
    covered: Flags  # the leaves that are not maximal


class _Found(NamedTuple):
    """What a chunk found. It joins its own leaves itself, counting from `base`."""

    base: int
    near: Linked
    far: list[Int32s]  # rows of leaf, owner, level, and whether the leaf covers the owner


def link_leaves(trees: Trees, chunks: list[tuple[int, int]], work: Work) -> Linked:
    linked = _unlinked(len(trees.cells) // 2)
    for base, near, far in work.map(_link_chunk, trees, chunks):
        linked.covered[base : base + len(near.covered)] |= near.covered
        _add_near(linked.joins, near.joins, base)
        for links in far:
            _add_far(*linked, links)
    shorten_paths(linked.joins)
    return linked


def _unlinked(count: int) -> Linked:
    return Linked(no_joins(count), np.zeros(count, np.bool_))


def _link_chunk(trees: Trees, chunk: tuple[int, int]) -> _Found:
    segment, stop = chunk
    record = int(trees.segment_starts[segment])
    base = record // 2
    found = _Found(base, _unlinked(trees.segment_starts[stop] // 2 - base), [])
    widest = trees.widest
    sets, places = np.empty((2, words_for(widest)), np.int64), np.empty((widest, widest), np.int32)
    while segment < stop:
        far = np.empty((FAR_LINKS_PER_BATCH + widest + 1, 4), np.int32)
        segment, record, count = _link(
            trees, segment, stop, record, base, *found.near, far, sets[0], sets[1], places
        )
        found.far.append(far[:count])
    return found


@borrowing
def _link(
    trees: Trees,
    segment: int,
    stop: int,
    record: int,
    base: int,
    joins: Int32s,
    covered: Flags,
    far: Int32s,
    clique: Int64s,
    moved: Int64s,
    places: Int32s,
) -> tuple[int, int, int]:
    """Link leaves until `far` is full. Returns where to resume, and the number of far links."""
    later, _, cells, entry, starts, roots = trees
    offsets, nodes = later
    count = 0
    while segment < stop:
        root = roots[segment]
        width = words_for(offsets[root + 1] - offsets[root])
        prefetch_rows(later, root)
        for node in range(offsets[root + 1] - offsets[root]):
            places[node, node] = 0  # says whether the row is filled
            prefetch(cells, entry[nodes[offsets[root] + node]])
        while record < starts[segment + 1]:
            size = -cells[record]
            if count + size > len(far):
                return segment, record, count
            step = entry[root] if size > 1 else -1
            for word in range(width):
                clique[word] = cells[record + 1 + word]
            # Walk down to the leaf. Look up an owner for each held node, then for the root.
            while step >= 0:
                if step != record:
                    branch, word = owning_branch(cells, step, width, clique), 0
                    while word < width and not cells[step + 1 + word] & clique[word]:
                        word += 1
                    if word == width:
                        step = branch
                        continue
                    shared = cells[step + 1 + word] & clique[word]
                    clique[word] ^= shared & -shared
                    owner = owning_leaf(cells, step, width, clique)
                    clique[word] ^= shared & -shared
                    step = branch
                else:
                    second, moved_width = drop_root(later, root, width, clique, places, moved)
                    owner = owning_leaf(cells, entry[second], moved_width, moved)
                    step = -1

                covers = cells[owner] == 1 - size
                if 0 <= (owner >> 1) - base < len(covered):
                    covered[(owner >> 1) - base] |= covers
                    join(joins, (record >> 1) - base, (owner >> 1) - base, size)
                else:
                    far[count, 0], far[count, 1] = record >> 1, owner >> 1
                    far[count, 2], far[count, 3] = size, covers
                    count += 1
            record += width + 1
        segment += 1
    return segment, record, count


@borrowing
def _add_near(joins: Int32s, near: Int32s, base: int) -> None:
    for leaf in range(len(near)):
        join(joins, base + leaf, base + near[leaf, PARENT], near[leaf, LEVEL])


@borrowing
def _add_far(joins: Int32s, covered: Flags, far: Int32s) -> None:
    for link in range(len(far)):
        later, coming = far[min(link + 24, len(far) - 1), 1], far[min(link + 12, len(far) - 1), 1]
        prefetch(joins, 2 * later)
        prefetch(covered, later)
        prefetch(joins, 2 * joins[coming, PARENT])
        leaf, owner = far[link, 0], far[link, 1]
        covered[owner] |= far[link, 3] != 0
        join(joins, leaf, owner, far[link, 2])
