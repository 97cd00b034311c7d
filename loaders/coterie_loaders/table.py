"""What every reader returns: rows of nodes or of edges, column by column."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from coterie_loaders.report import EXAMPLES, SourceReport

# A property's values: int64, float64 or bool, or else objects with None for "missing".
Values = np.ndarray


@dataclass
class Table:
    source: SourceReport
    lines: np.ndarray  # where each row starts
    keys: list[pa.ChunkedArray]  # int64 or text: a node's own, or an edge's source and target
    properties: dict[str, Values] = field(default_factory=dict)
    spaces: tuple[str | None, ...] = (None, None)  # each key column's neo4j-admin id space
    kinds: Values | None = None  # each node's further labels (`A;B`), or each edge's type
    keyed_by_position: bool = False  # the keys are row numbers from 0, for want of a column
    key_names: tuple[str, ...] = ("", "")  # of the key columns, where a header has them
    two_mode: bool = False  # by its format, the sources are other nodes than the targets
    side: int | None = None  # for the nodes of a file that may be two-mode, the end that they are
    good: np.ndarray = field(init=False)

    def __post_init__(self) -> None:
        self.good = np.ones(len(self.lines), bool)

    @property
    def holds_edges(self) -> bool:
        return len(self.keys) == 2

    def reject(self, bad: Any, cause: str | Callable[[int], str]) -> None:
        """Report the rows that the mask `bad` marks, each once. `cause` may depend on the row."""
        rows = np.flatnonzero(np.asarray(bad) & self.good)
        for row in rows[:EXAMPLES].tolist():
            self.source.reject(self.lines[row], cause if isinstance(cause, str) else cause(row))
        self.source.skipped_rows += len(rows[EXAMPLES:])
        self.good[rows] = False

    def drop_rejected(self) -> None:
        good = self.good
        if not good.all():
            self.keys = [keys.filter(good) for keys in self.keys]
            self.properties = {name: values[good] for name, values in self.properties.items()}
            self.kinds = None if self.kinds is None else self.kinds[good]
            self.lines, self.good = self.lines[good], good[good]


Reader = Callable[[], list[Table]]


def is_mirrored(edges: Table) -> bool:
    """Whether there are edges, and each has a twin that runs the other way with its weight."""
    both = pa.chunked_array(
        [part for keys in edges.keys for part in keys.cast("string").chunks], "string"
    )
    sources, targets = np.split(pc.index_in(both, pc.unique(both)).to_numpy().astype(np.int64), 2)
    forward, backward = sources << 32 | targets, targets << 32 | sources
    ours, theirs = forward.argsort(kind="stable"), backward.argsort(kind="stable")
    columns = [(forward, backward), *((values, values) for values in edges.properties.values())]
    return len(ours) > 0 and all(np.array_equal(a[ours], b[theirs]) for a, b in columns)


def objects(values: Iterable[Any]) -> Values:
    """One element for each value, even where the values are lists."""
    return np.fromiter(values, object)


def arrow_values(column: pa.ChunkedArray) -> Values:
    plain = column.type in (pa.int64(), pa.float64(), pa.bool_()) and not column.null_count
    return column.to_numpy() if plain else objects(column.to_pylist())
