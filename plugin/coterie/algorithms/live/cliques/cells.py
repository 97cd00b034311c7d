"""The heap as a routine sees it: an address and a length, which take an index and `len`.

An array has seven values to pass, and a test for a negative index at each access. Without those,
updates take a third less time. Bounds are checked whenever those of arrays are.
"""

import operator
from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.extending import lower_builtin, lower_cast, models, register_model, type_callable


class Cells(types.Type):
    def __init__(self) -> None:
        super().__init__("Cells")

    def can_convert_from(self, _context: Any, other: Any) -> Any:
        return Conversion.safe if other == types.int32[::1] else None


@register_model(Cells)
class _CellsModel(models.StructModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        fields = [("address", types.CPointer(types.int32)), ("length", types.intp)]
        super().__init__(manager, kind, fields)


@lower_cast(types.Array, Cells)
def _from_array(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    array = context.make_array(source)(context, builder, value)
    return cgutils.pack_struct(builder, [array.data, array.nitems])


@type_callable(operator.getitem)
def _type_read(_context: Any) -> Any:
    return lambda cells, index: types.int64 if isinstance(cells, Cells) else None


@type_callable(operator.setitem)
def _type_write(_context: Any) -> Any:
    return lambda cells, index, value: types.none if isinstance(cells, Cells) else None


@type_callable(len)
def _type_length(_context: Any) -> Any:
    return lambda cells: types.intp if isinstance(cells, Cells) else None


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    index = context.cast(builder, values[1], signature.args[1], types.intp)
    if context.enable_boundscheck:
        cgutils.do_boundscheck(context, builder, index, builder.extract_value(values[0], 1))
    return builder.gep(builder.extract_value(values[0], 0), [index], inbounds=True)


@lower_builtin(operator.getitem, Cells, types.Integer)
def _read(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    cell = builder.load(_address(context, builder, signature, values))
    return context.cast(builder, cell, types.int32, types.int64)


@lower_builtin(operator.setitem, Cells, types.Integer, types.Integer)
def _write(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    cell = context.cast(builder, values[2], signature.args[2], types.int32)
    builder.store(cell, _address(context, builder, signature, values))
    return context.get_dummy_value()


@lower_builtin(len, Cells)
def _length(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
    return builder.extract_value(values[0], 1)
