"""Diversified ranking, and the measures of any picks. Both need only the projection."""

from typing import Annotated, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from coterie.algorithms.ranking.diverse import (
    Objective,
    Relevance,
    most_relevant,
    pick_diverse,
    relevance_to,
    restrict,
    sample_by_score,
)
from coterie.algorithms.ranking.measures import measure_picks
from coterie.algorithms.runtime.work import Work
from coterie.algorithms.structures.arrays import Floats, Int32s
from coterie.algorithms.structures.graph import Graph
from coterie.engine.calls.operation import operation
from coterie.engine.calls.view import GraphView, Nodes, NoNodeLeftError
from coterie.engine.operations.picks import PickOptions, allowed_picks
from coterie.engine.options import LONGEST_LIST, EngineOptions, QueryOptions, RandomOptions, listed
from coterie.engine.projections.snapshot import Snapshot
from coterie.errors import InputError
from coterie.rows import Measures, Pick

SourceWeights = Annotated[
    list[Annotated[float, Field(ge=0)]], BeforeValidator(listed), Field(max_length=LONGEST_LIST)
]


class RankOptions(PickOptions, QueryOptions, EngineOptions, RandomOptions):
    diversity: float = Field(
        0.02, ge=0, le=1e6, description="λ: how much distance counts beside relevance."
    )
    candidates: int = Field(2000, ge=1, description="Pick among this many nodes of highest score.")
    distance: Literal["pagerank", "count"] = Field(
        "pagerank", description="Whether differing neighbours add their scores, or count alike."
    )
    sample_rate: float = Field(
        1, gt=0, le=1, description="The share of the candidates to keep, drawn by their scores."
    )
    damping_factor: float = Field(
        0.85, gt=0, le=0.99, description="The chance that PageRank's walk goes on at each step."
    )
    exclude_neighbors: bool = Field(
        False, description="Nor may the query nodes' own out-neighbours be picked."
    )
    source_weights: SourceWeights | None = Field(
        None, description="A number for each query node: how often the walk restarts there."
    )

    @property
    def objective(self) -> Objective:
        return Objective(float(self.diversity), by_count=self.distance == "count")


@operation("rank.diverse")
def diverse(
    graph: GraphView, nodes: Nodes, k: Annotated[int, Field(ge=1)], options: RankOptions
) -> list[Pick]:
    relevance, work = _relevance(graph, nodes, options)
    picks = _pick(graph.arrays, relevance, k, options, work)
    return [
        Pick(rank, graph.key(node), score, graph.stale)
        for rank, (node, score) in enumerate(picks, start=1)
    ]


@operation("rank.measure")
def measure(graph: GraphView, nodes: Nodes, picks: Nodes, options: RankOptions) -> list[Measures]:
    picked = graph.numbers(picks, allow_empty=True)
    if not len(picked):
        graph.numbers(nodes)  # An unknown query node is an error even so.
        return []
    relevance, work = _relevance(graph, nodes, options)
    measures = measure_picks(graph.arrays, relevance, picked, options.objective, work)
    return [Measures(*measures, graph.stale)]


def _relevance(graph: GraphView, nodes: Nodes, options: RankOptions) -> tuple[Relevance, Work]:
    sources, weights = _sources(graph, nodes, options.source_weights)
    allowed, work = allowed_picks(graph, options), graph.work(options)
    relevance = relevance_to(graph.arrays, sources, options.damping_factor, work, weights)
    return restrict(graph.arrays, relevance, allowed, options.exclude_neighbors), work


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


def _pick(
    graph: Graph, relevance: Relevance, k: int, options: RankOptions, work: Work
) -> list[tuple[int, float]]:
    scores, pool = relevance.scores, most_relevant(relevance, options.candidates)
    pool = sample_by_score(pool, scores, options.sample_rate, k, options.random_seed)
    picks = pick_diverse(graph, scores, pool, k, options.objective, work)
    return list(zip(picks.tolist(), scores[picks].tolist(), strict=True))


def warm_up(snapshot: Snapshot) -> None:
    options = RankOptions.model_validate({"sampleRate": 0.6})
    relevance = relevance_to(snapshot.graph, np.zeros(1, np.int32), options.damping_factor, Work())
    _pick(snapshot.graph, relevance, 3, options, Work())
