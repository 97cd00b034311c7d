"""Pajek: vertices, arcs and edges, in pairs, lists or a matrix. A vertex's number is its key.

NetworkX's reader is not used: it misreads `*Arcslist` and `*Edgeslist`, and merges vertices
that share a label.
"""

import re
from typing import Any

import numpy as np

from coterie_loaders import limits
from coterie_loaders.cells.numbers import is_number, parse_number
from coterie_loaders.errors import LoadError, shown
from coterie_loaders.keys import key_column
from coterie_loaders.options import Options
from coterie_loaders.readers.records import GraphRecords
from coterie_loaders.readers.text import numbered_lines
from coterie_loaders.report import SourceReport
from coterie_loaders.table import Table

_WORD = re.compile(r'"([^"]*)"|(\S+)')
_SHAPES = ("ellipse", "box", "diamond", "triangle", "cross", "empty", "house", "man", "woman")
_LINK_SECTIONS = ("arcs", "edges", "arcslist", "edgeslist", "matrix")
_VALUE_SECTIONS = ("partition", "vector", "permutation", "cluster", "hierarchy")


def read_pajek(data: bytes, source: SourceReport, options: Options) -> list[Table]:
    source.format = "Pajek"
    reader = _Reader(source)
    for line, text in numbered_lines(data):
        words = [quoted or bare for quoted, bare in _WORD.findall(text)]
        if text[0] == "*":
            reader.begin_section(line, words)
        elif text[0] != "%":
            try:
                if text.count('"') % 2:
                    raise ValueError("a quote is not closed")
                reader.read_row(line, words)
            except ValueError as error:
                source.reject(line, str(error))
    return reader.finish(options.key)


class _Reader:
    def __init__(self, source: SourceReport) -> None:
        self.source, self.records = source, GraphRecords(source)
        self.section = ""
        self.count: int | None = None
        self.first_mode = 0  # in a two-mode network, the number of vertices on the first side
        self.listed: set[int] = set()
        self.relation: dict[str, Any] = {}
        self.matrix_cells = 0

    def begin_section(self, line: int, words: list[str]) -> None:
        name, place = words[0][1:].lower(), f"{self.source.name}, line {line}"
        self._check_matrix()
        if name in _VALUE_SECTIONS:
            self.source.note(f"Left out the *{name.title()} section at line {line}.")
        elif name == "vertices" and self.section in _VALUE_SECTIONS:
            return
        elif name == "vertices":
            if self.count is not None:
                raise LoadError(f"{place}: a second network begins. Put each in its own file.")
            sizes = [int(word) for word in words[1:3] if re.fullmatch("[0-9]{1,18}", word)]
            if not sizes:
                raise LoadError(f"{place}: *Vertices needs the number of vertices. Add it.")
            self.count, self.first_mode = sizes[0], sum(sizes[1:])
            limits.check_node_count(self.count, self.source.name)
        elif name in _LINK_SECTIONS:
            if self.count is None:
                raise LoadError(f"{place}: no *Vertices line comes before this one. Add it.")
            named = len(words) > 1 and words[1].startswith(":")
            self.relation = {"relation": words[-1].lstrip(":")} if named else {}
        elif name != "network":
            raise LoadError(
                f"{place}: {shown(words[0])} is no Pajek section. Correct or remove it."
            )
        self.section, self.matrix_cells = name, 0

    def read_row(self, line: int, words: list[str]) -> None:
        directed = not self.section.startswith("edges")
        if self.section == "vertices":
            self._read_vertex(line, words)
        elif self.section in ("arcs", "edges"):
            if len(words) < 2:
                raise ValueError("expected two vertices, found one")
            attributes = dict(self.relation)
            rest = words[2:]
            if rest and not rest[0][:1].isalpha():
                attributes["weight"] = _number(rest.pop(0))
            ends = self._vertex(words[0]), self._vertex(words[1])
            self.records.add_edge(line, *ends, attributes | _parameters(rest), directed)
        elif self.section in ("arcslist", "edgeslist"):
            start, *neighbours = map(self._vertex, words)
            for end in neighbours:
                self.records.add_edge(line, start, end, self.relation, directed)
        elif self.section == "matrix":
            self._read_matrix_row(line, words)
        elif self.section not in _VALUE_SECTIONS:
            raise ValueError("this line belongs to no section")

    def finish(self, key: str) -> list[Table]:
        self._check_matrix()
        if self.count is None:
            raise LoadError(f"{self.source.name} has no *Vertices line. Check that it is Pajek.")
        unlisted = np.ones(self.count + 1, bool)
        unlisted[[0, *self.listed]] = False
        keys = key_column(np.flatnonzero(unlisted))
        return [*self.records.to_tables(key), Table(self.source, np.ones(len(keys), int), [keys])]

    def _read_vertex(self, line: int, words: list[str]) -> None:
        vertex, rest = self._vertex(words[0]), words[2:]
        attributes: dict[str, Any] = {"label": words[1]} if words[1:] else {}
        for axis in "xyz":
            if rest and is_number(rest[0]):
                attributes[axis] = float(_number(rest.pop(0)))
        if rest and rest[0].lower() in _SHAPES:
            attributes["shape"] = rest.pop(0)
        self.records.nodes.add(line, vertex, attributes=attributes | _parameters(rest))
        self.listed.add(vertex)

    def _read_matrix_row(self, line: int, words: list[str]) -> None:
        first, self.matrix_cells = self.matrix_cells, self.matrix_cells + len(words)
        width = max((self.count or 0) - self.first_mode, 1)
        for cell, weight in enumerate([_number(word) for word in words], first):
            if weight:
                row, column = divmod(cell, width)
                attributes = self.relation | {"weight": weight}
                self.records.add_edge(line, row + 1, self.first_mode + column + 1, attributes, True)

    def _check_matrix(self) -> None:
        count = self.count or 0
        expected = (self.first_mode or count) * (count - self.first_mode)
        if self.section == "matrix" and self.matrix_cells != expected:
            raise LoadError(
                f"{self.source.name}: its *Matrix has {self.matrix_cells:,} cells, not "
                f"{expected:,}. Get a whole copy of the file."
            )

    def _vertex(self, word: str) -> int:
        if not re.fullmatch("[0-9]{1,18}", word) or not 1 <= int(word) <= (self.count or 0):
            raise ValueError(f"{shown(word)} is not a vertex from 1 to {self.count}")
        return int(word)


def _number(word: str) -> int | float:
    try:
        return parse_number(word, "," if "," in word else ".")
    except ValueError:
        raise ValueError(f"{shown(word)} is not a number") from None


def _parameters(words: list[str]) -> dict[str, Any]:
    """The pairs that end a line, such as `c Red`. `l` is an edge's label."""
    return {
        "label" if name == "l" else name: _number(value) if is_number(value) else value
        for name, value in zip(words[::2], words[1::2], strict=False)
    }
