"""Influence inside a community by forward cascades, which share nothing with the product's samples.

They are independent cascades on an undirected graph, with the probabilities 1 / degree.
"""

from typing import NamedTuple

import numba
import numpy as np

from coterie.algorithms.characteristic.subgraph import induced
from coterie.algorithms.structures.arrays import Csr, Floats, Int32s, Int64s
from coterie.algorithms.structures.graph import Graph

ERRORS = 4  # the standard errors that make a difference sure
_FIRST_RUNS, _FINEST = 100, 0.005  # the latter a standard error, over the mean


@numba.njit(nogil=True)
def simulate(edges: Csr, chance: Floats, seeds: Int64s, runs: int, stream: int) -> Floats:
    """The mean and the mean square of what each seed reaches, with one coin for each arc tried."""
    np.random.seed(stream)
    sums, seen = np.zeros((2, len(seeds))), np.zeros(len(chance), np.int64)
    active = np.empty(len(chance), np.int64)
    for cascade in range(1, runs * len(seeds) + 1):
        place = (cascade - 1) // runs
        active[0], seen[seeds[place]], done, count = seeds[place], cascade, 0, 1
        while done < count:
            for arc in range(edges.offsets[active[done]], edges.offsets[active[done] + 1]):
                other = edges.items[arc]
                if seen[other] != cascade and np.random.random() < chance[other]:
                    active[count], seen[other] = other, cascade
                    count += 1
            done += 1
        sums[0, place] += count
        sums[1, place] += count * count
    return sums / runs


class Count(NamedTuple):
    surely: Int32s  # the nodes
    estimated: int
    is_sure: bool  # on which side of k the count lies


class Simulated:
    """One community, whose `nodes` are ascending."""

    def __init__(self, graph: Graph, nodes: Int32s) -> None:
        self.nodes, self._edges = nodes, induced(graph.undirected, nodes)
        self._chance = 1 / np.diff(graph.undirected.offsets)[nodes]

    def influence(self, seeds: Int32s, runs: int, stream: int = 0) -> tuple[Floats, Floats]:
        """Each seed's mean and its standard error, which allows for rare cascades not yet seen."""
        places = np.searchsorted(self.nodes, seeds)
        mean, square = simulate(self._edges, self._chance, places, runs, stream)
        return mean, np.sqrt((square - mean**2) / runs) + 3 * mean / runs

    def count_above(self, node: int, rivals: Int32s, times: float, k: int) -> Count:
        """The rivals with over `times` the node's influence, counted as far as k calls for."""
        runs, above = _FIRST_RUNS, rivals[:0]
        while True:
            mean, error = self.influence(rivals, runs, stream=runs)
            [own], [own_error] = self.influence(np.array([node], np.int32), 4 * runs, runs + 1)
            lead, noise = mean - times * own, np.hypot(error, times * own_error)
            above = np.append(above, rivals[lead > ERRORS * noise])
            is_open = abs(lead) <= ERRORS * noise
            rivals, runs = rivals[is_open], 4 * runs
            settled = len(above) >= k or len(above) + len(rivals) < k
            if settled or (noise[is_open] < _FINEST * own).all():
                return Count(above, len(above) + int((lead[is_open] > 0).sum()), settled)
