"""The weight of every pair of candidates, without a set operation for any of them.

The distance of u and v is the mass of their out-neighbourhoods' symmetric difference, less u and
v themselves. That is mass(N(u)) + mass(N(v)), less twice the mass of each neighbour that they
share. So one row of pairs walks, for each neighbour of u, the list of candidates that also have it.

Candidates are numbered by their place in the given array. Pairs form a packed upper triangle: row i
holds (i, i + 1), (i, i + 2) and so on, from `row_start(i, count)`.

The weights are those of the diversified ranking paper (Journal of Software 29(3), 2018).
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from coterie.algorithms.runtime.kernel import inlined, kernel
from coterie.algorithms.runtime.work import Work
from coterie.algorithms.structures.arrays import Csr, Floats, Int32s, Int64s, transpose

_STEPS_PER_CHUNK = 2_000_000


class Neighbourhoods(NamedTuple):
    """The candidates and their out-neighbours, renumbered with the candidates first."""

    neighbours: Csr  # of each candidate
    holders: Csr  # of each node: the candidates that have it as a neighbour, ascending
    mass: Floats  # of each node
    total_mass: Floats  # of each candidate's neighbours


@inlined
def row_start(row: int, count: int) -> int:
    return row * (2 * count - row - 1) // 2


@inlined
def pair_weight(weights: Floats, count: int, one: int, other: int) -> float:
    row, column = min(one, other), max(one, other)
    return weights[row_start(row, count) + column - row - 1]


@kernel
def add_pairs_of(weights: Floats, place: int, factor: float, sums: Floats) -> None:
    """Add to each other candidate's sum `factor` times its pair with this one."""
    for other in range(len(sums)):
        if other != place:
            sums[other] += factor * pair_weight(weights, len(sums), place, other)


@kernel
def weights_to(weights: Floats, count: int, places: Int64s) -> Floats:
    """For each candidate, the sum of its pairs with these."""
    sums = np.zeros(count)
    for place in places:
        add_pairs_of(weights, place, 1.0, sums)
    return sums


def gather_neighbourhoods(outgoing: Csr, candidates: Int32s, mass: Floats) -> Neighbourhoods:
    neighbours, local_mass, total_mass = _renumber(outgoing, candidates, mass)
    holders = transpose(neighbours, len(local_mass))
    return Neighbourhoods(neighbours, holders, local_mass, total_mass)


def pair_weights(
    around: Neighbourhoods, scores: Floats, factor: float, work: Work
) -> Iterator[Floats]:
    """The triangle of `scores[i] + scores[j] + factor · distance(i, j)`, in consecutive pieces."""
    count = len(scores)
    # A written pair costs about four visits, and a row walks half of each list.
    steps = (
        _visits_up_to(around.neighbours, around.holders) // 2 + 4 * np.arange(count)[::-1].cumsum()
    )
    starts = np.flatnonzero(np.diff(steps // _STEPS_PER_CHUNK, prepend=-1)).tolist()
    chunks = list(zip(starts, [*starts[1:], count], strict=False))
    return work.distribute(_weigh_chunk, (around, scores, factor), chunks)


@kernel
def _visits_up_to(neighbours: Csr, holders: Csr) -> Int64s:
    """For each candidate, the holders of its neighbours and of all earlier candidates'."""
    visits, total = np.empty(len(neighbours.offsets) - 1, np.int64), 0
    for row in range(len(visits)):
        for node in neighbours.items[neighbours.offsets[row] : neighbours.offsets[row + 1]]:
            total += holders.offsets[node + 1] - holders.offsets[node]
        visits[row] = total
    return visits


def _weigh_chunk(shared: tuple[Neighbourhoods, Floats, float], rows: tuple[int, int]) -> Floats:
    return _weigh_rows(*shared, *rows)


@kernel
def _weigh_rows(
    around: Neighbourhoods, scores: Floats, factor: float, first: int, stop: int
) -> Floats:
    neighbours, holders, mass, total_mass = around
    count = len(scores)
    weights = np.empty(row_start(stop, count) - row_start(first, count))
    excluded = np.zeros(count)
    written = 0
    for row in range(first, stop):
        for arc in range(neighbours.offsets[row], neighbours.offsets[row + 1]):
            neighbour = neighbours.items[arc]
            _add_to_later_holders(holders, neighbour, row, 2 * mass[neighbour], excluded)
            if row < neighbour < count:
                excluded[neighbour] += mass[neighbour]
        _add_to_later_holders(holders, row, row, mass[row], excluded)
        for column in range(np.uint64(row + 1), np.uint64(count)):
            distance = max(total_mass[row] + total_mass[column] - excluded[column], 0.0)
            weights[np.uint64(written)] = scores[row] + scores[column] + factor * distance
            excluded[column] = 0
            written += 1
    return weights


@inlined
def _add_to_later_holders(holders: Csr, node: int, row: int, amount: float, sums: Floats) -> None:
    for at in range(holders.offsets[node + 1] - 1, holders.offsets[node] - 1, -1):
        holder = holders.items[np.uint64(at)]
        if holder <= row:
            break
        sums[np.uint32(holder)] += amount


@kernel
def _renumber(outgoing: Csr, candidates: Int32s, mass: Floats) -> tuple[Csr, Floats, Floats]:
    count = len(candidates)
    offsets = np.zeros(count + 1, np.int64)
    for place, node in enumerate(candidates):
        offsets[place + 1] = offsets[place] + outgoing.offsets[node + 1] - outgoing.offsets[node]
    items = np.empty(offsets[count], np.int32)
    local_mass, total_mass = np.empty(count + len(items)), np.zeros(count)
    number_after = np.zeros(len(mass), np.int32)  # 0 until a node is seen
    for place, node in enumerate(candidates):
        number_after[node] = place + 1
        local_mass[place] = mass[node]
    for place, node in enumerate(candidates):
        for at in range(offsets[place], offsets[place + 1]):
            neighbour = outgoing.items[outgoing.offsets[node] + at - offsets[place]]
            if number_after[neighbour] == 0:
                local_mass[count] = mass[neighbour]
                count += 1
                number_after[neighbour] = count
            items[at] = number_after[neighbour] - 1
            total_mass[place] += mass[neighbour]
    return Csr(offsets, items), local_mass[:count], total_mass
