"""Coterie in someone else's database: their transactions, numbers, copies and clean-ups."""

from contextlib import closing

import networkx as nx
import pytest
from neo4j.spatial import CartesianPoint

from coterie import Coterie, NotFoundError
from tests.integration.data import contents, own_nodes

ASK = "CALL coterie.community.truss($name, 1, $options) YIELD k, stale RETURN k, stale"


@pytest.fixture
def name(project):
    network = nx.complete_graph([1, 2, 3])
    nx.set_node_attributes(network, 20, "age")
    return project(network, "truss")


@pytest.fixture
def inside(driver, name):
    """Run statements in one transaction, which is rolled back."""
    with driver.session() as session, closing(session.begin_transaction()) as transaction:
        yield lambda statement, **options: transaction.run(
            statement.replace("?", name), name=name, options=options
        ).values()


def test_the_callers_own_writes_make_a_row_stale(db, name, inside):
    assert inside(
        "MATCH (n:?) SET n.note = 1 CREATE (n)-[:?]->(:Other?) WITH count(*) AS c " + ASK
    ) == [[3, False]]
    assert inside("MATCH (:? {id: 1})-[r]->(:?) DELETE r WITH count(*) AS c " + ASK) == [[3, True]]
    assert db.community.truss(name, 1).stale is False
    with pytest.raises(Exception, match="StaleError.*Commit this transaction"):
        inside(ASK, onStale="fail")


def test_an_own_write_to_a_property_counts_where_the_answer_reads_it(inside):
    targeted = "CALL coterie.influence.spread($name, 1, $options) YIELD stale RETURN stale"
    inside("MATCH (n:? {id: 2}) SET n.age = 50")
    assert inside(targeted, where={"age": 20}) == [[True]]  # the first use of `age`
    assert inside(targeted, where={"id": 2}) == inside(targeted) == [[False]]


@pytest.mark.parametrize(
    ("write", "fresh"),
    [
        ("SET n.k = k", 400),
        ("CREATE (n)-[:SAW]->(:Result {id: n.id})", 400),
        ("SET n.k = k, n.id = CASE WHEN n.id = 300 THEN -1 ELSE n.id END", 301),
        ("SET n += CASE n.id WHEN 300 THEN {id: -1} ELSE {k: k} END", 301),
        (
            "SET n.k = k FOREACH (_ IN CASE n.id WHEN 300 THEN [1] ELSE [] END | "
            "CREATE (n)-[:?]->(n))",
            301,
        ),
    ],
)
def test_a_statement_that_writes_after_each_call(driver, project, write, fresh):
    name = project(nx.path_graph(400), "truss")
    statement = (
        "MATCH (n:?) WITH n ORDER BY n.id WITH collect(n) AS all UNWIND all AS n CALL (n) { "
        f"CALL coterie.community.truss($name, 0) YIELD k, stale {write} RETURN "
        f"stale }} RETURN stale"
    )
    with driver.session() as session, closing(session.begin_transaction()) as transaction:
        flags = transaction.run(statement.replace("?", name), name=name).value()
    assert flags == [False] * fresh + [True] * (400 - fresh)


def test_a_layer_that_went_with_its_nodes_is_noticed_and_written_again(
    db, driver, cypher, create, name
):
    values = f"MATCH (n:{name}) RETURN properties(n) AS values ORDER BY n.id"
    written = cypher(values)
    cypher(f"MATCH (n:{name}) DETACH DELETE n")
    create(nx.Graph([(1, 2), (1, 3), (2, 3)]), name)
    cypher(f"MATCH (n:{name}) SET n.age = 20")
    assert "wrong in 3 places" in db.index.verify(name, "truss").problems[0]
    assert not db.graph.refresh(name).changed
    assert cypher(values) == written

    cypher("MATCH (c:CoterieCommunity {graph: $name}) DETACH DELETE c", name=name)
    assert "graph.refresh" in db.index.verify(name, "truss").problems[0]
    db.graph.refresh(name)
    assert db.index.verify(name, "truss").ok and own_nodes(driver, name)["CoterieCommunity"] == 1


def test_an_assigned_key_never_comes_to_name_another_node(db, cypher, project):
    name = project(nx.complete_graph(3), "truss", assign_keys=True)
    key, members = (
        f"n.coterie_{name}_key",
        "CALL coterie.community.truss($name, $key) YIELD nodes RETURN [n IN nodes | n.id] AS ids",
    )

    def keys():
        return {
            row["id"]: row["key"]
            for row in cypher(f"MATCH (n:{name}) RETURN n.id AS id, {key} AS key")
        }

    first = keys()
    last = max(first, key=first.get)
    copy = (
        f"MATCH (n:{name} {{id: $id}}) CREATE (twin:{name}) SET twin = "
        f"properties(n), twin.id = $twin"
    )
    cypher(copy, id=last, twin=10)
    assert sorted(cypher(members, name=name, key=0)[0]["ids"]) == [0, 1, 2]
    assert db.influence.spread(name, 0, where={"id": 10}) == []
    cypher(f"MATCH (n:{name} {{id: $id}}) DETACH DELETE n", id=last)
    assert sorted(cypher(members, name=name, key=0)[0]["ids"]) == sorted({0, 1, 2} - {last})
    db.graph.refresh(name)
    assert keys() == {node: first[node] for node in first if node != last} | {10: 3}

    # Nor is the number of a deleted node given out again.
    cypher(f"MATCH (n:{name} {{id: 10}}) DELETE n")
    db.graph.refresh(name)
    cypher(f"CREATE (:{name} {{id: 11}})")
    db.graph.refresh(name)
    assert keys()[11] == 4

    # As the first release left them, a copy and its original look alike, so neither keeps the key.
    cypher(f"MATCH (n:{name}) REMOVE n.coterie_{name}_owner")
    cypher(copy, id=11, twin=12)
    db.graph.refresh(name)
    assert sorted(keys().values()) == [0, 1, 5, 6]


def test_a_whole_float_is_the_integer_that_it_equals(db, driver, cypher, name):
    db.index.build(name, "truss", write_relationships=True)
    cypher(
        f"MATCH (n:{name}) SET n += {{id: toFloat(n.id), role: 7.0, location: $at}}",
        at=CartesianPoint((0, 0)),
    )
    assert db.community.truss(name, 1.0).stale is False
    assert db.group.nearest(name, 1, roles={"7": 3}).keys == [1, 2, 3]
    assert not db.graph.refresh(name).changed
    cypher(f"MATCH (a:{name} {{id: 3}}) CREATE (a)-[:{name}]->(:{name} {{id: 4.0}})")
    assert db.graph.refresh(name).node_count == 4
    assert cypher(
        f"MATCH (:{name} {{id: 3}})-[r]->(n) CALL coterie.community.truss($name, n, {{k: "
        f"2.0}}) YIELD keys, nodes "
        f"RETURN keys, size(nodes) AS size, n.coterie_{name}_trussness AS own, "
        f"r.coterie_{name}_trussness AS edge",
        name=name,
    ) == [{"keys": [1, 2, 3, 4], "size": 4, "own": 2, "edge": 2}]
    assert len(cypher("CALL coterie.influence.seeds($name, $k)", name=name, k=2.0)) == 2
    assert len(Coterie(driver, embedded=True).influence.seeds(name, 2.0)) == 2


def test_our_nodes_outlast_a_clean_up_of_isolated_nodes(db, driver, cypher, name):
    before = own_nodes(driver, name)
    cypher(
        "MATCH (n:Coterie) WHERE coalesce(n.graph, n.name) = $name AND NOT (n)--() DELETE n",
        name=name,
    )
    assert own_nodes(driver, name) == before and db.index.verify(name, "truss").ok


@pytest.mark.parametrize(
    "deleted",
    [
        "CoterieGraph",
        *(pytest.param(each, marks=pytest.mark.slow) for each in ("Coterie", "CoterieIndex")),
    ],
)
def test_a_sweep_removes_what_a_deletion_by_hand_left(db, driver, cypher, create, town, deleted):
    name = create(nx.complete_graph(3))
    before, others = contents(driver, name), own_nodes(driver, town)
    db.graph.project(name, name, name)
    db.index.build(name, "truss", write_relationships=True)
    cypher(
        f"MATCH (n:{deleted}) WHERE coalesce(n.graph, n.name) = $name DETACH DELETE n", name=name
    )
    if deleted != "CoterieIndex":
        with pytest.raises(NotFoundError, match="graph.sweep"):
            db.graph.drop(name)
    assert name in [row.graph_name for row in db.graph.sweep()]
    assert contents(driver, name) == before and own_nodes(driver, town) == others
    db.graph.drop(name, fail_if_missing=False)
    assert own_nodes(driver, name) == {} and db.graph.sweep() == []
    assert {"labelsOrTypes": [name]} not in cypher("SHOW INDEXES YIELD labelsOrTypes")


def test_a_drop_says_which_index_goes(db, cypher, create):
    name = create(nx.complete_graph(3))
    for graph in (name, f"{name}b"):
        db.graph.project(graph, name, name)
    assert db.graph.drop(f"{name}b").notes == []
    [note] = db.graph.drop(name).notes
    cypher(note[note.index("CREATE INDEX") : -1])
    assert {"labelsOrTypes": [name]} in cypher("SHOW INDEXES YIELD labelsOrTypes")


@pytest.mark.slow
def test_a_drop_says_which_index_stays(db, driver, create):
    name = create(nx.complete_graph(3))
    db.graph.project(name, name, name)
    with driver.session() as session, closing(session.begin_transaction()) as transaction:
        transaction.run(f"MATCH (n:{name} {{id: 1}}) SET n.touched = true").consume()
        assert "stays, because a transaction holds it" in db.graph.drop(name).notes[0]
    assert "is gone" in db.graph.sweep().notes[0]


def test_our_own_names_are_passed_over(db, name):
    labels, types = [name, "Coterie", "CoterieGraph"], ["COTERIE_KEEP", name, "COTERIE_PARENT"]
    assert db.graph.project(name, labels, types, replace=True).edge_count == 3


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("community.truss($name, range(0, 2000000000))", "at most 1,000,000"),
        ("influence.seeds($name, 1, {targets: range(0, 2000000000)})", "at most 1,000,000"),
        ("graph.edges($name, [n IN range(1, 1000) | range(n, 1000000)])", "more than 32 MB"),
    ],
)
def test_a_long_list_is_refused_before_it_is_copied(cypher, name, call, message):
    with pytest.raises(Exception, match=message):
        cypher(f"CALL coterie.{call}", name=name)
