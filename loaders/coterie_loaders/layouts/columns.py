"""What the values of a table's columns show. Each fact is worked out only if a layout asks."""

import re
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import pyarrow as pa
import pyarrow.compute as pc

from coterie_loaders.cells import numbers
from coterie_loaders.errors import shown
from coterie_loaders.keys import is_text, key_column
from coterie_loaders.layouts import headers
from coterie_loaders.options import Options
from coterie_loaders.report import SourceReport
from coterie_loaders.table import Values

Column: TypeAlias = pa.ChunkedArray | Values  # text that is yet to be typed, or values
_SAMPLE_ROWS = 1000
_MEASURE = r"^-?\d*[.,]\d*[1-9]\d*([eE][-+]?\d+)?$|^\d{4}-\d\d-\d\d|^(?i:true|false)$"


class Roles(NamedTuple):
    """The positions of a node's key or an edge's ends, and of a triple's relation."""

    keys: tuple[int, ...]
    relation: int | None = None


class Columns:
    """A column without a name has an empty one. `present` are those that are not left out."""

    def __init__(
        self, source: SourceReport, names: list[str], values: Sequence[Column], options: Options
    ) -> None:
        self.source, self.names, self.values, self.options = source, names, values, options
        self.present = [
            at
            for at, name in enumerate(names)
            if headers.parse_heading(name).type != "ignore" and (name or not _is_empty(values[at]))
        ]
        self.named = [at for at in self.present if names[at]]
        self.rows = len(values[0]) if values else 0
        self._keys: dict[int, pa.ChunkedArray] = {}
        self._distinct: dict[int, pa.Array] = {}

    def title(self, at: int) -> str:
        return shown(self.names[at]) if self.names[at] else f"column {at + 1}"

    def keys(self, at: int) -> pa.ChunkedArray:
        if at not in self._keys:
            self._keys[at] = key_column(self.values[at])
        return self._keys[at]

    def distinct(self, at: int) -> pa.Array:
        if at not in self._distinct:
            self._distinct[at] = pc.unique(self.keys(at)).drop_null().cast(pa.string())
        return self._distinct[at]

    def sample(self, at: int) -> list[str]:
        top = key_column(self.values[at][:_SAMPLE_ROWS])
        return top.drop_null().cast(pa.string()).to_pylist()

    def is_unique(self, at: int) -> bool:
        """Give or take the odd row that is listed twice."""
        top = self.sample(at)
        return 100 * len(set(top)) >= 98 * len(top) > 0 and (
            100 * len(self.distinct(at)) >= 98 * self.rows
        )

    def mostly_repeats(self, at: int) -> bool:
        return 2 * len(pc.unique(self.keys(at))) <= self.rows and self.rows > 3

    def counts_rows(self, at: int) -> bool:
        top = self.sample(at)
        return len(top) > 2 and any(
            top == [str(number) for number in range(first, first + len(top))] for first in (0, 1)
        )

    def holds_integers(self, at: int) -> bool:
        return not is_text(key_column(self.values[at][:_SAMPLE_ROWS]))

    def holds_numbers(self, at: int) -> bool:
        return self.mostly(at, numbers.EITHER)

    def holds_measures(self, at: int) -> bool:
        """Fractions, dates or booleans, which describe a node and are not one."""
        return self.mostly(at, _MEASURE, share=0.3)

    def mostly(self, at: int, pattern: str, share: float = 0.5) -> bool:
        top, search = self.sample(at), re.compile(pattern).search
        return sum(bool(search(cell)) for cell in top) > share * len(top)

    def shared(self, first: int, second: int) -> int:
        """How many values occur in both columns."""
        return pc.sum(pc.is_in(self.distinct(first), self.distinct(second)), min_count=0).as_py()

    def overlap(self, first: int, second: int) -> float:
        """The share of values that occur in both, of the column that has more."""
        most = max(len(self.distinct(first)), len(self.distinct(second)), 1)
        return self.shared(first, second) / most


def _is_empty(column: Column) -> bool:
    return isinstance(column, pa.ChunkedArray) and column.null_count == len(column) > 0
