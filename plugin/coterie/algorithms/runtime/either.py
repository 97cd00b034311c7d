"""`either(condition, one, other)`: `one if condition else other`, for whole numbers in a kernel.

The compiler likes to turn such a choice into a branch. Where the condition is a coin flip, that
stalls the processor and drops the reads that it had begun, so this marks it as unpredictable.
"""

from typing import Any

from numba import types
from numba.extending import intrinsic


def _either(_typing_context: Any, condition: Any, one: Any, other: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        chosen = builder.select(*values)
        chosen.set_metadata("unpredictable", builder.module.add_metadata([]))
        return chosen

    return types.int64(types.boolean, types.int64, types.int64), generate


either: Any = intrinsic(_either)
