"""Characteristic communities, and the hierarchy index that they are read from."""

import hashlib
from collections.abc import Callable
from functools import partial
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from coterie.algorithms.characteristic.certain import Certainty, chain_around, search_certainly
from coterie.algorithms.characteristic.cluster_rows import compact, singleton_rows
from coterie.algorithms.characteristic.hierarchy import Hierarchy, height, last_ids
from coterie.algorithms.characteristic.hierarchy_first import Sampling
from coterie.algorithms.characteristic.index import (
    HierarchyIndex,
    build_hierarchy_index,
    check_hierarchy_index,
    estimate_hierarchy_index,
    without_ranks,
)
from coterie.algorithms.characteristic.linkage import link
from coterie.algorithms.characteristic.search import (
    Attribute,
    Community,
    Question,
    look_up,
    mark_attribute,
    search,
    search_with_attribute,
)
from coterie.algorithms.runtime.work import Work
from coterie.engine.calls.operation import operation
from coterie.engine.calls.view import GraphView
from coterie.engine.options import BuildOptions, EngineOptions, ModelOptions, QueryOptions
from coterie.engine.projections.index_kinds import IndexKind, Layer
from coterie.engine.projections.snapshot import Snapshot
from coterie.engine.properties.conditions import Condition
from coterie.rows import CharacteristicCommunity
from coterie.store.communities import Communities


class HierarchyOptions(ModelOptions, EngineOptions, BuildOptions):
    samples_per_node: int = Field(
        100, ge=1, le=100_000, description="More samples tell closer influences apart."
    )
    max_rank: int = Field(
        10, ge=1, le=1000, description="The largest k that is answered without sampling."
    )


class CharacteristicOptions(EngineOptions, QueryOptions):
    k: int = Field(5, ge=1, lt=2**63, description="The worst rank that still counts as leading.")
    attribute: Condition | None = Field(
        None, description="The condition that the community should gather around."
    )
    attribute_weight: float = Field(
        9, ge=0.001, le=1e6, description="The weight of an edge whose two ends have the attribute."
    )
    recluster: Literal["local", "global"] = Field(
        "local", description="Cluster again around the node, or its whole component."
    )
    random_seed: int | None = Field(
        None, ge=-(2**63), lt=2**63, description="Sample with another seed than the index's."
    )
    epsilon: float | None = Field(
        None,
        ge=0.001,
        lt=1,
        description="Sample until the answer is sure, with up to 1 + epsilon times as a tie.",
    )
    delta: float = Field(
        0.01, gt=0, lt=1, description="With `epsilon`, the chance that the answer is wrong."
    )

    @model_validator(mode="after")
    def _delta_with_epsilon(self) -> Self:
        if self.epsilon is None and "delta" in self.model_fields_set:
            raise ValueError("'delta' needs 'epsilon'. Add one, such as {epsilon: 0.05}.")
        return self


def _build(snapshot: Snapshot, options: HierarchyOptions, work: Work) -> HierarchyIndex:
    cascade = snapshot.cascade(options.model)
    sampling = Sampling(cascade, options.samples_per_node, options.random_seed)
    return build_hierarchy_index(snapshot.graph, sampling, options.max_rank, work)


def _estimate(snapshot: Snapshot, options: HierarchyOptions) -> tuple[int, int]:
    return estimate_hierarchy_index(
        snapshot.graph, options.samples_per_node, options.max_rank, options.threads
    )


def _statistics(index: HierarchyIndex) -> dict[str, Any]:
    return {
        "communityCount": len(index.hierarchy.parent),
        "treeCount": int(np.count_nonzero(index.hierarchy.parent < 0)),
        "height": height(index.hierarchy),
        "rankCount": len(index.leads.rank),
    }


def _layer(index: HierarchyIndex, _: HierarchyOptions) -> Layer:
    tree = index.hierarchy
    communities = Communities(tree.parent, last_ids(tree), tree.size, None)
    return Layer(communities, {"hierarchy": tree.innermost})


HIERARCHY = IndexKind(
    name="hierarchy",
    layout=HierarchyIndex,
    options=HierarchyOptions,
    build=_build,
    check=check_hierarchy_index,
    estimate=_estimate,
    statistics=_statistics,
    browsable=_layer,
    needs_checkpoints=True,
)


@operation("community.characteristic")
def characteristic_community(
    graph: GraphView, node: Any, options: CharacteristicOptions
) -> list[CharacteristicCommunity]:
    graph = graph.for_index(HIERARCHY)
    index, number = graph.index(HIERARCHY), graph.number(node)
    attribute = None if options.attribute is None else _attribute(graph, index, options.attribute)
    if (found := _find(graph, index, number, attribute, options)) is None:
        return []
    share = attribute and float(attribute.marked[found.nodes].mean())
    keys = graph.keys(lambda: np.sort(found.nodes))
    size = len(found.nodes)
    return [CharacteristicCommunity(found.rank, size, found.density, share, keys, graph.stale)]


def _find(
    graph: GraphView,
    index: HierarchyIndex,
    node: int,
    attribute: Attribute | None,
    options: CharacteristicOptions,
) -> Community | None:
    is_plain = attribute is None and options.epsilon is None and options.random_seed is None
    if is_plain and options.k <= index.max_rank[0]:
        return look_up(index, node, options.k)
    built, work = graph.index_options(HIERARCHY), graph.work(options)
    seed = built.random_seed if options.random_seed is None else options.random_seed
    sampling = Sampling(graph.cascade(built.model), built.samples_per_node, seed)
    question = Question(index, graph.arrays, sampling, node, options.k)
    weight, local = options.attribute_weight, options.recluster == "local"
    keep = partial(_clustered_again, graph, attribute, weight)
    if options.epsilon is not None:
        chain = chain_around(question, attribute, work, weight=weight, local=local, keep=keep)
        certainty = Certainty(options.epsilon, options.delta)
        return chain and search_certainly(question, chain, certainty, work)
    if seed != built.random_seed:
        question = question._replace(stored=without_ranks(index))
    if attribute is None:
        return search(question, work)
    return search_with_attribute(question, attribute, work, weight=weight, local=local, keep=keep)


def _clustered_again(
    graph: GraphView,
    attribute: Attribute | None,
    weight: float,
    community: int,
    make: Callable[[], Hierarchy],
) -> Hierarchy:
    holders = attribute and hashlib.sha256(attribute.marked.data).digest()
    return graph.cached(("clustered again", holders, weight, community), make, HIERARCHY)


def _attribute(graph: GraphView, index: HierarchyIndex, condition: Condition) -> Attribute:
    """Kept by who meets the condition, so a changed property is never answered from before."""
    holders = graph.select(condition)
    key = "attribute", hashlib.sha256(holders.data).digest()
    return graph.cached(
        key, lambda: mark_attribute(graph.arrays, index.hierarchy, holders), HIERARCHY
    )


def warm_up(snapshot: Snapshot) -> None:
    graph, work = snapshot.graph, Work()
    sampling = Sampling(snapshot.cascade("IC"), per_node=2, seed=0)
    index = build_hierarchy_index(graph, sampling, 1, work)
    attribute = mark_attribute(graph, index.hierarchy, np.arange(5, dtype=np.int32))
    question = Question(index, graph, sampling, 0, 2)
    search_with_attribute(question, attribute, work, local=False)
    if chain := chain_around(question, None, work):
        search_certainly(question, chain, Certainty(0.5, 0.5), work)
    link(graph.undirected, graph.undirected_weights, work, most_reads_per_arc=0)
    compact(singleton_rows(graph.undirected, graph.undirected_weights, None))
