"""Each stage that Spark can run, on two executor processes, beside the local engine's two threads.

`python -m bench.spark [GRAPH...]`
"""

import sys
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from bench.datasets import read_graph
from bench.harness import measure, print_table
from coterie.algorithms.ranking.diverse import Objective, most_relevant, pick_diverse, relevance_to
from coterie.algorithms.runtime.work import Work
from coterie.engine.dispatch import INDEX_KINDS
from coterie.engine.projections.keys import Keys
from coterie.engine.projections.packing import flatten
from coterie.engine.projections.snapshot import Snapshot
from coterie.engine.resources.spark import SparkCluster, open_session

_MASTER = "local-cluster[2,1,2048]"


class Timed(Work):
    """Notes how long the stage that can be spread lasts; the rest of the time is serial."""

    def __init__(self, cluster: SparkCluster | None) -> None:
        super().__init__()
        self.cluster, self.spread_seconds = cluster, 0.0

    def distribute(
        self, task: Callable[[Any, Any], Any], shared: Any, chunks: Sequence[Any]
    ) -> Iterator[Any]:
        began = time.perf_counter()
        try:
            if self.cluster:
                yield from self.cluster.map(task, shared, chunks, self)
            else:
                yield from self.map(task, shared, chunks)
        finally:
            self.spread_seconds += time.perf_counter() - began


def stages(name: str) -> dict[str, Callable[[Work], list[np.ndarray]]]:
    graph, keys = read_graph(name)
    snapshot = Snapshot(Keys(keys), graph, [], 0)

    hub = np.diff(graph.outgoing.offsets).argmax(0, keepdims=True).astype(np.int32)
    relevance = relevance_to(graph, hub, 0.85, Work())
    ranked = relevance.scores, most_relevant(relevance, 2000)

    def build(kind: str, **given: int) -> Callable[[Work], list[np.ndarray]]:
        declared = INDEX_KINDS[kind]
        options = declared.options.model_validate(given)
        return lambda work: [*flatten(declared.build(snapshot, options, work)).values()]

    return {
        "pair weights": lambda work: [
            pick_diverse(graph, *ranked, 30, Objective(0.02, False), work)
        ],
        "maximal cliques": build("clique"),
        "influence samples": build("influence"),
        "influence samples, 30 a node": build("influence", samplesPerNode=30),
        "hierarchy samples": build("hierarchy"),
    }


def rows(session: Any, names: Sequence[str]) -> Iterator[list[object]]:
    for stage in stages("cora-cod").values():  # loads the kernels, here and on the executors
        stage(Timed(SparkCluster.of_session(session)))
    for name in names:
        for title, stage in stages(name).items():
            cluster = SparkCluster.of_session(session)
            local = measure(partial(stage, Timed(None)), 1)
            spark = measure(partial(stage, work := Timed(cluster)), 1)
            if not all(
                np.array_equal(*pair) for pair in zip(local.value, spark.value, strict=True)
            ):
                raise SystemExit(f"Spark's {title} differ on {name}")
            moved = cluster.bytes_sent / 2**20, cluster.bytes_received / 2**20
            serial = f"{1 - work.spread_seconds / spark.seconds:.0%}"
            times = local.seconds, spark.seconds, spark.seconds / local.seconds
            yield [name, title, *times, *moved, serial]


def main(names: Sequence[str]) -> None:
    header = ["graph", "stage", "local s", "Spark s", "ratio", "MB out", "MB back", "serial"]
    with open_session(_MASTER) as session:
        print_table(f"Spark on {_MASTER}", header, rows(session, names))


if __name__ == "__main__":
    main(sys.argv[1:] or ["com-dblp", "soc-Epinions1"])
