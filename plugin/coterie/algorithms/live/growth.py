"""Arrays that grow by a share of their length, so that each item is copied only a few times."""

from typing import Any

import numpy as np

Records = np.ndarray  # of a structured type; kernels read its fields as attributes

# Widens a 32-bit value that is passed to a kernel, which would otherwise be compiled for both.
wide: Any = np.int64


def with_headroom(count: int) -> int:
    return count + count // 8 + 16


def grown(array: np.ndarray, length: int) -> np.ndarray:
    """The array if its last axis has this length already, or else a copy with zeros added."""
    if array.shape[-1] >= length:
        return array
    larger = np.empty((*array.shape[:-1], with_headroom(length)), array.dtype)
    larger[..., : array.shape[-1]] = array
    larger[..., array.shape[-1] :] = 0  # now, since a page's first write can stall an update
    return larger


def bytes_of(state: object) -> int:
    """Of the arrays in nested tuples."""
    return sum(map(bytes_of, state)) if isinstance(state, tuple) else getattr(state, "nbytes", 0)
