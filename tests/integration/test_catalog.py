"""Projecting, building, listing and dropping."""

from contextlib import closing
from datetime import datetime

import networkx as nx
import pytest

from coterie import Coterie, InputError, NotFoundError, ServerError
from coterie.engine.dispatch import OPERATIONS
from coterie.engine.projections import pulling
from coterie.store.database import quote
from tests.integration.data import contents, keys_of, link, own_nodes


def test_every_operation_is_a_described_procedure(cypher):
    rows = cypher(
        "SHOW PROCEDURES YIELD name, description, mode, admin WHERE name STARTS WITH 'coterie.' "
        "AND NOT name STARTS WITH 'coterie.internal.'"
    )
    assert {row["name"] for row in rows} == {f"coterie.{name}" for name in OPERATIONS}
    for row in rows:
        changes = row["name"].endswith(("project", "refresh", "drop", "build", "cancel", "sweep"))
        assert (row["mode"], row["admin"]) == (("WRITE", True) if changes else ("READ", False))
        assert len(row["description"]) > 40


def test_list_and_drop_leave_the_data_as_it_was(db, driver, cypher, create):
    label = create(nx.MultiDiGraph([*nx.karate_club_graph().edges, (0, 0), (1, 0), (0, 1)]))
    before, indexes = contents(driver, label), cypher("SHOW INDEXES YIELD labelsOrTypes")
    db.graph.project(label, label, label, assign_keys=True)
    built = db.index.build(label, "TRUSS", write_relationships=True)
    for kind in ("clique", "hierarchy", "influence"):
        db.index.build(label, kind)
    assert built.stored_bytes > 0 and isinstance(built.built_at, datetime)
    [listed] = db.graph.list(label)
    assert (listed.node_count, listed.relationship_count, listed.edge_count) == (34, 81, 78)
    assert listed.indexes == ["clique", "hierarchy", "influence", "truss"]
    assert [row.browsable for row in db.index.list(label)] == ["current"] * 2 + [
        "absent",
        "current",
    ]
    assert all(db.index.verify(label, kind).ok for kind in listed.indexes)
    assert (
        0
        < db.index.estimate(label, "truss").bytes_min
        <= db.index.estimate(label, "truss").bytes_max
    )
    assert contents(driver, label) != before

    db.index.drop(label, "clique")
    assert "_clique" not in "".join(contents(driver, label))
    with pytest.raises(NotFoundError, match=rf"CALL coterie.index.build\('{label}', 'clique'\)"):
        db.community.clique(label, 0)
    assert db.index.drop(label, "clique", fail_if_missing=False) == []

    assert db.graph.drop(label).graph_name == label
    assert contents(driver, label) == before
    assert own_nodes(driver, label) == {}
    assert {"labelsOrTypes": [label]} not in [*indexes, *cypher("SHOW INDEXES YIELD labelsOrTypes")]
    assert db.graph.drop(label, fail_if_missing=False) == []
    with pytest.raises(NotFoundError):
        db.graph.drop(label)


def test_relationships_get_their_trussness_on_request(db, cypher, project):
    name = project(nx.Graph([*nx.complete_graph(4).edges, (3, 4), (4, 4)]))
    values = f"MATCH (a:{name})-[r]->(b) RETURN r.coterie_{name}_trussness AS k ORDER BY a.id, b.id"
    db.index.build(name, "truss", write_relationships=True)
    assert [row["k"] for row in cypher(values)] == [4] * 6 + [2, None]
    db.index.build(name, "truss", write=False)
    assert [row["k"] for row in cypher(values)] == [None] * 8
    assert cypher(f"MATCH (n:{name}) RETURN DISTINCT keys(n) AS names") == [{"names": ["id"]}]


@pytest.mark.parametrize("name", ["a `b` \\u0060 'c' \"d\" $e {f} ? %s\\", "图 رسم 🙂"])
def test_awkward_names_stay_text(db, driver, cypher, create, name):
    network = nx.complete_graph(4)
    nx.set_node_attributes(network, {node: {name: f"{name}{node}"} for node in network})
    create(network, name)
    before = contents(driver, name)
    db.graph.project(name, name, name, node_key=name)
    db.index.build(name, "truss", write_relationships=True)
    rows = cypher(
        f"MATCH (n:{quote(name)} {{id: 0}}) CALL coterie.community.truss($name, n) YIELD keys, "
        "nodes RETURN keys, size(nodes) AS size, n['coterie_' + $name + '_trussness'] AS k",
        name=name,
    )
    assert rows == [{"keys": [f"{name}{node}" for node in range(4)], "size": 4, "k": 4}]
    assert db.influence.seeds(name, 1, where={name: f"{name}2"}).target_count == 1
    db.graph.drop(name)
    assert contents(driver, name) == before


def test_several_labels_and_types(db, cypher):
    cypher(
        "CREATE (a:Cat {id: 1})-[:LIKES]->(b:Dog {id: 2})-[:FEARS]->(c:Cat:Dog {id: 3})"
        "-[:LIKES]->(a)-[:LIKES]->(:Fish {id: 1}), (a)-[:IGNORES]->(b)"
    )
    projected = db.graph.project("pets", ["Cat", "Dog"], ["LIKES", "FEARS"])
    assert (projected.node_count, projected.relationship_count) == (3, 3)
    db.index.build("pets", "clique")
    assert cypher(
        "CALL coterie.community.clique('pets', 2) YIELD nodes RETURN [n IN nodes | n.id] AS ids"
    ) == [{"ids": [1, 2, 3]}]
    with pytest.raises(InputError, match="replace: true"):
        db.graph.project("pets", "Cat", "*")
    assert db.graph.project("pets", ["Cat", "Dog"], "*", replace=True).relationship_count == 4
    assert db.graph.list("pets").indexes == []
    with pytest.raises(NotFoundError, match="no label 'Catt'. Did you mean 'Cat'"):
        db.graph.project("pets", "Catt", "*", replace=True)
    db.graph.drop("pets")


def test_unusable_keys_name_nodes_and_better_properties(db, driver, cypher):
    cypher(
        "UNWIND [0, 1, 2] AS age WITH age, ['a', 'b', 'c'][age] AS name "
        "CREATE (:Keyless {age: age, team: 1, mixed: name, name: name})"
    )
    cypher("MATCH (n:Keyless {name: 'a'}) SET n.mixed = 1")
    for options, fault in [
        ({}, r"3 of 3 nodes lack it, such as \(:Keyless \{name: "),
        ({"node_key": "team"}, "several nodes share 1"),
        ({"node_key": "mixed"}, "all integers or all text"),
    ]:
        with pytest.raises(InputError, match=f"{fault}.*nodeKey: 'name'.*'age'.*assignKeys"):
            db.graph.project("keyless", "Keyless", "*", **options)
    assert own_nodes(driver, "keyless") == {}

    db.graph.project("keyless", "Keyless", "*", assign_keys=True)
    cypher(
        "MATCH (n:Keyless {name: 'a'}) CREATE (copy:Keyless), (:Keyless) SET copy = properties(n)"
    )
    with pytest.raises(NotFoundError, match="numbers its nodes itself.*MATCH"):
        db.rank.diverse("keyless", "a", 1)
    assert db.graph.refresh("keyless").node_count == 5
    assert cypher("MATCH (n:Keyless) RETURN count(DISTINCT n.coterie_keyless_key) AS n") == [
        {"n": 5}
    ]
    db.graph.drop("keyless")


def test_a_graph_past_the_kernels_numbers_is_refused(driver, create, monkeypatch):
    label = create(nx.complete_graph(4))
    monkeypatch.setattr(pulling, "MOST_ENTITIES", 5)
    with pytest.raises(InputError, match="these hold 4 and 6"):
        Coterie(driver, embedded=True).graph.project(label, label, label)


def test_a_unique_property_is_the_default_key(db, cypher):
    cypher("CREATE CONSTRAINT FOR (n:Mailbox) REQUIRE n.address IS UNIQUE")
    cypher("CREATE (:Mailbox {address: 'a'})")
    db.graph.project("mail", "Mailbox", "*")
    assert db.graph.list("mail").configuration["nodeKey"] == "address"
    db.graph.drop("mail")


@pytest.mark.parametrize("value", [None, "0.5", 1.5, -0.1, float("nan")])
def test_a_wrong_probability_names_its_relationship(db, create, value):
    label = create(nx.DiGraph([(1, 2, {"p": 0.5}), (2, 3, {"p": value})]))
    with pytest.raises(InputError, match=rf"\(2\)-\[:{label}\]->\(3\) has"):
        db.graph.project(label, label, label, probability_property="p")


def test_refresh_rebuilds_only_after_a_change(db, driver, cypher, project):
    name = project(nx.cycle_graph(5), "truss")
    built_at = db.index.list(name).built_at
    assert not db.graph.refresh(name).changed
    assert db.index.list(name).built_at == built_at
    link(driver, name, (0, 2))
    cypher(f"MATCH (n:{name} {{id: 4}}) REMOVE n:{name} SET n:Former{name}")
    assert db.graph.refresh(name).changed
    assert keys_of(db.community.truss(name, 0)) == [[0, 1, 2]]
    assert cypher(f"MATCH (n:Former{name}) RETURN keys(n) AS names") == [{"names": ["id"]}]


def test_a_build_after_uncommitted_writes_is_an_error(driver, project):
    name = project(nx.complete_graph(3))
    with driver.session() as session, closing(session.begin_transaction()) as transaction:
        transaction.run(f"MATCH (n:{name}) SET n.touched = true").consume()
        with pytest.raises(Exception, match="uncommitted writes"):
            transaction.run("CALL coterie.index.build($name, 'truss')", name=name).consume()


@pytest.mark.slow
def test_projecting_behind_a_lock_gives_up_with_the_remedy(db, driver, create):
    label = create(nx.complete_graph(3))
    with driver.session() as session, session.begin_transaction() as transaction:
        transaction.run(f"MATCH (n:{label}) SET n.touched = true").consume()
        with pytest.raises(ServerError, match="statement of its own"):
            db.graph.project(label, label, label)
    assert own_nodes(driver, label) == {}
