"""Writers and readers race on a live graph, also while processes die."""

import itertools
import random
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest
from neo4j.exceptions import DriverError, Neo4jError

from coterie import Coterie, CoterieError, NotFoundError
from tests.integration.data import run_cypher
from tests.integration.servers import Server, wait_until
from tests.integration.test_faults import worker_of

WRITERS = READERS = 4
BLOCKS, SIZE, HUB = 12, 6, -1
# A block is a whole clique, with one node that all blocks share, or else it is not there at all.
BUILD = (
    "MATCH (hub:Racer {id: $hub}) UNWIND $ids AS id MERGE (n:Racer {id: id}) "
    "WITH hub, collect(n) AS own WITH [hub] + own AS block UNWIND block AS a UNWIND block AS b "
    "WITH a, b WHERE a.id < b.id CREATE (a)-[:RACES]->(b)"
)
RAZE = [
    "MATCH (n:Racer)-[r:RACES]-() WHERE n.id IN $ids DELETE r",
    "MATCH (n:Racer) WHERE n.id IN $ids DETACH DELETE n",
]
IS_BUILT = "RETURN EXISTS { (:Racer {id: $ids[0]})-[:RACES]-() } AS built"
OUTAGES = (CoterieError, DriverError, Neo4jError, OSError)


def ids_of(block):
    return list(range(block * SIZE, block * SIZE + SIZE - 1))


def write(db, blocks, chance, tally):
    """Turn one of its own blocks over, and ask for it."""
    ids = ids_of(chance.choice(blocks))
    [[was_built]] = (row.values() for row in run_cypher(db.driver, IS_BUILT, ids=ids))
    run_cypher(db.driver, chance.choice(RAZE) if was_built else BUILD, ids=ids, hub=HUB)
    rows = db.community.clique("race", ids, on_missing="skip", on_stale="fail")
    assert [row.keys for row in rows] == ([] if was_built else [[HUB, *ids]])
    tally["own commits"] += 1


def read(db, _, chance, tally):
    whole = [[HUB, *ids_of(block)] for block in range(BLOCKS)]
    kind = chance.choice(["truss", "clique", "edges"])
    if kind == "edges":
        rows = db.graph.edges("race", list(range(-1, BLOCKS * SIZE)), on_missing="skip")
        counts = Counter(row.target_key // SIZE for row in rows)
        is_whole = set(counts.values()) <= {SIZE * (SIZE - 1) // 2}
    else:
        rows = db.community.list("race", kind, k := chance.choice([2, 3, SIZE]))
        blocks = [each for row in rows for each in whole if each[1] in row.keys]
        is_whole = {key for row in rows for key in row.keys} == set(itertools.chain(*blocks))
        assert k > 2 or len(rows) < 2 or rows[0].stale
    for row in rows[:1]:
        assert is_whole or row.stale, rows
        tally["stale" if row.stale else "fresh"] += 1


def race(server, during):
    tally, over = Counter(), threading.Event()

    def client(act, place):
        chance = random.Random(place)
        with server.driver() as driver:
            db = Coterie(driver, embedded=False)
            while not over.is_set():
                try:
                    act(db, range(place, BLOCKS, WRITERS), chance, tally)
                except NotFoundError:
                    raise
                except OUTAGES as error:
                    tally[type(error).__name__] += 1
                    time.sleep(0.02)

    with server.driver() as driver:
        run_cypher(driver, "CREATE INDEX IF NOT EXISTS FOR (n:Racer) ON n.id")
        run_cypher(driver, "CREATE (:Racer {id: $hub})", hub=HUB)
        run_cypher(driver, BUILD, ids=ids_of(0), hub=HUB)
        db = Coterie(driver, embedded=False)
        db.graph.project("race", "Racer", "RACES", orientation="UNDIRECTED", refresh="live")
        for kind in ("truss", "clique"):
            db.index.build("race", kind, write=False)
    with ThreadPoolExecutor(WRITERS + READERS) as pool:
        clients = [pool.submit(client, write, place) for place in range(WRITERS)]
        clients += [pool.submit(client, read, place) for place in range(READERS)]
        try:
            during(lambda: tally["own commits"], lambda: any(each.done() for each in clients))
        finally:
            over.set()
    for each in clients:
        each.result()
    with server.driver() as driver:
        db = Coterie(driver, embedded=False)
        assert all(db.index.verify("race", kind).ok for kind in ("truss", "clique"))
        db.graph.drop("race")
        run_cypher(driver, "MATCH (n:Racer) DETACH DELETE n")
    print(tally)
    return tally


def test_clients_see_their_own_commits_and_never_half_of_one(server):
    tally = race(server, lambda commits, failed: wait_until(lambda: commits() > 100 or failed()))
    assert tally["fresh"] > 10 * tally["stale"] and tally["StaleError"] < 30, tally


@pytest.mark.slow
def test_the_same_for_a_minute_while_the_worker_is_killed_and_neo4j_restarts(tmp_path):
    def strike(commits, failed):
        def go_on():
            began, before = time.monotonic(), commits()
            wait_until(
                lambda: failed() or (commits() > before + 200 and time.monotonic() > began + 15),
                seconds=180,
            )

        go_on()
        worker_of(server).kill()
        go_on()
        server.local.neo4j.find().kill()
        server.local.neo4j.stop()
        server.up()
        go_on()
        worker_of(server).kill()
        go_on()

    with Server(tmp_path).running() as server:
        tally = race(server, strike)
    assert tally["fresh"] > 10 * tally["stale"], tally
