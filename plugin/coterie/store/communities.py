"""An index's tree as nodes, for plain Cypher. Only what differs is written."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from coterie.store import paging
from coterie.store.database import Database, Progress, batches
from coterie.store.lease import Lease

_BATCH = 10_000
_COMMUNITY_BYTES = 3000  # in a transaction
_COMMUNITY = "CoterieCommunity {graph: $graph, kind: $kind"
_EACH = "UNWIND range(0, size($id) - 1) AS i"
_VALUES = "lastId: $last[i], size: $size[i], k: nullIf($k[i], -1)"
# The children are places in the batch. An earlier parent is searched for once, for all of its.
_CREATE = (
    f"CREATE (c:Coterie:{_COMMUNITY}, id: $id[i], {_VALUES}}}) WITH collect(c) AS made "
    "CALL (made) { UNWIND $lone AS j WITH made[j] AS c CREATE (c)-[:COTERIE_KEEP]->(c) } "
    "CALL (made) { UNWIND range(0, size($children) - 1) AS j "
    "WITH made[$children[j]] AS c, made[$parents[j]] AS p CREATE (c)-[:COTERIE_PARENT]->(p) } "
    f"UNWIND $earlier AS family MATCH (p:{_COMMUNITY}, id: family[0]}}) "
    "UNWIND family[1] AS j WITH made[j] AS c, p CREATE (c)-[:COTERIE_PARENT]->(p)"
)


class Communities(NamedTuple):
    """A tree in preorder. `k` is None for a tree without levels."""

    parent: np.ndarray  # -1 for a root
    last_id: np.ndarray
    size: np.ndarray
    k: np.ndarray | None


def write_communities(lease: Lease, kind: str, tree: Communities, progress: Progress) -> None:
    count, wanted = len(tree.parent), _stacked(tree)
    remove_communities(lease, kind, first=count)
    stored, exists = _read_communities(lease.database, lease.graph_name, kind, count)
    size = paging.fitting(lease.database, _COMMUNITY_BYTES, _BATCH)
    is_lone = (tree.parent < 0) & (tree.last_id == np.arange(count))

    missing = np.flatnonzero(~exists)
    created = len(missing) / max(count, 1)
    for batch in batches(len(missing), size, lambda done: progress(created * done)):
        some = missing[batch]
        links = _links(some, tree.parent[some]) | {"lone": np.flatnonzero(is_lone[some]).tolist()}
        lease.write(f"{_EACH} {_CREATE}", kind=kind, **_columns(wanted, some), **links)

    found = f"MATCH (c:{_COMMUNITY}, id: $id[i]}})"
    moved = exists & (stored[0] != wanted[0])
    steps = [
        (exists & (stored[1:] != wanted[1:]).any(axis=0), f"{found} SET c += {{{_VALUES}}}"),
        (moved & (stored[0] >= 0), f"{found} MATCH (c)-[old:COTERIE_PARENT]->() DELETE old"),
        (
            moved & (wanted[0] >= 0),
            f"{found} MATCH (p:{_COMMUNITY}, id: $parent[i]}}) CREATE (c)-[:COTERIE_PARENT]->(p)",
        ),
        (exists & is_lone, f"{found} WHERE NOT (c)--() CREATE (c)-[:COTERIE_KEEP]->(c)"),
    ]
    for step, (chosen, statement) in enumerate(steps):
        due = np.flatnonzero(chosen)
        for start in range(0, len(due), size):
            progress(created + (1 - created) * (step + start / len(due)) / len(steps))
            columns = _columns(wanted, due[start : start + size])
            lease.write(f"{_EACH} {statement}", kind=kind, **columns)


def count_wrong_communities(
    database: Database, graph_name: str, kind: str, tree: Communities
) -> int:
    stored, _ = _read_communities(database, graph_name, kind, len(tree.parent))
    return int((stored != _stacked(tree)).any(axis=0).sum())


def remove_communities(lease: Lease, kind: str, first: int) -> None:
    """Delete the community nodes whose id is `first` or more."""
    while lease.write(
        f"MATCH (c:{_COMMUNITY}}}) WHERE c.id >= $first "
        "WITH c LIMIT $most DETACH DELETE c RETURN count(*)",
        kind=kind,
        first=first,
        most=paging.fitting(lease.database, _COMMUNITY_BYTES, _BATCH),
    )[0][0]:
        pass


def _columns(stacked: np.ndarray, ids: np.ndarray) -> dict[str, Any]:
    named = zip(("parent", "last", "size", "k"), stacked[:, ids].tolist(), strict=True)
    return {"id": ids.tolist(), **dict(named)}


def _links(ids: np.ndarray, parents: np.ndarray) -> dict[str, Any]:
    """For `_CREATE`. In preorder, a parent is in its child's batch or exists already."""
    places = ids.searchsorted(parents)
    is_inside = ids[places] == parents
    earlier = defaultdict(list)
    for child in np.flatnonzero(~is_inside & (parents >= 0)).tolist():
        earlier[int(parents[child])].append(child)
    return {
        "children": np.flatnonzero(is_inside).tolist(),
        "parents": places[is_inside].tolist(),
        "earlier": [*map(list, earlier.items())],
    }


def _stacked(tree: Communities) -> np.ndarray:
    return np.stack([*tree[:3], np.full(len(tree.parent), -1) if tree.k is None else tree.k])


def _read_communities(
    database: Database, graph_name: str, kind: str, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """As `_stacked` has them, with -1 for what is missing; and which of them exist."""
    values = "head([(c)-[:COTERIE_PARENT]->(p) | p.id])", "c.lastId", "c.size", "c.k"
    ids, *columns = paging.collect(
        database.read,
        f"MATCH (c:{_COMMUNITY}}}) WHERE 0 <= c.id < $count",
        ["c.id", *(f"coalesce(toIntegerOrNull({value}), -1)" for value in values)],
        paging.pages_for(database, count, 200),
        "c",
        graph=graph_name,
        kind=kind,
        count=count,
    )
    stored, exists = np.full((4, count), -1), np.zeros(count, bool)
    stored[:, ids], exists[ids] = columns, True
    return stored, exists
