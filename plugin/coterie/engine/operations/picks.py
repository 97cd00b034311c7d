"""Who may be picked: the options that ranking and influence share."""

from typing import Annotated, NamedTuple

import numpy as np
from pydantic import BeforeValidator, Field

from coterie.algorithms.structures.arrays import Flags, Int32s
from coterie.engine.calls.view import GraphView, Nodes
from coterie.engine.options import Name, Options, listed, nested
from coterie.engine.properties.conditions import Condition

Labels = Annotated[list[Name], BeforeValidator(listed), Field(min_length=1, max_length=1000)]


class Among(Options):
    labels: Labels | None = None
    where: Condition | None = None
    nodes: Nodes = None


_ANYONE = Among.model_validate({})


class PickOptions(Options):
    among: Annotated[Among | None, nested(Among)] = Field(
        None, description="`{labels, where, nodes}`, any of them: a pick meets all that are given."
    )
    exclude: Nodes = Field(
        None, description="Nodes that may not be picked. Walks and cascades still pass through."
    )


class PickFilter(NamedTuple):
    """A pick is in every required list, and in no barred one. Each is ascending."""

    required: list[Int32s]
    barred: list[Int32s]

    def admits(self, nodes: Int32s) -> Flags:
        """For each of a few nodes, at a cost that does not grow with the graph."""
        admitted = np.ones(len(nodes), np.bool_)
        for members in self.required:
            admitted &= _among(members, nodes)
        for members in self.barred:
            admitted &= ~_among(members, nodes)
        return admitted

    def mask(self, node_count: int) -> Flags | None:
        """For each node. None where nobody is barred."""
        if not self.required and not self.barred:
            return None
        met = np.zeros(node_count, np.int8)
        for members in self.required:
            met[members] += 1
        allowed = met == len(self.required)
        for members in self.barred:
            allowed[members] = False
        return allowed


def allowed_picks(graph: GraphView, options: PickOptions) -> Flags | None:
    return pick_filter(graph, options).mask(graph.arrays.node_count)


def pick_filter(graph: GraphView, options: PickOptions) -> PickFilter:
    among = options.among or _ANYONE
    parts = []
    if among.labels is not None:
        parts.append(graph.labelled(among.labels))
    if among.where is not None:
        parts.append(graph.select(among.where))
    if among.nodes is not None:
        parts.append(graph.numbers(among.nodes, allow_empty=True))
    if options.exclude is None:
        return PickFilter(parts, [])
    return PickFilter(parts, [graph.numbers(options.exclude, allow_empty=True)])


def _among(ascending: Int32s, nodes: Int32s) -> Flags:
    if len(ascending) <= 1:
        return nodes == (ascending[0] if len(ascending) else -1)
    return ascending.take(ascending.searchsorted(nodes), mode="clip") == nodes
