"""An index's values on the user's nodes, for plain Cypher. Only those that differ are written."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

from coterie.store import paging
from coterie.store.database import Database, Progress, batches, quote
from coterie.store.scope import KeySpace, Scope, arrow
from coterie.store.traces import find_holders, remove_property

BATCH = 10_000  # small, so that users' writes to the same nodes wait only a moment
NODE_BYTES, _RELATIONSHIP_BYTES = 1000, 600  # in a transaction
WRITERS = 2


class Members(NamedTuple):
    """The projected nodes, in the order of their numbers: how to find them, and their keys."""

    scope: Scope
    labels: Sequence[str]
    keys: list[list[Any]]  # in each key space

    def names(self) -> list[str]:
        """Each node as text, as `_name` spells it."""
        return [f"{place} {key}" for place, keys in enumerate(self.keys) for key in keys]


class Due(NamedTuple):
    """Values for some of the user's nodes or relationships."""

    match: str  # goes on from each node `n`, and keeps those whose value differs
    assignments: str
    values: Callable[[slice], list[Any]]  # for these nodes
    bytes_each: int  # of a node


def on_nodes(values: Mapping[str, list[Any]]) -> Due:
    """Each node's value of each named property; None for none."""
    pairs = [(f"n.{quote(name)}", f"$values[{at}][i]") for at, name in enumerate(values)]
    return Due(
        f"AND ({' OR '.join(_differs(*pair) for pair in pairs)})",
        ", ".join(f"{target} = {value}" for target, value in pairs),
        lambda batch: [column[batch] for column in values.values()],
        NODE_BYTES,
    )


def on_relationships(
    members: Members, name: str, by_neighbour: Callable[[int], dict[str, int]], mean_degree: float
) -> Due:
    """`by_neighbour` maps a node's number to its values, by its neighbours' `names`."""
    scope, target = members.scope, f"r.{quote(name)}"
    is_edge = " OR ".join(f"({item.holds('r')})" for item in scope.type_items)
    neighbour = " ".join(
        f"WHEN {each.covers('m')} THEN {_name(each, 'm')}" for each in scope.spaces
    )
    return Due(
        f"MATCH (n){arrow(scope.type_items)}(m) WHERE {scope.covers('m')} "
        f"WITH r, CASE WHEN {is_edge} THEN $values[i][CASE {neighbour} END] END AS value "
        f"WHERE {_differs(target, 'value')}",
        f"{target} = value",
        lambda batch: [by_neighbour(node) for node in range(batch.start, batch.stop)],
        int(_RELATIONSHIP_BYTES * (1 + mean_degree)),
    )


def clear_former_nodes(database: Database, members: Members, name: str) -> None:
    """Remove a property from the nodes that have left the projection."""
    scope, known = members.scope, set(members.names())
    cases = " ".join(f"WHEN {each.covers('x')} THEN {_name(each, 'x')}" for each in scope.spaces)
    ids, names = find_holders(database, "node", name, f"coalesce(CASE {cases} END, '')", scope)
    former = [node for node, text in zip(ids, names, strict=True) if text not in known]
    remove_property(database, "node", name, former)


def clear_former_relationships(database: Database, scope: Scope, name: str) -> None:
    inside = f"{scope.covers('a')} AND {scope.covers('b')}"
    ids, are_inside = find_holders(database, "relationship", name, inside, scope)
    former = [each for each, is_inside in zip(ids, are_inside, strict=True) if not is_inside]
    remove_property(database, "relationship", name, former)


def _name(space: KeySpace, node: str) -> str:
    key = space.key_of(node)
    number = f"toIntegerOrNull({key})"
    whole = f"CASE WHEN {key} = {number} THEN {number} ELSE {key} END"
    return f"'{space.place or 0} ' + toStringOrNull({whole})"


def _differs(stored: str, wanted: str) -> str:
    return f"NOT coalesce({stored} = {wanted}, {stored} IS NULL AND {wanted} IS NULL)"


def visit_nodes(
    database: Database, members: Members, due: Due, writes: bool, progress: Progress
) -> int:
    """How many values differed."""
    run, action = (database.write, f"SET {due.assignments}") if writes else (database.read, "")
    size, total = paging.fitting(database, due.bytes_each, BATCH), sum(map(len, members.keys))

    def parts() -> Iterator[tuple[KeySpace, int, list[Any]]]:
        first = 0
        for space, keys in zip(members.scope.spaces, members.keys, strict=True):
            for batch in batches(len(keys), size, lambda _: None):
                yield space, first + batch.start, keys[batch]
            first += len(keys)

    def count(part: tuple[KeySpace, int, list[Any]]) -> int:
        space, first, keys = part
        progress(first / total)
        sent = {"keys": keys, "values": due.values(slice(first, first + len(keys)))}
        statements = (
            f"{lookup} {due.match} {action} RETURN count(*)"
            for lookup in space.lookups(members.labels)
        )
        return sum(run(each, **sent, **members.scope.parameters)[0][0] for each in statements)

    with ThreadPoolExecutor(WRITERS) as pool:
        return sum(pool.map(count, parts()))
