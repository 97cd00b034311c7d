"""The pairs of nodes that steps lead between, or that share an end node.

The steps become the layers of a `product`. Sharing is a walk of two steps: to an end node, and back
to its other holders. The pairs are bounded first, so that what cannot fit is refused at once.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from coterie.algorithms.runtime.work import Work
from coterie.algorithms.structures.arrays import (
    Csr,
    Int64s,
    group_by,
    row_count,
    row_of_each_item,
    transpose,
)
from coterie.algorithms.structures.graph import arc_codes
from coterie.algorithms.structures.product import (
    EVERY_END,
    LATER,
    OTHERS,
    Cut,
    Pairs,
    bound_rows,
    join_rows,
)

BYTES_PER_PAIR = 150  # at the peak of making a graph of them

_MOST_EFFORT = 10**11  # arcs followed: some minutes
_EFFORT_PER_CHUNK = 2**22


class Hub(NamedTuple):
    step: int
    end: int  # its number among that step's ends
    holders: int


class TooManyPairsError(Exception):
    """At least `count` pairs must be kept, or with `is_effort` that many walks followed."""

    def __init__(self, count: float, is_effort: bool, hubs: list[Hub]) -> None:
        super().__init__(count, is_effort, hubs)
        self.count, self.is_effort, self.hubs = int(count), is_effort, hubs


class _Layers(NamedTuple):
    arcs: Csr
    firsts: Int64s  # of each layer, and then the number of nodes


def join_paths(steps: Sequence[Csr], cut: Cut, reads_both_ways: bool, work: Work) -> Pairs:
    """Step `i` leads from the ends of step `i − 1`, and the last back to the start nodes.

    A pair is given once if the steps read the same both ways, and otherwise in each direction
    that has a walk.
    """
    count = row_count(steps[0])
    if reads_both_ways:
        return _join_symmetric(_layered(steps, count), cut, work)
    forwards = _join(_layered(steps, count), cut, OTHERS, work)
    if not cut.top:
        return forwards
    backwards = _join(_layered(_turned(steps), count), cut, OTHERS, work)
    return _strongest_either_way(forwards, backwards, cut)


def both_ways(steps: Sequence[Csr]) -> list[Csr]:
    """Steps whose walks are those of these steps, forwards and backwards.

    Between the first and the last, the backward steps' nodes are numbered after the forward ones'.
    """
    turned, joined = _turned(steps), []
    shifts = [0, *map(row_count, steps[1:]), 0]
    for place, (forward, backward) in enumerate(zip(steps, turned, strict=True)):
        rows = np.append(row_of_each_item(forward), row_of_each_item(backward) + shifts[place])
        items = np.append(forward.items, backward.items + shifts[place + 1])
        joined.append(group_by(rows, items, row_count(backward) + shifts[place]))
    return joined


def join_shared(
    steps: Sequence[Csr], end_count: int, max_holders: int | None, cut: Cut, work: Work
) -> Pairs:
    """Each pair of start nodes with a common end once."""
    count = row_count(steps[0])
    holders, ends, _ = _join(_layered(steps, end_count), Cut(), EVERY_END, work)
    if max_holders is not None:
        kept = np.bincount(ends, minlength=end_count)[ends] <= max_holders
        holders, ends = holders[kept], ends[kept]
    there_and_back = group_by(holders, ends, count), group_by(ends, holders, end_count)
    try:
        return _join_symmetric(_layered(there_and_back, count), cut, work)
    except TooManyPairsError as error:
        error.hubs = [hub._replace(step=len(steps) - 1) for hub in error.hubs]
        raise


def _turned(steps: Sequence[Csr]) -> list[Csr]:
    widths = map(row_count, [*steps[1:], steps[0]])
    return [transpose(step, width) for step, width in zip(steps, widths, strict=True)][::-1]


def _layered(steps: Sequence[Csr], end_count: int) -> _Layers:
    firsts = np.cumsum([0, *map(row_count, steps), end_count])
    degrees = [*(np.diff(step.offsets) for step in steps), np.zeros(end_count, np.int64)]
    items = [step.items + np.int32(first) for step, first in zip(steps, firsts[1:], strict=False)]
    return _Layers(Csr(np.cumsum(np.concatenate([[0], *degrees])), np.concatenate(items)), firsts)


def _join_symmetric(layers: _Layers, cut: Cut, work: Work) -> Pairs:
    if not cut.top:
        return _join(layers, cut, LATER, work)
    one, other, strengths = _join(layers, cut, OTHERS, work)
    return _distinct(Pairs(np.minimum(one, other), np.maximum(one, other), strengths))


def _strongest_either_way(forwards: Pairs, backwards: Pairs, cut: Cut) -> Pairs:
    """Of each node's strongest arcs out and in, the strongest of all."""
    nodes, others, strengths = _concatenated([forwards, backwards])
    order = np.lexsort((others, -strengths, nodes))
    kept = order[np.arange(len(order)) - np.searchsorted(nodes[order], nodes[order]) < cut.top]
    leaves = kept < len(forwards.sources)
    ends = np.where(leaves, nodes[kept], others[kept]), np.where(leaves, others[kept], nodes[kept])
    return _distinct(Pairs(*ends, strengths[kept]))


def _concatenated(parts: Sequence[Pairs]) -> Pairs:
    return Pairs(*map(np.concatenate, zip(*parts, strict=True)))


def _distinct(pairs: Pairs) -> Pairs:
    _, firsts = np.unique(arc_codes(pairs.sources, pairs.targets), return_index=True)
    return Pairs._make(column[firsts] for column in pairs)


def _join(layers: _Layers, cut: Cut, partners: int, work: Work) -> Pairs:
    """Refuses before the work what is sure not to fit, and otherwise as soon as it does not."""
    count, first_end, total = layers.firsts[[1, -2, -1]].tolist()
    walks, effort, least_ends = (each[:count] for each in bound_rows(layers.arcs, first_end))
    most_kept = min(cut.top or total, total - first_end)
    room = work.memory_limit // BYTES_PER_PAIR
    if cut.min_count == 1 and not cut.min_strength:
        least = np.clip(least_ends - 1, 0, most_kept).sum() // (2 if partners == LATER else 1)
        if least > room:
            raise TooManyPairsError(least, False, _hubs(layers))
    effort = np.cumsum(np.minimum(effort, len(layers.arcs.items)) + 1)
    if count and effort[-1] > _MOST_EFFORT:
        raise TooManyPairsError(effort[-1], True, _hubs(layers))

    # A chunk clears its accumulator first, so larger graphs get larger chunks.
    starts = np.flatnonzero(np.diff(effort // max(_EFFORT_PER_CHUNK, 2 * total), prepend=-1))
    sizes = np.add.reduceat(np.minimum(walks, most_kept), starts).astype(np.int64)
    chunks = list(zip(starts.tolist(), [*starts[1:].tolist(), count], sizes.tolist(), strict=False))
    parts, kept = [Pairs(np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0))], 0
    for part in work.map(_join_chunk, (layers.arcs, first_end, cut, partners), chunks):
        parts.append(part)
        if (kept := kept + len(part.sources)) > room:
            raise TooManyPairsError(kept, False, _hubs(layers))
    return _concatenated(parts)


def _hubs(layers: _Layers) -> list[Hub]:
    """The nodes along the steps through which the most walks lead."""
    into = np.bincount(layers.arcs.items, minlength=row_count(layers.arcs))
    through = into * np.diff(layers.arcs.offsets)
    nodes = [node for node in np.argsort(-through, kind="stable")[:3] if through[node]]
    places = np.searchsorted(layers.firsts, nodes, side="right") - 1
    return [
        Hub(int(layer) - 1, int(node - layers.firsts[layer]), int(into[node]))
        for node, layer in zip(nodes, places, strict=True)
    ]


def _join_chunk(shared: tuple[Csr, int, Cut, int], chunk: tuple[int, int, int]) -> Pairs:
    return join_rows(*shared, *chunk)
