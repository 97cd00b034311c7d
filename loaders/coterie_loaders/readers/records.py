"""Collects nodes and edges one at a time, for the formats that list them with attributes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow.compute as pc

from coterie_loaders import limits
from coterie_loaders.cells.storable import storable_values
from coterie_loaders.errors import LoadError
from coterie_loaders.keys import key_column
from coterie_loaders.report import SourceReport
from coterie_loaders.table import Table


class Records:
    """Rows with one key (nodes) or two (edges)."""

    def __init__(self, source: SourceReport, key_count: int) -> None:
        self.source = source
        self.lines: list[int] = []
        self.keys: list[list[Any]] = [[] for _ in range(key_count)]
        self.attributes: dict[str, list[Any]] = {}

    def add(self, line: int, *keys: Any, attributes: Mapping[Any, Any] | None = None) -> None:
        for name, value in (attributes or {}).items():
            values = self.attributes.setdefault(str(name), [])
            values += [None] * (len(self.lines) + 1 - len(values))
            values[-1] = value
        if len(self.attributes) > limits.COLUMNS:
            raise LoadError(
                f"{self.source.name} has more than {limits.COLUMNS:,} attributes. Remove some."
            )
        for column, key in zip(self.keys, keys, strict=True):
            column.append(key)
        self.lines.append(line)

    def to_table(self) -> Table:
        count = len(self.lines)
        properties = {
            name: storable_values(values + [None] * (count - len(values)), name, self.source)
            for name, values in self.attributes.items()
        }
        keys = [key_column(column) for column in self.keys]
        return Table(self.source, np.array(self.lines, np.uint32), keys, properties)


class GraphRecords:
    def __init__(self, source: SourceReport) -> None:
        self.source = source
        self.nodes, self.edges = Records(source, 1), Records(source, 2)
        self._directed: list[bool] = []

    def add_edge(
        self, line: int, start: Any, end: Any, attributes: Mapping[Any, Any], directed: bool
    ) -> None:
        self.edges.add(line, start, end, attributes=attributes)
        self._directed.append(directed)

    def to_tables(self, key: str) -> list[Table]:
        """A node attribute named `key` takes the place of the file's ids, if it can."""
        nodes, edges = self.nodes.to_table(), self.edges.to_table()
        ways = set(self._directed)
        self.source.undirected = ways == {False}
        if len(ways) > 1:
            edges.properties.setdefault("directed", np.array(self._directed))
            self.source.note("It mixes directed and undirected edges: see their property directed.")
        if key != "id" and key in nodes.properties:
            rekey(nodes, edges, key)
        return [nodes, edges]


def rekey(nodes: Table, edges: Table, key: str) -> None:
    names = key_column(nodes.properties.pop(key).tolist())
    if names.null_count or len(pc.unique(names)) < len(names):
        raise LoadError(
            f"{nodes.source.name}: the attribute {key} is missing or repeated on some nodes, so it "
            "cannot be their key. Pick another --key."
        )
    ids = nodes.keys[0].cast("string").combine_chunks()
    edges.keys = [names.take(pc.index_in(ends.cast("string"), ids)) for ends in edges.keys]
    nodes.keys = [names]
