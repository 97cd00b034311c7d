"""Targeted influence: whom to seed, what given seeds reach, and the index of samples."""

from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field

from coterie.algorithms.influence.budget import shares_of
from coterie.algorithms.influence.index import (
    SampleIndex,
    Stocks,
    build_index,
    check_index,
    default_samples_per_node,
    empty_index,
    estimate_index,
    index_bytes,
    open_pools,
    restocked,
)
from coterie.algorithms.influence.seeds import Seeds, choose_seeds
from coterie.algorithms.influence.spread import (
    PREPARE_BYTES_PER_ARC,
    OutArcs,
    estimate_spread,
    prepare_out_arcs,
)
from coterie.algorithms.runtime.work import Work
from coterie.algorithms.structures.arrays import Flags, Floats, Int32s, row_count
from coterie.algorithms.structures.graph import Graph
from coterie.engine.calls.operation import operation
from coterie.engine.calls.view import GraphView, Nodes
from coterie.engine.operations.picks import PickOptions, allowed_picks
from coterie.engine.operations.seeding import (
    BudgetOptions,
    TargetOptions,
    read_costs,
    select_targets,
)
from coterie.engine.options import (
    BuildOptions,
    EngineOptions,
    ModelOptions,
    ThreadOptions,
)
from coterie.engine.projections.index_kinds import IndexKind
from coterie.engine.projections.snapshot import Snapshot
from coterie.errors import MemoryLimitError
from coterie.rows import Seed, Spread


class SampleOptions(ModelOptions, EngineOptions, BuildOptions):
    samples_per_node: int | None = Field(
        None,
        ge=1,
        le=1_000_000,
        description="For each of three pools; by default 131,072 over the nodes, from 1 to 100.",
    )

    def per_node(self, graph: Graph) -> int:
        return self.samples_per_node or default_samples_per_node(graph.node_count)


class SeedOptions(TargetOptions, PickOptions, BudgetOptions, EngineOptions):
    epsilon: float = Field(
        0.1, gt=0, lt=1, description="The seeds reach 1 − 1/e − epsilon of the best spread."
    )
    delta: float | None = Field(
        None, gt=0, lt=1, description="The chance that `epsilon` is missed; by default 1 / nodes."
    )
    reuse: bool = Field(True, description="Use and add to what earlier queries sampled.")


class SpreadOptions(TargetOptions, ThreadOptions):
    samples: int | None = Field(
        None,
        ge=2,
        le=10**9,
        description="Cascades to simulate; by default 10,000, or down to 100 if they are large.",
    )


def _build(snapshot: Snapshot, options: SampleOptions, work: Work) -> SampleIndex:
    cascade = snapshot.cascade(options.model)
    return build_index(cascade, options.per_node(snapshot.graph), options.random_seed, work)


def _estimate(snapshot: Snapshot, options: SampleOptions) -> tuple[int, int]:
    cascade, per_node = snapshot.cascade(options.model), options.per_node(snapshot.graph)
    return estimate_index(cascade, per_node, Work(options.threads))


def _statistics(index: SampleIndex) -> dict[str, Any]:
    count = sum(row_count(stock.samples) for stock in index)
    members = sum(len(stock.samples.items) for stock in index)
    return {"sampleCount": count, "meanSampleSize": members / max(count, 1)}


INFLUENCE = IndexKind(
    name="influence",
    layout=SampleIndex,
    options=SampleOptions,
    build=_build,
    check=check_index,
    estimate=_estimate,
    statistics=_statistics,
)


class _KeptSamples:
    """The samples that queries have added. Of two that add at once, the later one wins."""

    index: Stocks | None = None

    @property
    def nbytes(self) -> int:
        return index_bytes(index) if (index := self.index) else 0


class _Choice(NamedTuple):
    targets: Int32s
    k: int
    allowed: Flags | None
    shares: Floats | None  # of the budget, by node


@operation("influence.seeds")
def seeds(graph: GraphView, k: Annotated[int, Field(ge=1)], options: SeedOptions) -> list[Seed]:
    targets, allowed = select_targets(graph, options, options.reuse), allowed_picks(graph, options)
    costs = shares = None
    if options.cost_property is not None and options.budget is not None:
        allowed = np.ones(graph.arrays.node_count, np.bool_) if allowed is None else allowed
        costs = read_costs(graph, options.cost_property, allowed)
        shares, allowed = shares_of(costs, options.budget, allowed)
    choice = _Choice(targets, k, allowed, shares)
    found = _choose_reusing(graph, choice, options) if options.reuse else None
    if found is None:
        found, _ = _choose(graph, choice, options, empty_index(graph.arrays.node_count))
    keys = graph.snapshot.keys.of(found.nodes)
    paid = [None] * len(keys) if costs is None else costs[found.nodes].tolist()
    columns = zip(keys, found.gains.tolist(), found.gains.cumsum().tolist(), paid, strict=True)
    return [
        Seed(rank, key, gain, spread, len(targets), found.approximation, graph.stale, cost)
        for rank, (key, gain, spread, cost) in enumerate(columns, start=1)
    ]


@operation("influence.spread")
def spread(graph: GraphView, nodes: Nodes, options: SpreadOptions) -> list[Spread]:
    cascade, given = graph.cascade(options.model), graph.numbers(nodes)
    if not len(targets := select_targets(graph, options)):
        return []
    work = graph.work(options)

    def prepare() -> OutArcs:
        work.require(PREPARE_BYTES_PER_ARC * len(cascade.sources), "simulating cascades")
        return prepare_out_arcs(graph.arrays, cascade)

    arcs = graph.cached(("out-arcs", options.model), prepare)
    found = estimate_spread(arcs, given, targets, options.samples, options.random_seed, work)
    return [Spread(*found, len(targets), graph.stale)]


def _choose(
    graph: GraphView, choice: _Choice, options: SeedOptions, index: Stocks
) -> tuple[Seeds, Stocks | None]:
    """The seeds, and `index` with the new samples if those are to be kept."""
    cascade = graph.cascade(options.model)
    pools = open_pools(cascade, choice.targets, options.random_seed, index, choice.allowed)
    delta = options.delta or 1 / max(graph.arrays.node_count, 2)
    work = graph.work(options)
    found = choose_seeds(pools, choice.k, options.epsilon, delta, work, choice.shares)
    return found, restocked(pools, work) if options.reuse else None


def _choose_reusing(graph: GraphView, choice: _Choice, options: SeedOptions) -> Seeds | None:
    """None if the kept samples left too little memory. They are dropped then."""
    family = options.model, options.random_seed
    built = graph.index_options(INFLUENCE) if graph.has_index(INFLUENCE) else None
    is_stored = built is not None and (built.model, built.random_seed) == family
    samples = graph.cached(("samples", *family), _KeptSamples, INFLUENCE if is_stored else None)
    kept = samples.index
    try:
        first = graph.index(INFLUENCE) if is_stored and not kept else None
        index = kept or first or empty_index(graph.arrays.node_count)
        found, grown = _choose(graph, choice, options, index)
    except MemoryLimitError:
        if not (kept or is_stored):
            raise
        samples.index = None
        return None
    samples.index = grown or samples.index
    return found


def warm_up(snapshot: Snapshot) -> None:
    cascade, nodes = snapshot.cascade("IC"), np.arange(3, dtype=np.int32)
    pools = open_pools(cascade, nodes, 0, build_index(cascade, 1, 0, Work()))
    choose_seeds(pools, 2, 0.5, 0.5, Work())
    everyone = np.ones(snapshot.graph.node_count, np.bool_)
    shares, allowed = shares_of(np.ones(len(everyone)), 1, everyone)
    pools = open_pools(cascade, nodes, 0, empty_index(len(allowed)), allowed)
    choose_seeds(pools, 2, 0.5, 0.5, Work(), shares)
    estimate_spread(prepare_out_arcs(snapshot.graph, cascade), nodes, nodes, 2, 0, Work())
