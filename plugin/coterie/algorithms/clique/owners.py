"""Finds the leaf of the search trees that owns a clique, by one descent from its first node."""

import numpy as np

from coterie.algorithms.clique.bits import below_lowest, bit_count, lowest_bit, words_for
from coterie.algorithms.runtime.kernel import borrowing, inlined
from coterie.algorithms.structures.arrays import Csr, Int32s, Int64s


@borrowing
def owning_branch(cells: Int64s, step: int, width: int, clique: Int64s) -> int:
    """The branch that owns `clique`: the first that holds one of its nodes, else the pivot's."""
    shared = cells[step + 1] & clique[0]
    skipped = bit_count(cells[step + 1] & below_lowest(shared))
    word = 1
    while word < width and not shared:
        shared = cells[step + 1 + word] & clique[word]
        skipped += bit_count(cells[step + 1 + word] & below_lowest(shared))
        word += 1
    return step + cells[step] + skipped * (width + 1)


@borrowing
def owning_leaf(cells: Int64s, step: int, width: int, clique: Int64s) -> int:
    """The leaf under `step` that owns `clique`."""
    if width == 1:  # Nearly always. The processor then has only the loop's end to predict.
        nodes, head = clique[0], cells[step]
        while head > 0:
            holds = cells[np.uint64(step + 1)]
            step += head + 2 * bit_count(holds & below_lowest(holds & nodes))
            head = cells[np.uint64(step)]
    while cells[step] > 0:
        step = owning_branch(cells, step, width, clique)
    return step


@borrowing
def _fill_places(later: Csr, root: int, second: int, places: Int32s) -> None:
    """Where the root's later neighbours stand among those of its `second`-th, if they do."""
    offsets, nodes = later
    first, slot = offsets[nodes[offsets[root] + second]], 0
    stop = offsets[nodes[offsets[root] + second] + 1]
    places[second, second] = 1
    other = second + 1
    while offsets[root] + other < offsets[root + 1] and first + slot < stop:
        wanted, met = nodes[offsets[root] + other], nodes[first + slot]
        places[second, other] = slot
        other += wanted <= met
        slot += met <= wanted


@inlined
def drop_root(
    later: Csr, root: int, width: int, clique: Int64s, places: Int32s, moved: Int64s
) -> tuple[int, int]:
    """Write a clique less its root as a set in its second node's tree. Returns node and width."""
    offsets, nodes = later
    second = new_root = new_width = -1
    for word in range(width):
        rest = clique[word]
        while rest:
            node = 64 * word + lowest_bit(rest)
            rest &= rest - 1
            if second < 0:
                second, new_root = node, nodes[offsets[root] + node]
                new_width = words_for(offsets[new_root + 1] - offsets[new_root])
                for part in range(new_width):
                    moved[part] = 0
            else:
                if not places[second, second]:
                    _fill_places(later, root, second, places)
                moved[places[second, node] >> 6] |= 1 << (places[second, node] & 63)
    return new_root, new_width
