"""How relevant and how diverse any picks are, as the diversified ranking paper measures it."""

import math
from typing import NamedTuple

import numpy as np

from coterie.algorithms.ranking.diverse import Objective, Relevance, most_relevant
from coterie.algorithms.ranking.pairs import gather_neighbourhoods, pair_weights
from coterie.algorithms.runtime.work import Work
from coterie.algorithms.structures.arrays import Int32s, row
from coterie.algorithms.structures.graph import Graph


class Measures(NamedTuple):
    objective: float
    relevance: float | None  # None when the sources reach no other node that is allowed
    expanded_relevance: float
    mean_distance: float | None  # None without a pair
    min_distance: float | None


def measure_picks(
    graph: Graph, relevance: Relevance, picks: Int32s, objective: Objective, work: Work
) -> Measures:
    """The paper's measures of any nodes, of which there is at least one. A repeat counts once."""
    work.stage("measuring", 0.3)
    scores, picks = relevance.scores, np.unique(picks)
    around = gather_neighbourhoods(graph.outgoing, picks, objective.mass(scores))
    total, least = 0.0, math.inf
    for distances in pair_weights(around, np.zeros(len(picks)), 1.0, work):
        total, least = total + float(distances.sum()), float(distances.min(initial=least))
    covered = np.unique(np.concatenate([picks, *(row(graph.outgoing, pick) for pick in picks)]))
    picked_score = float(scores[picks].sum())
    best_score = float(scores[most_relevant(relevance, len(picks))].sum())
    pair_count = len(picks) * (len(picks) - 1) // 2
    return Measures(
        objective=(len(picks) - 1) * picked_score + 2 * objective.diversity * total,
        relevance=picked_score / best_score if best_score else None,
        expanded_relevance=float(scores[covered].sum()),
        mean_distance=total / pair_count if pair_count else None,
        min_distance=least if pair_count else None,
    )
