"""`assignKeys`: a number for each node, which never comes to name another.

Copying a node's properties copies its key too. So beside the key stands the id of the node that
got it. That id is never used to find a node: one whose id differs simply has no key yet.
"""

import itertools
from collections import Counter
from collections.abc import Collection, Iterator

from coterie.store import paging
from coterie.store.database import Database, Progress, batches, quote
from coterie.store.lease import Lease
from coterie.store.schema import count_nodes
from coterie.store.scope import Scope

_READ_BYTES, _WRITE_BYTES = 120, 1000


def assign_keys(lease: Lease, scope: Scope, used_up_to: int, progress: Progress) -> list[int]:
    """Number the nodes that have no key of their own, above every number given out before.

    Returns their ids, to take the numbers back if the projection fails.
    """
    database, [space] = lease.database, scope.spaces
    key, owner = f"n.{quote(space.key)}", f"n.{quote(scope.owner or '')}"
    number = f"toIntegerOrNull({space.key_of('n')})"
    ids, keys, is_owned = paging.collect(
        database.read,
        space.match_nodes,
        ["id(n)", f"CASE WHEN {number} = {key} THEN {number} ELSE -1 END", f"{owner} IS NOT NULL"],
        paging.pages_for(database, count_nodes(database, scope.label_names), _READ_BYTES),
        **scope.parameters,
    )
    # Of nodes that share a key and say nothing of its owner, none is known to be the original.
    holders = Counter(keys)
    keyless = sorted(
        node for node, key in zip(ids, keys, strict=True) if key < 0 or holders[key] > 1
    )
    [(first,)] = lease.write(
        "MATCH (g:CoterieGraph {name: $graph}) "
        "WITH g, CASE WHEN g.nextKey > $least THEN g.nextKey ELSE $least END AS first "
        "SET g.nextKey = first + $count RETURN first",
        least=max([used_up_to, *keys]) + 1,
        count=len(keyless),
    )
    due = {node: key for node, key, owned in zip(ids, keys, is_owned, strict=True) if not owned}
    due.update(zip(keyless, range(first, first + len(keyless)), strict=True))
    nodes, numbers = list(due), list(due.values())
    for batch in batches(len(nodes), paging.fitting(database, _WRITE_BYTES, 10_000), progress):
        database.write(
            "UNWIND range(0, size($ids) - 1) AS i MATCH (n) WHERE id(n) = $ids[i] "
            f"AND {scope.covers('n')} AND ($numbers[i] >= $first OR {key} = $numbers[i]) "
            f"SET {key} = $numbers[i], {owner} = id(n)",
            ids=nodes[batch],
            numbers=numbers[batch],
            first=first,
            **scope.parameters,
        )
    return keyless


def number_nodes(
    database: Database, graph_name: str, scope: Scope, ids: Collection[int]
) -> Iterator[dict[int, int]]:
    """Number a live graph's new nodes, and yield some of the ids with their numbers at a time.

    Each node has a transaction of its own, which can deadlock with no writer. There is no lease,
    since a checkpoint may hold that for minutes. So each checks that the graph is still there.
    """
    [space], nodes = scope.spaces, sorted(ids)
    graph = "MATCH (g:CoterieGraph {name: $graph}) WHERE g.generation IS NOT NULL"
    for some in (nodes[start : start + 1000] for start in range(0, len(nodes), 1000)):
        reserve = f"{graph} SET g.nextKey = g.nextKey + $count RETURN g.nextKey - $count"
        for (first,) in database.write(reserve, graph=graph_name, count=len(some)):
            database.read(
                f"UNWIND range(0, size($ids) - 1) AS i CALL {{ WITH i {graph} "
                f"MATCH (n) WHERE id(n) = $ids[i] AND {scope.covers('n')} "
                f"SET n.{quote(space.key)} = $first + i, n.{quote(scope.owner or '')} = id(n) "
                "} IN TRANSACTIONS OF 1 ROW",
                graph=graph_name,
                ids=some,
                first=first,
                **scope.parameters,
            )
            yield dict(zip(some, itertools.count(first)))
