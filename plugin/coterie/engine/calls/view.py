"""A graph as one call sees it: its snapshot, indexes and properties."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from coterie.algorithms.diffusion.cascade import Cascade
from coterie.algorithms.runtime.work import Work
from coterie.algorithms.structures.arrays import Int32s
from coterie.algorithms.structures.graph import Graph
from coterie.engine.calls.call import Call
from coterie.engine.options import LONGEST_LIST, Model, ThreadOptions, parse_options
from coterie.engine.projections.catalog import Entry, literal
from coterie.engine.projections.index_kinds import Index, IndexKind, Settings
from coterie.engine.projections.packing import assemble
from coterie.engine.projections.snapshot import Snapshot, unpack_snapshot
from coterie.engine.properties.columns import Column, ColumnFeed
from coterie.engine.properties.conditions import Condition, Selections
from coterie.errors import InputError, NotFoundError, StorageError, suggest
from coterie.rows import Key
from coterie.store import schema
from coterie.store.chunks import Manifest, read_arrays
from coterie.store.database import quote

Value = TypeVar("Value")

Nodes = Any  # a node or its key, or a list of them


@dataclass(frozen=True)
class NodeReference:
    """A Neo4j node that a Cypher caller passed."""

    labels: list[str]
    key: Key | None = None
    holders: int = 0  # the nodes that have this key and a projected label


class WrongIdentityError(Exception):
    """The bridge looked at the wrong property of the nodes that it passed, and must call again."""


class NoNodeLeftError(Exception):
    """Every node of a query was skipped as missing, so it has no row."""


class GraphView:
    """What a query operation works with. `stale` goes into each of its rows."""

    def __init__(
        self, call: Call, entry: Entry, stale: bool | None = None, skips_missing: bool = False
    ) -> None:
        self._call, self._entry = call, entry
        self.name = entry.name
        self.stale = stale
        self.skips_missing = skips_missing

    @cached_property
    def snapshot(self) -> Snapshot:
        record = self._entry.record
        return self._stored(record.manifest, None, lambda arrays: unpack_snapshot(record, arrays))

    @property
    def arrays(self) -> Graph:
        return self.snapshot.graph

    def cascade(self, model: Model) -> Cascade:
        return self.snapshot.cascade(model)

    def has_index(self, kind: IndexKind[Any, Any]) -> bool:
        return kind.name in self._entry.indexes

    def index(self, kind: IndexKind[Index, Any]) -> Index:
        manifest, graph = self._entry.index_record(kind.name).manifest, self.arrays

        def unpack(arrays: dict[str, np.ndarray]) -> Index:
            index = assemble(kind.layout, arrays)
            kind.check(index, graph)
            return index

        return self._stored(manifest, kind.name, unpack)

    def index_options(self, kind: IndexKind[Any, Settings]) -> Settings:
        """The options that the index was built with."""
        return parse_options(kind.options, self._entry.index_record(kind.name).configuration)

    def cached(
        self, key: Hashable, make: Callable[[], Value], index: IndexKind[Any, Any] | None = None
    ) -> Value:
        """A value that lasts as long as the snapshot, or that index, unless memory runs short.

        It counts against the budget by its `nbytes`, and concurrent calls share it.
        """
        record = self._entry.index_record(index.name) if index else self._entry.record
        return self._call.claim.fetch((record.manifest.generation, "derived", key), make)

    def column(self, name: str) -> Column:
        """A node property as it is now. Some node must have it."""
        services, scope = self._call.services, self._entry.projection.scope
        key = self._entry.record.manifest.generation, "column", name
        feed = self._call.claim.fetch(
            key, lambda: ColumnFeed(services.database, services.watches, self.name, scope, name)
        )
        column = feed.current(self.snapshot, self._call.caller.counts)
        if not column.present and len(column.values):
            services.budget.forget(key.__eq__)  # or every misspelt name would be watched
            known = set(schema.property_names(services.database, scope)) - {name}
            raise NotFoundError(
                f"No node of graph '{self.name}' has the property '{name}'. {suggest(name, known)}"
            )
        return column

    def select(self, condition: Condition, *, reuse: bool = True) -> Int32s:
        """The nodes that meet `condition` now, ascending. Others may share the array: only read."""
        fresh = Selections(self.arrays.node_count)
        selections = self.cached("selections", lambda: fresh) if reuse else fresh
        return selections.select({name: self.column(name) for name in condition}, condition)

    def labelled(self, labels: Sequence[str]) -> Int32s:
        """The nodes that have one of these labels now, projected or not, ascending."""
        record, scope = self._entry.record, self._entry.projection.scope
        known = schema.labels_in_use(self._call.database)
        for label in set(labels) - {*known, *record.labels}:
            raise NotFoundError(f"The database has no label '{label}'. {suggest(label, known)}")
        [(keys,)] = self._call.database.read(
            f"{scope.match_nodes} AND n:{'|'.join(map(quote, labels))} "
            f"RETURN collect(n.{quote(scope.key)})"
        )
        numbers = self.snapshot.keys.numbers(keys)
        return np.unique(numbers[numbers >= 0])

    def work(self, options: ThreadOptions) -> Work:
        """Threads, memory and engine as the options say. The call shows in `job.list` from now."""
        job = self._call.job(self.name, remember=False)
        job.phase("compute", 1)
        return self._call.work(job, options)

    def number(self, node: object) -> int:
        """The number of one node, given as itself or as its key."""
        if (number := self._find(node)) < 0:
            raise NoNodeLeftError
        return number

    def numbers(self, nodes: Nodes, *, allow_empty: bool = False) -> Int32s:
        """The numbers of a node or a list of them: ascending, without repeats."""
        numbers = self.numbers_in_order(nodes)
        if len(numbers) == 1 and numbers[0] >= 0:
            return numbers
        numbers = np.unique(numbers[numbers >= 0])
        if not len(numbers) and not allow_empty:
            if self.skips_missing:
                raise NoNodeLeftError
            raise InputError("The list of nodes is empty. Pass at least one node or key.")
        return numbers

    def numbers_in_order(self, nodes: Nodes) -> Int32s:
        """A number for each node given, and −1 for one that `onMissing` skips."""
        if type(nodes) is not list:
            return np.array([self._find(nodes)], np.int32)
        if len(nodes) > LONGEST_LIST:
            raise InputError(f"A list may hold at most {LONGEST_LIST:,} nodes. Pass fewer.")
        if any(isinstance(node, NodeReference) for node in nodes):
            return np.array([self._find(node) for node in nodes], np.int32)
        numbers = self.snapshot.keys.numbers(nodes)
        for place in np.flatnonzero(numbers < 0):
            self._find(nodes[place])
        return numbers

    def _find(self, node: object) -> int:
        try:
            key = self._key_of(node) if isinstance(node, NodeReference) else node
            if (number := self.snapshot.keys.number(key)) < 0:
                raise self._unknown(key)
        except InputError as error:
            if self.skips_missing and (node is None or isinstance(error, NotFoundError)):
                return -1
            raise
        return number

    def key(self, number: int) -> Key:
        return self.snapshot.keys.of([number])[0]

    def keys(self, members: Callable[[], np.ndarray]) -> list[Key]:
        """The `keys` column for ascending node numbers, which cost nothing unless yielded."""
        return self.snapshot.keys.of(members()) if self.yields("keys", "nodes") else []

    def yields(self, *columns: str) -> bool:
        """Whether the caller reads any of these columns, named as in Cypher."""
        yielded = self._call.caller.yielded
        return yielded is None or any(column in yielded for column in columns)

    def _stored(
        self, manifest: Manifest, kind: str | None, unpack: Callable[[dict[str, Any]], Value]
    ) -> Value:
        def load() -> Value:
            with self._call.claim.briefly(manifest.size, f"reading graph '{self.name}' back"):
                try:
                    return unpack(read_arrays(self._call.database, manifest))
                except StorageError as fault:
                    raise self._entry.damaged(fault, kind) from None

        return self._call.claim.fetch((manifest.generation, "stored"), load)

    def _key_of(self, node: NodeReference) -> Key:
        if self._call.caller.identity != self._entry.identity:
            raise WrongIdentityError
        labels, key_name = self._entry.record.labels, self._entry.projection.node_key
        if "Coterie" in node.labels or not any(label in labels for label in node.labels):
            raise NotFoundError(
                f"A node with the labels {node.labels} is outside graph '{self.name}', which "
                f"holds {labels}. Pass one of those, or project this label too."
            )
        if node.key is None or node.holders > 1:
            fault = "has no" if node.key is None else f"shares {node.key!r} with another as its"
            assigned = self._entry.projection.assign_keys
            remedy = "To number it," if assigned else "Give it a key of its own, and"
            raise NotFoundError(
                f"A node {fault} key '{key_name}', so graph '{self.name}' cannot tell it apart. "
                f"{remedy} CALL coterie.graph.refresh({literal(self.name)})."
            )
        return node.key

    def _unknown(self, key: object) -> InputError:
        if not isinstance(key, str | int | float) or isinstance(key, bool):
            shown = "null" if key is None else f"{key!r:.80}"
            return InputError(f"{shown} is no node. Pass a node or its key.")
        are_text = self.snapshot.keys.are_text
        if self._entry.projection.assign_keys:
            hint = "It numbers its nodes itself, so MATCH the node and pass that."
        elif are_text and isinstance(key, str):
            hint = "Keys match exactly, letter case included."
        else:
            hint = f"Its keys are {'text' if are_text else 'integers'}, never id(n)."
        return NotFoundError(
            f"Graph '{self.name}' has no node whose '{self._entry.projection.node_key}' is "
            f"{key!r:.80}. {hint} If the node is new, "
            f"CALL coterie.graph.refresh({literal(self.name)})."
        )
