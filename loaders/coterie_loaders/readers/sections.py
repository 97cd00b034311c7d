"""Formats whose lines mean different things in different places: LGL, TGF, and NetworkX's
multiline adjacency lists. A table reader would take each of their lines for an edge.
"""

import re
from itertools import islice, pairwise

from coterie_loaders.cells.declared import parse_attributes
from coterie_loaders.cells.numbers import is_number, parse_number
from coterie_loaders.errors import LoadError, shown
from coterie_loaders.layouts import words
from coterie_loaders.options import Options
from coterie_loaders.readers.records import GraphRecords
from coterie_loaders.readers.text import numbered_lines
from coterie_loaders.report import SourceReport
from coterie_loaders.table import Table

_COMMENTS = ("#", "%", "//")
_LGL_NODE = re.compile(r"# (\S+)")
_COUNTED = re.compile(r"(.+?)\s+([0-9]{1,9})")
_NEIGHBOUR = re.compile(r"([^{]+?)\s+(\{.*\})")


def is_lgl(top: bytes, name: str) -> bool:
    """`# node`, and below it that node's neighbours, some of which have a section too."""
    sections: dict[str, list[list[str]]] = {}
    rows = None
    for _, text in islice(numbered_lines(top), 1000):
        if match := _LGL_NODE.fullmatch(text):
            rows = sections.setdefault(match[1], [])
        elif not text.startswith(_COMMENTS):
            cells = text.split()
            if rows is None or len(cells) > 2 or not all(map(is_number, cells[1:])):
                return False
            rows.append(cells)
    if sections and words.extension(name) == "lgl":
        return True
    filled = {node: {cells[0] for cells in rows} for node, rows in sections.items() if rows}
    own = sum(node in neighbours for node, neighbours in filled.items())
    linked = sections.keys() & set().union(*filled.values())
    return bool(linked) and len(sections) > 1 and 2 * own < len(filled)


def read_lgl(data: bytes, source: SourceReport, options: Options) -> list[Table]:
    source.format = "LGL"
    records, node = GraphRecords(source), None
    for line, text in numbered_lines(data):
        neighbour, *rest = text.split()
        if match := _LGL_NODE.fullmatch(text):
            records.nodes.add(line, node := match[1])
        elif not text.startswith(_COMMENTS):
            try:
                (weight,) = map(parse_number, rest) if rest else [None]
            except ValueError:
                source.reject(line, f"expected a node and a weight, found {shown(text)}")
            else:
                values = {} if weight is None else {"weight": float(weight)}
                records.add_edge(line, node, neighbour, values, False)
    nodes, edges = records.to_tables(options.key)
    nodes.side = 0
    return [nodes, edges]


def is_tgf(data: bytes, name: str) -> bool:
    """Nodes with their labels, a line with only `#`, and edges between those nodes."""
    if not (mark := re.compile(rb"\n#[ \t]*(\n|$)").search(data)):
        return False
    nodes = [text.split(None, 1) for _, text in numbered_lines(data[: mark.start()])]
    nodes = [cells for cells in nodes if not cells[0].startswith(_COMMENTS)]
    keys = {cells[0] for cells in nodes}
    if nodes and words.extension(name) == "tgf":
        return True
    edges = [text.split()[:2] for _, text in islice(numbered_lines(data[mark.end() :]), 1000)]
    joined = all(len(ends) == 2 and keys.issuperset(ends) for ends in edges)
    pairs = sum(len(cells) > 1 and cells[1].split()[0] in keys - {cells[0]} for cells in nodes[:99])
    return bool(edges) and joined and len(keys) == len(nodes) and 2 * pairs < len(nodes[:99])


def read_tgf(data: bytes, source: SourceReport, options: Options) -> list[Table]:
    source.format = "TGF"
    records, keys = GraphRecords(source), 1
    for line, text in _below_title(data, source):
        cells = text.split(None, keys)
        label = {"label": cells[keys]} if len(cells) > keys else {}
        if text == "#" and records.nodes.lines:
            keys = 2
        elif text.startswith(_COMMENTS):
            continue
        elif keys == 1:
            records.nodes.add(line, cells[0], attributes=label)
        else:
            records.add_edge(line, cells[0], cells[1] if cells[1:] else None, label, True)
    return records.to_tables(options.key)


def _below_title(data: bytes, source: SourceReport) -> list[tuple[int, str]]:
    """Words above numbered nodes are no node."""
    lines = list(numbered_lines(data))
    rows = list(islice((row for row in lines if not row[1].startswith(_COMMENTS)), 3))
    if [text[0].isdigit() for _, text in rows] == [False, True, True]:
        lines.remove(rows[0])
        source.note(f"Left out line {rows[0][0]}, above the graph: {shown(rows[0][1])}.")
    return lines


def is_multiline_adjlist(top: bytes, name: str) -> bool:
    """A node and its degree, and then a line with a `{...}` for each neighbour."""
    rows = [text for _, text in islice(numbered_lines(top), 200) if text[0] != "#"]
    for above, row in pairwise(rows):
        if not (counted := _COUNTED.fullmatch(above)) or "{" in above:
            break
        if int(counted[2]):
            return bool(_NEIGHBOUR.fullmatch(row)) and len(row.split("{")[0].split()) == len(
                counted[1].split()
            )
    return False


def read_multiline_adjlist(data: bytes, source: SourceReport, options: Options) -> list[Table]:
    source.format = "NetworkX multiline adjacency list"
    records, node, left, line = GraphRecords(source), "", 0, 1
    for line, text in numbered_lines(data):
        if text[0] == "#":
            continue
        if left and (match := _NEIGHBOUR.fullmatch(text)):
            left -= 1
            try:
                records.add_edge(line, node, match[1], parse_attributes(match[2]), True)
            except ValueError:
                source.reject(line, f"expected a {{...}} of values, found {shown(match[2])}")
        elif not left and (match := _COUNTED.fullmatch(text)):
            node, left = match[1], int(match[2])
            records.nodes.add(line, node)
        else:
            left = 1
            break
    if left:
        raise LoadError(
            f"{source.name}, line {line}: the neighbours of {shown(node)} do not match its degree. "
            "Get a whole copy of the file."
        )
    return records.to_tables(options.key)
