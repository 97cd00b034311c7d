"""Who may be picked: the options that ranking and influence share."""

from typing import Annotated

import numpy as np
from pydantic import BeforeValidator, Field

from coterie.algorithms.structures.arrays import Flags
from coterie.engine.calls.view import GraphView, Nodes
from coterie.engine.options import Name, Options, listed, nested
from coterie.engine.properties.conditions import Condition

Labels = Annotated[list[Name], BeforeValidator(listed), Field(min_length=1, max_length=1000)]


class Among(Options):
    labels: Labels | None = None
    where: Condition | None = None
    nodes: Nodes = None


class PickOptions(Options):
    among: Annotated[Among | None, nested(Among)] = Field(
        None, description="`{labels, where, nodes}`, any of them: a pick meets all that are given."
    )
    exclude: Nodes = Field(
        None, description="Nodes that may not be picked. Walks and cascades still pass through."
    )


def allowed_picks(graph: GraphView, options: PickOptions) -> Flags | None:
    """For each node, whether it may be picked. None where the options bar nobody."""
    among = options.among or Among.model_validate({})
    parts = []
    if among.labels is not None:
        parts.append(graph.labelled(among.labels))
    if among.where is not None:
        parts.append(graph.select(among.where))
    if among.nodes is not None:
        parts.append(graph.numbers(among.nodes, allow_empty=True))
    if not parts and options.exclude is None:
        return None
    met = np.zeros(graph.arrays.node_count, np.int8)
    for nodes in parts:
        met[nodes] += 1
    allowed = met == len(parts)
    if options.exclude is not None:
        allowed[graph.numbers(options.exclude, allow_empty=True)] = False
    return allowed
