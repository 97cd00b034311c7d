"""A Neo4j that the user runs: first without the jar, then after `coterie plugin install`."""

import socket
import subprocess

import networkx as nx
import pytest

from bench.servers import BareNeo4j
from coterie import Coterie, InputError
from coterie.cli.town import load_town
from coterie.engine.dispatch import INDEX_KINDS
from coterie.server.home import Settings
from coterie.server.local import free_port
from tests.integration.data import create_network, link
from tests.integration.servers import NEO4J_VERSION, PASSWORD, Server, wait_until
from tests.integration.test_client import ask_everything
from tests.integration.test_recipes import check_recipes


@pytest.mark.slow
def test_from_the_embedded_client_to_the_plugin_and_back(tmp_path, request):
    server = Server(tmp_path / "josé")
    server.environment["NEO4J_URI"] = server.uri
    folder, conf = server.home.neo4j, server.home.neo4j / "conf" / "neo4j.conf"
    ports = int(server.ports[1]), int(server.ports[3])
    neo4j = BareNeo4j(server.home, Settings(*ports, neo4j_version=NEO4J_VERSION), PASSWORD)
    tuning = {"JAVA_TOOL_OPTIONS": server.environment["JAVA_TOOL_OPTIONS"]}
    original = conf.read_bytes()
    request.addfinalizer(neo4j.stop)
    neo4j.start(**tuning)

    with Coterie.connect(server.uri, server.auth) as db:
        assert db.embedded
        load_town(db.driver)
        db.graph.project("town", "Resident", "FRIEND", orientation="UNDIRECTED")
        for kind in INDEX_KINDS:
            db.index.build("town", kind)
        answers = ask_everything(db)
        check_recipes(db, "clique")
        changed = create_network(db.driver, nx.path_graph(3))
        db.graph.project(changed, changed, changed)
        link(db.driver, changed, (0, 2))
        with pytest.raises(InputError, match="plugin install"):
            Coterie(db.driver, embedded=False)
    assert "FAULT jar" in server.run("doctor", folder, check=False).stdout

    installing = server.run("plugin", "install", folder, "--worker", f"127.0.0.1:{free_port()}")
    assert "Restart Neo4j" in installing.stdout
    installed = conf.read_bytes(), server.home.secret_file.read_bytes()
    server.run("plugin", "install", folder)
    assert (conf.read_bytes(), server.home.secret_file.read_bytes()) == installed
    assert "FAULT procedures: Neo4j has not loaded" in server.run("doctor", check=False).stdout
    neo4j.stop()
    neo4j.start(**tuning)
    faulty = server.run("doctor", check=False)
    assert faulty.returncode == 1 and "FAULT worker" in faulty.stdout

    with subprocess.Popen([*server.command, "worker"], env=server.environment) as worker:
        try:
            wait_until(server.answers, seconds=600)
            assert "FAULT" not in server.run("doctor").stdout
            with Coterie.connect(server.uri, server.auth) as db:
                assert not db.embedded and ask_everything(db) == answers
                assert db.graph.list(changed).stale and not db.graph.list("town").stale
        finally:
            worker.terminate()

    server.run("plugin", "uninstall", folder)
    assert conf.read_bytes() == original
    assert not [*(folder / "plugins").iterdir(), *folder.glob("conf/coterie*")]


def test_a_busy_port_starts_nothing(tmp_path):
    server = Server(tmp_path)
    with socket.create_server(("127.0.0.1", int(server.ports[1]))):
        refused = server.up(check=False)
    assert f"Port {server.ports[1]} is in use" in refused.stderr and "--bolt-port" in refused.stderr
    assert not list(tmp_path.glob("*.pid"))


def test_a_start_that_fails_says_why_and_leaves_no_process(tmp_path):
    server = Server(tmp_path)
    (server.home.neo4j / "data" / "databases").mkdir(parents=True)  # as after a first start
    server.set_own_settings("server.no_such_setting=1")
    failed = server.up(check=False)
    assert "Neo4j did not start" in failed.stderr and "no_such_setting" in failed.stderr
    assert server.status()["neo4jPid"] is server.status()["workerPid"] is None
