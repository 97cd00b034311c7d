"""What a graph has added outside its own nodes, noted before adding it, so that it can be undone.

A trace is text: `node:` or `relationship:` and a property's name, `communities:` and an index
kind, or `index:` and the name of a Neo4j index.
"""

import re
from collections import defaultdict
from collections.abc import Collection
from typing import Any

from coterie.store import paging, schema
from coterie.store.communities import remove_communities
from coterie.store.database import Database, RefusedError, batches, quote
from coterie.store.lease import Lease
from coterie.store.literals import name_literal
from coterie.store.scope import Scope

_BATCH, _REMOVAL_BYTES = 10_000, 1000
_PATTERNS = {"node": "(x)", "relationship": "(a)-[x]->(b)"}
_OWN_PROPERTY = re.compile(r"coterie_(.+)_(key|owner|truss|trussness|clique|hierarchy)", re.DOTALL)


def note_traces(lease: Lease, traces: Collection[str]) -> list[str]:
    """Note these, and return those noted before."""
    return lease.write(
        "MATCH (g:CoterieGraph {name: $graph}) WITH g, coalesce(g.traces, []) AS old "
        "SET g.traces = old + [trace IN $traces WHERE NOT trace IN old] RETURN old",
        traces=list(traces),
    )[0][0]


def sweep_traces(lease: Lease, keep: Collection[str]) -> list[str]:
    """Returns what the user should know of it, as sentences."""
    notes = []
    listed = "MATCH (g:CoterieGraph {name: $graph}) UNWIND g.traces AS trace RETURN trace"
    for (trace,) in lease.database.read(listed, graph=lease.graph_name):
        if trace not in keep:
            notes += _erase(lease, trace)
            lease.write(
                "MATCH (g:CoterieGraph {name: $graph}) "
                "SET g.traces = [trace IN g.traces WHERE trace <> $trace]",
                trace=trace,
            )
    return notes


def find_strays(database: Database) -> dict[str, list[str]]:
    """By graph, the traces that no graph's node lists, and `chunks:` for those without a record."""
    listed = dict(map(tuple, database.read("MATCH (g:CoterieGraph) RETURN g.name, g.traces")))
    found = defaultdict(list)
    for name, kind in database.read("MATCH (c:CoterieCommunity) RETURN DISTINCT c.graph, c.kind"):
        if f"communities:{kind}" not in (listed.get(name) or []):
            found[name].append(f"communities:{kind}")
    for (name,) in database.read(
        "MATCH (c:CoterieChunk|CoterieIndex) WITH DISTINCT c.graph AS name, c.generation AS made "
        "WHERE NOT EXISTS { (:CoterieGraph {name: name}) } "
        "OR NOT EXISTS { (:CoterieGraph|CoterieIndex {generation: made}) } RETURN DISTINCT name"
    ):
        found[name].append("chunks:")
    for (key,) in database.read("CALL db.propertyKeys()"):
        own = _OWN_PROPERTY.fullmatch(key)
        for sort in [] if not own else ["node", "relationship"][: 1 + (own[2] == "trussness")]:
            statement = f"MATCH {_PATTERNS[sort]} WHERE x.{quote(key)} IS NOT NULL RETURN 1 LIMIT 1"
            if (
                own
                and f"{sort}:{key}" not in (listed.get(own[1]) or [])
                and database.read(statement)
            ):
                found[own[1]].append(f"{sort}:{key}")
    return {name: strays for name, strays in found.items() if isinstance(name, str)}


def drop_key_index(database: Database, name: str, needed_by: int) -> list[str]:
    """Unless more graphs than `needed_by` list it. Users may rely on it, hence the note."""
    statement = "MATCH (g:CoterieGraph) WHERE $trace IN g.traces RETURN count(g)"
    covered = schema.key_indexes(database).get(name)
    if not covered or database.read(statement, trace=f"index:{name}")[0][0] > needed_by:
        return []
    label, key = map(name_literal, covered)
    try:
        schema.drop_index(database, name)
    except RefusedError:  # waiting on would hold up the user's writes
        return [
            f"Coterie's index on {label}.{key} stays, because a transaction holds it. "
            f"Remove it later with DROP INDEX {name}."
        ]
    return [
        f"Coterie's index on {label}.{key} is gone with it. If your own queries relied on it, "
        f"run CREATE INDEX FOR (n:{label}) ON (n.{key})."
    ]


def find_holders(
    database: Database, entity: str, name: str, value: str = "true", scope: Scope | None = None
) -> list[list[Any]]:
    """The ids of the nodes or relationships `x` that have one of our properties, and `value`."""
    count = schema.count_nodes if entity == "node" else schema.count_relationships
    return paging.collect(
        database.read,
        f"MATCH {_PATTERNS[entity]} WHERE x.{quote(name)} IS NOT NULL",
        ["id(x)", value],
        paging.pages_for(database, count(database, None), 100),
        "x",
        **(scope.parameters if scope else {}),
    )


def remove_property(database: Database, entity: str, name: str, ids: list[int]) -> None:
    """Take one of our properties off the nodes or relationships with these ids."""
    for batch in batches(
        len(ids), paging.fitting(database, _REMOVAL_BYTES, _BATCH), lambda _: None
    ):
        database.write(
            f"UNWIND $ids AS id MATCH {_PATTERNS[entity]} WHERE id(x) = id REMOVE x.{quote(name)}",
            ids=ids[batch],
        )


def _erase(lease: Lease, trace: str) -> list[str]:
    database = lease.database
    sort, _, name = trace.partition(":")
    if sort == "index":
        return drop_key_index(database, name, needed_by=1)
    if sort == "communities":
        remove_communities(lease, name, first=0)
    elif sort in _PATTERNS:
        remove_property(database, sort, name, find_holders(database, sort, name)[0])
    return []
