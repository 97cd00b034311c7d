"""One entry of a condition: a value, a list of them, or a map with a range, `ne` or `exists`."""

from typing import Any, NamedTuple

import numpy as np

from coterie.algorithms.structures.arrays import Flags
from coterie.engine.options import LONGEST_LIST
from coterie.engine.properties.comparables import Comparables, Items, Kind, classify
from coterie.errors import InputError, did_you_mean
from coterie.store.literals import literal

_COMPARISONS = {"gt": np.greater, "gte": np.greater_equal, "lt": np.less, "lte": np.less_equal}
_WORDS = (*_COMPARISONS, "ne", "exists")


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
        return (
            isinstance(other, Range)
            and other.kind is self.kind
            and all(
                any(_implies(*tighter, *bound) for tighter in other.bounds.items())
                for bound in self.bounds.items()
            )
        )


class Compound(NamedTuple):
    """An entry with `ne` or `exists`. All of its parts must hold."""

    range: OneOf | Range | None
    none_of: OneOf | None
    exists: bool

    def covers(self, other: "Predicate") -> bool:
        return self == other


Predicate = OneOf | Range | Compound


def wrong_kind(name: str, example: object) -> InputError:
    return InputError(
        f"The range for '{name}' meets only values of another type, such as "
        f"{literal(example):.60}, so nothing can lie in it. Store them as the bounds are, as with "
        "toFloat() or date(), or give bounds of their type."
    )


def _implies(name: str, bound: complex, wider_name: str, wider: complex) -> bool:
    """Whether all that passes one bound passes the wider one."""
    same_side = name[0] == wider_name[0]
    inside = _COMPARISONS[wider_name](bound, wider) or (bound == wider and name == wider_name)
    return same_side and bool(inside)


def parse_predicate(name: str, given: Any) -> Predicate:
    """Raises `ValueError`, with a remedy, for what is no value, list or range."""
    if isinstance(given, dict):
        return _parse_map(name, given)
    return _parse_values(name, given)


def _parse_values(name: str, given: Any) -> OneOf:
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
            f"'{name}' cannot be compared with {literal(value):.40}. "
            "Give a number, text, boolean, date or point, a flat list of them, or a range"
        )
    return kind, position


def _parse_map(name: str, given: dict[Any, Any]) -> Predicate:
    for word in given or [""]:
        if word not in _WORDS:
            fault = (
                f"has '{word!s:.40}'.{did_you_mean(str(word), _WORDS)}" if given else "is empty."
            )
            raise ValueError(
                f"the range for '{name}' {fault} A range takes gt, gte, lt and lte, and beside "
                "them ne and exists"
            )
    bounds = {word: bound for word, bound in given.items() if word in _COMPARISONS}
    if len(bounds) == len(given):
        return _parse_range(name, bounds)
    if not isinstance(exists := given.get("exists", True), bool):
        raise ValueError(f"exists for '{name}' must be true or false")
    none_of = _parse_values(name, given["ne"]) if "ne" in given else None
    return Compound(_parse_range(name, bounds) if bounds else None, none_of, exists)


def _parse_range(name: str, given: dict[Any, Any]) -> OneOf | Range:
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
