"""Check a new projection's items against the database, and decide its keys."""

import math
from typing import Any, Literal

from coterie.engine.projections.declaration import Projection, ProjectionOptions, Where
from coterie.engine.projections.scoping import Scoping, naming_item
from coterie.engine.properties.conditions import check_condition
from coterie.engine.properties.predicates import wrong_kind
from coterie.errors import InputError, NotFoundError, suggest
from coterie.store import schema
from coterie.store.database import Database
from coterie.store.filters import Test
from coterie.store.literals import literal
from coterie.store.scope import OWN_LABELS, OWN_TYPES, PatternItem, own_property
from coterie.store.tagging import tagged

MOST_NAMES = 1000
MOST_MAPS = 100  # each costs a pull, and the listener's time at every commit
MOST_VALUES = 10_000  # in one condition

Items = list[Any] | Literal["*"]


class Declaring:
    def __init__(self, database: Database, graph_name: str) -> None:
        self._database, self._graph_name = database, graph_name

    def projections(self, labels: Any, types: Any, options: ProjectionOptions) -> list[Projection]:
        """To try in turn: with one key for all labels, and with a key for each."""
        in_use = schema.labels_in_use(self._database)
        labels = _items("label", labels, OWN_LABELS)
        types = _items("relationship type", types, OWN_TYPES)
        names = sorted({each for each in types if isinstance(each, str)})
        maps = [each for each in types if isinstance(each, dict)]
        given = {
            field.alias: getattr(options, name)
            for name, field in ProjectionOptions.model_fields.items()
        }
        given["types"] = "*" if "*" in names and not maps else names + maps

        def declared(labels: Items, key: str | None) -> Projection:
            # By way of its stored form, so that the first pull and every later one agree.
            return Projection.from_stored(tagged(given | {"labels": labels, "nodeKey": key}))

        if "*" in labels and any(isinstance(each, dict) for each in labels):
            raise InputError(
                "'*' takes every label whole. Name the labels beside the maps instead."
            )
        unchecked = declared("*" if "*" in labels else labels, None)
        scope = _Checking(self._database, self._graph_name, unchecked, in_use).scope()
        has_patterns = any(isinstance(item, PatternItem) for item in scope.edges)
        if has_patterns and options.probability_property and options.default_probability is None:
            raise InputError(
                "An edge from path or shared has no relationship to hold probabilityProperty. "
                "Pass defaultProbability for those edges."
            )
        items = _by_label(in_use if "*" in labels else labels)
        own_keys = {label: item["key"] for label, item in items.items() if item.get("key")}
        plain: Items = "*" if "*" in labels else [_plain(items[label]) for label in sorted(items)]
        if options.assign_keys:
            if options.node_key or own_keys:
                named = "nodeKey" if options.node_key else "A label's key"
                raise InputError(f"{named} and assignKeys exclude each other. Pass one of them.")
            return [declared(plain, own_property(self._graph_name, "key"))]

        unique = schema.unique_properties(self._database)
        if len(items) == 1 and own_keys:
            return [declared(plain, *own_keys.values())]
        shared_key = options.node_key or default_key([unique[label] for label in items])
        choices = [] if own_keys else [declared(plain, shared_key)]
        if own_keys or 1 < len(items) <= MOST_MAPS:
            order = sorted(items, key=lambda label: "*" in labels and not unique[label])
            keys = {
                label: own_keys.get(label) or options.node_key or default_key([unique[label]])
                for label in order
            }
            choices.append(declared([items[label] | {"key": keys[label]} for label in order], None))
        return choices


def default_key(unique: list[set[str]]) -> str:
    """From the unique properties of each label."""
    common = set.intersection(*unique) if unique else set()
    return "id" if "id" in common else min(common, default="id")


class _Checking(Scoping):
    def __init__(
        self, database: Database, graph_name: str, projection: Projection, labels: list[str]
    ) -> None:
        super().__init__(graph_name, projection)
        self._database, self._labels = database, labels
        self._types = schema.types_in_use(database)

    def check_label(self, label: str) -> None:
        _check_name("label", label, self._labels)

    def check_type(self, name: str) -> None:
        _check_name("relationship type", name, self._types)

    def check_condition(self, where: Where) -> None:
        values = list(_leaves(where))
        if len(values) > MOST_VALUES:
            raise InputError(f"A condition here holds at most {MOST_VALUES:,} values. Give fewer.")
        if any(isinstance(value, float) and not math.isfinite(value) for value in values):
            raise InputError("A condition here holds only finite numbers. Leave that bound out.")
        try:
            check_condition(where)
        except ValueError as error:
            raise InputError(f"{str(error)[:1].upper()}{str(error)[1:]}.") from None

    def check_test(self, test: Test, pattern: str) -> None:
        """A misspelt name, or a range of the wrong type, would leave everything out in silence."""
        [name], value = test.source.properties, test.source.value("x")
        read, match = self._database.read, f"MATCH {pattern} WITH {value} AS value WHERE"
        examples = read(f"{match} value IS NOT NULL RETURN value LIMIT 1", **self.parameters)
        if not examples and "exists" not in test.operands:
            sample = (
                f"MATCH {pattern} WITH x LIMIT 1000 UNWIND keys(x) AS name RETURN DISTINCT name"
            )
            known = [row[0] for row in read(sample)]
            raise NotFoundError(f"None of these has the property '{name}'. {suggest(name, known)}")
        if examples and test.bounds and None not in test.operands.values():
            compares = f"any(item IN [] + value WHERE ({test.bounds[0]}) IS NOT NULL)"
            if not read(f"{match} {compares} RETURN 1 LIMIT 1", **self.parameters):
                raise wrong_kind(name, examples[0][0])


def _items(what: str, given: Any, own: tuple[str, ...]) -> list[Any]:
    """Coterie's own names are left out, since `db.labels()` and the like list them too."""
    items = [item for item in (given if isinstance(given, list) else [given]) if item not in own]
    maps = sum(isinstance(item, dict) for item in items)
    if maps > MOST_MAPS or (maps and len(items) > MOST_MAPS and what == "label"):
        raise InputError(f"With maps, there may be at most {MOST_MAPS} {what} items. Give fewer.")
    if not 0 < len(items) <= MOST_NAMES or not all(isinstance(item, str | dict) for item in items):
        raise InputError(
            f"{literal(given):.80} names no {what}. Pass a name, a map, a list of up to "
            f"{MOST_NAMES:,}, or '*'."
        )
    return items


def _by_label(labels: list[Any]) -> dict[str, dict[str, Any]]:
    items: dict[str, dict[str, Any]] = {}
    for given in labels:
        item = {"label": given} if isinstance(given, str) else given
        if items.setdefault(item["label"], item) != item:
            with naming_item("labels", given):
                raise InputError("This label has another item too. Give one item for each label.")
    return items


def _plain(item: dict[str, Any]) -> Any:
    return {"label": item["label"], "where": item["where"]} if item.get("where") else item["label"]


def _check_name(what: str, name: str, in_use: list[str]) -> None:
    if name not in in_use:
        raise NotFoundError(
            f"The database has no {what} '{name:.200}'. {suggest(name, in_use)} "
            f"CALL coterie.graph.suggest() lists projections that fit it."
        )


def _leaves(value: Any) -> Any:
    if isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _leaves(item)
    else:
        yield value
