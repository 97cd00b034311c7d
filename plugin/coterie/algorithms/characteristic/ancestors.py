"""Nested communities over a row of nodes, with lowest common ancestors in constant time.

Communities are numbered in preorder, so of two that hold the same node the outer has the lower
number. Each is a run of *positions*. `splits[p]` is the innermost community that holds both
positions p and p + 1, and the least split between two positions is their lowest common ancestor.
That minimum is read from a sparse table over blocks of splits (Bender and Farach-Colton, 2000).
"""

from typing import Any, NamedTuple

import numpy as np

from coterie.algorithms.runtime.either import either
from coterie.algorithms.runtime.kernel import borrowing, inlined
from coterie.algorithms.structures.arrays import Int32s

_BLOCK_BITS = 3


class Blocks(NamedTuple):
    least: Int32s  # [level, b]: the least split in the 2 ** level blocks from b
    level: Int32s  # the floor of log₂, for each number of blocks


class Nesting(NamedTuple):
    nodes: Int32s  # by position
    position: Int32s  # by node; −1 for a node outside
    innermost: Int32s  # by position
    start: Int32s  # each community's first position, ascending
    splits: Int32s
    from_block_start: Int32s  # the least split in its block up to each position
    to_block_end: Int32s
    blocks: Blocks


def nest(
    node_count: int, nodes: Int32s, innermost: Int32s, start: Int32s, splits: Int32s
) -> Nesting:
    position = np.full(node_count, -1, np.int32)
    position[nodes] = np.arange(len(nodes))
    return Nesting(nodes, position, innermost, start, splits, *in_blocks(splits, _BLOCK_BITS))


def in_blocks(splits: Int32s, bits: int) -> tuple[Int32s, Int32s, Blocks]:
    """The last three parts of a `Nesting`, for blocks of 2 ** `bits` positions."""
    count = (len(splits) >> bits) + 1
    blocks = np.zeros((count, 1 << bits), np.int32)
    blocks.ravel()[: len(splits)] = splits
    forwards = np.minimum.accumulate(blocks, axis=1).ravel()
    backwards = np.minimum.accumulate(blocks[:, ::-1], axis=1)[:, ::-1].flatten()
    least = np.zeros((count.bit_length(), count), np.int32)
    least[0] = backwards[:: 1 << bits]
    for below in range(len(least) - 1):
        half = 2**below
        np.minimum(least[below, :-half], least[below, half:], out=least[below + 1, :-half])
    return forwards, backwards, Blocks(least, np.frexp(np.arange(count))[1].astype(np.int32) - 1)


@inlined
def common_ancestor(nesting: Nesting, one: int, other: int) -> int:
    """The innermost community that holds two different positions of one tree."""
    first, last = lesser(one, other), either(one < other, other, one) - 1
    if first >> _BLOCK_BITS == last >> _BLOCK_BITS:
        least = np.int64(nesting.splits[np.uint64(last)])
        for step in range(2**_BLOCK_BITS - 1):  # always as many, so that the end is predicted
            least = lesser(least, nesting.splits[np.uint64(lesser(first + step, last))])
    else:
        ends = nesting.to_block_end[np.uint64(first)], nesting.from_block_start[np.uint64(last)]
        least = lesser(ends[0], ends[1])
        least = least_between(nesting.blocks, first >> _BLOCK_BITS, last >> _BLOCK_BITS, least)
    return int(least)


@inlined
def least_between(blocks: Blocks, first: int, last: int, least: Any) -> Any:
    """The lesser of `least` and all splits in the blocks between these two."""
    if last > first + 1:
        level = np.int64(blocks.level[np.uint64(last - first - 1)])
        least = lesser(least, blocks.least[np.uint64(level), np.uint64(first + 1)])
        least = lesser(least, blocks.least[np.uint64(level), np.uint64(last - (1 << level))])
    return least


@borrowing
def lesser(one: Any, other: Any) -> Any:
    """`min`, without a branch."""
    return either(one < other, one, other)
