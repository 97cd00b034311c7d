"""Diversified ranking, and the measures of any picks. Both need only the projection."""

from functools import partial
from typing import Annotated

import numpy as np
from pydantic import Field

from coterie.algorithms.ranking.nearby import weight_shares
from coterie.algorithms.runtime.work import Work
from coterie.algorithms.structures.arrays import Floats, Int32s
from coterie.algorithms.structures.graph import Graph, Weights
from coterie.engine.calls.operation import operation
from coterie.engine.calls.view import GraphView, Nodes, NoNodeLeftError
from coterie.engine.operations.picks import pick_filter
from coterie.engine.operations.ranker import Ranker, RankOptions
from coterie.engine.projections.snapshot import Snapshot
from coterie.errors import InputError
from coterie.rows import Measures, Pick


@operation("rank.diverse")
def diverse(
    graph: GraphView, nodes: Nodes, k: Annotated[int, Field(ge=1)], options: RankOptions
) -> list[Pick]:
    picks, scores = _ranker(graph, nodes, options).pick(k)
    columns = zip(graph.snapshot.keys.of(picks), scores.tolist(), strict=True)
    return [Pick(rank, key, score, graph.stale) for rank, (key, score) in enumerate(columns, 1)]


@operation("rank.measure")
def measure(graph: GraphView, nodes: Nodes, picks: Nodes, options: RankOptions) -> list[Measures]:
    picked = graph.numbers(picks, allow_empty=True)
    if not len(picked):
        graph.numbers(nodes)  # An unknown query node is an error even so.
        return []
    measures = _ranker(graph, nodes, options).measure(picked)
    return [Measures(*measures, graph.stale)]


def _ranker(graph: GraphView, nodes: Nodes, options: RankOptions) -> Ranker:
    sources, weights = _sources(graph, nodes, options.source_weights)
    allowed, shares = pick_filter(graph, options), np.empty(0)
    if options.tolerance and graph.arrays.weights:
        shares = graph.cached("weight shares", partial(weight_shares, graph.arrays))
    return Ranker(graph.arrays, sources, options, graph.work(options), weights, allowed, shares)


def _sources(
    graph: GraphView, nodes: Nodes, given_weights: list[float] | None
) -> tuple[Int32s, Floats | None]:
    if given_weights is None or nodes == given_weights == []:
        return graph.numbers(nodes), None
    numbers, weights = graph.numbers_in_order(nodes), np.array(given_weights, np.float64)
    if len(weights) != len(numbers):
        raise InputError(
            f"Option 'sourceWeights' has length {len(weights):,}, and the list of query nodes "
            f"{len(numbers):,}. Give one number for each node, in the same order."
        )
    if not weights.any():
        raise InputError("Option 'sourceWeights' is all 0. Give some node a weight above 0.")
    known = numbers >= 0
    if not weights[known].any():
        raise NoNodeLeftError
    return numbers[known], weights[known]


def warm_up(snapshot: Snapshot) -> None:
    graph = snapshot.graph
    weights = Weights(np.ones(len(graph.incoming.items)), np.empty(0))
    weight_shares(Graph(graph.arcs, graph.symmetric, weights))
    for tolerance in (None, 0.01):
        options = RankOptions.model_validate({"sampleRate": 0.6, "tolerance": tolerance})
        Ranker(graph, np.zeros(1, np.int32), options, Work()).pick(3)
