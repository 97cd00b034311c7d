"""One real server for the whole run. Tests keep apart by their labels and graph names."""

import itertools
import os
from functools import partial

import pytest

from coterie import Coterie
from coterie.cli import town as demo_town
from coterie.engine.dispatch import INDEX_KINDS
from tests.integration.data import create_network, run_cypher
from tests.integration.servers import ContainerServer, Server


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    kind = ContainerServer if os.getenv("COTERIE_TEST_SERVER") == "container" else Server
    with kind(tmp_path_factory.mktemp("home")).running() as running:
        yield running


@pytest.fixture(scope="session")
def driver(server):
    with server.driver() as opened:
        yield opened


@pytest.fixture(scope="session")
def db(driver):
    """The Python client, calling the procedures."""
    return Coterie(driver, embedded=False)


@pytest.fixture(scope="session")
def cypher(driver):
    """Run a statement, and return its rows as dictionaries."""
    return partial(run_cypher, driver)


@pytest.fixture(scope="session")
def create(driver):
    """Write a NetworkX graph with its attributes, keyed by `id`, under a label of its own.

    Returns that label, which is also the name of the relationship type.
    """
    return partial(create_network, driver)


@pytest.fixture(scope="session")
def indexed_labels(driver):
    """Fresh labels whose key has an index. Neo4j plans every statement anew after each change of
    its schema, so these are made many at a time."""

    def labels():
        for first in itertools.count(0, 30):
            batch = [f"Indexed{number}" for number in range(first, first + 30)]
            with driver.session() as session, session.begin_transaction() as transaction:
                for label in batch:
                    transaction.run(f"CREATE INDEX FOR (n:{label}) ON n.id").consume()
            yield from batch

    return labels()


@pytest.fixture
def project(db, create, indexed_labels):
    """`create` a graph, project it under its label's name, and build these kinds of index."""
    names = []

    def make(network, *kinds, **options):
        names.append(name := create(network, next(indexed_labels)))
        orientation = "NATURAL" if network.is_directed() else "UNDIRECTED"
        types = name if network.number_of_edges() else "*"
        db.graph.project(name, name, types, **{"orientation": orientation} | options)
        for kind in kinds:
            db.index.build(name, kind)
        return name

    yield make
    for name in names:
        db.graph.drop(name, fail_if_missing=False)


@pytest.fixture(scope="session")
def town(driver, db):
    """The demo's graph 'town', with every index. Tests leave it as it is."""
    demo_town.load_town(driver)
    options = {"orientation": "UNDIRECTED", "refresh": "live", "replace": True}
    db.graph.project("town", "Resident", "FRIEND", **options)
    for kind in INDEX_KINDS:
        db.index.build("town", kind)
    return "town"
