"""Characteristic communities, and the hierarchy index that they are read from."""

import hashlib
from typing import Any, Literal

import numpy as np
from pydantic import Field

from coterie.algorithms.characteristic.hierarchy import height, last_ids
from coterie.algorithms.characteristic.hierarchy_first import Sampling
from coterie.algorithms.characteristic.index import (
    HierarchyIndex,
    build_hierarchy_index,
    check_hierarchy_index,
    estimate_hierarchy_index,
    without_ranks,
)
from coterie.algorithms.characteristic.search import (
    Attribute,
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
from coterie.store.browsable import Communities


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
)


@operation("community.characteristic")
def characteristic_community(
    graph: GraphView, node: Any, options: CharacteristicOptions
) -> list[CharacteristicCommunity]:
    index, number, share = graph.index(HIERARCHY), graph.number(node), None
    if options.attribute is not None:
        attribute = _attribute(graph, index, options.attribute)
        found = search_with_attribute(
            _question(graph, index, number, options),
            attribute,
            graph.work(options),
            weight=options.attribute_weight,
            local=options.recluster == "local",
        )
        share = found and float(attribute.marked[found.nodes].mean())
    elif options.k > index.max_rank[0] or options.random_seed is not None:
        found = search(_question(graph, index, number, options), graph.work(options))
    else:
        found = look_up(index, number, options.k)
    if found is None:
        return []
    keys = graph.keys(lambda: np.sort(found.nodes))
    size = len(found.nodes)
    return [CharacteristicCommunity(found.rank, size, found.density, share, keys, graph.stale)]


def _question(
    graph: GraphView, index: HierarchyIndex, node: int, options: CharacteristicOptions
) -> Question:
    built = graph.index_options(HIERARCHY)
    seed = built.random_seed if options.random_seed is None else options.random_seed
    sampling = Sampling(graph.cascade(built.model), built.samples_per_node, seed)
    usable = index if seed == built.random_seed else without_ranks(index)
    return Question(usable, graph.arrays, sampling, node, options.k)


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
    search_with_attribute(Question(index, graph, sampling, 0, 2), attribute, work, local=False)
