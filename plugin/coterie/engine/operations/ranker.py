"""The options of ranking, and its two routes: exact scores, or scores within a tolerance."""

from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import BeforeValidator, Field

from coterie.algorithms.ranking import diverse, measures
from coterie.algorithms.ranking.nearby import Nearby, Wanted, scores_nearby
from coterie.algorithms.ranking.nearby_picks import candidates_nearby, pick_nearby, relevance_around
from coterie.algorithms.ranking.push import walk_from
from coterie.algorithms.runtime.work import Work
from coterie.algorithms.structures.arrays import Floats, Int32s, row
from coterie.algorithms.structures.graph import Graph
from coterie.engine.operations.picks import PickFilter, PickOptions
from coterie.engine.options import LONGEST_LIST, EngineOptions, QueryOptions, RandomOptions, listed

_SHORT_LIST = 4096  # of allowed nodes, which is worth counting before a search for k of them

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
    tolerance: float | None = Field(
        None,
        ge=0,
        lt=1,
        description="The error that a score may have for each of its node's edges, such as 1e-5. "
        "Only the query nodes' surroundings are then read. By default, scores are exact.",
    )

    @property
    def objective(self) -> diverse.Objective:
        return diverse.Objective(float(self.diversity), by_count=self.distance == "count")


class Ranker(NamedTuple):
    """One query, in node numbers."""

    graph: Graph
    sources: Int32s
    options: RankOptions
    work: Work
    source_weights: Floats | None = None
    allowed: PickFilter = PickFilter([], [])
    shares: Floats = np.empty(0)  # A weighted graph's `weight_shares`, for a tolerance.

    def pick(self, k: int) -> tuple[Int32s, Floats]:
        """The picks and their scores."""
        graph, options, work = self.graph, self.options, self.work
        sampling = options.sample_rate, k, options.random_seed
        if nearby := self._nearby(min(k, options.candidates)):
            nodes, scores = nearby.region.nodes, nearby.scores
            places = candidates_nearby(nearby, options.candidates)
            places = places[diverse.sampled_places(nodes[places], scores[places], *sampling)]
            places = pick_nearby(graph, nearby, places, k, options.objective, work)
            return nodes[places], scores[places]
        relevance = self._exact()
        scores, pool = relevance.scores, diverse.most_relevant(relevance, options.candidates)
        pool = diverse.sample_by_score(pool, scores, *sampling)
        picks = diverse.pick_diverse(graph, scores, pool, k, options.objective, work)
        return picks, scores[picks]

    def measure(self, picks: Int32s) -> measures.Measures:
        graph, work = self.graph, self.work
        if nearby := self._nearby(len(picks)):
            relevance = relevance_around(graph, nearby, self.shares, picks, work)
        else:
            relevance = self._exact()
        return measures.measure_picks(graph, relevance, picks, self.options.objective, work)

    def _exact(self) -> diverse.Relevance:
        graph, sources, options, work, weights, allowed, _ = self
        relevance = diverse.relevance_to(graph, sources, options.damping_factor, work, weights)
        mask = allowed.mask(graph.node_count)
        return diverse.restrict(graph, relevance, mask, options.exclude_neighbors)

    def _nearby(self, count: int) -> Nearby | None:
        """None without a tolerance, and where exact scores cost little more."""
        graph, sources, options, work, weights, (required, barred), shares = self
        if not options.tolerance:
            return None
        barred = [*barred, np.sort(sources)]
        if options.exclude_neighbors:
            barred.append(np.sort(np.concatenate([row(graph.outgoing, each) for each in sources])))
        allowed = PickFilter(required, barred)
        if required and len(shortest := min(required, key=len)) <= _SHORT_LIST:
            count = min(count, int(allowed.admits(shortest).sum()))
        walk = walk_from(graph, *diverse.restarts_at(sources, weights), options.damping_factor)
        wanted = Wanted(count, allowed.admits)
        return scores_nearby(graph, walk, shares, options.tolerance, wanted, work)
