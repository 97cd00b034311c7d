"""Nested named tuples of arrays, to and from the flat names under which they are stored."""

from collections.abc import Mapping
from typing import Any, TypeVar, get_type_hints

import numpy as np

from coterie.errors import StorageError

Layout = TypeVar("Layout")


def flatten(value: Any, prefix: str = "") -> dict[str, np.ndarray]:
    arrays: dict[str, np.ndarray] = {}
    for name, part in value._asdict().items():
        is_nested = isinstance(part, tuple)
        arrays |= flatten(part, f"{prefix}{name}.") if is_nested else {prefix + name: part}
    return arrays


def assemble(layout: type[Layout], arrays: Mapping[str, np.ndarray], prefix: str = "") -> Layout:
    parts = {}
    for name, annotation in get_type_hints(layout).items():
        if hasattr(annotation, "_fields"):
            parts[name] = assemble(annotation, arrays, f"{prefix}{name}.")
        elif prefix + name in arrays:
            parts[name] = arrays[prefix + name]
        else:
            raise StorageError(f"its array '{prefix}{name}' is missing")
    return layout(**parts)
