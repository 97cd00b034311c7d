"""Bit sets as runs of signed 64-bit words, counted by the processor's own instruction."""

from typing import Any

from numba import types
from numba.extending import intrinsic

from coterie.algorithms.runtime.kernel import borrowing


def _emit_count(_: Any, word: Any) -> Any:
    return types.int64(types.int64), lambda _, builder, __, words: builder.ctpop(words[0])


_count_ones: Any = intrinsic(_emit_count)


@borrowing
def bit_count(word: int) -> int:
    return _count_ones(word)


@borrowing
def below_lowest(word: int) -> int:
    """The bits below the lowest one that is set; all of them if none is."""
    return ~word & (word - 1)


@borrowing
def lowest_bit(word: int) -> int:
    return bit_count(below_lowest(word))


@borrowing
def words_for(bits: int) -> int:
    """At least one."""
    return max(1, (bits + 63) >> 6)
