"""A projection's nodes and links by Neo4j's ids, kept equal to the database.

It absorbs what the bridge has read again. Whenever that leaves no fault, it *settles*: patterns are
joined again, and the difference to the last time becomes a batch for the indexes.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

from coterie.algorithms.live.links.table import Link
from coterie.algorithms.live.links.walks import TooFarError
from coterie.engine.live.items import FrozenItem, PatternLinks, TypeLinks
from coterie.engine.live.members import Members, Roster
from coterie.engine.projections.declaration import Projection
from coterie.engine.projections.patterns import JoinWork
from coterie.engine.projections.pulling import assemble_snapshot
from coterie.engine.projections.snapshot import Snapshot
from coterie.rows import Key
from coterie.store.listener import Changes

_LONGEST_BACKLOG = 200_000


class Batch(NamedTuple):
    """A difference between two graphs, without direction. A new key is another node."""

    gone: list[Key]
    new: list[Key]
    removed: list[tuple[Key, Key]]
    added: list[tuple[Key, Key]]
    is_change: bool  # weights and parallel relationships count here too

    @property
    def size(self) -> int:
        return len(self.gone) + len(self.new) + len(self.removed) + len(self.added)


class Frozen(NamedTuple):
    """A settled mirror, which later commits leave as it is."""

    version: int
    projection: Projection
    roster: Roster
    items: list[FrozenItem]
    labels: list[str]
    node_count: int
    link_count: int

    def snapshot(self) -> Snapshot:
        keys, nodes = self.roster.numbered
        parts = [links(nodes) for links in self.items]
        return assemble_snapshot(self.projection, keys, parts, self.labels)


class Mirror:
    def __init__(
        self,
        projection: Projection,
        members: Members,
        items: Sequence[TypeLinks | PatternLinks],
        labels: list[str],
    ) -> None:
        self._projection, self.members, self._items = projection, members, items
        self._types = [item for item in items if isinstance(item, TypeLinks)]
        self._patterns = [item for item in items if isinstance(item, PatternLinks)]
        self.labels = labels
        self._unlabelled: set[int] = set()
        self._former_keys: dict[int, Key | None] = {}
        self._has_no_former = True  # no difference can be told, so everything is joined anew
        self._has_new_label = self.is_settled = False

    @property
    def nbytes(self) -> int:
        return self.members.nbytes + sum(item.nbytes for item in self._items)

    @property
    def link_count(self) -> int:
        return sum(item.edges.count for item in self._items)

    def absorb(self, changes: Changes) -> None:
        self.is_settled, nodes = False, []
        for node, is_projected, key, labels in changes.nodes:
            nodes.append(node)
            self.rekey(node, is_projected, key)
            if self._projection.labels == "*":
                self._note_labels(node, is_projected, labels)
        layers: defaultdict[int, dict[Link, Any]] = defaultdict(dict)
        for layer, source, target, relationships in changes.links:
            layers[layer][source, target] = relationships
        for layer, item in enumerate(self._types):
            item.absorb(layers[layer], nodes, self.members)
        first = len(self._types)
        for pattern in self._patterns:
            found = [layers[first + place] for place in range(len(pattern.steps))]
            pattern.absorb(found, nodes, self.members)
            first += len(found)
        backlog = sum(len(item.former) for item in self._types) + len(self._former_keys)
        if backlog + sum(pattern.backlog for pattern in self._patterns) > _LONGEST_BACKLOG:
            self._has_no_former = True
            self._forget_former()

    def rekey(self, node: int, is_projected: bool, key: Any) -> None:
        self._former_keys.setdefault(node, self.members.key(node))
        self.members.update(node, is_projected, key)

    def fault(self) -> str | None:
        """Why a new projection would be refused, as the end of a sentence."""
        if self._unlabelled:
            return f"{len(self._unlabelled):,} nodes have no label, so no index can find them"
        faults = (item.fault(self.members) for item in self._types)
        return self.members.fault() or next(filter(None, faults), None)

    def settle(self, work: JoinWork) -> Batch | None:
        """None when the difference is not known. There must be no fault."""
        members = self.members
        rekeyed = {node: key for node, key in self._former_keys.items() if key != members.key(node)}
        try:
            for pattern in () if self._has_no_former else self._patterns:
                pattern.rejoin(rekeyed, members)
        except TooFarError:
            self._has_no_former = True
        for pattern in self._patterns if self._has_no_former else ():
            pattern.join(members.roster().numbered[1], work)
        batch = None if self._has_no_former else self._difference(rekeyed)
        self._has_no_former, self.is_settled = False, True
        self._forget_former()
        members.compact()
        return batch

    def freeze(self, version: int) -> Frozen:
        roster, items = self.members.roster(), [item.frozen() for item in self._items]
        counts = len(self.members), self.link_count
        return Frozen(version, self._projection, roster, items, self.labels, *counts)

    def _note_labels(self, node: int, is_projected: bool, labels: list[str]) -> None:
        (self._unlabelled.add if is_projected and not labels else self._unlabelled.discard)(node)
        if not set(labels) <= set(self.labels):
            self.labels, self._has_new_label = sorted({*self.labels, *labels}), True

    def _difference(self, rekeyed: dict[int, Any]) -> Batch:
        key: Any = self.members.key
        links = [link for item in self._items for link in item.former]
        batch = Batch(
            [old for old in rekeyed.values() if old is not None],
            [new for new in map(key, rekeyed) if new is not None],
            [],
            [],
            bool(links or rekeyed or self._has_new_label),
        )
        for item in self._items:
            links += [link for node in rekeyed for link in item.edges.touching(node)]
        for one, other in {(min(link), max(link)) for link in links if link[0] != link[1]}:
            was_edge = is_edge = False
            for item in self._items:
                for link in ((one, other), (other, one)):
                    numbers = item.edges.numbers(*link)
                    was_edge |= bool(item.former.get(link, numbers))
                    is_edge |= bool(numbers)
            if was_edge != is_edge or one in rekeyed or other in rekeyed:
                ends = key(one), key(other)
                if was_edge:
                    batch.removed.append((rekeyed.get(one, ends[0]), rekeyed.get(other, ends[1])))
                if is_edge:
                    batch.added.append(ends)
        return batch

    def _forget_former(self) -> None:
        self._former_keys, self._has_new_label = {}, False
        for item in self._items:
            item.former = {}
        for pattern in self._patterns:
            pattern.forget_changes()
