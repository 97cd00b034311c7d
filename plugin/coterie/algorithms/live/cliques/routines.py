"""Kernels that only other kernels call, which compile in a fraction of the time.

Numba compiles a function anew for each constant and each width of integer that it is given, and
wraps each version for Python. A routine has one version, for 64-bit integers, and no wrapper.
"""

from typing import Any

from numba import types

from coterie.algorithms.runtime.kernel import Function, borrowing, kernel


def routine(function: Function) -> Function:
    """Creates and returns no array, as with `borrowing`."""
    return _for_kernels(borrowing(function))


def allocating_routine(function: Function) -> Function:
    return _for_kernels(kernel(function))


def _for_kernels(dispatcher: Any) -> Any:
    if not hasattr(dispatcher, "targetoptions"):  # NUMBA_DISABLE_JIT
        return dispatcher
    resolve = dispatcher.get_call_template

    def resolve_widened(arguments: Any, keywords: Any) -> Any:
        widened = (types.int64 if isinstance(each, types.Integer) else each for each in arguments)
        return resolve(tuple(widened), keywords)

    dispatcher.get_call_template = resolve_widened
    dispatcher.targetoptions.update(no_cpython_wrapper=True, no_cfunc_wrapper=True)
    return dispatcher
