"""Walks through link tables from a few nodes, within a limit on the links that are followed."""

from collections.abc import Collection, Iterable, Sequence

import numpy as np

from coterie.algorithms.live.links.table import Link, LinkRows, LinkTable, other_ends
from coterie.algorithms.structures.arrays import Floats, Int64s

Walks = tuple[Int64s, Int64s, Floats]  # each distinct start and end, with the walks between them


class TooFarError(Exception):
    """More links would have to be followed than the limit allows."""


def as_ids(ids: Iterable[int] | np.ndarray) -> Int64s:
    """Ascending, and each once."""
    return np.unique(ids if isinstance(ids, np.ndarray) else np.fromiter(ids, np.int64))


class Walker:
    def __init__(self, limit: int) -> None:
        self._left = limit

    def gather(self, rows: LinkRows, ids: Int64s) -> tuple[Int64s, Floats]:
        self._left -= len(ids) + int(rows.degrees(ids).sum())
        if self._left < 0:
            raise TooFarError
        return rows.gather(ids)

    def walks(self, route: Sequence[LinkRows], starts: Int64s) -> Walks:
        ends, counts = starts, np.ones(len(starts))
        for rows in route:
            places, cells = self.gather(rows, ends)
            starts, ends, counts = self.added_up(starts[places], other_ends(cells), counts[places])
        return starts, ends, counts

    def origins(self, steps: Sequence[LinkTable], changed: Sequence[Collection[Link]]) -> Int64s:
        """The starts of the walks that came or went. Each is whole up to its first changed link."""
        nodes = as_ids(source for source, _ in changed[-1])
        for step, links in zip(steps[-2::-1], changed[-2::-1], strict=True):
            earlier = other_ends(self.gather(step.entering, nodes)[1])
            nodes = np.union1d(earlier, as_ids(source for source, _ in links))
        return nodes

    @staticmethod
    def added_up(starts: Int64s, ends: Int64s, counts: Floats) -> Walks:
        distinct = as_ids(starts)
        width = int(ends.max(initial=0)) + 1
        if len(distinct) * width >= 2**63:
            raise TooFarError
        codes, places = np.unique(distinct.searchsorted(starts) * width + ends, return_inverse=True)
        sums = np.bincount(places, counts, len(codes)).astype(float)
        return distinct[codes // width], codes % width, sums
