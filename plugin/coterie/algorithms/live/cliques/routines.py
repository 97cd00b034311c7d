"""Kernels that only other kernels call, which compile in a fraction of the time.

Numba compiles a function anew for each constant and each width of integer that it is given, and
wraps each version for Python. A routine has one version, for 64-bit integers, and no wrapper.
Its first argument, if that is named `heap`, arrives as `Cells`. Python cannot call a routine.
"""

from typing import Any

from numba import types

from coterie.algorithms.live.cliques.cells import Cells
from coterie.algorithms.runtime.kernel import Function, borrowing, kernel


def routine(function: Function) -> Function:
    """Creates and returns no array, as with `borrowing`."""
    return _for_kernels(borrowing(function), function.__code__.co_varnames[0] == "heap")


def allocating_routine(function: Function) -> Function:
    """Its heap stays an array, which it may return."""
    return _for_kernels(kernel(function), False)


def _for_kernels(dispatcher: Any, takes_cells: bool) -> Any:
    resolve = dispatcher.get_call_template

    def resolve_one_version(arguments: Any, keywords: Any) -> Any:
        chosen = [types.int64 if isinstance(each, types.Integer) else each for each in arguments]
        return resolve((Cells() if takes_cells else chosen[0], *chosen[1:]), keywords)

    dispatcher.get_call_template = resolve_one_version
    dispatcher.targetoptions.update(
        no_cpython_wrapper=True, no_cfunc_wrapper=True, no_rewrites=True
    )
    return dispatcher
