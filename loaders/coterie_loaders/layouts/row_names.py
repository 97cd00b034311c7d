"""What R and pandas add to a table: row names under no heading, and names that only count."""

import re
from collections import Counter
from itertools import islice

import pyarrow as pa
import pyarrow.compute as pc

from coterie_loaders.cells.numbers import is_number
from coterie_loaders.layouts import headers, words
from coterie_loaders.layouts.rows import Row, Rows
from coterie_loaders.options import Options
from coterie_loaders.report import SourceReport


def align_header(rows: Rows, options: Options) -> bool:
    """R's `write.table` has no cell above its row names. Give the header one, if it is such."""
    width = Counter(row.extent for row in reversed(rows.head)).most_common(1)[0][0]
    first = next(index for index, row in enumerate(rows.head) if row.extent == width)
    if not first or width < 2 or len(rows.head[first - 1].cells) != width - 1:
        return False
    header, below = rows.head[first - 1], rows.head[first:]
    names, down = header.cells, [row.cells[0] for row in below]
    if len(set(down)) < len(down) or any(len(row.cells) != width for row in below):
        return False
    if headers.is_known_header(below[0].cells, options.key, as_nodes=False):
        return False
    lines = islice(re.finditer(rb"(?m)^.*$", rows.data), header.line - 1, below[0].line)
    quoted = [line[0].lstrip().startswith(b'"') for line in lines if line[0].strip()]
    if quoted != [True, True]:
        # Without R's quotes, it might be a title, or a header that lacks its last name.
        known = headers.find_ends(names, options.key) or words.is_series(names)
        numbered = words.is_series(down) and not any(map(is_number, names))
        whole = not any("." in cell for row in below for cell in row.cells[1:3])
        ends = [{row.cells[at] for row in below} for at in (1, width > 2 and 2)]
        marks = width > 3 and all(set(row.cells[1:]) <= {"0", "1"} for row in below)
        linked = known and numbered and whole and ends[0] & ends[1]
        if not (linked or (width > 2 and names == down) or (marks and not header.integers)):
            return False
    rows.indent(first - 1)
    rows.source.note("Its header is one cell short, so the first column holds row names.")
    return True


def only_counts_columns(header: list[str], aligned: bool) -> bool:
    names = header if header[0] else header[1:]
    return words.is_series(names) and names[0] in ("0", "V1" if aligned else "0")


def is_default_header(first: Row, below: list[pa.ChunkedArray], source: SourceReport) -> bool:
    """Whether a first row of `0,1` is pandas' header. It may well be an edge."""
    cells = first.cells[: len(below)]
    if not only_counts_columns(cells, aligned=False) or not len(below[0]):
        return False
    if not cells[0]:
        return True

    def holds(column: pa.ChunkedArray, pattern: str) -> bool:
        return bool(pc.any(pc.match_substring_regex(column[:1000], pattern)).as_py())

    delimiter = source.detected.get("delimiter")
    if delimiter == "space" or first.line > 1:
        return False
    if not any(holds(column, "^-?[0-9]+$") for column in below[:2]):
        return True
    # pandas would have written this row's weight as 2.0.
    if below[2:] and not holds(below[2], "^-?[0-9]+$") and holds(below[2], r"\.0$|^\{"):
        return True
    again = [column[0].as_py() for column in below[:2]] == cells[:2]
    if again or delimiter == "','" or all(pc.index(each, "0").as_py() < 0 for each in below[:2]):
        source.doubt(
            f"Took line {first.line}, {first.text}, as data. If it is the header that pandas "
            f"writes for unnamed columns, pass --skip-lines {first.line}."
        )
    return False
