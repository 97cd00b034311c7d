"""The worker's fast way to the user's data: packed arrays, through `PackedProcedures.java`.

Ids, integer keys and numbers travel as little-endian bytes, eight each. The bridge uses Neo4j's
kernel, which is no public API, so each use has a twin in Cypher that gives the same result.
"""

import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from coterie.store import paging, schema
from coterie.store.database import Database, Progress, RefusedError, batches
from coterie.store.filters import Step
from coterie.store.ids import Ids
from coterie.store.pull import FoundKeys, Number, Page, Puller
from coterie.store.scope import KeySpace, TypeItem
from coterie.store.tagging import tagged

Result = TypeVar("Result")

_log = logging.getLogger(__name__)

# A jar that is older, a kernel that is newer, or a user who may not call the procedure.
_UNAVAILABLE = ("ProcedureNotFound", "ProcedureCallFailed", "Forbidden")
_NAMESPACE = "coterie.internal"
_PAGE, _ITEM_BYTES = 1 << 16, 128
_SCAN_GAIN = 8  # about how much faster the store is read in its own order than node by node


def packed_or_plain(database: Database, run: Callable[[bool], Result]) -> Result:
    """`run(True)` if the bridge can do it, and otherwise `run(False)`, from the start."""
    if database.has_bridge:
        try:
            return run(True)
        except RefusedError as error:
            if not error.code.endswith(_UNAVAILABLE):
                raise
            _log.warning("Using Cypher, which is slower than the bridge. %s", error)
    return run(False)


def call(procedure: str) -> str:
    return f"CALL {_NAMESPACE}.{procedure}"


def pack(numbers: np.ndarray) -> bytes:
    return numbers.astype("<i8", copy=False).tobytes()


def describe_space(space: KeySpace) -> dict[str, Any]:
    """As `KeySpace.java` reads it."""
    scope, first = space.scope, space.place or 0
    items = [{"label": None, "where": []}] if scope.labels is None else map(asdict, scope.labels)
    considered = [*items][: None if space.place is None else first + 1]
    return {"items": tagged(considered), "first": first, "key": space.key, "owner": scope.owner}


class PackedPuller(Puller):
    def nodes(self, space: KeySpace) -> tuple[Ids, FoundKeys]:
        ids, keys = [b""], []
        for some_ids, some_keys in self._stream(
            call("nodes($space, $page)"),
            space=describe_space(space),
            page=self._page,
        ):
            ids.append(some_ids)
            keys.append(some_keys if isinstance(some_keys, list) else _unpack(some_keys))
        if not any(isinstance(each, list) for each in keys):
            return _unpack(b"".join(ids)), np.concatenate([_unpack(b""), *keys])
        lists = (each if isinstance(each, list) else each.tolist() for each in keys)
        return _unpack(b"".join(ids)), [
            None if key == [] else key for some in lists for key in some
        ]

    def relationships(
        self, item: TypeItem, numbers: Sequence[Number], ids: Ids, progress: Progress
    ) -> Iterator[Page]:
        step = Step("", "NATURAL", item.where)
        return self._pages(step, item.types, numbers, ids, progress)

    def _step_pages(self, step: Step, ids: Ids, progress: Progress) -> Iterator[Page]:
        return self._pages(step, [step.type], [], ids, progress)

    def _pages(
        self,
        step: Step,
        types: Sequence[str] | None,
        numbers: Sequence[Number],
        ids: Ids,
        progress: Progress,
    ) -> Iterator[Page]:
        wanted = [{"name": each.name, "default": each.default} for each in numbers]
        described = tagged(asdict(step) | {"types": types, "numbers": wanted})
        scanned = self._scan_length(types, len(ids))
        for batch in [None] if scanned else batches(len(ids), self._page, progress):
            for starts, ends, values, seen in self._stream(
                call("relationships($step, $ids, $page)"),
                step=described,
                ids=batch and pack(ids[batch]),
                page=self._page,
            ):
                progress((batch.start + seen) / len(ids) if batch else min(seen / scanned, 1))
                columns = np.frombuffer(values, "<f8").reshape(len(ends) // 8, len(numbers)).T
                yield Page(_unpack(starts), _unpack(ends), [*columns])

    def _scan_length(self, types: Sequence[str] | None, start_count: int) -> int:
        """The number of all relationships, if reading them all is faster, and otherwise 0."""
        if _SCAN_GAIN * start_count < schema.count_nodes(self.database, None):
            return 0
        count = schema.count_relationships(self.database, None)
        return count if _SCAN_GAIN * schema.count_relationships(self.database, types) > count else 0

    @cached_property
    def _page(self) -> int:
        return paging.fitting(self.database, _ITEM_BYTES, _PAGE)


def _unpack(data: bytes) -> Ids:
    return np.frombuffer(data, "<i8")
