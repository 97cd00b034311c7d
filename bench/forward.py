"""Influence inside a community by forward cascades, which share nothing with the product's samples.

They are independent cascades on an undirected graph, with the probabilities 1 / degree.
"""

import numba
import numpy as np

from coterie.algorithms.characteristic.subgraph import induced
from coterie.algorithms.structures.arrays import Csr, Floats, Int32s, Int64s
from coterie.algorithms.structures.graph import Graph

ERRORS = 4  # the standard errors that make a difference sure
_FIRST_RUNS, _FINEST = 100, 0.003  # the latter a standard error, over the mean


@numba.njit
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

    def kth_over_own(
        self, node: int, rivals: Int32s, k: int, mark: float
    ) -> tuple[float, float, Int32s]:
        """The k-th best rival's influence over the node's, its standard error, and the best rivals.

        Runs grow until the ratio is surely on one side of `mark`, or very near it.
        """
        runs = _FIRST_RUNS
        while True:
            mean, error = self.influence(np.append(rivals, np.int32(node)), runs, stream=runs)
            lowest, highest = (
                np.sort((mean + side * error)[:-1])[-k] for side in (-ERRORS, ERRORS)
            )
            ratio = float(np.sort(mean[:-1])[-k] / mean[-1])
            noise = np.hypot((highest - lowest) / (2 * ERRORS), ratio * error[-1]) / mean[-1]
            if abs(ratio - mark) > ERRORS * noise or noise < _FINEST * ratio:
                return ratio, float(noise), rivals[np.argsort(-mean[:-1])[: 2 * k]]
            rivals, runs = rivals[(mean + ERRORS * error)[:-1] >= lowest], 4 * runs
