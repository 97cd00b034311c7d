"""Why a statement ended, and a login that Neo4j refuses."""

from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import pytest

from coterie import ServerError
from coterie.server.login import Login
from coterie.server.target import Target
from coterie.store import database as database_module
from coterie.store.database import Database
from tests.integration.servers import ENDLESS, wait_until

END_THE_BLOCKED = (
    "SHOW TRANSACTIONS YIELD transactionId AS id, status WHERE status STARTS WITH 'Blocked' "
    "TERMINATE TRANSACTIONS id YIELD message RETURN message"
)


def test_a_write_that_is_ended_says_why(driver, create, monkeypatch):
    database, change = Database(driver, None), f"MATCH (n:{create(nx.path_graph(1))}) SET n.x = 1"
    with database.reading() as holder, ThreadPoolExecutor(1) as pool:
        holder(change)
        waiting = pool.submit(database.write, change)
        wait_until(lambda: database.read(END_THE_BLOCKED))
        with pytest.raises(ServerError, match="terminated .* by an operator"):
            waiting.result()

        monkeypatch.setattr(database_module, "_WRITE_SECONDS", 1)
        with pytest.raises(ServerError, match="waiting for a lock"):
            database.write(change)
    with pytest.raises(ServerError, match="timed out after 1 s"):
        database.write(ENDLESS)


def test_a_refused_password_is_not_sent_again(server, cypher, request):
    cypher("CREATE USER changed SET PASSWORD 'the new one' CHANGE NOT REQUIRED")
    request.addfinalizer(lambda: cypher("DROP USER changed"))
    with Target(server.uri, ("changed", "the old one")).unconnected_driver() as driver:
        login = Login(driver)
        for _ in range(4):
            with pytest.raises(ServerError, match="refused the worker's password"):
                login.database(None).read("RETURN 1")
    Target(server.uri, ("changed", "the new one")).driver().close()

    for message in ["refused the user or the password"] * 3 + ["has locked the account"]:
        with pytest.raises(ServerError, match=message):
            Target(server.uri, ("changed", "the old one")).driver()
