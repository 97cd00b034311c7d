"""The Bron–Kerbosch search tree over a few nodes, as `clique/search.py` describes it.

Each clique among the nodes belongs to one leaf, and each maximal one is a leaf. The tree is a table
with a row for each step or leaf, which ends in two bit sets: the candidates (later, what the step's
branches hold), and the clique so far. `FOLLOWING` leads from row 0 through all rows, in the order
that `clique/links.py` needs: a step's pivot branch, then its others from last to first.
"""

import numpy as np

from coterie.algorithms.clique.bits import below_lowest, bit_count, lowest_bit, words_for
from coterie.algorithms.live.cliques.adjacency import row_from
from coterie.algorithms.live.cliques.heap import STEPS, affordable, doubled, stopped
from coterie.algorithms.live.cliques.maximal import insert_sorted
from coterie.algorithms.live.cliques.routines import allocating_routine, routine
from coterie.algorithms.structures.arrays import Int32s, Int64s

FIRST_BRANCH, ABOVE, HELD, FOLLOWING = (
    0,
    1,
    2,
    3,
)  # a leaf's first branch is 0; otherwise none is −1
STORED = 4  # for the caller: a stored clique around the leaf
_SETS = 5


@allocating_routine
def search_tree(heap: Int32s, nodes: Int64s, count: int) -> tuple[Int64s, Int64s]:
    """The tree over the first `count` nodes, and their bit matrix, whose last row is spare."""
    if not affordable(heap, 2 * (count + 8) * (_SETS + 3 * words_for(count))):
        count = 0
    width = words_for(count)
    matrix = np.empty((count + 1, width), np.int64)
    tree = np.empty((count + 8, _SETS + 2 * width), np.int64)
    _plant(heap, nodes, matrix, tree)
    row, used = 0, 1
    while row < used and not stopped(heap):
        if used + count > len(tree):
            tree = doubled(heap, tree)
        else:
            row, used = row + 1, _branch(heap, matrix, tree, row, used)
    return tree, matrix


@routine
def _plant(heap: Int32s, nodes: Int64s, matrix: Int64s, tree: Int64s) -> None:
    tree[0, ABOVE] = tree[0, HELD] = tree[0, FOLLOWING] = -1
    for column in range(_SETS, tree.shape[1]):
        tree[0, column] = 0
    for one in range(len(matrix) - 1):
        tree[0, _SETS + (one >> 6)] |= 1 << (one & 63)
        for word in range(matrix.shape[1]):
            matrix[one, word] = 0
        start, stop = row_from(heap, nodes[one], 0)
        cell, other = start, 0
        while cell < stop and other < one:
            wanted, met = nodes[other], heap[cell]
            if wanted == met:
                matrix[one, other >> 6] |= 1 << (other & 63)
                matrix[other, one >> 6] |= 1 << (one & 63)
            other += wanted <= met
            cell += met <= wanted
        heap[STEPS] += 2 + (cell - start + other) // 8


@routine
def _choose_pivot(heap: Int32s, matrix: Int64s, tree: Int64s, row: int) -> int:
    """−1 at a leaf. Candidates that are adjacent to all others go straight into the clique."""
    width = matrix.shape[1]
    count, pivot, most = 0, -1, -1
    for word in range(width):
        count += bit_count(tree[row, _SETS + word])
    for word in range(width):
        rest = tree[row, _SETS + word]
        while rest:
            node, shared = 64 * word + lowest_bit(rest), 0
            for part in range(width):
                shared += bit_count(matrix[node, part] & tree[row, _SETS + part])
            if shared == count - 1:
                tree[row, _SETS + width + word] |= rest & -rest
            elif shared > most:
                pivot, most = node, shared
            rest &= rest - 1
    for word in range(width):
        tree[row, _SETS + word] &= ~tree[row, _SETS + width + word]
    heap[STEPS] += 2 + (count + 4) * width // 8
    return pivot


@routine
def _branch(heap: Int32s, matrix: Int64s, tree: Int64s, step: int, used: int) -> int:
    """Append a row's branches, if it has any. Returns the number of rows."""
    width, holds = matrix.shape[1], len(matrix) - 1
    pivot = _choose_pivot(heap, matrix, tree, step)
    tree[step, FIRST_BRANCH] = 0 if pivot < 0 else used
    if pivot < 0:
        return used
    tree[step, _SETS + (pivot >> 6)] ^= 1 << (pivot & 63)
    for word in range(width):
        matrix[holds, word] = tree[step, _SETS + word] & ~matrix[pivot, word]
    word, node = 0, -1
    while node != pivot:
        while word < width and not matrix[holds, word] & tree[step, _SETS + word]:
            word += 1
        if word < width:
            node = 64 * word + lowest_bit(matrix[holds, word] & tree[step, _SETS + word])
            tree[step, _SETS + word] ^= 1 << (node & 63)
        else:
            node = pivot
        tree[used, ABOVE], tree[used, HELD] = step, -1 if node == pivot else node
        tree[used, FOLLOWING], tree[step, FOLLOWING] = tree[step, FOLLOWING], used
        for part in range(width):
            tree[used, _SETS + part] = tree[step, _SETS + part] & matrix[node, part]
            tree[used, _SETS + width + part] = tree[step, _SETS + width + part]
        tree[used, _SETS + width + (node >> 6)] |= 1 << (node & 63)
        used += 1
    for word in range(width):
        tree[step, _SETS + word] = matrix[holds, word]
    return used


@routine
def extend_leaf(
    tree: Int64s, matrix: Int64s, leaf: int, nodes: Int64s, clique: Int64s
) -> tuple[int, int]:
    """Write a maximal clique around a leaf, ascending. Returns the leaf's size, and that one's."""
    width, candidates = matrix.shape[1], len(matrix) - 1
    for word in range(width):
        matrix[candidates, word] = -1 if candidates else 0
    size = 0
    for word in range(width):
        rest = tree[leaf, _SETS + width + word]
        while rest:
            size = _take(matrix, 64 * word + lowest_bit(rest), nodes, clique, size)
            rest &= rest - 1
    leaf_size = size
    for word in range(width):
        while matrix[candidates, word]:
            node = 64 * word + lowest_bit(matrix[candidates, word])
            size = _take(matrix, node, nodes, clique, size)
    return leaf_size, size


@routine
def _take(matrix: Int64s, node: int, nodes: Int64s, clique: Int64s, size: int) -> int:
    for word in range(matrix.shape[1]):
        matrix[len(matrix) - 1, word] &= matrix[node, word]
    return insert_sorted(clique, size, nodes[node])


@routine
def owners(tree: Int64s, leaf: int, found: Int64s) -> int:
    """For each node that a leaf holds, write the earlier leaf that owns the rest. Counts them."""
    width = (tree.shape[1] - _SETS) // 2
    count, branch = 0, leaf
    while branch:
        held, step = tree[branch, HELD], tree[branch, ABOVE]
        branch = step
        if held >= 0:
            tree[leaf, _SETS + width + (held >> 6)] ^= 1 << (held & 63)
            while tree[step, FIRST_BRANCH]:
                owner = tree[step, FIRST_BRANCH]
                for word in range(width):
                    shared = tree[step, _SETS + word] & tree[leaf, _SETS + width + word]
                    owner += bit_count(tree[step, _SETS + word] & below_lowest(shared))
                    if shared:
                        break
                step = owner
            tree[leaf, _SETS + width + (held >> 6)] ^= 1 << (held & 63)
            found[count] = step
            count += 1
    return count
