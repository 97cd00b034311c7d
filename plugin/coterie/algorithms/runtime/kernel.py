"""The `@kernel` decorator: serial Numba code that releases the GIL and is cached on disk.

Kernels are serial because Numba's fallback threading layer aborts the process when two threads
enter parallel code at once; `work.Work` runs them side by side instead. They check no bounds, so
validate ids and stored arrays before calling one.

Numba's own cache misses edits to a callee in another file, and fails on a read-only install. So
each module's kernels are cached in a private folder, named by a hash of its source and of every
algorithm module that it imports.
"""

import ast
import hashlib
import os
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from coterie.release import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = __name__.rsplit(".", 2)[0]
_ROOT = Path(__file__).parents[1]
_folders_used: set[str] = set()


def kernel(function: Function) -> Function:
    """Compile `function` on its first call."""
    return _compile(function, inline="never")


def inlined(function: Function) -> Function:
    """A small kernel for hot loops, copied into its callers to spare the call."""
    return _compile(function, inline="always")


def borrowing(function: Function) -> Function:
    """A kernel that creates and returns no array, and so need not count references to any.

    Numba may otherwise count them, with atomic instructions, at each call of an `inlined` kernel.
    """
    return _compile(function, inline="never", _nrt=False)


def compiled_mark() -> Path:
    """A file to create once every kernel imported so far is in the cache."""
    state = sorted(_folders_used), _ROOT, Path(__file__).stat().st_mtime
    return cache_folder("kernels") / f"{hashlib.sha256(repr(state).encode()).hexdigest()[:16]}.done"


def _compile(function: Function, **chosen: object) -> Function:
    config: Any = numba.config
    callers_folder = config.CACHE_DIR
    config.CACHE_DIR = str(_cache_folder(function.__module__))
    _folders_used.add(config.CACHE_DIR)
    try:
        options = {"nogil": True, "cache": True, "error_model": "numpy", **chosen}
        return cast(Function, cast(Any, numba.njit)(**options)(function))
    finally:
        config.CACHE_DIR = callers_folder


@cache
def _cache_folder(module: str) -> Path:
    digest = hashlib.sha256(f"{numba.__version__} {os.getenv('NUMBA_BOUNDSCHECK')}".encode())
    modules, pending = set(), [module]
    while pending:
        if (name := pending.pop()) not in modules:
            modules.add(name)
            pending.extend(_imports(name))
    for name in sorted(modules):
        digest.update(_source(name))
    return cache_folder("kernels") / digest.hexdigest()[:16]


@cache
def _source(module: str) -> bytes:
    """The text of an algorithm module; empty for any other name."""
    if not module.startswith(f"{_PACKAGE}."):
        return b""
    path = _ROOT.joinpath(*module.removeprefix(f"{_PACKAGE}.").split("."))
    files = (path.with_suffix(".py"), path / "__init__.py")
    return next((file.read_bytes() for file in files if file.is_file()), b"")


@cache
def _imports(module: str) -> list[str]:
    names = []
    for statement in ast.parse(_source(module)).body:
        if isinstance(statement, ast.ImportFrom) and statement.module:
            names.append(statement.module)
            names.extend(f"{statement.module}.{alias.name}" for alias in statement.names)
    return names
