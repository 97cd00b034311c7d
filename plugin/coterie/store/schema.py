"""What the database holds by way of labels, types, keys and indexes."""

import hashlib
import time
from collections.abc import Sequence

from coterie.errors import ServerError
from coterie.store.database import Database, Progress, RefusedError, batches, quote
from coterie.store.scope import OWN_LABELS, OWN_TYPE, Scope

_OWN_SCHEMA = {
    "coterie_graph": "CONSTRAINT ? FOR (g:CoterieGraph) REQUIRE g.name IS UNIQUE",
    "coterie_community": "INDEX ? FOR (c:CoterieCommunity) ON (c.graph, c.kind, c.id)",
}


def labels_in_use(database: Database) -> list[str]:
    return sorted({row[0] for row in database.read("CALL db.labels()")} - set(OWN_LABELS))


def types_in_use(database: Database) -> list[str]:
    return sorted({row[0] for row in database.read("CALL db.relationshipTypes()")} - {OWN_TYPE})


def count_unlabelled(database: Database) -> int:
    return int(database.read("MATCH (n:!%) RETURN count(n)")[0][0])


def constrained_keys(database: Database, labels: Sequence[str]) -> list[str]:
    """The properties that a uniqueness constraint covers on every one of these labels."""
    rows = database.read(
        "SHOW CONSTRAINTS YIELD type, entityType, labelsOrTypes, properties "
        "WHERE entityType = 'NODE' AND size(properties) = 1 "
        "AND (type CONTAINS 'UNIQUE' OR type CONTAINS 'KEY') RETURN labelsOrTypes[0], properties[0]"
    )
    unique = {tuple(row) for row in rows}
    names = {name for _, name in unique}
    return sorted(name for name in names if all((label, name) in unique for label in labels))


def property_names(database: Database, scope: Scope) -> list[str]:
    statement = f"{scope.match_nodes} UNWIND keys(n) AS name RETURN DISTINCT name"
    return [row[0] for row in database.read(statement)]


def usable_keys(database: Database, scope: Scope) -> list[str]:
    """The properties that are present, unique, and all text or all integers. Text comes first."""
    rows = database.read(f"{scope.match_nodes} WITH n LIMIT 1 UNWIND keys(n) AS name RETURN name")
    usable = []
    for name in sorted(name for (name,) in rows if not name.startswith("coterie_"))[:20]:
        [(nodes, distinct, integers, texts)] = database.read(
            f"{scope.match_nodes} WITH n.{quote(name)} AS key "
            "RETURN count(*), count(DISTINCT key), "
            "count(CASE WHEN key IS :: INTEGER THEN key END), "
            "count(CASE WHEN key IS :: STRING THEN key END)"
        )
        if nodes == distinct == max(integers, texts):
            usable.append((not texts, name))
    return [name for _, name in sorted(usable)]


def describe_keyless(database: Database, scope: Scope) -> list[str]:
    """A few of the nodes that lack the key, as a person would know them."""
    rows = database.read(
        f"{scope.match_nodes} AND n.{quote(scope.key)} IS NULL "
        "RETURN labels(n), properties(n) LIMIT 3"
    )
    return [_describe_node(labels, properties) for labels, properties in rows]


def _describe_node(labels: list[str], properties: dict[str, object]) -> str:
    names = [name for name in properties if not name.startswith("coterie_")]
    names.sort(key=lambda name: (name != "name", not isinstance(properties[name], str), name))
    shown = ", ".join(f"{name}: {properties[name]!r:.30}" for name in names[:3])
    return f"(:{':'.join(labels)} {{{shown}}})"


def assign_keys(database: Database, scope: Scope, progress: Progress) -> None:
    """Number the nodes that have no key yet, and those that were copied with another's."""
    key = f"n.{quote(scope.key)}"
    [(last, ids)] = database.read(
        f"{scope.match_nodes} WITH {key} AS key, collect(id(n)) AS ids "
        "RETURN max(key), "
        "collect(CASE WHEN key IS NULL THEN ids WHEN size(ids) > 1 THEN ids[1..] END)"
    )
    unnumbered = sorted(node for group in ids for node in group)
    for batch in batches(len(unnumbered), 10_000, progress):
        database.write(
            "UNWIND range(0, size($ids) - 1) AS i MATCH (n) WHERE id(n) = $ids[i] "
            f"AND {scope.covers('n')} SET {key} = $first + i",
            ids=unnumbered[batch],
            first=batch.start + (0 if last is None else last + 1),
        )


def ensure_own_schema(database: Database) -> None:
    existing = {row[0] for row in database.read("SHOW INDEXES YIELD name")}
    for name, definition in _OWN_SCHEMA.items():
        if name not in existing:
            _change_schema(database, "CREATE " + definition.replace("?", f"{name} IF NOT EXISTS"))


def key_index_name(label: str, key: str) -> str:
    return "coterie_key_" + hashlib.sha256(repr((label, key)).encode()).hexdigest()[:16]


def ensure_key_index(database: Database, label: str, key: str, progress: Progress) -> None:
    """Return once an index finds this label's nodes by key, making one if there is none."""
    while True:
        rows = database.read(
            "SHOW RANGE INDEXES YIELD name, entityType, labelsOrTypes, properties, state, "
            "populationPercent WHERE entityType = 'NODE' AND labelsOrTypes = [$label] "
            "AND properties = [$key] RETURN name, state, populationPercent",
            label=label,
            key=key,
        )
        if not rows:
            _change_schema(
                database,
                f"CREATE INDEX {key_index_name(label, key)} IF NOT EXISTS "
                f"FOR (n:{quote(label)}) ON (n.{quote(key)})",
            )
            continue
        name, state, percent = rows[0]
        if state == "ONLINE":
            return
        if state == "FAILED":
            raise ServerError(
                f"Neo4j could not fill the index {name} on '{key}'; keys must be under 8 KB. "
                "Choose another nodeKey."
            )
        progress(percent / 100)
        time.sleep(0.05)


def drop_index(database: Database, name: str) -> None:
    _change_schema(database, f"DROP INDEX {quote(name)} IF EXISTS")


def _change_schema(database: Database, statement: str) -> None:
    try:
        database.change_schema(statement)
    except RefusedError as error:
        if "AlreadyExists" not in error.code:  # another builder made it meanwhile
            raise
