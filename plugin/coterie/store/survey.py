"""What a sample of a database's nodes shows of its model. All of this only reads."""

from typing import NamedTuple

import numpy as np

from coterie.store import schema
from coterie.store.database import Database, Run, quote
from coterie.store.ids import Ids
from coterie.store.pull import HEAVIEST

_SCANNED_NODES = 100_000
_SEEN_PER_NODE = 200
_SCANNED_RELATIONSHIPS = 2_000_000
_WEIGHT_NAMES = ("weight", "strength", "count", "rating", "score", "amount", "quantity")


class Hop(NamedTuple):
    """Relationships between nodes of `label` and of `other`."""

    label: str
    type: str
    outgoing: bool
    other: str
    share: float  # of the label's nodes that have one
    fan_out: float  # their mean number of distinct partners


def shuffled_ids(run: Run, label: str) -> Ids:
    [(ids,)] = run(f"MATCH (n:{quote(label)}) WITH n LIMIT {_SCANNED_NODES} RETURN collect(id(n))")
    return np.random.default_rng(0).permutation(np.array(ids, np.int64))


def find_hops(run: Run, label: str, ids: Ids) -> list[Hop]:
    rows = run(
        "UNWIND $ids AS id MATCH (n) WHERE id(n) = id "
        f"CALL {{ WITH n MATCH (n)-[r]-(m) WHERE m <> n RETURN r, m LIMIT {_SEEN_PER_NODE} }} "
        "WITH n, type(r) AS type, startNode(r) = n AS outgoing, count(DISTINCT m) AS partners, "
        "CASE WHEN $label IN labels(m) THEN $label ELSE head(labels(m)) END AS other "
        "WHERE other IS NOT NULL RETURN type, outgoing, other, count(*), avg(partners) "
        "ORDER BY type, outgoing, other",
        ids=ids.tolist(),
        label=label,
    )
    return [
        Hop(label, kind, outgoing, other, count / len(ids), fan_out)
        for kind, outgoing, other, count, fan_out in rows
    ]


def degrees(run: Run, kind: str, ids: Ids) -> np.ndarray:
    [(found,)] = run(
        "UNWIND $ids AS id OPTIONAL MATCH (n) WHERE id(n) = id "
        f"RETURN collect(COUNT {{ (n)-[:{quote(kind)}]-() }})",
        ids=ids.tolist(),
    )
    return np.array(found, np.int64)


def find_weight(database: Database, kind: str) -> str | None:
    """A property with a usual name, in which every such relationship has a fit weight."""
    match = f"MATCH ()-[r:{quote(kind)}]->()"
    if schema.count_relationships(database, [kind]) > _SCANNED_RELATIONSHIPS:
        return None
    names = [
        row[0] for row in database.read(f"{match} WITH r LIMIT 1 UNWIND keys(r) AS k RETURN k")
    ]
    for name in (name for usual in _WEIGHT_NAMES for name in names if name.lower() == usual):
        unfit = f"NOT coalesce(0 <= r.{quote(name)} <= $most, false)"
        if not database.read(f"{match} WHERE {unfit} RETURN 1 LIMIT 1", most=HEAVIEST):
            return name
    return None
