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
from coterie.engine.options import Name
from coterie.engine.properties.columns import Column
from coterie.engine.properties.comparables import Comparables
from coterie.engine.properties.predicates import (
    Compound,
    OneOf,
    Predicate,
    Range,
    parse_predicate,
    wrong_kind,
)

_MOST_PROPERTIES = 100
_MOST_SELECTIONS = 64
_KEPT_PER_NODE = 16  # the kept selections hold at most this many numbers for each node


def check_condition(condition: dict[str, Any]) -> dict[str, Any]:
    if len(condition) > _MOST_PROPERTIES:
        raise ValueError(f"a condition may name at most {_MOST_PROPERTIES} properties")
    for name, given in condition.items():
        parse_predicate(name, given)
    return condition


Condition = Annotated[dict[Name, Any], AfterValidator(check_condition)]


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
        for name in condition:
            _check_kind(name, columns[name], predicates[columns[name].version])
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
    values = predicate.none_of if isinstance(predicate, Compound) else predicate
    return not isinstance(values, OneOf) or len(values.values) <= 100


def _check_kind(name: str, column: Column, predicate: Predicate) -> None:
    bounded = predicate.range if isinstance(predicate, Compound) else predicate
    if isinstance(bounded, Range):
        view = column.view(Comparables)
        if view.kinds and bounded.kind not in view.kinds:
            raise wrong_kind(name, column.values[view.present.argmax()])


def _filter(nodes: Int32s, tests: list[tuple[Comparables, Predicate]], node_count: int) -> Int32s:
    # Scanning a whole column is faster than picking a large share of it.
    scan = len(nodes) > node_count // 4
    kept = np.ones(node_count if scan else len(nodes), np.bool_)
    for view, predicate in tests:
        kept &= _holds(predicate, view, None if scan else nodes)
    return nodes.compress(kept[nodes] if len(kept) > len(nodes) else kept)


def _holds(predicate: Predicate, view: Comparables, nodes: Int32s | None) -> Flags:
    """For each of these nodes, or of all."""
    chosen = slice(None) if nodes is None else nodes
    if isinstance(predicate, Compound):
        passed = view.present[chosen] == predicate.exists
        if predicate.range is not None:
            passed &= _holds(predicate.range, view, nodes)
        if predicate.none_of is not None:
            passed &= view.present[chosen] & ~_holds(predicate.none_of, view, nodes)
        return passed
    passed = predicate.passes(view.singles if nodes is None else view.singles.at(nodes), view)
    if len(view.owners):
        by_list = np.zeros(len(view.present), np.bool_)
        by_list[view.owners[predicate.passes(view.listed, view)]] = True
        passed |= by_list[chosen]
    return passed
