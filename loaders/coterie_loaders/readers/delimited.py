"""Delimited text: CSV, TSV, and the edge lists of SNAP, KONECT and Network Repository."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from coterie_loaders import limits
from coterie_loaders.cells.numbers import is_number
from coterie_loaders.errors import LoadError, shown
from coterie_loaders.keys import prefixed
from coterie_loaders.layouts import headers
from coterie_loaders.layouts.rows import HEAD_ROWS, Block, Row, Rows, blocks_of
from coterie_loaders.layouts.sides import LAYOUT as TWO_MODE
from coterie_loaders.options import Options
from coterie_loaders.readers.grid import read_grid
from coterie_loaders.readers.text import numbered_lines
from coterie_loaders.report import SourceReport
from coterie_loaders.table import Table

_BLOCK_BYTES = 2**22
_SURE_COMMENT = r"^\s*((#+|%+|//)(\s|$)|[#%][-=*#%]|```)"  # a hashtag is not one
_ANY_COMMENT = r"^\s*(#|%|//|```)"
_SPOKEN = {"\t": "tab", " ": "space"}


def read_delimited(
    data: bytes, source: SourceReport, options: Options, as_nodes: bool
) -> list[Table]:
    skipped, delimiter = options.skip_lines, options.delimiter
    top = _top_lines(data, skipped)
    if top and (hint := re.fullmatch(r'"?sep=(.?)"?', top[0][1], re.IGNORECASE)):  # for Excel
        skipped, delimiter = top.pop(0)[0], delimiter or hint[1] or "\t"
    plain = [text for _, text in top if not re.match(_ANY_COMMENT, text)]
    numbered = bool(plain) and 2 * sum(text[0].isdigit() for text in plain) > len(plain)
    # Where rows start with numbers, `#` can only open a comment.
    comment = _ANY_COMMENT if numbered else _SURE_COMMENT
    sample = [text for _, text in top if not re.match(comment, text)][:HEAD_ROWS]
    remarks = []
    for _, text in top:
        if not re.match(comment, text):
            break
        remarks.append(text)
    delimiter = delimiter or _find_delimiter(sample, source, options, as_nodes)
    source.format = "KONECT" if re.match(r"%\s*(a?sym|bip)\b", "".join(remarks[:1])) else "table"
    source.detected["delimiter"] = _SPOKEN.get(delimiter, repr(delimiter))

    names = _split(remarks[-1].lstrip("#%/ \t"), delimiter) if remarks else []
    if not sample and remarks:  # comments alone: a graph without edges
        blocks = blocks_of([Row(top[-1][0], ["id"] if as_nodes else ["source", "target"])])
    elif data.count(b'"') > sum(remark.count('"') for remark in remarks):
        blocks = blocks_of(_quoted_rows(data, delimiter, comment, skipped, source))
    else:
        blocks = plain_blocks(data, delimiter, comment, skipped)
    tables = read_grid(Rows(blocks, source, data), options, as_nodes, names)
    table = tables[-1]
    if delimiter != " " and sample:
        _note_rows_taken_as_comments(data, delimiter, comment, table)
    if table.holds_edges:
        _apply_remarks(table, "\n".join(remarks), options)
    return tables


def _top_lines(data: bytes, skipped: int) -> list[tuple[int, str]]:
    """Enough lines to see the layout, however many comments come first."""
    top, rows = [], 0
    for number, text in numbered_lines(data):
        if number > skipped:
            top.append((number, text))
            rows += not re.match(_SURE_COMMENT, text)
        if rows == 5 * HEAD_ROWS:
            break
    return top


def _find_delimiter(
    sample: list[str], source: SourceReport, options: Options, as_nodes: bool
) -> str:
    """The mark that splits a known header, or else most rows alike. Spaces come last."""
    rows = {mark: [_split(line, mark) for line in sample] for mark in "\t;,| "}
    for index, line in enumerate(sample[:30] if options.header is not False else []):
        for mark in sorted("\t;,|", key=lambda mark: -len(rows[mark][index])):
            cells = rows[mark][index]
            if _heads(rows[mark][index:]) and headers.is_known_header(cells, options.key, as_nodes):
                return mark
        if (
            _heads(rows[" "][index:])
            and headers.find_ends(rows[" "][index], options.key)
            and all(len(rows[mark][index]) == 1 for mark in "\t;,|")
        ):
            return " "
        if not index and " " not in line and headers.is_known_header([line], options.key, as_nodes):
            return ","  # one column, whose cells may hold spaces
    spaced = [len(cells) > 1 and all(map(_is_bare_number, cells)) for cells in rows[" "]]
    mixed = any(
        " " in line.replace(" \t", "\t").replace("\t ", "\t") for line in sample[1:] or sample
    )
    if 2 * sum(spaced) > len(sample) and mixed and not any("\t\t" in line for line in sample):
        return " "  # even beside decimal commas, or with tabs here and there
    scores = {}
    for mark in "\t;,|":
        widths = Counter(len(cells) for cells in rows[mark] if len(cells) > 1)
        if 2 * widths.total() >= max(len(sample), 1):
            scores[mark] = max(widths.values())
    if not scores:
        return " "
    best, *rivals = (mark for mark, score in scores.items() if score == max(scores.values()))
    if best == ";" and "," in rivals:
        with_commas = (cell for cells in rows[";"] for cell in cells if "," in cell)
        if not all(map(is_number, with_commas)):
            raise LoadError(
                f"{source.name}: both ';' and ',' split every row alike. "
                "Name the separator with --delimiter."
            )
    return best


def _heads(rows: list[list[str]]) -> bool:
    """Whether the first row has several cells, and half of all rows have as many."""
    width = len(rows[0])
    return width > 1 and 2 * sum(len(cells) == width for cells in rows) >= len(rows)


def _is_bare_number(cell: str) -> bool:
    return is_number(cell) and "," not in (cell[0], cell[-1])


def _split(line: str, delimiter: str) -> list[str]:
    line = line[: csv.field_size_limit()]
    if delimiter == " ":
        line = line.replace("\t", " ")
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def plain_blocks(data: bytes, delimiter: str, comment: str, skipped: int) -> Iterator[Block]:
    """Without quotes a line is a row, and Arrow can split it."""
    start, line = 0, 1
    while start < len(data):
        end = data.find(b"\n", start + _BLOCK_BYTES)
        end = len(data) if end < 0 else end
        text = data[start:end]
        rows = pc.split_pattern(pa.array([text], pa.string()), "\n").flatten()
        lines = np.arange(line, line + len(rows), dtype=np.uint32)
        start, line = end + 1, line + len(rows)
        wanted = lines > skipped
        if any(mark in text for mark in (b"#", b"%", b"//", b"`")):
            wanted &= ~pc.match_substring_regex(rows, comment).to_numpy(zero_copy_only=False)
        rows = rows.filter(wanted)
        if delimiter == " ":
            yield Block(pc.utf8_split_whitespace(pc.utf8_trim_whitespace(rows)), lines[wanted])
        else:
            yield Block(pc.split_pattern(rows, delimiter), lines[wanted])


def _quoted_rows(
    data: bytes, delimiter: str, comment: str, skipped: int, source: SourceReport
) -> Iterator[Row]:
    """With quotes, a cell may hold delimiters and line ends."""
    is_comment = re.compile(comment).match
    # The csv module takes padding before an opening quote, but not after a closing one.
    mark = re.escape(delimiter)
    quoted = re.compile(f'(?:^|(?<={mark})) *+("(?:[^"]|"")*+") *(?={mark}|$)')
    start = 0  # the line on which the current row began; 0 between rows
    line = ""

    def feed() -> Iterator[str]:
        nonlocal start, line
        for number, raw in islice(enumerate(io.BytesIO(data), 1), skipped, None):
            line = raw.decode()
            if not start and is_comment(line):
                continue
            if delimiter == " ":
                line = line.replace("\t", " ").strip() + "\n"
            elif not start and '" ' in line:
                line = quoted.sub(r"\1", line)
            start = start or number
            yield line

    csv.field_size_limit(max(csv.field_size_limit(), limits.LINE_BYTES))
    reader = csv.reader(feed(), delimiter=delimiter, skipinitialspace=True, strict=True)
    while True:
        start = 0
        before = reader.line_num
        try:
            cells = next(reader)
        except StopIteration:
            return
        except csv.Error:
            if reader.line_num > before + 1:  # skipping it would lose the rows that it swallowed
                raise LoadError(
                    f"{source.name}, line {start}: a quote is opened and not closed. Close it, "
                    'and double any quote inside a cell ("").'
                ) from None
            if delimiter == "\t":  # many programs write TSV with no quoting at all
                yield Row(start, line.split("\t"))
                continue
            source.reject(start, 'a quote is not closed, or not doubled ("") inside a cell')
        else:
            yield Row(start, cells)


def _note_rows_taken_as_comments(data: bytes, delimiter: str, comment: str, table: Table) -> None:
    """`# of items,12` may be a comment or a row: say what became of it."""
    first_line = table.lines[0] if len(table.lines) else 0
    line, counted = 2, 0
    for match in re.finditer(rb"\n(?:#|%|//)[^\n]*", data):
        text = match[0][1:].decode()
        if delimiter in text and re.match(comment, text):
            line, counted = line + data.count(b"\n", counted, match.start()), match.start()
            if line > first_line:
                table.source.note(
                    f"Took line {line}, {shown(text)}, and its like as comments. If they are rows, "
                    "put their first cell in quotes."
                )
                return


def _apply_remarks(table: Table, remarks: str, options: Options) -> None:
    """What SNAP, KONECT and Network Repository say about a graph in their opening comments."""
    source = table.source
    if re.search(r"(?im)\A%\s*sym\b|^[#%]\s*undirected\b", remarks):
        source.undirected = True
    if re.match(r"%\s*bip\b", remarks) and not options.has_sides and options.format != "two-mode":
        source.layout, source.reason = TWO_MODE, "its first comment says so"
        table.keys = [prefixed("left", table.keys[0]), prefixed("right", table.keys[1])]
        source.note(
            "The graph is bipartite and numbers each side from 1: keys are left1, right1, ..."
        )
    stated = re.search(r"Nodes: \d+ Edges: (\d{1,18})", remarks)
    if stated and int(stated[1]) > len(table.lines) + source.skipped_rows:
        source.note(f"Its comments promise {int(stated[1]):,} edges. Is the file cut short?")
