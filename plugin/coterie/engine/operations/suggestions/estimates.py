"""The size and clustering of a projection, from the surroundings of a few of its nodes."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from coterie.algorithms.structures.arrays import Csr, row
from coterie.algorithms.structures.graph import build_graph
from coterie.engine.projections.patterns import JoinWork, join_pattern
from coterie.store import survey
from coterie.store.ids import Ids, NumberedIds
from coterie.store.pull import Puller
from coterie.store.scope import PatternItem

MOST_HOLDERS = 1000  # a node that more share says little about them

_SEEDS = 100
_NODES = 1500  # a label with no more is measured whole
_CLUSTERED = 200


class Estimate(NamedTuple):
    mean_degree: float
    clustering: float  # the mean over nodes with two neighbours or more


class Surroundings:
    """Some seeds, and a sample of the nodes that an item could join them to."""

    def __init__(
        self, puller: Puller, label: str, ids: Ids, item: PatternItem, work: JoinWork
    ) -> None:
        self._puller, self._work = puller, work
        seeds = ids if len(ids) <= _NODES else ids[:_SEEDS]
        reached, self.has_hubs = np.sort(seeds), False
        for step in item.steps:
            reached = np.unique(puller.step(step, reached, work.report).ends)
        if item.shared:
            are_hubs = survey.degrees(puller.run, item.steps[-1].type, reached) > MOST_HOLDERS
            reached, self.has_hubs = reached[~are_hubs], bool(are_hubs.any())
            back = [*item.steps[:0:-1], replace(item.steps[0], label=label)]
            for step in back if len(ids) > _NODES else []:
                reached = np.unique(puller.step(step, reached, work.report).ends)
        others = np.setdiff1d(reached, seeds) if len(ids) > _NODES else reached[:0]
        sampled = np.random.default_rng(0).permutation(others)[:_NODES]
        self._seed_count, self._scale = len(seeds), len(others) / max(len(sampled), 1)
        members = np.concatenate([seeds, sampled])
        self._nodes = NumberedIds(members, np.arange(len(members), dtype=np.int32))

    def estimate(self, item: PatternItem) -> Estimate:
        sources, targets, _ = join_pattern(self._puller, item, self._nodes, self._work, False)
        graph = build_graph(len(self._nodes.ids), sources, targets, symmetric=True).undirected
        neighbours = graph.items[: graph.offsets[self._seed_count]]
        counts = np.where(neighbours < self._seed_count, 1, 1 if item.top else self._scale)
        return Estimate(
            float(counts.sum()) / self._seed_count, _clustering(graph, self._seed_count)
        )


def _clustering(graph: Csr, seed_count: int) -> float:
    shares = []
    for seed in range(min(seed_count, _CLUSTERED)):
        if len(around := row(graph, seed)) > 1:
            is_around = np.zeros(len(graph.offsets), np.bool_)
            is_around[around] = True
            tried = around[:: len(around) // 20 + 1]
            closed = np.mean([is_around[row(graph, other)].sum() for other in tried])
            shares.append(closed / (len(around) - 1))
    return float(np.mean(shares)) if shares else 0.0
