"""An index's values on the user's nodes, through the bridge. `browsable.py` has them in Cypher.

One scan finds the nodes, which costs less than an index seek for each. They are then written in the
order of their ids, which is that of Neo4j's pages.
"""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from coterie.store import paging
from coterie.store.browsable import BATCH, NODE_BYTES, WRITERS
from coterie.store.database import Database, Progress, batches
from coterie.store.ids import Ids, Numbers
from coterie.store.packed import PackedPuller, call, describe_space, pack
from coterie.store.pull import FoundKeys
from coterie.store.scope import KeySpace, Scope

# A number for each node, negative for none; or the offsets and the items of a list for each.
Column = np.ndarray | tuple[np.ndarray, np.ndarray]
Numbering = tuple[int, Callable[[FoundKeys], Numbers]]  # a space's first number, and each key's


class _Batch(NamedTuple):
    space: KeySpace
    ids: Ids
    keys: FoundKeys
    numbers: Numbers


def visit_nodes(
    database: Database,
    scope: Scope,
    numberings: Sequence[Numbering],
    columns: Mapping[str, Column],
    writes: bool,
    progress: Progress,
) -> int:
    """How many nodes' values differed."""
    parts = _find_nodes(database, scope, numberings)
    run, name = (database.write, "setValues") if writes else (database.read, "compareValues")

    def count(place: int) -> int:
        progress(place / len(parts))
        space, ids, keys, numbers = parts[place]
        batch = {
            "space": describe_space(space),
            "ids": pack(ids),
            "keys": keys if isinstance(keys, list) else pack(keys),
            "columns": [{"name": key} | _packed(each, numbers) for key, each in columns.items()],
        }
        return run(call(f"{name}($batch)"), batch=batch)[0][0]

    with ThreadPoolExecutor(WRITERS) as pool:
        return sum(pool.map(count, range(len(parts))))


def _find_nodes(database: Database, scope: Scope, numberings: Sequence[Numbering]) -> list[_Batch]:
    size, parts = paging.fitting(database, NODE_BYTES, BATCH), []
    with PackedPuller.open(database, scope) as puller:
        for space, (first, number) in zip(scope.spaces, numberings, strict=True):
            ids, keys = puller.nodes(space)
            numbers = number(keys)
            known = np.flatnonzero(numbers >= 0)
            for batch in batches(len(known), size, lambda _: None):
                at = known[batch]
                chosen = [keys[each] for each in at] if isinstance(keys, list) else keys[at]
                parts.append(_Batch(space, ids[at], chosen, first + numbers[at]))
    return parts


def _packed(column: Column, numbers: Numbers) -> dict[str, Any]:
    if not isinstance(column, tuple):
        return {"items": pack(column[numbers])}
    offsets, items = column
    lengths = offsets[numbers + 1] - offsets[numbers]
    shifts = np.repeat(offsets[numbers] - (np.cumsum(lengths) - lengths), lengths)
    return {"items": pack(items[shifts + np.arange(len(shifts))]), "lengths": pack(lengths)}
