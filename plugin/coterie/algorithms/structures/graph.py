"""The graph that every algorithm reads.

Nodes are numbered from 0 in the order of their keys, so a tie broken by number is broken by key.
Rows are ascending, with no self-loop and no repeat.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from coterie.algorithms.structures.arrays import (
    Csr,
    Floats,
    Int32s,
    Int64s,
    check,
    check_array,
    check_csr,
    check_range,
    row_count,
    row_of_each_item,
    transpose,
)


class Arcs(NamedTuple):
    """What is stored of a graph. The two float arrays are empty without probabilities."""

    incoming: Csr
    chance: Floats  # of each incoming arc, under independent cascade
    weight: Floats  # of each incoming arc, under linear threshold


class Graph:
    """Arcs, and the other views of them, each made on first use."""

    def __init__(self, arcs: Arcs, symmetric: bool) -> None:
        self.arcs = arcs
        self.symmetric = symmetric
        self.incoming = arcs.incoming
        self.node_count = row_count(arcs.incoming)

    @cached_property
    def outgoing(self) -> Csr:
        return self.incoming if self.symmetric else transpose(self.incoming, self.node_count)

    @cached_property
    def undirected(self) -> Csr:
        """Each edge in the rows of both its ends."""
        if self.symmetric:
            return self.incoming
        ends = self.incoming.items, row_of_each_item(self.incoming)
        return build_graph(self.node_count, *ends, symmetric=True).incoming

    @property
    def edge_count(self) -> int:
        return len(self.undirected.items) // 2


def build_graph(
    node_count: int,
    sources: Int32s,
    targets: Int32s,
    probabilities: Floats | None = None,
    *,
    symmetric: bool = False,
) -> Graph:
    """The graph of these relationships, without self-loops and with parallel ones merged.

    Parallel probabilities p and q become the chance 1 − (1 − p)(1 − q) and the weight p + q. When
    `symmetric`, each arc runs both ways, and a pair linked both ways takes the larger value.
    """
    proper = sources != targets
    codes = (targets[proper].astype(np.int64) << 32) | sources[proper]
    if probabilities is None:
        codes = np.concatenate([codes, _reversed(codes)]) if symmetric else codes
        codes.sort()
        return Graph(Arcs(_rows(codes[_firsts(codes)], node_count), *np.empty((2, 0))), symmetric)

    # Sorting by value too makes the sums, to the last bit, independent of the load order.
    order = np.lexsort((probabilities[proper], codes))
    codes, values = codes[order], probabilities[proper][order]
    firsts = _firsts(codes)
    weight = np.add.reduceat(values, firsts)
    single = np.diff(firsts, append=len(codes)) == 1
    chance = np.where(single, weight, 1 - np.multiply.reduceat(1 - values, firsts))
    codes = codes[firsts]
    if symmetric:
        both_ways = np.concatenate([codes, _reversed(codes)])
        order = np.argsort(both_ways)
        firsts = _firsts(both_ways[order])
        codes = both_ways[order][firsts]
        chance = np.maximum.reduceat(np.tile(chance, 2)[order], firsts)
        weight = np.maximum.reduceat(np.tile(weight, 2)[order], firsts)
    return Graph(Arcs(_rows(codes, node_count), chance, weight), symmetric)


def check_arcs(arcs: Arcs, node_count: int, symmetric: bool) -> None:
    """Raise `StorageError` unless `arcs` could have come from `build_graph`."""
    check_csr(arcs.incoming, node_count, node_count, "edges")
    sources, targets = arcs.incoming.items, row_of_each_item(arcs.incoming)
    ascending = (targets[1:] > targets[:-1]) | (sources[1:] > sources[:-1])
    check(ascending.all() and (sources != targets).all(), "edges")
    if symmetric:
        mirrored = transpose(arcs.incoming, node_count)
        check(np.array_equal(mirrored.offsets, arcs.incoming.offsets), "edges")
        check(np.array_equal(mirrored.items, sources), "edges")
    length = len(sources) if arcs.chance.size else 0
    for values, largest in ((arcs.chance, 1), (arcs.weight, np.inf)):
        check_array(values, np.float64, length, "probabilities")
        check_range(values, 0, largest, "probabilities")


def _reversed(codes: Int64s) -> Int64s:
    return (codes << 32) | (codes >> 32)


def _firsts(ascending: Int64s) -> Int64s:
    """Where each run of equal codes starts."""
    return np.flatnonzero(np.diff(ascending, prepend=-1))


def _rows(codes: Int64s, node_count: int) -> Csr:
    offsets = np.searchsorted(codes, np.arange(node_count + 1, dtype=np.int64) << 32)
    return Csr(offsets.astype(np.int64), codes.astype(np.int32))
