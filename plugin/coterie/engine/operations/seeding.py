"""Whom seeds should reach and what they may cost: the options of influence, and their reading."""

from typing import Self

import numpy as np
from pydantic import Field, model_validator

from coterie.algorithms.structures.arrays import Flags, Floats, Int32s
from coterie.engine.calls.view import GraphView, Nodes
from coterie.engine.operations.picks import Labels
from coterie.engine.options import (
    ModelOptions,
    Name,
    Options,
    QueryOptions,
)
from coterie.engine.properties.conditions import Condition
from coterie.engine.properties.costs import Costs
from coterie.errors import InputError
from coterie.store.database import quote


class TargetOptions(ModelOptions, QueryOptions):
    where: Condition | None = Field(None, description="The condition that targets meet.")
    labels: Labels | None = Field(None, description="Targets have one of these labels.")
    targets: Nodes = Field(None, description="The targets themselves; by default, all nodes.")

    @model_validator(mode="after")
    def _one_audience(self) -> Self:
        if self.targets is not None and (self.where is not None or self.labels is not None):
            other = "labels" if self.where is None else "where"
            raise ValueError(
                f"'{other}' and 'targets' both name the targets. Give only one of them."
            )
        return self


class BudgetOptions(Options):
    cost_property: Name | None = Field(
        None, description="The node property with what each seed costs. It needs `budget`."
    )
    budget: float | None = Field(None, ge=0, description="The most that the seeds cost together.")

    @model_validator(mode="after")
    def _costs_with_a_budget(self) -> Self:
        if (self.cost_property is None) != (self.budget is None):
            raise ValueError(
                "'costProperty' and 'budget' go together. Give both, such as "
                "{costProperty: 'fee', budget: 500}, or neither."
            )
        return self


def select_targets(graph: GraphView, options: TargetOptions, reuse: bool = True) -> Int32s:
    if options.targets is not None:
        return graph.numbers(options.targets, allow_empty=True)
    selected = graph.select(options.where or {}, reuse=reuse)
    if options.labels is None:
        return selected
    return np.intersect1d(selected, graph.labelled(options.labels), assume_unique=True)


def read_costs(graph: GraphView, name: str, allowed: Flags) -> Floats:
    column = graph.column(name)
    costs = column.view(Costs).amounts
    if len(faulty := np.flatnonzero(allowed & ~(costs > 0))):
        value = column.values[faulty[0]]
        fault = f"no '{name}'" if value in (None, []) else f"{value!r:.80} as its '{name}'"
        others = f" Nor is it for {len(faulty) - 1:,} more." if len(faulty) > 1 else ""
        by_condition = f", such as {{among: {{where: {{{quote(name)}: {{gt: 0}}}}}}}}"
        example = "" if isinstance(value, list) and value[1:] else by_condition
        raise InputError(
            f"Node {graph.key(int(faulty[0]))!r} has {fault}, so its cost is not one positive "
            f"number.{others} Set it, or bar such nodes with 'among' or 'exclude'{example}."
        )
    return costs
