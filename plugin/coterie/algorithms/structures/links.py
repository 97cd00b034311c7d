"""One graph from several lists of links, each with its own direction and weights."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from coterie.algorithms.structures.arrays import Floats, Int32s, Int64s, row_count, row_of_each_item
from coterie.algorithms.structures.graph import (
    Arcs,
    Graph,
    Weights,
    arc_codes,
    build_graph,
    keeping_larger,
    reversed_codes,
    rows_of_codes,
    run_starts,
)


class Links(NamedTuple):
    """Relationships, or pairs that a pattern joins."""

    sources: Int32s
    targets: Int32s
    undirected: bool
    weights: Floats | None = None  # positive; None for 1 each
    probabilities: Floats | None = None


def unite_links(node_count: int, parts: Sequence[Links]) -> Graph:
    """The graph of all these links, which is weighted if any part is.

    Weights of one pair add up. All parts have probabilities, or none has; they merge as in
    `build_graph`, and an arc that is there both as directed and as undirected takes the larger.
    """
    symmetric = all(part.undirected for part in parts)
    if all(part.weights is None for part in parts):
        return Graph(_merged_arcs(node_count, parts), symmetric)
    codes, sums = _weight_sums(parts, symmetric)
    if parts[0].probabilities is None:
        arcs = Arcs(rows_of_codes(codes, node_count), np.empty(0), np.empty(0))
    else:
        arcs = _merged_arcs(node_count, parts)
    undirected_sums = np.empty(0) if symmetric else _weight_sums(parts, all_undirected=True)[1]
    return Graph(arcs, symmetric, Weights(sums, undirected_sums))


def _merged_arcs(node_count: int, parts: Sequence[Links]) -> Arcs:
    graphs = []
    for undirected in {part.undirected for part in parts}:
        sources, targets, _, _, values = zip(
            *(part for part in parts if part.undirected == undirected), strict=True
        )
        probabilities = None if values[0] is None else _joined(values)
        ends = _joined(sources), _joined(targets)
        graphs.append(build_graph(node_count, *ends, probabilities, symmetric=undirected))
    return graphs[0].arcs if len(graphs) == 1 else _overlaid(graphs[0].arcs, graphs[1].arcs)


def _joined(arrays: Sequence[np.ndarray]) -> np.ndarray:
    return arrays[0] if len(arrays) == 1 else np.concatenate(arrays)


def _overlaid(one: Arcs, other: Arcs) -> Arcs:
    codes = [
        arc_codes(each.incoming.items, row_of_each_item(each.incoming)) for each in (one, other)
    ]
    values = [np.concatenate(pair) for pair in zip(one[1:], other[1:], strict=True)]
    return keeping_larger(np.concatenate(codes), values, row_count(one.incoming))


def _weight_sums(parts: Sequence[Links], all_undirected: bool) -> tuple[Int64s, Floats]:
    """Each arc's code, ascending, and its weight."""
    all_codes, all_weights = [], []
    for part in parts:
        proper = part.sources != part.targets
        codes = arc_codes(part.sources[proper], part.targets[proper])
        weights = np.ones(len(codes)) if part.weights is None else part.weights[proper]
        for each in (
            [codes, reversed_codes(codes)] if part.undirected or all_undirected else [codes]
        ):
            all_codes.append(each)
            all_weights.append(weights)
    codes, weights = _joined(all_codes), _joined(all_weights)
    del all_codes, all_weights, each
    order = np.argsort(codes)
    ascending = codes[order]
    # A sum of three or more depends on their order, so then the load order must not decide it.
    if (ascending[2:] == ascending[:-2]).any():
        order = np.lexsort((weights, codes))
    del codes
    weights = weights[order]
    del order
    firsts = run_starts(ascending)
    weights = np.add.reduceat(weights, firsts)
    return ascending[firsts], weights
