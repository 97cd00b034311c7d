"""Conditions and steps as Cypher. Names are quoted, and values travel as parameters."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from coterie.store.database import quote

Orientation = Literal["NATURAL", "REVERSE", "UNDIRECTED"]

_SIGNS = {"gt": ">", "gte": ">=", "lt": "<", "lte": "<="}
_ARROWS = {"NATURAL": "-[{}]->", "REVERSE": "<-[{}]-", "UNDIRECTED": "-[{}]-"}


@dataclass(frozen=True)
class Step:
    type: str
    orientation: Orientation = "UNDIRECTED"
    where: "Filter" = ()
    label: str | None = None  # this and `node_where` test the node that the step arrives at
    node_where: "Filter" = ()

    def pattern(self, relationship: str, end: str) -> str:
        """From a node that the caller has named."""
        arrow = _ARROWS[self.orientation].format(f"{relationship}:{quote(self.type)}")
        return f"{arrow}({end}{':' + quote(self.label) if self.label else ''})"

    def holds(self, relationship: str, end: str) -> str:
        return every([*each_holds(self.where, relationship), *each_holds(self.node_where, end)])


@dataclass(frozen=True)
class Source:
    """Where a value lives: in one property, or as a point in two, at the end of any steps."""

    properties: tuple[str, ...]
    steps: tuple[Step, ...] = ()

    def value(self, entity: str) -> str:
        """Null where it is missing. Behind steps it is a list; a point is a list of pairs."""
        end = f"{entity}_end" if self.steps else entity
        found = [f"{end}.{quote(name)}" for name in self.properties]
        present = every(f"{each} IS NOT NULL" for each in found)
        if not self.steps:
            return f"CASE WHEN {present} THEN [[{', '.join(found)}]] END" if found[1:] else found[0]
        items = f"[[{', '.join(found)}]]" if found[1:] else f"[] + {found[0]}"
        return (
            f"nullIf(COLLECT {{ {walk(entity, self.steps, end)} WHERE {present} "
            f"UNWIND {items} AS {end}_item RETURN {end}_item }}, [])"
        )


@dataclass(frozen=True)
class Test:
    """One entry of a condition. A list passes `in` or a range if one of its items does."""

    number: int  # within its projection, which names its parameters
    source: Source
    operands: dict[str, Any]  # by 'in', 'ne', 'exists', 'gt', 'gte', 'lt' and 'lte'

    @property
    def parameters(self) -> dict[str, Any]:
        return {f"test{self.number}{word}": value for word, value in self.operands.items()}

    @property
    def bounds(self) -> list[str]:
        """The range, as conditions on `item`."""
        words = (word for word in self.operands if word in _SIGNS)
        return [f"item {_SIGNS[word]} $test{self.number}{word}" for word in words]

    def holds(self, entity: str) -> str:
        value, name = self.source.value(entity), f"$test{self.number}"
        by_word = {
            "in": f"any(item IN [] + {value} WHERE item IN {name}in)",
            "ne": f"none(item IN [] + {value} WHERE item IN {name}ne)",
            "exists": f"({value} IS NOT NULL) = {name}exists",
        }
        parts = [by_word[word] for word in self.operands if word in by_word]
        if self.bounds:
            parts.append(f"any(item IN [] + {value} WHERE {every(self.bounds)})")
        return f"coalesce({every(parts)}, false)"


Filter = tuple[Test, ...]


def each_holds(tests: Filter, entity: str) -> list[str]:
    return [test.holds(entity) for test in tests]


def every(conditions: Iterable[str]) -> str:
    return " AND ".join(conditions) or "true"


def walk(start: str, steps: Sequence[Step], end: str) -> str:
    """Clauses that bind `end` to each distinct node to which the steps lead from `start`."""
    clauses, node = [], start
    for place, step in enumerate(steps, start=1):
        following = end if place == len(steps) else f"{end}{place}"
        relationship = f"{following}_by"
        clauses.append(
            f"MATCH ({node}){step.pattern(relationship, following)} "
            f"WHERE {step.holds(relationship, following)} WITH DISTINCT {following}"
        )
        node = following
    return " ".join(clauses)
