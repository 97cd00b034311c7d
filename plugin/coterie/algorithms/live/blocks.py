"""`count_below(array, first, value, width)`: how many items from `first` on are below `value`.

It is one vector comparison, where LLVM would unroll so short a loop into single ones. It counts
among `width` items, but always reads `BLOCK`: the array must reach that far, and be contiguous and
of 32-bit integers. No bounds are checked, even in tests.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

BLOCK = 16
_ITEMS, _BITS, _WIDE = ir.VectorType(ir.IntType(32), BLOCK), ir.IntType(BLOCK), ir.IntType(64)


def _count_below(_typing_context: Any, array: Any, first: Any, value: Any, width: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        address = builder.bitcast(builder.gep(data, [values[1]]), _ITEMS.as_pointer())
        bounds = ir.Constant(_ITEMS, None)
        for lane in range(BLOCK):
            bounds = builder.insert_element(bounds, values[2], ir.IntType(32)(lane))
        below = builder.icmp_signed("<", builder.load(address, align=4), bounds)
        bits, one = builder.zext(builder.bitcast(below, _BITS), _WIDE), _WIDE(1)
        return builder.ctpop(builder.and_(bits, builder.sub(builder.shl(one, values[3]), one)))

    return types.int64(array, types.intp, types.int32, types.int64), generate


count_below: Any = intrinsic(_count_below)
