"""Diversified ranking, and the measures of any picks. Both need only the projection."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from coterie.algorithms.ranking.diverse import (
    Objective,
    measure_picks,
    most_relevant,
    pick_diverse,
    relevance_to,
    sample_by_score,
)
from coterie.algorithms.runtime.work import Work
from coterie.algorithms.structures.arrays import Int32s
from coterie.algorithms.structures.graph import Graph
from coterie.engine.calls.operation import operation
from coterie.engine.calls.view import GraphView, Nodes
from coterie.engine.options import EngineOptions, QueryOptions, RandomOptions
from coterie.engine.projections.snapshot import Snapshot
from coterie.rows import Measures, Pick


class RankOptions(QueryOptions, EngineOptions, RandomOptions):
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

    @property
    def objective(self) -> Objective:
        return Objective(float(self.diversity), by_count=self.distance == "count")


@operation("rank.diverse")
def diverse(
    graph: GraphView, nodes: Nodes, k: Annotated[int, Field(ge=1)], options: RankOptions
) -> list[Pick]:
    picks = _pick(graph.arrays, graph.numbers(nodes), k, options, graph.work(options))
    return [
        Pick(rank, graph.key(node), score, graph.stale)
        for rank, (node, score) in enumerate(picks, start=1)
    ]


@operation("rank.measure")
def measure(graph: GraphView, nodes: Nodes, picks: Nodes, options: RankOptions) -> list[Measures]:
    sources, picked = graph.numbers(nodes), graph.numbers(picks, allow_empty=True)
    if not len(picked):
        return []
    work = graph.work(options)
    relevance = relevance_to(graph.arrays, sources, options.damping_factor, work)
    measures = measure_picks(graph.arrays, relevance, picked, options.objective, work)
    return [Measures(*measures, graph.stale)]


def _pick(
    graph: Graph, sources: Int32s, k: int, options: RankOptions, work: Work
) -> list[tuple[int, float]]:
    relevance = relevance_to(graph, sources, options.damping_factor, work)
    scores, pool = relevance.scores, most_relevant(relevance, options.candidates)
    pool = sample_by_score(pool, scores, options.sample_rate, k, options.random_seed)
    picks = pick_diverse(graph, scores, pool, k, options.objective, work)
    return list(zip(picks.tolist(), scores[picks].tolist(), strict=True))


def warm_up(snapshot: Snapshot) -> None:
    options = RankOptions.model_validate({"sampleRate": 0.6})
    _pick(snapshot.graph, np.zeros(1, np.int32), 3, options, Work())
