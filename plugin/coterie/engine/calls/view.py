"""A graph as one call sees it: its snapshot, indexes and properties."""

from collections.abc import Callable, Hashable, Sequence
from functools import cached_property, partial, reduce
from typing import Any, NamedTuple, TypeVar

import numpy as np

from coterie.algorithms.diffusion.cascade import Cascade
from coterie.algorithms.runtime.work import Work
from coterie.algorithms.structures.arrays import Int32s
from coterie.algorithms.structures.graph import Graph
from coterie.engine.calls.call import AskAgainError, Call
from coterie.engine.calls.nodes import NodeReference, key_of, unknown_key
from coterie.engine.options import LONGEST_LIST, Model, ThreadOptions, parse_options
from coterie.engine.projections.catalog import Entry
from coterie.engine.projections.index_kinds import Index, IndexKind, Settings
from coterie.engine.projections.packing import assemble
from coterie.engine.projections.slots import Numbering
from coterie.engine.projections.snapshot import Snapshot, unpack_snapshot
from coterie.engine.properties.columns import Column, ColumnFeed, Holders
from coterie.engine.properties.conditions import Condition, Selections
from coterie.errors import InputError, NotFoundError, StaleError, StorageError, suggest
from coterie.rows import Key
from coterie.store import schema
from coterie.store.chunks import Manifest, read_arrays
from coterie.store.filters import Source
from coterie.store.literals import literal
from coterie.store.values import Labels

Value = TypeVar("Value")

Nodes = Any  # a node or its key, or a list of them


class NoNodeLeftError(Exception):
    """Every node of a query was skipped as missing, so it has no row."""


class Policy(NamedTuple):
    must_be_fresh: bool = False
    skips_missing: bool = False


class GraphView:
    """What a query operation works with. `stale` goes into each of its rows."""

    def __init__(self, call: Call, entry: Entry, policy: Policy = Policy()) -> None:  # noqa: B008
        self._call, self._entry, self.policy = call, entry, policy
        self.name = entry.name
        self.stale: bool | None = None
        self.skips_missing = policy.skips_missing

    def note_stale(self, stale: bool | None) -> None:
        self.stale = stale
        if stale is None and self.policy.must_be_fresh:
            raise StaleError(
                f"No listener sees this database's commits, so graph '{self.name}' is never "
                "known to be current. Drop onStale: 'fail', or call through the plugin."
            )
        if stale and self.policy.must_be_fresh:
            has_written = self._call.caller.uncommitted is not None
            first = "Commit this transaction's writes, " if has_written else ""
            if live := self._call.services.live.of(self._entry):
                raise StaleError(
                    f"Graph '{self.name}' or its index is behind the database. "
                    f"{f'{live.fault} ' if live.fault else ''}{first}CALL coterie.graph.list("
                    f"{literal(self.name)}) shows how far. Call again, or drop onStale: 'fail'."
                )
            raise StaleError(
                f"Graph '{self.name}' may have changed since its snapshot. {first}"
                f"CALL coterie.graph.refresh({literal(self.name)}), or drop onStale: 'fail'."
            )

    @cached_property
    def snapshot(self) -> Snapshot:
        return self._stored_snapshot()

    @property
    def identity(self) -> dict[str, object]:
        return self._entry.identity

    @property
    def numbering(self) -> Numbering:
        return self.snapshot.keys

    @property
    def labels(self) -> list[str]:
        return self.snapshot.labels

    @property
    def arrays(self) -> Graph:
        return self.snapshot.graph

    def cascade(self, model: Model) -> Cascade:
        return self.snapshot.cascade(model)

    def has_index(self, kind: IndexKind[Any, Any]) -> bool:
        return kind.name in self._entry.indexes

    def for_index(self, kind: IndexKind[Any, Any]) -> "GraphView":
        """The view in which to read this index. In a live graph each has its own, and its lag."""
        return self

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
        own = self._entry.index_record(index.name).manifest.generation if index else None
        return self._call.claim.fetch((*([own] if own else self._lineage()), "derived", key), make)

    def column(self, name: str, *, may_be_empty: bool = False) -> Column:
        """A node property as it is now, stored or derived. Some node must have it."""
        scope = self._entry.scope
        column = self._follow(name, scope.source(name))
        if not column.present and len(column.values) and not may_be_empty:
            self._unfollow(name)
            known = {*schema.property_names(self._call.database, scope), *scope.derived} - {name}
            declared = "Check the path and the properties that it was projected with."
            raise NotFoundError(
                f"No node of graph '{self.name}' has the property '{name}'. "
                + (declared if name in scope.derived else suggest(name, known))
            )
        return column

    def select(self, condition: Condition, *, reuse: bool = True) -> Int32s:
        """The nodes that meet `condition` now, ascending. Others may share the array: only read."""
        fresh = Selections(self.arrays.node_count)
        selections = self.cached("selections", lambda: fresh) if reuse else fresh
        columns = {
            name: self.column(name, may_be_empty=isinstance(given, dict) and "exists" in given)
            for name, given in condition.items()
        }
        return selections.select(columns, condition)

    def labelled(self, labels: Sequence[str]) -> Int32s:
        """The nodes that have one of these labels now, projected or not, ascending."""
        members = []
        for label in set(labels):
            members.append(self._follow((label,), (label,)).view(Holders).nodes)
            if not len(members[-1]) and label not in self._entry.record.labels:
                known = schema.labels_in_use(self._call.database)
                if label not in known:
                    self._unfollow((label,))
                    raise NotFoundError(
                        f"The database has no label '{label}'. {suggest(label, known)}"
                    )
        return reduce(np.union1d, members)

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
        numbers = self.numbering.numbers(nodes)
        for place in np.flatnonzero(numbers < 0):
            self._find(nodes[place])
        return numbers

    def _find(self, node: object) -> int:
        try:
            key = self._key_of(node) if isinstance(node, NodeReference) else node
            if (number := self.numbering.number(key)) < 0:
                raise unknown_key(self._entry, self.numbering, key)
        except InputError as error:
            is_null = node is None or (isinstance(node, dict) and [*node.values()] == [None])
            if self.skips_missing and (is_null or isinstance(error, NotFoundError)):
                return -1
            raise
        return number

    def key(self, number: int) -> Key:
        return self.numbering.of([number])[0]

    def keys(self, members: Callable[[], np.ndarray]) -> list[Key]:
        """The `keys` column for ascending node numbers, which cost nothing unless yielded."""
        return self.numbering.of(members()) if self.yields("keys", "nodes") else []

    def yields(self, *columns: str) -> bool:
        """Whether the caller reads any of these columns, named as in Cypher."""
        yielded = self._call.caller.yielded
        return yielded is None or any(column in yielded for column in columns)

    def _lineage(self) -> tuple[Hashable, ...]:
        """How the cache's keys start for what is derived from the snapshot."""
        return (self._entry.record.manifest.generation,)

    def _stored_snapshot(self) -> Snapshot:
        record = self._entry.record
        return self._stored(
            record.manifest, None, partial(unpack_snapshot, record, self._entry.scope)
        )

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

    def _follow(self, name: Hashable, source: Source | Labels) -> Column:
        call, entry = self._call, self._entry
        start = partial(ColumnFeed, call.database, call.services.watches, self.name, entry.scope)
        feed = call.claim.fetch(self._column_key(name), lambda: start(source))
        column = feed.current(self.numbering, self.labels, call.caller.counts)
        if call.has_written_to(feed.watch):
            self.note_stale(True)
        return column

    def _unfollow(self, name: Hashable) -> None:
        """Or every misspelt name would be watched."""
        self._call.services.budget.forget(self._column_key(name).__eq__)

    def _column_key(self, name: Hashable) -> tuple[Hashable, ...]:
        return self._entry.record.manifest.generation, "column", name

    def _key_of(self, node: NodeReference) -> object:
        caller, projection = self._call.caller, self._entry.projection
        # A live graph may have numbered a new node only after the bridge described it.
        may_be_new = node.covered and node.key is None and projection.assign_keys
        if caller.right_identity is not None or (
            may_be_new and projection.refresh == "live" and caller.may_ask_again and not self.stale
        ):
            raise AskAgainError
        return key_of(self._entry, node)
