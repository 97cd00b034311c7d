"""`is_closer(weight, size, key, other_weight, other_size, other_key)`, for kernels.

It says whether weight / size is the larger, or they tie and the key is the lower. The products are
taken in 128 bits, so it is exact, and it has no branch.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic


def _is_closer(
    _typing_context: Any,
    weight: Any,
    size: Any,
    key: Any,
    its_weight: Any,
    its_size: Any,
    its_key: Any,
) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        weight, size, _, its_weight, its_size, _ = (
            builder.zext(value, ir.IntType(128)) for value in values
        )
        wins_tie = builder.zext(builder.icmp_signed("<", values[2], values[5]), weight.type)
        own = builder.add(builder.mul(weight, its_size), wins_tie)
        return builder.icmp_unsigned(">", own, builder.mul(its_weight, size))

    return types.boolean(*[types.int64] * 6), generate


is_closer: Any = intrinsic(_is_closer)
