"""Picks and measures from scores within a tolerance.

Hubs are likely candidates, and their rows may hold much of the graph. So a distance by scores
counts only the neighbours that were pushed, whose rows are short.
"""

import numpy as np

from coterie.algorithms.ranking.diverse import Objective, Relevance, arc_count, highest
from coterie.algorithms.ranking.local_search import search_from_top
from coterie.algorithms.ranking.nearby import Nearby, shares_of
from coterie.algorithms.ranking.pairs import Neighbourhoods, gather_neighbourhoods
from coterie.algorithms.ranking.push import ends_among
from coterie.algorithms.runtime.work import Work
from coterie.algorithms.structures.arrays import (
    Floats,
    Int32s,
    Int64s,
    group_by,
    row,
    row_of_each_item,
    transpose,
)
from coterie.algorithms.structures.graph import Graph


def candidates_nearby(nearby: Nearby, count: int) -> Int64s:
    """The places of up to `count` nodes that may be picked, as `most_relevant` orders them."""
    places = nearby.admitted
    return places[highest(nearby.region.nodes[places], nearby.scores[places], count)]


def pick_nearby(
    graph: Graph, nearby: Nearby, candidates: Int64s, k: int, objective: Objective, work: Work
) -> Int64s:
    """Up to `k` of the candidates' places, in their order."""
    count, nodes = len(candidates), nearby.region.nodes
    if count <= k or k == 1 or objective.diversity == 0:
        return candidates[:k]

    def require(size: int) -> None:
        work.require(
            size + 8 * k * count + sum(each.nbytes for each in nearby.region),
            f"{k:,} picks among {count:,} candidates",
            "Lower candidates or sampleRate, or raise the worker's --memory.",
        )

    work.stage("swapping", 0.7)
    arcs = arc_count(graph.outgoing, nodes[candidates])
    if objective.by_count:
        require(20 * graph.node_count + 32 * arcs)
        mass = np.full(graph.node_count, 1 / graph.node_count)
        around = gather_neighbourhoods(graph.outgoing, nodes[candidates], mass)
    else:
        pushed = np.flatnonzero(nearby.region.settled[: len(nearby.scores)])
        arcs_in = arc_count(graph.incoming, nodes[pushed])
        require(24 * min(arcs, arcs_in))
        around = _pushed_neighbourhoods(graph, nearby, candidates, pushed, arcs < arcs_in)
    scores = nearby.scores[candidates]
    return candidates[search_from_top(around, scores, 2 * objective.diversity, k, work)]


def relevance_around(
    graph: Graph, nearby: Nearby, shares: Floats, picks: Int32s, work: Work
) -> Relevance:
    """For `measure_picks`. Picks and their neighbours score even where the push saw none."""
    work.require(40 * graph.node_count, "measuring", "Raise the worker's --memory.")
    scores, allowed = np.zeros(graph.node_count), np.zeros(graph.node_count, np.bool_)
    for nodes in (picks, *(row(graph.outgoing, pick) for pick in picks)):
        scores[nodes] = nearby.unsettled * shares_of(graph, shares, nodes)
    seen = nearby.region.nodes[: len(nearby.scores)]
    scores[seen], allowed[seen[nearby.admitted]] = nearby.scores, True
    return Relevance(seen[:0], scores, allowed)


def _pushed_neighbourhoods(
    graph: Graph, nearby: Nearby, candidates: Int64s, pushed: Int64s, from_candidates: bool
) -> Neighbourhoods:
    """The arcs from candidates to pushed nodes, read from either end."""
    region, count = nearby.region, len(candidates)
    as_candidate, as_pushed = np.full((2, len(nearby.scores)), -1, np.int32)
    as_candidate[candidates] = np.arange(count)
    numbers = as_candidate[pushed]
    numbers[numbers < 0] = np.arange(count, total := count + int((numbers < 0).sum()))
    mass = np.zeros(total)
    mass[numbers] = nearby.scores[pushed]
    if from_candidates:
        as_pushed[pushed] = numbers
        neighbours = ends_among(graph.outgoing, region.nodes[candidates], region, as_pushed)
    else:
        held = ends_among(graph.incoming, region.nodes[pushed], region, as_candidate)
        neighbours = group_by(held.items, numbers[row_of_each_item(held)], count)
    total_mass = np.bincount(row_of_each_item(neighbours), mass[neighbours.items], count)
    return Neighbourhoods(neighbours, transpose(neighbours, total), mass, total_mass.astype(float))
