"""What a projection is declared with: its options, and the items of its labels and types."""

import hashlib
import json
from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from coterie.engine.options import Name, Options, nested
from coterie.store.filters import Orientation
from coterie.store.pull import HEAVIEST
from coterie.store.tagging import tagged, untagged

MOST_STEPS = 4

Where = dict[Name, Any]

_NEW_IN_FORMAT_2 = ("probability", "defaultProbability", "properties")


class LabelMap(Options):
    label: Name
    key: Name | None = None
    where: Where = Field({})


class TypeMap(Options):
    type: Name
    where: Where = Field({})
    orientation: Orientation | None = None
    weight: Name | None = None
    default_weight: float | None = Field(None, ge=0, le=HEAVIEST)

    @model_validator(mode="after")
    def _check_default(self) -> Self:
        if self.default_weight is not None and self.weight is None:
            raise ValueError("defaultWeight stands in for a missing weight. Give weight too.")
        return self


class StepMap(Options):
    type: Name
    where: Where = Field({})
    orientation: Orientation = "UNDIRECTED"
    label: Name | None = None
    node_where: Where = Field({})


def _as_step_maps(given: object) -> object:
    steps = given if isinstance(given, list) else [given]
    if not 0 < len(steps) <= MOST_STEPS:
        raise ValueError(f"it has {len(steps):,} steps. Give from 1 to {MOST_STEPS}")
    return [{"type": step} if isinstance(step, str) else step for step in steps]


Steps = Annotated[list[Annotated[StepMap, nested(StepMap)]], BeforeValidator(_as_step_maps)]


class PatternMap(Options):
    min_count: int = Field(1, ge=1, lt=2**63)
    min_strength: float = Field(0, ge=0)
    top: int | None = Field(None, ge=1, lt=2**31)


class PathMap(PatternMap):
    path: Steps
    strength: Literal["count"] = "count"
    orientation: Orientation | None = None


class SharedMap(PatternMap):
    shared: Steps
    strength: Literal["count", "jaccard", "cosine"] = "count"
    max_holders: int | None = Field(None, ge=1, lt=2**63)


class PropertyMap(Options):
    path: Steps | None = None
    property: Name | None = None
    latitude: Name | None = None
    longitude: Name | None = None

    @model_validator(mode="after")
    def _check_form(self) -> Self:
        given = tuple(name is not None for name in (self.property, self.latitude, self.longitude))
        if given not in ((True, False, False), (False, True, True)):
            raise ValueError("Give either property, or both latitude and longitude.")
        return self


class ProjectionOptions(Options):
    node_key: Name | None = Field(
        None, description="The property that names a node; the labels' unique one, else `id`."
    )
    assign_keys: bool = Field(
        False, description="Number the nodes in `coterie_<graph>_key`, for want of a usable key."
    )
    orientation: Orientation = Field(
        "NATURAL", description="The direction in which influence and PageRank flow."
    )
    probability_property: Name | None = Field(
        None, description="The relationship property with influence probabilities."
    )
    refresh: Literal["manual", "auto", "live"] = Field(
        "manual",
        description="'live' follows each commit; 'auto' rebuilds in the background after one.",
    )
    probability: float | None = Field(
        None, ge=0, le=1, description="One influence probability for every edge."
    )
    default_probability: float | None = Field(
        None, ge=0, le=1, description="The probability where `probabilityProperty` is missing."
    )
    properties: dict[Name, Any] | None = Field(
        None,
        max_length=100,
        description="Values that live elsewhere: `{path, property}` or `{latitude, longitude}`.",
    )

    @model_validator(mode="after")
    def _check_probabilities(self) -> Self:
        if self.probability is not None and self.probability_property:
            raise ValueError(
                "probability and probabilityProperty exclude each other. To fill in where the "
                "property is missing, pass defaultProbability."
            )
        if self.default_probability is not None and not self.probability_property:
            raise ValueError(
                "defaultProbability stands in for a missing probabilityProperty. Give that too, "
                "or pass probability for every edge."
            )
        return self


class Projection(ProjectionOptions):
    """What a graph was projected with. `'*'` stands for all, and an item is a name or a map.

    The keys are decided: there is a `node_key`, or else each label's map has its `key`.
    """

    labels: list[Any] | Literal["*"]
    types: list[Any] | Literal["*"]

    @classmethod
    def from_stored(cls, configuration: dict[str, Any]) -> "Projection":
        return cls.model_validate(untagged(configuration))

    @cached_property
    def stored(self) -> dict[str, Any]:
        """As JSON. A graph that uses nothing new is stored as format 1 has it."""
        values = {
            field.alias or "": getattr(self, name)
            for name, field in Projection.model_fields.items()
        }
        unused = [name for name in _NEW_IN_FORMAT_2 if values[name] is None]
        return tagged({name: value for name, value in values.items() if name not in unused})

    @property
    def format(self) -> int:
        if self.refresh == "live":
            return 3
        has_map = any(isinstance(item, dict) for item in [*self.labels, *self.types])
        return 2 if has_map or self.stored.keys() & set(_NEW_IN_FORMAT_2) else 1

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(json.dumps(self.stored, sort_keys=True).encode()).hexdigest()
