"""A live graph as one call sees it: whole and numbered by key, or by the slots of one index."""

import time
from collections.abc import Callable, Hashable
from functools import cached_property
from typing import Any

import numpy as np

from coterie.algorithms.live.index import LiveIndex
from coterie.engine.calls.call import Call
from coterie.engine.calls.view import GraphView, Policy
from coterie.engine.live.follower import Followed
from coterie.engine.live.graph import LiveGraph
from coterie.engine.live.mirror import Frozen
from coterie.engine.live.turns import PATIENCE
from coterie.engine.projections.catalog import Entry
from coterie.engine.projections.index_kinds import IndexKind
from coterie.engine.projections.slots import SlotKeys
from coterie.engine.projections.snapshot import Snapshot
from coterie.rows import Key


def open_view(call: Call, entry: Entry, policy: Policy) -> GraphView:
    """The graph as a query finds it, with `stale` decided."""
    live, began = call.services.live.of(entry), time.monotonic()
    stale = call.is_stale(entry)
    view = GraphView(call, entry, policy)
    if live and stale is not None:
        # Only a graph's start is awaited for longer, and its indexes then get their own second.
        has_started = not stale and time.monotonic() - began > PATIENCE
        deadline = (time.monotonic() if has_started else began) + PATIENCE
        view = LiveView(call, entry, policy, live, deadline)
    view.note_stale(stale)
    return view


class LiveView(GraphView):
    """The graph as it is now. Where that is not to be had, the last checkpoint, flagged."""

    def __init__(
        self, call: Call, entry: Entry, policy: Policy, live: LiveGraph, deadline: float
    ) -> None:
        super().__init__(call, entry, policy)
        self._live, self._deadline = live, deadline

    @property
    def identity(self) -> dict[str, object]:
        return self._entry.identity_with(self._live.labels)

    @cached_property
    def snapshot(self) -> Snapshot:
        if self._frozen is None:
            return self._stored_snapshot()
        return self._live.snapshot(self._frozen, self._call.claim)

    def has_index(self, kind: IndexKind[Any, Any]) -> bool:
        """A stored index serves only the graph that it was built on."""
        fingerprint = self._entry.record.fingerprint
        is_same = self._frozen is None or self._live.had(fingerprint, self._frozen.version)
        return is_same and super().has_index(kind)

    def for_index(self, kind: IndexKind[Any, Any]) -> GraphView:
        self._entry.index_record(kind.name)
        live, version = self._live, self._live.version
        is_stored = live.had(self._entry.record.fingerprint, version)
        follower = live.followers.get(kind.name)
        held, view, is_behind = None, GraphView(self._call, self._entry, self.policy), not is_stored
        if follower and not (is_stored and follower.is_rebuilding):
            held = follower.acquire(version, 0 if live.fault else self._deadline)
        if follower and held:
            self._call.releases.append(follower.release)
            view = SlotView(self._call, self._entry, self.policy, live, kind.name, held[1])
            is_behind = held[0] < version
        view.note_stale(self.stale or is_behind)
        return view

    @cached_property
    def _frozen(self) -> Frozen | None:
        if (frozen := self._live.freeze(max(self._deadline - time.monotonic(), 0))) is None:
            self.note_stale(True)
        return frozen

    def _lineage(self) -> tuple[Hashable, ...]:
        return (self._live.id, self._frozen.version) if self._frozen else super()._lineage()

    def _column_key(self, name: Hashable) -> tuple[Hashable, ...]:
        return (self._live.id, "column", name) if self._frozen else super()._column_key(name)


class SlotView(GraphView):
    """A live index, held still until the call ends. Nodes are numbered by its slots."""

    def __init__(
        self,
        call: Call,
        entry: Entry,
        policy: Policy,
        live: LiveGraph,
        kind: str,
        followed: Followed,
    ) -> None:
        super().__init__(call, entry, policy)
        self._live, self._kind, self._keys = live, kind, followed.keys
        self.live_index: LiveIndex = followed.live_index

    @property
    def numbering(self) -> SlotKeys:
        return self._keys

    @property
    def labels(self) -> list[str]:
        return self._live.labels

    def keys(self, members: Callable[[], np.ndarray]) -> list[Key]:
        return self._keys.in_order(members()) if self.yields("keys", "nodes") else []

    def ranked(self, keys: list[Key]) -> list[Any]:
        """What compares as these keys' numbers in a snapshot would."""
        return [*map(self._keys.order, keys)] if self._keys.order else keys

    def _lineage(self) -> tuple[Hashable, ...]:
        """What is cached here may depend on the number of slots, and on nothing else."""
        return self._live.id, self._kind, len(self._keys)

    def _column_key(self, name: Hashable) -> tuple[Hashable, ...]:
        return self._live.id, "column", name, self._kind
