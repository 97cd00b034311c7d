"""Matrix Market: each entry is an edge. A symmetric matrix lists each pair once, and stays so.

SciPy's reader is not used: it mirrors symmetric entries, and stops at the first bad line.
"""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from coterie_loaders import limits
from coterie_loaders.errors import LoadError, shown
from coterie_loaders.keys import matching, prefixed
from coterie_loaders.layouts.sides import LAYOUT as TWO_MODE
from coterie_loaders.options import Options
from coterie_loaders.readers.delimited import plain_blocks
from coterie_loaders.readers.grid import columns_of
from coterie_loaders.readers.text import numbered_lines
from coterie_loaders.report import SourceReport
from coterie_loaders.table import Table, arrow_values

_REAL = r"^[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?$"


def read_matrix_market(data: bytes, source: SourceReport, options: Options) -> list[Table]:
    source.format = "Matrix Market"
    top = numbered_lines(data)
    banner = next(top, (0, ""))[1].lower().split()
    line, text = next(((line, text) for line, text in top if text[0] != "%"), (1, ""))
    dense = "array" in banner
    if not re.fullmatch(r"\s+".join([r"\d{1,18}"] * (2 if dense else 3)), text, re.ASCII):
        raise LoadError(
            f"{source.name}, line {line}: expected the numbers of rows, columns and entries, "
            f"found {shown(text)}. For a plain edge list, pass --format table."
        )
    height, width, *stated = map(int, text.split())
    limits.check_node_count(max(height, width), source.name)
    source.undirected = bool({"symmetric", "hermitian"} & set(banner))
    names = ["weight", "imaginary"] if "complex" in banner else ["weight"]
    # Network Repository has `pattern` files with weights, and the reverse.
    first_entry = next((text for _, text in top if text[0] != "%"), "")
    if not dense and ("pattern" in banner or len(first_entry.split()) == 2):
        names = names if len(first_entry.split()) == 3 else []
    blocks = plain_blocks(data, " ", r"^\s*%", line)
    columns, lines = columns_of(blocks, len(names) + 2 * (not dense), source)

    skew = "skew-symmetric" in banner
    triangle = height * (height + 1 - 2 * skew) // 2
    expected = stated[0] if stated else triangle if source.undirected or skew else height * width
    found = len(lines) + (0 if dense else source.skipped_rows)
    if found != expected:
        raise LoadError(
            f"{source.name}, line {line} promises {expected:,} entries, but {found:,} follow. "
            "Get a whole copy of the file, or correct that line."
        )
    table = Table(source, lines, [])
    if not dense:
        ends = [_positions(table, columns.pop(0), size) for size in (height, width)]
    elif source.undirected or skew:
        ends = [axis + 1 for axis in np.triu_indices(height, int(skew))[::-1]]
    else:
        ends = [axis + 1 for axis in np.divmod(np.arange(found), max(height, 1))[::-1]]
    table.keys = [pa.chunked_array([axis]) for axis in ends]
    for name, column in zip(names, columns, strict=True):
        table.properties[name] = _numbers(table, column, whole="integer" in banner)
    if dense:
        table.good &= np.any([values != 0 for values in table.properties.values()], axis=0)
    return matrix_tables(table, (height, width), 1, options)


def matrix_tables(
    edges: Table, shape: tuple[int, int], first: int, options: Options
) -> list[Table]:
    """Every row and column is a node, even without entries. A rectangle has two sides."""
    source = edges.source
    limits.check_node_count(max(shape), source.name)
    sides = [pa.chunked_array([np.arange(first, first + size)]) for size in shape]
    if options.has_sides:
        edges.two_mode = True
    elif shape[0] == shape[1]:
        sides.pop()
    else:
        source.layout = TWO_MODE
        sides = [prefixed("row", sides[0]), prefixed("column", sides[1])]
        edges.keys = [prefixed("row", edges.keys[0]), prefixed("column", edges.keys[1])]
        source.note(f"The matrix is not square: keys are row{first}, column{first}, ...")
    nodes = [
        Table(source, np.ones(len(keys), np.uint32), [keys], side=side)
        for side, keys in enumerate(sides)
    ]
    return [*nodes, edges]


def _positions(table: Table, text: pa.ChunkedArray, size: int) -> np.ndarray:
    values = _cast(text, matching(text, "^[0-9]{1,18}$"), pa.int64())
    table.reject(
        (values < 1) | (values > size),
        lambda row: f"{shown(text[row].as_py())} is not an index from 1 to {size}",
    )
    return values


def _numbers(table: Table, text: pa.ChunkedArray, whole: bool) -> np.ndarray:
    fits = matching(text, "^-?[0-9]{1,18}$" if whole else _REAL)
    kind = "an integer" if whole else "a number"
    table.reject(~fits, lambda row: f"{shown(text[row].as_py())} is not {kind}")
    return _cast(text, fits, pa.int64() if whole else pa.float64())


def _cast(text: pa.ChunkedArray, fits: np.ndarray, kind: pa.DataType) -> np.ndarray:
    return arrow_values(pc.if_else(fits, text, "0").cast(kind))
