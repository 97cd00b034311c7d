"""From a graph's keys to the database's nodes and their values, and back."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

from neo4j.graph import Node, Path

from coterie.client.arguments import plain
from coterie.client.routes import native
from coterie.errors import NotFoundError, StorageError, suggest
from coterie.rows import Edge, Key
from coterie.store import schema
from coterie.store.database import Database
from coterie.store.literals import literal
from coterie.store.scope import KeySpace, Scope

if TYPE_CHECKING:
    from coterie.client.signatures import Graphs


class ProjectedNodes:
    """Reads the database as it is now. Making one costs nothing until it is asked."""

    def __init__(
        self, database: Database, graph_name: str, graphs: "Graphs", *, has_plugin: bool
    ) -> None:
        self._database, self._name = database, graph_name
        self._graphs, self._has_plugin = graphs, has_plugin

    @cached_property
    def _scope(self) -> Scope:
        # Only this needs the engine's declarations, which bring pydantic but no Numba.
        from coterie.engine.projections.declaration import Projection
        from coterie.engine.projections.scoping import build_scope

        configuration = self._graphs.list(self._name)[0].configuration
        if "error" in configuration:
            raise StorageError(configuration["error"])
        return build_scope(self._name, Projection.from_stored(configuration))

    @property
    def is_directed(self) -> bool:
        return any(item.orientation != "UNDIRECTED" for item in self._scope.edges)

    def plain(self, value: Any, skips_missing: bool = False) -> Any:
        """An argument as a Cypher value, with keys in place of the driver's nodes."""
        nodes: list[Node] = []

        def note(node: Node) -> Node:
            nodes.append(node)
            return node

        value = plain(value, note)
        if not nodes:
            return value
        keys = self._keys_of(nodes, skips_missing)
        return plain(value, lambda node: keys.get(node.element_id))

    def _keys_of(self, nodes: Sequence[Node], skips_missing: bool) -> dict[str, Any]:
        """By element id. The driver's copy of a node may be older than its key."""
        scope, ids = self._scope, [*{node.element_id for node in nodes}]
        found = self._database.read(
            f"UNWIND $ids AS id MATCH (n) WHERE elementId(n) = id AND {scope.covers('n')} "
            f"RETURN id, {scope.key_of('n')}",
            ids=ids,
            **scope.parameters,
        )
        covered = {record[0]: record[1] for record in found}
        holders = self._read([*covered.values()], "elementId(n)")
        keys = {
            id: key for (id, key), held in zip(covered.items(), holders, strict=True) if held == id
        }
        for node in () if skips_missing else nodes:
            if node.element_id not in keys:
                raise self._unusable(node, node.element_id in covered)
        return keys

    def nodes(self, keys: Sequence[Any]) -> list[Node | None]:
        return self._read(keys, "n")

    def values(self, name: str, keys: Sequence[Key]) -> list[Any]:
        """A stored or declared property of each node; None where it is missing."""
        values = self._read(keys, self._scope.source(name).value("n"))
        if keys and name not in self._scope.derived and all(value is None for value in values):
            known = schema.property_names(self._database, self._scope)
            if name not in known:
                raise NotFoundError(
                    f"No node of graph '{self._name}' has the property '{name}'. "
                    + suggest(name, [*known, *self._scope.derived])
                )
        return [*map(native, values)]

    def declares(self, name: str) -> bool:
        return name in self._scope.derived

    def edges(self, keys: Sequence[Any]) -> Sequence[Edge]:
        return self._graphs.edges(self._name, keys, on_missing="skip")

    def paths(self, keys: Sequence[Any]) -> list[Path] | None:
        """The relationships behind the edges among these nodes. Only the plugin finds them."""
        if not self._has_plugin:
            return None
        arguments = [self._name, keys, {"onMissing": "skip"}]
        records = self._database.call_procedure("coterie.graph.edges", arguments, ["paths"])
        return [path for record in records for path in record[0]]

    def _read(self, keys: Sequence[Any], expression: str) -> list[Any]:
        """The expression on each key's node `n`; None unless exactly one node has the key."""
        scope = self._scope
        labels = scope.label_names or schema.labels_in_use(self._database)
        holders: list[dict[str, Any]] = [{} for _ in keys]
        for space in scope.spaces:
            own = dict(_values_in(space, keys))
            places = [*own]
            for lookup in space.lookups(labels) if own else ():
                statement = f"{lookup} RETURN i, elementId(n) AS id, {expression} AS value"
                found = self._database.read(statement, keys=[*own.values()], **scope.parameters)
                for at, element_id, value in found:
                    holders[places[at]][element_id] = value
        return [next(iter(each.values())) if len(each) == 1 else None for each in holders]

    def _unusable(self, node: Node, is_covered: bool) -> NotFoundError:
        subject = f"A node with the labels {literal(sorted(node.labels))}"
        if not is_covered:
            return NotFoundError(
                f"{subject} is outside graph '{self._name}', or was deleted. Pass a node that the "
                "graph's labels and their `where` cover, or on_missing='skip'."
            )
        remedy = "To number it," if self._scope.owner else "Give it one, and"
        return NotFoundError(
            f"{subject} has no key of its own, so graph '{self._name}' cannot tell it apart. "
            f"{remedy} call graph.refresh({self._name!r})."
        )


def _values_in(space: KeySpace, keys: Sequence[Any]) -> Iterator[tuple[int, Any]]:
    """The place and value of each key that may be this space's. A bare value may be any's."""
    for place, key in enumerate(keys):
        value = key.get(space.label) if isinstance(key, dict) else key
        if isinstance(value, str | int | float):
            yield place, value
