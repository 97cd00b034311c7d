"""How values travel to Spark's executors and back. Every byte passes through two JVMs."""

import io
import pickle
from collections.abc import Sequence
from typing import Any

import numpy as np

_SMALLEST_SHARED = 1 << 16  # in bytes
_SHORTEST_NARROWED = 1 << 10  # in items


def pack(value: object, large_arrays: list[np.ndarray] | None = None) -> bytes:
    """Given a list, large arrays are added to that and left out, so that they can be broadcast."""
    buffer = io.BytesIO()
    _Packer(buffer, large_arrays).dump(value)
    return buffer.getvalue()


def unpack(packed: bytes, large_arrays: Sequence[np.ndarray] = ()) -> Any:
    return _Unpacker(packed, large_arrays).load()


class _Packer(pickle.Pickler):
    def __init__(self, buffer: io.BytesIO, large_arrays: list[np.ndarray] | None) -> None:
        super().__init__(buffer)
        self._large_arrays = large_arrays

    def persistent_id(self, value: object) -> int | None:
        arrays = self._large_arrays
        if arrays is None or not isinstance(value, np.ndarray) or value.nbytes < _SMALLEST_SHARED:
            return None
        arrays.append(value)
        return len(arrays) - 1

    def reducer_override(self, value: object) -> Any:
        """Offsets and runs of nodes change by small steps, which fit in a narrower type."""
        if not isinstance(value, np.ndarray) or value.dtype.kind != "i":
            return NotImplemented
        if value.ndim == 1 and len(value) >= _SHORTEST_NARROWED:
            steps = np.diff(value)
            narrow = np.min_scalar_type(min(int(steps.min()), -1 - int(steps.max()), -1))
            if narrow.itemsize < value.itemsize:
                return _from_steps, (value[:1], narrow.str, steps.astype(narrow).tobytes())
        return NotImplemented


def _from_steps(first: np.ndarray, narrow: str, steps: bytes) -> np.ndarray:
    values = np.concatenate([first, np.frombuffer(steps, narrow)])
    return np.cumsum(values, out=values)


class _Unpacker(pickle.Unpickler):
    def __init__(self, packed: bytes, large_arrays: Sequence[np.ndarray]) -> None:
        super().__init__(io.BytesIO(packed))
        self._large_arrays = large_arrays

    def persistent_load(self, place: int) -> np.ndarray:
        return self._large_arrays[place]
