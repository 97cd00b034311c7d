"""What Neo4j itself takes for the reads and writes of `bench.waits`, with all arguments ready."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import neo4j
import numpy as np

from bench.harness import measure
from coterie import Coterie
from coterie.store.browsable import BATCH, WRITERS
from coterie.store.database import Database
from coterie.store.packed import PackedPuller, describe_space, pack
from coterie.store.scope import LabelItem, Scope, TypeItem

_LINKS = TypeItem(("LINK",))
_SCOPE = Scope((LabelItem("Node", "id"),), (_LINKS,), "id")
_CREATE_CHUNKS = "UNWIND $data AS data CREATE (:Floor {data: data})"
# With no parents, which would have to be found.
_CREATE_COMMUNITIES = (
    "UNWIND range($first, $stop - 1) AS id CREATE (c:Coterie:CoterieCommunity "
    "{graph: 'floor', kind: 'clique', id: id, lastId: id, size: id, k: 2})-[:COTERIE_KEEP]->(c)"
)
_DELETE = "MATCH (n:{}) CALL (n) {{ DETACH DELETE n }} IN TRANSACTIONS OF {} ROWS"


def read_graph(database: Database) -> tuple[np.ndarray, np.ndarray]:
    """Keys and edges into byte arrays. Returns the nodes' ids and keys."""
    with PackedPuller.open(database, _SCOPE) as puller:
        ids, keys = puller.nodes(_SCOPE.spaces[0])
        list(puller.relationships(_LINKS, [], ids, lambda _: None))
    return ids, np.asarray(keys)


def measure_all(driver: neo4j.Driver) -> Iterator[float]:
    """For each step of a round of `bench.waits`, whose graph and indexes must exist."""
    database = Database(driver, None)
    read, _, nodes = measure(partial(read_graph, database), 1)
    [(chunks,)] = database.read(
        "MATCH (g:CoterieGraph), (c:CoterieChunk {generation: g.generation}) RETURN count(c)"
    )
    yield read + _write_chunks(database, chunks)
    yield read
    for kind, property_count in (("truss", 2), ("clique", 1)):
        [index] = (each for each in Coterie(driver).index.list("g") if each.kind == kind)
        yield (
            index.compute_millis / 1000
            + _write_chunks(database, index.stored_bytes >> 20)
            + _write_layer(database, *nodes, property_count, index.statistics["communityCount"])
        )


def _write_chunks(database: Database, count: int) -> float:
    taken = measure(partial(database.write, _CREATE_CHUNKS, data=[bytes(2**20)] * count), 1)
    database.read(_DELETE.format("Floor", 8))
    return taken.seconds


def _write_layer(
    database: Database, ids: np.ndarray, keys: np.ndarray, property_count: int, communities: int
) -> float:
    """Integers on every node, and nodes for the communities, on as many threads as a build's."""

    def setting(value: int) -> list[partial[Any]]:
        calls = []
        for at in range(0, len(ids), BATCH):
            items = pack(np.full(len(some := ids[at : at + BATCH]), value))
            batch = {
                "space": describe_space(_SCOPE.spaces[0]),
                "ids": pack(some),
                "keys": pack(keys[at : at + BATCH]),
                "columns": [{"name": f"floor{n}", "items": items} for n in range(property_count)],
            }
            calls.append(partial(database.write, "CALL coterie.internal.setValues($b)", b=batch))
        return calls

    def create() -> None:
        for first in range(0, communities, BATCH):
            database.write(_CREATE_COMMUNITIES, first=first, stop=min(first + BATCH, communities))

    def run(calls: list[Any]) -> None:
        with ThreadPoolExecutor(WRITERS + 1) as pool:
            list(pool.map(lambda call: call(), calls))

    taken = measure(partial(run, [create, *setting(1)]), 1)
    run(setting(-1))
    database.read(_DELETE.format("CoterieCommunity {graph: 'floor'}", BATCH))
    return taken.seconds
