"""Neo4j's node ids, and a number for each."""

import numpy as np
from numpy.typing import NDArray

Ids = NDArray[np.int64]
Numbers = NDArray[np.int32]

_SLOTS_PER_ID = 8  # a table may be this empty


class NumberedIds:
    """Nodes in the order of their ids, which is the fastest in which to read from them."""

    def __init__(self, ids: Ids, numbers: Numbers) -> None:
        order = np.argsort(ids, kind="stable")
        self.ids, self.numbers = ids[order], numbers[order]
        self._table: Numbers | None = None
        # The table has a free slot at each end, for all the ids beyond it.
        self._origin, last = (int(self.ids[0]) - 1, int(self.ids[-1])) if len(ids) else (0, 0)
        if last - self._origin <= _SLOTS_PER_ID * len(ids):
            self._table = np.full(last - self._origin + 2, -1, np.int32)
            self._table[self.ids - self._origin] = self.numbers

    def ids_by_number(self) -> Ids:
        ids = np.empty_like(self.ids)
        ids[self.numbers] = self.ids
        return ids

    def numbers_of(self, ids: Ids) -> Numbers:
        """-1 for a node that is not among them."""
        if self._table is not None:
            return self._table.take(ids - self._origin, mode="clip")
        at = np.minimum(np.searchsorted(self.ids, ids), len(self.ids) - 1)
        return np.where(self.ids[at] == ids, self.numbers[at], np.int32(-1))
