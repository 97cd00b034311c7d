"""`onMissing: 'skip'`, in every query that takes nodes."""

import networkx as nx
import pytest
from neo4j.spatial import CartesianPoint

from coterie import InputError, NotFoundError
from coterie.engine.dispatch import OPERATIONS


@pytest.fixture
def name(project):
    network = nx.complete_graph(4)
    nx.set_node_attributes(network, {n: CartesianPoint((n, 0)) for n in network}, "location")
    return project(network, "truss", "clique", "hierarchy")


def test_a_new_node_does_not_fail_the_whole_statement(cypher, name):
    cypher(f"CREATE (:{name} {{id: 9}}), (:{name}), (:Other{name} {{id: 0}})")
    statement = (
        f"MATCH (n:{name}|Other{name}) CALL coterie.community.truss($name, n, $options) YIELD k "
        "RETURN n.id AS id ORDER BY id"
    )
    with pytest.raises(Exception, match="NotFoundError"):
        cypher(statement, name=name, options={})
    rows = cypher(statement, name=name, options={"onMissing": "skip"})
    assert [row["id"] for row in rows] == [0, 1, 2, 3]


def test_missing_nodes_leave_a_list_and_none_left_is_no_row(db, name):
    queries = [
        db.community.truss,
        db.community.clique,
        db.influence.spread,
        lambda graph, nodes, **options: db.rank.diverse(graph, nodes, 2, **options),
        lambda graph, nodes, **options: db.rank.measure(graph, nodes, [1, 2], **options),
    ]
    for query in queries:
        assert query(name, [None, 0, 9], on_missing="skip") == query(name, 0) != []
        assert query(name, [None, 9], on_missing="skip") == []
        with pytest.raises(NotFoundError):
            query(name, [0, 9])
    for query in (db.community.characteristic, db.group.nearest):
        assert query(name, 0, on_missing="skip")
        assert query(name, 9, on_missing="skip") == query(name, None, on_missing="skip") == []
    assert db.influence.seeds(name, 1, targets=[0, 9], on_missing="skip").target_count == 1
    assert all(
        "on_missing" in each.options.model_fields for each in OPERATIONS.values() if each.is_query
    )


def test_what_is_no_node_at_all_is_not_skipped(db, name):
    with pytest.raises(InputError, match="is no node"):
        db.community.truss(name, [0, [1]], on_missing="skip")
