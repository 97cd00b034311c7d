"""`coterie query`, `status`, `demo` and `doctor` against the running server."""

import csv
import json

import networkx as nx
import psutil
import pytest
from neo4j.exceptions import ConstraintError, Neo4jError

from coterie.cli.demo import read_tour
from coterie.engine.dispatch import OPERATIONS
from coterie.store.database import quote


def test_up_is_harmless_twice_and_listens_on_loopback(server):
    before = server.status()
    assert before["ready"] and before["uri"] == server.uri and before["user"] == "neo4j"
    assert server.up().stderr == ""  # nothing to wait for, to download or to compile
    assert server.status() == before
    for pid in (before["neo4jPid"], before["workerPid"]):
        sockets = psutil.Process(pid).net_connections()
        hosts = {
            each.laddr.ip.removeprefix("::ffff:") for each in sockets if each.status == "LISTEN"
        }
        assert hosts == {"127.0.0.1"}
    for file in (server.home.password_file, server.home.secret_file):
        assert file.stat().st_mode & 0o077 == 0
    assert "coterie down" in server.up("--memory", "3GB", check=False).stderr


def test_the_kept_password_logs_in_and_a_wrong_one_does_not(server):
    assert server.run("query", "RETURN 1", NEO4J_PASSWORD="").returncode == 0
    refused = server.run("query", "RETURN 1", check=False, NEO4J_PASSWORD="not the one")
    assert refused.returncode == 1 and "refused the user or the password" in refused.stderr


def test_query_formats_keep_text_as_text(server):
    statement = "RETURN $n + 1 AS n, $text AS text, -2 AS minus, date('2020-01-02') AS day"
    arguments = "query", statement, "--param", "n=1", "--param", "text==SUM(A1) [red]\x1b[2J"
    assert json.loads(server.run(*arguments, "--format", "json").stdout) == [
        {"n": 2, "text": "=SUM(A1) [red]\x1b[2J", "minus": -2, "day": "2020-01-02"}
    ]
    assert list(csv.reader(server.run(*arguments, "--format", "csv").stdout.splitlines())) == [
        ["n", "text", "minus", "day"],
        ["2", "'=SUM(A1) [red]\x1b[2J", "-2", "2020-01-02"],
    ]
    assert "=SUM(A1) [red]\\x1b[2J" in server.run(*arguments).stdout
    assert "Invalid input" in server.run("query", "RETRUN 1", check=False).stderr


def test_a_table_shows_nodes_with_their_own_values(server, town):
    statement = (
        "MATCH path = (c:Club)<-[m]-(:Resident {name: 'Ada Birch'}) "
        "RETURN path, [c] AS clubs, m ORDER BY c.name LIMIT 1"
    )
    [row] = json.loads(server.run("query", statement, "--format", "json").stdout)
    club, ada = (node["properties"] for node in row["path"]["nodes"])
    assert "coterie_town_trussness" in ada
    printed = server.run("query", statement).stdout
    assert f"(:Club {{name: '{club['name']}'}})<-[:MEMBER_OF]-(:Resident {{age:" in printed
    assert "[(:Club" in printed and "coterie_" not in printed and "properties" not in printed


def test_the_demo_asks_every_query_and_ends_with_a_link(server, town):
    printed = server.run("demo").stdout
    for name, operation in OPERATIONS.items():
        assert not operation.is_query or f"coterie.{name}(" in printed
    assert all(step.question in printed for step in read_tour())
    assert "(no rows)" not in printed and "Grace Holm" in printed
    assert printed.splitlines()[-1].startswith(f"http://127.0.0.1:{server.ports[3]}/browser/?")


def test_the_doctor_finds_the_local_server_healthy(server):
    lines = server.run("doctor").stdout.splitlines()
    assert [line.split()[0] for line in lines if not line.startswith("note")] == ["ok"] * 7


@pytest.mark.slow
def test_the_doctor_gives_the_way_to_a_constraint(server, db, cypher, create):
    label = create(nx.complete_graph(3), "Odd `label\x1b")
    db.graph.project("constrained", label, label)
    db.index.build("constrained", "truss")
    with pytest.raises(Neo4jError, match="index"):
        cypher(f"CREATE CONSTRAINT FOR (n:{quote(label)}) REQUIRE n.id IS UNIQUE")

    def notes():
        return [line for line in server.run("doctor").stdout.splitlines() if "Odd" in line]

    def members():
        return cypher(
            "CALL coterie.community.truss('constrained', 0, {onStale: 'fail'}) YIELD nodes "
            "RETURN [n IN nodes | n.id] AS ids"
        )[0]["ids"]

    [note] = notes()
    assert note.startswith("note") and note.isprintable()
    for statement in note[note.index("DROP INDEX") :].split(";")[:2]:
        cypher(statement)
        assert members() == [0, 1, 2]
    cypher(f"CREATE (:{quote(label)} {{id: 3}})")
    assert db.graph.refresh("constrained").node_count == 4 and members() == [0, 1, 2]
    assert notes() == []
    db.graph.drop("constrained")
    with pytest.raises(ConstraintError):
        cypher(f"CREATE (:{quote(label)} {{id: 3}})")
