"""The graph that every algorithm reads.

Nodes are numbered from 0 in the order of their keys, so a tie broken by number is broken by key.
Rows are ascending, with no self-loop and no repeat.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from coterie.algorithms.runtime.kernel import kernel
from coterie.algorithms.runtime.prefetch import prefetch
from coterie.algorithms.runtime.work import spans
from coterie.algorithms.structures.arrays import (
    Csr,
    Flags,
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

_CODES_PER_BLOCK = 1 << 16


class Arcs(NamedTuple):
    """What is stored of a graph. The two float arrays are empty without probabilities."""

    incoming: Csr
    chance: Floats  # of each incoming arc, under independent cascade
    weight: Floats  # of each incoming arc, under linear threshold


class Weights(NamedTuple):
    """The positive weights of a weighted graph."""

    incoming: Floats  # of each incoming arc
    undirected: Floats  # beside `Graph.undirected`; empty in a symmetric graph, where they agree


class Graph:
    """Arcs, and the other views of them, each made on first use.

    Each view has its weights beside its items. Those are empty in a graph without weights.
    """

    def __init__(self, arcs: Arcs, symmetric: bool, weights: Weights | None = None) -> None:
        self.arcs = arcs
        self.symmetric = symmetric
        self.weights = weights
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

    @cached_property
    def outgoing_weights(self) -> Floats:
        if self.weights is None or self.symmetric:
            return self.undirected_weights
        return self.weights.incoming[np.argsort(self.incoming.items, kind="stable")]

    @property
    def undirected_weights(self) -> Floats:
        """All that links a pair, in either direction, added up."""
        if self.weights is None:
            return np.empty(0)
        return self.weights.incoming if self.symmetric else self.weights.undirected

    @cached_property
    def probabilities(self) -> tuple[Floats, Floats]:
        """Of each incoming arc, under IC and under LT. Empty for 1 / in-degree.

        Unless they were given, an arc has its share of the weight into its node.
        """
        if self.weights is None or self.arcs.chance.size:
            return self.arcs.chance, self.arcs.weight
        targets, weights = row_of_each_item(self.incoming), self.weights.incoming
        shares = weights / np.bincount(targets, weights)[targets]
        return shares, shares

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
    if probabilities is None:
        incoming = rows_of_codes(_distinct_codes(sources, targets, symmetric), node_count)
        return Graph(Arcs(incoming, *np.empty((2, 0))), symmetric)

    proper = sources != targets
    codes = arc_codes(sources[proper], targets[proper])
    # Sorting by value too makes the sums, to the last bit, independent of the load order.
    order = np.lexsort((probabilities[proper], codes))
    codes, values = codes[order], probabilities[proper][order]
    firsts = run_starts(codes)
    weight = np.add.reduceat(values, firsts)
    single = np.diff(firsts, append=len(codes)) == 1
    chance = np.where(single, weight, 1 - np.multiply.reduceat(1 - values, firsts))
    codes = codes[firsts]
    if symmetric:
        both_ways = np.concatenate([codes, reversed_codes(codes)])
        arcs = keeping_larger(both_ways, [np.tile(chance, 2), np.tile(weight, 2)], node_count)
        return Graph(arcs, symmetric)
    return Graph(Arcs(rows_of_codes(codes, node_count), chance, weight), symmetric)


def check_weights(graph: Graph) -> None:
    if graph.weights is not None:
        lengths = len(graph.incoming.items), 0 if graph.symmetric else len(graph.undirected.items)
        for values, length in zip(graph.weights, lengths, strict=True):
            check_array(values, np.float64, length, "weights")
            check(((values > 0) & (values < np.inf)).all(), "weights")


def check_arcs(arcs: Arcs, node_count: int, symmetric: bool) -> None:
    """Raise `StorageError` unless `arcs` could have come from `build_graph`."""
    check_csr(arcs.incoming, node_count, node_count, "edges")
    check(_is_simple(arcs.incoming, symmetric), "edges")
    length = len(arcs.incoming.items) if arcs.chance.size else 0
    for values, largest in ((arcs.chance, 1), (arcs.weight, np.inf)):
        check_array(values, np.float64, length, "probabilities")
        check_range(values, 0, largest, "probabilities")


def arc_codes(sources: Int32s, targets: Int32s) -> Int64s:
    """Arcs as numbers that sort by target, then by source."""
    return (targets.astype(np.int64) << 32) | sources


def keeping_larger(codes: Int64s, values: Sequence[Floats], node_count: int) -> Arcs:
    """These arcs, a repeated one with the largest of each of its values."""
    order = np.argsort(codes)
    firsts = run_starts(codes[order])
    largest = (np.maximum.reduceat(each[order], firsts) if each.size else each for each in values)
    return Arcs(rows_of_codes(codes[order][firsts], node_count), *largest)


def reversed_codes(codes: Int64s) -> Int64s:
    return (codes << 32) | (codes >> 32)


def run_starts(ascending: Int64s) -> Int64s:
    """Where each run of equal codes starts."""
    return np.flatnonzero(_starts_run(ascending))


def rows_of_codes(codes: Int64s, node_count: int) -> Csr:
    offsets = np.searchsorted(codes, np.arange(node_count + 1, dtype=np.int64) << 32)
    return Csr(offsets.astype(np.int64), codes.astype(np.int32))


def _starts_run(ascending: Int64s) -> Flags:
    starts = np.ones(len(ascending), np.bool_)
    np.not_equal(ascending[1:], ascending[:-1], out=starts[1:])
    return starts


def _distinct_codes(sources: Int32s, targets: Int32s, both_ways: bool) -> Int64s:
    """Ascending, without self-loops. Made a block at a time, so that all are held only once."""
    codes, count = np.empty(len(sources) << both_ways, np.int64), 0
    for start, stop in spans(len(sources), _CODES_PER_BLOCK):
        one, other = sources[start:stop], targets[start:stop]
        block = arc_codes(one, other)[one != other]
        for each in (block, reversed_codes(block)) if both_ways else (block,):
            codes[count : count + len(each)] = each
            count += len(each)
    codes[:count].sort()
    is_first, count = _starts_run(codes[:count]), 0
    for start, stop in spans(len(is_first), _CODES_PER_BLOCK):
        block = codes[start:stop][is_first[start:stop]]
        codes[count : count + len(block)] = block
        count += len(block)
    return codes[:count]


@kernel
def _is_simple(incoming: Csr, symmetric: bool) -> bool:
    """Whether rows ascend without self-loops and, if `symmetric`, each arc has its reverse."""
    offsets, sources = incoming
    # Each node's row meets the rows that hold that node in its own order.
    unmet = offsets.copy()
    for node in range(len(offsets) - 1):
        previous = -1
        for arc in range(offsets[node], offsets[node + 1]):
            source = sources[arc]
            if source <= previous or source == node:
                return False
            previous = source
            if symmetric:
                prefetch(unmet, sources[min(arc + 48, len(sources) - 1)])
                prefetch(sources, unmet[sources[min(arc + 24, len(sources) - 1)]])
                if unmet[source] == len(sources) or sources[unmet[source]] != node:
                    return False
                unmet[source] += 1
    for node in range(len(offsets) - 1 if symmetric else 0):
        if unmet[node] != offsets[node + 1]:
            return False
    return True
