"""What the database holds by way of labels, types, keys and indexes."""

import hashlib
import time
from collections import defaultdict
from collections.abc import Sequence

from coterie.errors import ServerError
from coterie.store.database import Database, Progress, RefusedError, quote
from coterie.store.scope import OWN_LABELS, OWN_TYPES, KeySpace, Scope

_OWN_SCHEMA = {
    "coterie_graph": "CONSTRAINT ? FOR (g:CoterieGraph) REQUIRE g.name IS UNIQUE",
    "coterie_community": "INDEX ? FOR (c:CoterieCommunity) ON (c.graph, c.kind, c.id)",
}


def labels_in_use(database: Database) -> list[str]:
    return sorted({row[0] for row in database.read("CALL db.labels()")} - set(OWN_LABELS))


def types_in_use(database: Database) -> list[str]:
    found = {row[0] for row in database.read("CALL db.relationshipTypes()")}
    return sorted(found - set(OWN_TYPES))


def count_nodes(database: Database, labels: Sequence[str] | None) -> int:
    """From Neo4j's counts, so a node with two of these labels counts twice."""
    return _count(database, "MATCH (n{}) RETURN count(n)", labels)


def count_relationships(database: Database, types: Sequence[str] | None) -> int:
    return _count(database, "MATCH ()-[r{}]->() RETURN count(r)", types)


def _count(database: Database, pattern: str, names: Sequence[str] | None) -> int:
    filters = [""] if names is None else [f":{quote(name)}" for name in names]
    return sum(database.read(pattern.format(each))[0][0] for each in filters)


def count_unlabelled(database: Database) -> int:
    return int(database.read("MATCH (n:!%) RETURN count(n)")[0][0])


def unique_properties(database: Database) -> defaultdict[str, set[str]]:
    """By label, the properties that a uniqueness constraint covers alone."""
    unique = defaultdict(set)
    for label, name in database.read(
        "SHOW CONSTRAINTS YIELD type, entityType, labelsOrTypes, properties "
        "WHERE entityType = 'NODE' AND size(properties) = 1 "
        "AND (type CONTAINS 'UNIQUE' OR type CONTAINS 'KEY') RETURN labelsOrTypes[0], properties[0]"
    ):
        unique[label].add(name)
    return unique


def property_names(database: Database, scope: Scope) -> list[str]:
    statement = f"{scope.match_nodes} UNWIND keys(n) AS name RETURN DISTINCT name"
    return [row[0] for row in database.read(statement, **scope.parameters)]


def key_candidates(database: Database, space: KeySpace) -> list[str]:
    """The properties in which one node has text or a whole number. Text comes first."""
    rows = database.read(
        f"{space.match_nodes} WITH n LIMIT 1 UNWIND keys(n) AS name WITH name, n[name] AS value "
        "WHERE NOT name STARTS WITH 'coterie_' AND value IS :: STRING | INTEGER | FLOAT "
        "RETURN name ORDER BY NOT value IS :: STRING, name LIMIT 20",
        **space.scope.parameters,
    )
    return [name for (name,) in rows]


def describe_keyless(database: Database, space: KeySpace) -> list[str]:
    """A few of the nodes that lack the key."""
    rows = database.read(
        f"{space.match_nodes} AND {space.key_of('n')} IS NULL "
        "RETURN labels(n), properties(n) LIMIT 3",
        **space.scope.parameters,
    )
    return [describe_node(labels, properties) for labels, properties in rows]


def describe_node(labels: list[str], properties: dict[str, object]) -> str:
    """As a person would know it."""
    names = [name for name in properties if not name.startswith("coterie_")]
    names.sort(key=lambda name: (name != "name", not isinstance(properties[name], str), name))
    shown = ", ".join(f"{name}: {properties[name]!r:.30}" for name in names[:3])
    return f"(:{':'.join(labels)} {{{shown}}})"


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


def key_indexes(database: Database) -> dict[str, tuple[str, str]]:
    """The label and the property of each key index that Coterie made, by its name."""
    rows = database.read(
        "SHOW RANGE INDEXES YIELD name, labelsOrTypes, properties "
        "WHERE name STARTS WITH 'coterie_key_' RETURN name, labelsOrTypes[0], properties[0]"
    )
    return {name: (label, key) for name, label, key in rows if name == key_index_name(label, key)}


def drop_index(database: Database, name: str) -> None:
    _change_schema(database, f"DROP INDEX {quote(name)} IF EXISTS")


def _change_schema(database: Database, statement: str) -> None:
    try:
        database.change_schema(statement)
    except RefusedError as error:
        if "AlreadyExists" not in error.code:  # another builder made it meanwhile
            raise
