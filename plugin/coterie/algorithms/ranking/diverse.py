"""The `k` nodes that are relevant to the query nodes and unlike each other.

Relevance r is personalized PageRank. Among the candidates of highest r, a pair weighs
r(u) + r(v) + 2λ·d(u, v), and a greedy matching picks nodes whose pairs weigh much in sum. These are
PMA and, with a sample of the candidates, rPMA, from the diversified ranking paper (Journal of
Software 29(3), 2018). Swaps then raise that sum, from at least the plain top k's.
"""

import math
from typing import NamedTuple

import numpy as np

from coterie.algorithms.ranking.matching import TIE, match_greedily
from coterie.algorithms.ranking.pagerank import personalized_pagerank
from coterie.algorithms.ranking.pairs import gather_neighbourhoods, pair_weights
from coterie.algorithms.ranking.swaps import improve_by_swaps
from coterie.algorithms.runtime.kernel import kernel
from coterie.algorithms.runtime.randomness import substream, uniform
from coterie.algorithms.runtime.work import Work
from coterie.algorithms.structures.arrays import Csr, Flags, Floats, Int32s, Int64s, row
from coterie.algorithms.structures.graph import Graph


class Relevance(NamedTuple):
    sources: Int32s
    scores: Floats  # of every node
    allowed: Flags | None = None  # for each node, whether it may be picked; None for all


class Objective(NamedTuple):
    diversity: float  # λ
    by_count: bool  # whether each differing neighbour adds 1 / |V| to d, and not its score

    def mass(self, scores: Floats) -> Floats:
        """What each node adds to d, as a differing neighbour."""
        return np.full(len(scores), 1 / len(scores)) if self.by_count else scores


def relevance_to(
    graph: Graph, sources: Int32s, damping: float, work: Work, source_weights: Floats | None = None
) -> Relevance:
    """No weight is negative, and some weight is positive. Those of a repeated source add up."""
    work.stage("computing PageRank", 0.7)
    size = 40 * graph.node_count + (16 * len(graph.incoming.items) if graph.weights else 0)
    work.require(size, "PageRank", "Raise the worker's --memory, or project less.")
    scores = personalized_pagerank(graph, *restarts_at(sources, source_weights), damping, work)
    return Relevance(np.unique(sources), scores)


def restarts_at(sources: Int32s, source_weights: Floats | None) -> tuple[Int32s, Floats]:
    """The distinct sources of positive weight, and their weights."""
    if len(sources) == 1:
        return sources, np.ones(1)
    sources, places = np.unique(sources, return_inverse=True)
    weights: np.ndarray = np.ones(len(sources))
    if source_weights is not None:
        weights = np.bincount(places, source_weights / source_weights.max())
    return sources[weights > 0], weights[weights > 0]


def restrict(
    graph: Graph, relevance: Relevance, allowed: Flags | None, exclude_neighbours: bool
) -> Relevance:
    """Let only `allowed` nodes be picked, and on request no out-neighbour of a source."""
    if exclude_neighbours:
        allowed = np.ones(graph.node_count, np.bool_) if allowed is None else allowed.copy()
        for source in relevance.sources:
            allowed[row(graph.outgoing, source)] = False
    return relevance._replace(allowed=allowed)


def most_relevant(relevance: Relevance, count: int) -> Int32s:
    """Up to `count` reachable, allowed nodes but no source, by falling score and then by number."""
    scores = relevance.scores * (1 if relevance.allowed is None else relevance.allowed)
    scores[relevance.sources] = 0
    nodes = np.flatnonzero(scores).astype(np.int32)
    return nodes[highest(nodes, scores[nodes], count)]


def highest(nodes: Int32s, scores: Floats, count: int) -> Int64s:
    """The places of up to `count` of these nodes, by their falling scores and then by number."""
    least = TIE * np.partition(scores, -count)[-count] if len(nodes) > count else 0
    places = np.flatnonzero(scores >= least)
    places = places[np.argsort(-scores[places])]
    falling, tie_numbers = scores[places], np.zeros(len(places), np.int64)
    np.cumsum(falling[1:] < TIE * falling[:-1], out=tie_numbers[1:])
    return places[np.argsort(tie_numbers << 32 | nodes[places], kind="stable")[:count]]


def sample_by_score(candidates: Int32s, scores: Floats, rate: float, k: int, seed: int) -> Int32s:
    """A share `rate` of the candidates, drawn in proportion to their scores, and the first `k`."""
    return candidates[sampled_places(candidates, scores[candidates], rate, k, seed)]


def sampled_places(candidates: Int32s, scores: Floats, rate: float, k: int, seed: int) -> Int64s:
    """Each draws an exponential waiting time by its score, and the earliest win. Ascending."""
    size = math.ceil(round(rate * len(candidates), 6))
    if max(size, k) >= len(candidates):
        return np.arange(len(candidates))
    waits = _waiting_times(candidates, scores, np.uint64(seed % 2**64))
    return np.union1d(np.argsort(waits, kind="stable")[:size], np.arange(k))


def pick_diverse(
    graph: Graph, scores: Floats, candidates: Int32s, k: int, objective: Objective, work: Work
) -> Int32s:
    """Up to `k` of the candidates. Both are in the order of `most_relevant`."""
    count = len(candidates)
    if count <= k or k == 1 or objective.diversity == 0:
        return candidates[:k]
    pair_count = count * (count - 1) // 2
    work.require(
        8 * pair_count + 20 * graph.node_count + 32 * arc_count(graph.outgoing, candidates),
        f"the {pair_count:,} pairs of {count:,} candidates",
        "Lower candidates or sampleRate, or raise the worker's --memory.",
    )
    work.stage("weighing pairs", 0.25)
    around = gather_neighbourhoods(graph.outgoing, candidates, objective.mass(scores))
    weights, filled = np.empty(pair_count), 0
    for piece in pair_weights(around, scores[candidates], 2 * objective.diversity, work):
        weights[filled : filled + len(piece)] = piece
        filled += len(piece)
    work.stage("matching", 0.05)
    matched = match_greedily(weights, candidates, k, work)
    return candidates[improve_by_swaps(weights, scores[candidates], matched, work)]


def arc_count(rows: Csr, nodes: Int32s) -> int:
    return int((rows.offsets[nodes + 1] - rows.offsets[nodes]).sum())


@kernel
def _waiting_times(nodes: Int32s, scores: Floats, seed: np.uint64) -> Floats:
    waits = np.empty(len(nodes))
    for place, node in enumerate(nodes):
        waits[place] = -math.log(1 - uniform(substream(seed, node))) / scores[place]
    return waits
