"""Conditions on node properties, such as `{genre: ['jazz', 'folk'], age: {gte: 18, lt: 30}}`.

Selections are kept. A condition that an earlier one covers tests only the nodes which that one
selected, and only where the two differ (Jing and Liu, 2021, section 6.1).
"""

import threading
from collections.abc import Mapping
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import AfterValidator

from coterie.algorithms.structures.arrays import Flags, Int32s
from coterie.engine.options import LONGEST_LIST, Name
from coterie.engine.properties.columns import Column
from coterie.engine.properties.comparables import Comparables, Items, Kind, classify
from coterie.errors import suggest

_COMPARISONS = {"gt": np.greater, "gte": np.greater_equal, "lt": np.less, "lte": np.less_equal}
_MOST_PROPERTIES = 100
_MOST_SELECTIONS = 64
_KEPT_PER_NODE = 16  # the kept selections hold at most this many numbers for each node


class OneOf(NamedTuple):
    values: frozenset[tuple[Kind, Any]]

    def passes(self, items: Items, view: Comparables) -> Flags:
        passed = np.zeros(len(items.kinds), np.bool_)
        for kind in {kind for kind, _ in self.values}:
            wanted = [position for its_kind, position in self.values if its_kind is kind]
            alike = items.kinds == kind.value
            if kind is Kind.UNORDERED:
                is_wanted = np.zeros(len(view.dictionary) + 1, np.bool_)
                is_wanted[[view.dictionary.get(value, -1) for value in wanted]] = True
                codes = items.nearest if alike.all() else np.where(alike, items.nearest, 0)
                passed |= alike & is_wanted.take(codes.astype(np.intp))
            else:
                near = np.flatnonzero(alike & np.isin(items.nearest, np.real(wanted)))
                passed[near] = np.isin(items.nearest[near] + 1j * items.remainders[near], wanted)
        return passed

    def covers(self, other: "Predicate") -> bool:
        return isinstance(other, OneOf) and other.values <= self.values


class Range(NamedTuple):
    kind: Kind
    bounds: dict[str, complex]

    def passes(self, items: Items, _view: Comparables) -> Flags:
        passed = items.kinds == self.kind.value
        for name, bound in self.bounds.items():
            by_bound = _COMPARISONS[name](items.nearest, bound.real)
            tied = np.flatnonzero(items.nearest == bound.real)
            by_bound[tied] = _COMPARISONS[name](items.remainders[tied], bound.imag)
            passed &= by_bound
        return passed

    def covers(self, other: "Predicate") -> bool:
        if isinstance(other, OneOf):
            return len(other.values) <= 8 and all(
                self.covers(Range(kind, {"gte": position, "lte": position}))
                for kind, position in other.values
            )
        return other.kind is self.kind and all(
            any(_implies(*tighter, *bound) for tighter in other.bounds.items())
            for bound in self.bounds.items()
        )


Predicate = OneOf | Range


def _implies(name: str, bound: complex, wider_name: str, wider: complex) -> bool:
    """Whether all that passes one bound passes the wider one."""
    same_side = name[0] == wider_name[0]
    inside = _COMPARISONS[wider_name](bound, wider) or (bound == wider and name == wider_name)
    return same_side and bool(inside)


def parse_predicate(name: str, given: Any) -> Predicate:
    """Raises `ValueError`, with a remedy, for what is no value, list or range."""
    if isinstance(given, dict):
        return _parse_range(name, given)
    is_list = type(given) in (list, tuple, set, frozenset, np.ndarray)
    if is_list and len(given) > LONGEST_LIST:
        raise ValueError(f"the list for '{name}' may hold at most {LONGEST_LIST:,} values")
    values = (_parse_value(name, value) for value in (given if is_list else [given]))
    return OneOf(frozenset(value for value in values if value[0] is not Kind.NOTHING))


def _parse_value(name: str, value: Any) -> tuple[Kind, Any]:
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, int) and not -(2**63) <= value < 2**63:
        raise ValueError(f"an integer for '{name}' is beyond 64 bits. Give it as a float")
    kind, position = classify(value)
    if kind is Kind.NOTHING and not isinstance(value, float | None):
        raise ValueError(
            f"'{name}' cannot be compared with {value!r:.40}. "
            "Give a number, text, boolean, date or point, a flat list of them, or a range"
        )
    return kind, position


def _parse_range(name: str, given: dict[Any, Any]) -> Predicate:
    for word in given or [""]:
        if word not in _COMPARISONS:
            fault = (
                f"has '{word!s:.40}'. {suggest(str(word), _COMPARISONS)}" if given else "is empty."
            )
            raise ValueError(f"the range for '{name}' {fault} A range takes gt, gte, lt and lte")
    parsed = {word: _parse_value(name, bound) for word, bound in given.items()}
    kinds = {kind for kind, _ in parsed.values()}
    if Kind.NOTHING in kinds:  # as in Cypher, nothing is above or below null or NaN
        return OneOf(frozenset())
    if Kind.UNORDERED in kinds or len(kinds) > 1:
        raise ValueError(
            f"the bounds for '{name}' must be numbers, or dates of one type. "
            "Write a date as date('2024-01-31'), and give other values as a list"
        )
    return Range(kinds.pop(), {word: position for word, (_, position) in parsed.items()})


def _checked(condition: dict[str, Any]) -> dict[str, Any]:
    if len(condition) > _MOST_PROPERTIES:
        raise ValueError(f"a condition may name at most {_MOST_PROPERTIES} properties")
    for name, given in condition.items():
        parse_predicate(name, given)
    return condition


Condition = Annotated[dict[Name, Any], AfterValidator(_checked)]


class _Selection(NamedTuple):
    predicates: dict[int, Predicate]  # by the version of their column
    nodes: Int32s

    def covers(self, predicates: dict[int, Predicate]) -> bool:
        return all(
            version in predicates and own.covers(predicates[version])
            for version, own in self.predicates.items()
        )


class Selections:
    """The latest selections among one graph's nodes."""

    def __init__(self, node_count: int) -> None:
        self._node_count = node_count
        self._kept: list[_Selection] = []  # oldest first
        self._lock = threading.Lock()

    @property
    def nbytes(self) -> int:
        return sum(selection.nodes.nbytes for selection in self._kept)

    def select(self, columns: Mapping[str, Column], condition: Condition) -> Int32s:
        predicates = {
            columns[name].version: parse_predicate(name, given) for name, given in condition.items()
        }
        covering = (selection for selection in self._kept if selection.covers(predicates))
        narrowest = min(covering, key=lambda selection: len(selection.nodes), default=None)
        settled, nodes = narrowest or ({}, np.arange(self._node_count, dtype=np.int32))
        tests = [
            (column.view(Comparables), predicates[column.version])
            for column in (columns[name] for name in condition)
            if settled.get(column.version) != predicates[column.version]
        ]
        nodes = _filter(nodes, tests, self._node_count) if tests else nodes
        if predicates != settled and all(map(_is_small, predicates.values())):
            self._keep(_Selection(predicates, nodes))
        return nodes

    def _keep(self, selection: _Selection) -> None:
        with self._lock:
            kept = [*self._kept, selection][-_MOST_SELECTIONS:]
            while sum(len(each.nodes) for each in kept) > _KEPT_PER_NODE * self._node_count:
                del kept[0]
            self._kept = kept


def _is_small(predicate: Predicate) -> bool:
    """Long lists are not kept, because `nbytes` does not count them."""
    return isinstance(predicate, Range) or len(predicate.values) <= 100


def _filter(nodes: Int32s, tests: list[tuple[Comparables, Predicate]], node_count: int) -> Int32s:
    # Scanning a whole column is faster than picking a large share of it.
    scan = len(nodes) > node_count // 4
    kept = np.ones(node_count if scan else len(nodes), np.bool_)
    for view, predicate in tests:
        passed = predicate.passes(view.singles if scan else view.singles.at(nodes), view)
        if len(view.owners):
            by_list = np.zeros(node_count, np.bool_)
            by_list[view.owners[predicate.passes(view.listed, view)]] = True
            passed |= by_list if scan else by_list[nodes]
        kept &= passed
    return nodes.compress(kept[nodes] if len(kept) > len(nodes) else kept)
