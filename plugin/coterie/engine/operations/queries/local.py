"""The compact community around some nodes. It needs only the projection."""

from typing import Self

import numpy as np
from pydantic import Field, model_validator

from coterie.algorithms.local.components import Components, find_components
from coterie.algorithms.local.search import Sizes, local_community
from coterie.algorithms.runtime.work import Work
from coterie.algorithms.structures.graph import build_graph
from coterie.engine.calls.operation import operation
from coterie.engine.calls.view import GraphView, Nodes
from coterie.engine.options import QueryOptions, ThreadOptions
from coterie.engine.projections.snapshot import Snapshot
from coterie.errors import InputError
from coterie.rows import LocalCommunity

_ONE_THREAD = ThreadOptions.model_validate({"concurrency": 1})


class LocalOptions(QueryOptions):
    min_size: int = Field(
        1, ge=1, description="The fewest members; a smaller component has no row."
    )
    max_size: int = Field(1000, ge=1, description="The most members.")

    @model_validator(mode="after")
    def _check_sizes(self) -> Self:
        if self.min_size > self.max_size:
            raise ValueError(
                f"'minSize' is {self.min_size:,}, above the 'maxSize' of {self.max_size:,}. "
                "Lower the one, or raise the other."
            )
        return self


@operation("community.local")
def local(graph: GraphView, nodes: Nodes, options: LocalOptions) -> list[LocalCommunity]:
    sources = graph.numbers(nodes)
    if len(sources) > options.max_size:
        raise InputError(
            f"The community holds every query node, and these {len(sources):,} are more than the "
            f"'maxSize' of {options.max_size:,}. Raise it, or pass fewer nodes."
        )
    work = graph.work(_ONE_THREAD)

    def components() -> Components:
        arcs_to_mirror = 0 if graph.arrays.symmetric else len(graph.arrays.incoming.items)
        work.require(32 * graph.arrays.node_count + 64 * arcs_to_mirror, "the graph's components")
        return find_components(graph.arrays)

    sizes = Sizes(options.min_size, options.max_size)
    found = local_community(
        graph.arrays, graph.cached("components", components), sources, sizes, work
    )
    if found is None:
        return []
    members, conductance, density = found
    return [
        LocalCommunity(len(members), conductance, density, graph.keys(lambda: members), graph.stale)
    ]


def warm_up(_: Snapshot) -> None:
    """The ends of a path, which a search leaves apart and then has to connect."""
    nodes = np.arange(60, dtype=np.int32)
    graph = build_graph(len(nodes), nodes[:-1], nodes[1:], symmetric=True)
    local_community(graph, find_components(graph), nodes[[0, -1]], Sizes(1, 60), Work())
