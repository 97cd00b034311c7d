"""Which format a text is in, also where comments or a title come first."""

import re
from itertools import islice

from coterie_loaders.errors import LoadError, shown
from coterie_loaders.readers import networkx_text, sections
from coterie_loaders.readers.text import numbered_lines
from coterie_loaders.report import SourceReport

JSON = rb'\s*(\{\s*"[^"]*"\s*:|\[\s*[\[{])'
_OPENINGS = {
    "graphml": rb"\s*<(?s:.*?)(?<=<|:)graphml[\s>]",
    "gexf": rb"\s*<(?s:.*?)(?<=<|:)gexf[\s>]",
    "mtx": rb"(?i)\s*%+\s?MatrixMarket",
    "pajek": rb"(?i)(\s*+%.*+)*+\s*\*(vertices|network)\b",
    "gml": rb'(?i)(\s*+(#.*+|(?!graph\b)[a-z]\w*+[ \t]++("[^"]*+"|[\d.]++)))*+\s*graph\s*\[',
    "json": JSON,
}
_UNREAD = {
    "a web page": rb"(?i)\s*<(!doctype html|html|table[ >])",
    "XML, but neither GraphML nor GEXF": rb"\s*<\?xml",
    "Graphviz DOT": rb"""(?i)\s*(strict\s+)?(di)?graph(\s+("[^"\n]*"|[^\s,;{]+))?\s*\{(?!['}])""",
    "a Git LFS pointer": rb"version https://git-lfs",
    "DIMACS": rb"(c\b.*+\n)*+p [a-z]{2,} \d+ \d+",
    "GDF": rb"nodedef>",
    "UCINET DL": rb"(?i)\s*dl[\s,]+n\s*=",
    "LEDA": rb"\s*LEDA\.GRAPH",
    "graph6 or sparse6": rb">>(di|)(graph|sparse)6<<",
    "RDF": rb"\s*(@prefix\s|(<\S+>|_:\S+)\s+<\S+>\s+\S.*\s\.[ \t]*(\n|$))",
    "LaTeX": rb"\s*\\(documentclass|begin\{)",
    "a drawing in text": "\\s*(╙|╟)──".encode(),
    "a Markdown table": rb"\s*\|.*\|\n\|[-:| ]+\|\n",
    "Tulip TLP": rb'\s*\(tlp\s+"',
    "Netdraw VNA": rb"(?i)\s*\*(node|tie) data",
}
_SECTIONED = {
    "lgl": sections.is_lgl,
    "multiline-adjlist": sections.is_multiline_adjlist,
}
_COMMENTS = re.compile(rb"(\s*+(/\*(?s:.*?)\*/|(#|%|//|```).*+))*+\s*")
_TITLES = 3


def find_format(data: bytes, source: SourceReport) -> tuple[str, bytes]:
    """The format's name, and the text with what stands above the graph made blank."""
    top = data[: 2**16].decode(errors="ignore").encode()
    for start in _starts(top):
        if name := _opening(top[start:], source, behind_title=start > 0):
            return name, _without_title(data, start, source)
    title = re.match(rb"\s*[^\s#].*\n", top)
    for name, fits in _SECTIONED.items():
        for start in (0, title.end()) if title else (0,):
            if fits(top[start:], source.name):
                return name, _without_title(data, start, source)
    if sections.is_tgf(data, source.name):
        return "tgf", data
    rows = (text for _, text in islice(numbered_lines(data), 100) if text[0] != "#")
    return "networkx" if networkx_text.is_row(next(rows, "")) else "table", data


def _without_title(data: bytes, start: int, source: SourceReport) -> bytes:
    if not (title := data[:start].strip()):
        return data
    source.note(f"Left out what stands above the graph: {shown(title.decode())}.")
    return b"\n" * data.count(b"\n", 0, start) + data[start:]


def _starts(top: bytes) -> list[int]:
    """The top of the file, and the places behind each of its first lines and comments."""
    starts = [0]
    for _ in range(_TITLES):
        comments = _COMMENTS.match(top, starts[-1])
        assert comments
        starts += [comments.end(), top.find(b"\n", comments.end()) + 1 or len(top)]
    return sorted(set(starts))


def _opening(top: bytes, source: SourceReport, behind_title: bool) -> str | None:
    for name, opening in _OPENINGS.items():
        # Further down, a bracket is more likely the first cell of a row.
        sure = name != "json" or not behind_title or re.match(rb'\s*\{\s*"(nodes|directed)"', top)
        if sure and re.match(opening, top):
            return name
    for name, opening in _UNREAD.items():
        if re.match(opening, top):
            raise LoadError(
                f"{source.name} is {name}, which cannot be loaded. Export the graph as CSV or "
                "GraphML. If the file is a table, pass --format table."
            )
    return None
