"""From a projection's items to the scope that Cypher and the listener work with."""

import contextlib
from collections.abc import Iterator, Sequence
from typing import Any

from coterie.engine.options import Declared, parse_map
from coterie.engine.projections.declaration import (
    LabelMap,
    PathMap,
    Projection,
    PropertyMap,
    SharedMap,
    StepMap,
    TypeMap,
    Where,
)
from coterie.errors import InputError, did_you_mean
from coterie.store.database import quote
from coterie.store.filters import Filter, Source, Step, Test
from coterie.store.literals import literal
from coterie.store.scope import LabelItem, PatternItem, Scope, TypeItem, own_property

_KINDS = ("type", "path", "shared")
_TURNED = {"NATURAL": "REVERSE", "REVERSE": "NATURAL", "UNDIRECTED": "UNDIRECTED"}


def build_scope(graph_name: str, projection: Projection) -> Scope:
    return Scoping(graph_name, projection).scope()


@contextlib.contextmanager
def naming_item(place: str, item: object) -> Iterator[None]:
    """Say in an error which item is meant."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"In {literal(item):.200} of {place}: {error}") from None


class Scoping:
    """The `check_` methods are for a subclass that compares a new projection with the data."""

    def __init__(self, graph_name: str, projection: Projection) -> None:
        self._graph_name, self._projection = graph_name, projection
        self._derived: dict[str, Source] = {}
        self._test_count = 0
        self.parameters: dict[str, Any] = {}

    def check_label(self, label: str) -> None: ...

    def check_type(self, name: str) -> None: ...

    def check_condition(self, where: Where) -> None: ...

    def check_test(self, test: Test, pattern: str) -> None:
        """`pattern` binds `x` to the nodes or relationships that the test applies to."""

    def scope(self) -> Scope:
        projection = self._projection
        derived = {}
        for name, given in (projection.properties or {}).items():
            with naming_item("properties", {name: given}):
                derived[name] = self._source(_parsed(PropertyMap, given))
        self._derived = derived
        labels = None if projection.labels == "*" else tuple(map(self._label, projection.labels))
        return Scope(
            labels=labels,
            edges=tuple(self._edges(labels)),
            key=projection.node_key,
            owner=own_property(self._graph_name, "owner") if projection.assign_keys else None,
            probability=projection.probability_property,
            derived=derived,
            parameters=self.parameters,
        )

    def _label(self, item: Any) -> LabelItem:
        key = self._projection.node_key
        if isinstance(item, str):
            self.check_label(item)
            return LabelItem(item, key or "")
        with naming_item("labels", item):
            declared = _parsed(LabelMap, item)
            self.check_label(declared.label)
            where = self._filter(declared.where, f"(x:{quote(declared.label)})", derived=True)
        return LabelItem(declared.label, key or declared.key or "", where)

    def _edges(self, labels: Sequence[LabelItem] | None) -> Iterator[TypeItem | PatternItem]:
        """The plain names come first, as one item."""
        items: list[Any] = list(self._projection.types)
        if names := tuple(item for item in items if isinstance(item, str)):
            for name in () if "*" in names else names:
                self.check_type(name)
            yield TypeItem(None if "*" in names else names, self._projection.orientation)
        for item in items[len(names) :]:
            with naming_item("types", item):
                kinds = [kind for kind in _KINDS if item.get(kind) is not None]
                if len(kinds) != 1:
                    hint = "" if kinds else _hint_for(item)
                    raise InputError(f"An item has exactly one of type, path and shared.{hint}")
                yield self._type(item) if kinds == ["type"] else self._pattern(item, labels)

    def _type(self, item: Any) -> TypeItem:
        declared = _parsed(TypeMap, item)
        if names := None if declared.type == "*" else (declared.type,):
            self.check_type(declared.type)
        return TypeItem(
            names,
            declared.orientation or self._projection.orientation,
            self._filter(declared.where, f"()-[x:{quote(declared.type) if names else '%'}]->()"),
            declared.weight,
            declared.default_weight,
        )

    def _pattern(self, item: Any, labels: Sequence[LabelItem] | None) -> PatternItem:
        if item.get("shared") is not None:
            shared = _parsed(SharedMap, item)
            cut = shared.model_dump(exclude={"shared"})
            return PatternItem(self._steps(shared.shared), True, reads_both_ways=True, **cut)
        path = _parsed(PathMap, item)
        orientation = path.orientation or self._projection.orientation
        mirrored = _reads_both_ways(path.path, [each.label for each in labels or ()])
        return PatternItem(
            self._steps(path.path),
            False,
            "UNDIRECTED" if mirrored else orientation,
            mirrored,
            **path.model_dump(exclude={"path", "orientation"}),
        )

    def _source(self, declared: PropertyMap) -> Source:
        names = declared.property, declared.latitude, declared.longitude
        return Source(tuple(filter(None, names)), self._steps(declared.path or []))

    def _steps(self, declared: Sequence[StepMap]) -> tuple[Step, ...]:
        steps = []
        for each in declared:
            self.check_type(each.type)
            if each.label:
                self.check_label(each.label)
            where = self._filter(each.where, f"()-[x:{quote(each.type)}]->()")
            ends = "()" + Step(each.type, each.orientation, label=each.label).pattern("", "x")
            for name in each.node_where.keys() & self._derived.keys():
                raise InputError(
                    f"'{name}' is declared for the projected nodes, and nodeWhere tests stored "
                    "properties. Put it in a label's where instead."
                )
            node_where = self._filter(each.node_where, ends)
            steps.append(Step(each.type, each.orientation, where, each.label, node_where))
        return tuple(steps)

    def _filter(self, where: Where, pattern: str, derived: bool = False) -> Filter:
        self.check_condition(where)
        tests = []
        for name, given in where.items():
            source = (self._derived.get(name) if derived else None) or Source((name,))
            if len(source.properties) > 1:
                raise InputError(f"'{name}' is a point. Test its latitude and longitude instead.")
            tests.append(test := Test(self._test_count, source, _operands(given)))
            self._test_count += 1
            self.parameters |= test.parameters
            self.check_test(test, pattern)
        return tuple(tests)


def _hint_for(item: dict[str, Any]) -> str:
    """GDS names a type by the map's key, as in `{KNOWS: {orientation: 'UNDIRECTED'}}`."""
    name, value = next(iter(item.items()), ("", None))
    as_ours = f" Write {literal({'type': name} | value):.200}." if isinstance(value, dict) else ""
    return did_you_mean(name, _KINDS) or as_ours


def _parsed(declared: type[Declared], given: object) -> Declared:
    if not isinstance(given, dict):
        raise InputError("It must be a map.")
    return parse_map(declared, given, "key")


def _operands(given: Any) -> dict[str, Any]:
    operands = dict(given) if isinstance(given, dict) else {"in": given}
    for word in operands.keys() & {"in", "ne"}:
        values = operands[word] if isinstance(operands[word], list) else [operands[word]]
        operands[word] = [value for value in values if value is not None]
    return operands


def _reads_both_ways(steps: Sequence[StepMap], labels: Sequence[str]) -> bool:
    """Whether every walk of these steps is one from its other end too."""
    *inner, last = steps
    if last.node_where or (last.label and [last.label] != labels):
        return False
    stops = [(step.label, step.node_where) for step in inner]
    forwards = [(step.type, step.where, step.orientation) for step in steps]
    backwards = [(step.type, step.where, _TURNED[step.orientation]) for step in steps[::-1]]
    return forwards == backwards and stops == stops[::-1]
