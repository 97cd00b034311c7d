"""The edge lists that NetworkX writes by default: `0 1 {'weight': 4}`."""

import re

from coterie_loaders.cells.declared import parse_attributes
from coterie_loaders.errors import LoadError, shown
from coterie_loaders.options import Options
from coterie_loaders.readers.records import Records
from coterie_loaders.readers.text import numbered_lines
from coterie_loaders.report import SourceReport
from coterie_loaders.table import Table

_ROW = re.compile(r"([^{]+)([\s,;|])(\{(?:['\"].*)?\})")
_NODE = re.compile(r"\([^()]*\)(?=\s|$)|\S+")  # a grid's nodes are tuples


def is_row(text: str) -> bool:
    match = _ROW.fullmatch(text)
    return bool(match and (len(ends := _ends(match)) == 2 or (match[2] == " " and len(ends) > 2)))


def read_networkx_text(data: bytes, source: SourceReport, options: Options) -> list[Table]:
    source.format = "NetworkX edge list"
    edges = Records(source, key_count=2)
    for line, text in numbered_lines(data):
        match = _ROW.fullmatch(text)
        ends = _ends(match) if match else []
        if line <= options.skip_lines or (text[0] == "#" and len(ends) != 2):
            continue
        if len(ends) > 2:  # a name with a space may also have split into two that look right
            raise LoadError(
                f"{source.name}, line {line}: in {shown(text)}, a name holds the delimiter, so "
                "nothing shows where it ends. Write the edge list again with delimiter='\\t'."
            )
        try:
            if not match or len(ends) != 2:
                raise ValueError(text)
            edges.add(line, *ends, attributes=parse_attributes(match[3]))
        except ValueError:
            source.reject(line, f"expected two nodes and a {{...}} of values, found {shown(text)}")
    return [edges.to_table()]


def _ends(row: re.Match[str]) -> list[str]:
    text, delimiter = row[1].strip(), row[2]
    if delimiter == " " or delimiter not in text:
        return _NODE.findall(text) if delimiter.isspace() else [text]
    return [end.strip() for end in text.split(delimiter) if end.strip()]
