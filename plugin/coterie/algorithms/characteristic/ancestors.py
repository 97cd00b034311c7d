"""Nested communities over a row of nodes, with lowest common ancestors in constant time.

Communities are numbered in preorder, so of two that hold the same node the outer has the lower
number. Each is a run of *positions*. `splits[p]` is the innermost community that holds both
positions p and p + 1, and the least split between two positions is their lowest common ancestor.
That minimum is read from a sparse table over blocks of splits (Bender and Farach-Colton, 2000).
"""

from typing import NamedTuple

import numpy as np

from coterie.algorithms.runtime.kernel import inlined
from coterie.algorithms.structures.arrays import Int32s

_BLOCK = 16


class Nesting(NamedTuple):
    nodes: Int32s  # by position
    position: Int32s  # by node; −1 for a node outside
    innermost: Int32s  # by position
    start: Int32s  # each community's first position, ascending
    splits: Int32s
    from_block_start: Int32s  # the least split in its block up to each position
    to_block_end: Int32s
    across_blocks: Int32s  # [level, b]: the least split in the 2 ** level blocks from b
    level: Int32s  # the floor of log₂, for each number of blocks


def nest(
    node_count: int, nodes: Int32s, innermost: Int32s, start: Int32s, splits: Int32s
) -> Nesting:
    position = np.full(node_count, -1, np.int32)
    position[nodes] = np.arange(len(nodes))
    count = len(nodes) // _BLOCK + 1
    blocks = np.zeros((count, _BLOCK), np.int32)
    blocks.ravel()[: len(splits)] = splits
    forwards = np.minimum.accumulate(blocks, axis=1).ravel()
    backwards = np.minimum.accumulate(blocks[:, ::-1], axis=1)[:, ::-1].flatten()
    across = np.zeros((count.bit_length(), count), np.int32)
    across[0] = backwards[::_BLOCK]
    for below in range(len(across) - 1):
        half = 2**below
        np.minimum(across[below, :-half], across[below, half:], out=across[below + 1, :-half])
    level = np.frexp(np.arange(count))[1].astype(np.int32) - 1
    return Nesting(nodes, position, innermost, start, splits, forwards, backwards, across, level)


@inlined
def common_ancestor(nesting: Nesting, one: int, other: int) -> int:
    """The innermost community that holds two different positions of one tree."""
    first, last = min(one, other), max(one, other) - 1
    between = last // _BLOCK - first // _BLOCK - 1
    if between < 0:
        least = nesting.splits[last]
        for position in range(first, last):
            least = min(least, nesting.splits[position])
    else:
        least = min(nesting.to_block_end[first], nesting.from_block_start[last])
        if between > 0:
            level = nesting.level[between]
            least = min(least, nesting.across_blocks[level, first // _BLOCK + 1])
            least = min(least, nesting.across_blocks[level, last // _BLOCK - (1 << level)])
    return least
