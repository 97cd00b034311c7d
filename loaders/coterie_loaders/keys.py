"""Node keys: 64-bit integers if every one is written as such, and otherwise text."""

import re
import unicodedata
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from coterie_loaders.cells.numbers import NUMPY_SCALAR

INTEGER = r"^(0|-?[1-9][0-9]*)$"  # so that the integer prints as it was written: not 007, not +7
_WHOLE_FLOAT = r"^-?(0|[1-9][0-9]*)\.(0+|[0-9]+e\+[0-9]{2})$"
_COMBINING = re.compile("[\u0300-\u036f\u1160-\u11ff\u3099\u309a]")  # accents, Hangul, kana


def key_column(values: pa.ChunkedArray | np.ndarray | list[Any]) -> pa.ChunkedArray:
    """Keys from text or from Python values. What is missing or empty becomes null."""
    if isinstance(values, np.ndarray) and values.dtype == np.int64:
        return pa.chunked_array([values])
    if not isinstance(values, pa.ChunkedArray):
        return narrowed(pa.chunked_array([pa.array(map(key_text, values), pa.string())]))
    if all_match(values, r"^(0|-?[1-9][0-9]{0,14})\.0$"):  # pandas, once a cell was empty
        values = pc.utf8_slice_codeunits(values, 0, -2)
    elif all_match(values, _WHOLE_FLOAT) and values.null_count < len(values):  # numpy.savetxt
        floats = values.cast(pa.float64())
        whole = pc.and_(pc.equal(floats, pc.floor(floats)), pc.less(pc.abs(floats), 2.0**53))
        if pc.all(whole).as_py() and len(pc.unique(floats)) == len(pc.unique(values)):
            return floats.cast(pa.int64())
    elif all_match(values, NUMPY_SCALAR):
        return key_column(pc.replace_substring_regex(values, NUMPY_SCALAR, r"\1"))
    if not pc.all(pc.string_is_ascii(values), min_count=0).as_py():
        return key_column(values.to_pylist())
    return narrowed(values)


def narrowed(keys: pa.ChunkedArray) -> pa.ChunkedArray:
    """The keys as integers, if they all are."""
    if is_text(keys) and all_match(keys, INTEGER):
        try:
            return keys.cast(pa.int64())
        except pa.ArrowInvalid:
            pass  # too long for 64 bits
    return keys


def is_text(keys: pa.ChunkedArray | pa.Array) -> bool:
    return bool(keys.type == pa.string())


def prefixed(prefix: str, keys: pa.ChunkedArray) -> pa.ChunkedArray:
    return pc.binary_join_element_wise(prefix, keys.cast(pa.string()), "")


def shared_keys(ours: pa.ChunkedArray, theirs: pa.ChunkedArray | pa.Array) -> pa.Array:
    distinct, others = pc.unique(ours).drop_null(), pc.unique(theirs)
    if distinct.type != others.type:
        distinct, others = distinct.cast(pa.string()), others.cast(pa.string())
    return distinct.filter(pc.is_in(distinct, others))


def all_match(text: pa.ChunkedArray, pattern: str) -> bool:
    """Whether every cell that is not null matches. Most columns that fail do so at the top."""
    return all(
        pc.all(pc.match_substring_regex(part, pattern), min_count=0).as_py()
        for part in (text[:100], text[100:])
    )


def matching(text: pa.ChunkedArray, pattern: str) -> np.ndarray:
    return pc.match_substring_regex(text, pattern).fill_null(False).to_numpy()


def composed(text: str) -> str:
    """An accented letter is one character on most systems, and two on macOS. Make it one."""
    return unicodedata.normalize("NFC", text) if _COMBINING.search(text) else text


def key_text(value: Any) -> str | None:
    if isinstance(value, str):
        return composed(value.encode(errors="backslashreplace").decode()) or None
    if value is None or value is pd.NA or (isinstance(value, Real) and value != value):
        return None
    if isinstance(value, float | np.floating) and value.is_integer() and abs(float(value)) <= 2**53:
        return str(int(value))
    return str(value)
