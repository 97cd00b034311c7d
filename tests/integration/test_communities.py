"""Truss and clique communities through the real server, against NetworkX."""

import random

import networkx as nx
import pytest

import coterie_loaders
from bench.datasets import EDGE_FILES
from coterie import InputError, NotFoundError
from tests.graphs import shared_file
from tests.integration.data import expected_communities, keys_of

KINDS = ("truss", "clique")


def messy_network(seed):
    """Clustered, with hubs, self-loops, mutual and parallel relationships, and isolated nodes."""
    chance = random.Random(seed)
    network = nx.MultiDiGraph(list(nx.powerlaw_cluster_graph(45, 2 + seed % 3, 0.8, seed).edges))
    for size in (4, 6, 7):
        network.add_edges_from(nx.complete_graph(chance.sample(range(60), size)).edges)
    edges = list(network.edges())
    network.add_edges_from(chance.sample(edges, 15))
    network.add_edges_from((b, a) for a, b in chance.sample(edges, 15))
    network.add_edges_from((node, node) for node in (0, 7, 70))
    network.add_nodes_from([71, 72])
    return nx.relabel_nodes(
        network, lambda node: f"{'éa字Z'[node % 4]} {node}" if seed % 2 else node
    )


@pytest.mark.parametrize(
    ("seed", "orientation"), list(enumerate(["NATURAL", "REVERSE", "UNDIRECTED"]))
)
def test_answers_equal_networkx(db, project, seed, orientation):
    network, chance = messy_network(seed), random.Random(seed)
    name = project(network, *KINDS, orientation=orientation)
    by_degree = sorted(network, key=network.degree, reverse=True)
    for kind in KINDS:
        ask = getattr(db.community, kind)
        expected = {k: expected_communities(network, kind, k) for k in range(2, 11)}
        assert expected[7] and not expected[10]
        for k, communities in expected.items():
            assert keys_of(db.community.list(name, kind, k)) == communities
        pools = [by_degree, by_degree[:16], expected[4][0]]
        queries = [chance.sample(pool, min(n, len(pool))) for n in range(1, 17) for pool in pools]
        for nodes in [*queries, by_degree[:1], by_degree[-1:]]:
            holding = {k: [c for c in expected[k] if set(nodes) <= set(c)] for k in expected}
            best = max((k for k in holding if holding[k]), default=2)
            rows = ask(name, nodes)
            assert [(row.k, row.size, row.keys) for row in rows] == [
                (best, len(keys), keys) for keys in holding[best]
            ]
            k = chance.choice(list(expected))
            assert keys_of(ask(name, nodes, k=k)) == holding[k]


def test_a_graph_without_edges_and_then_without_nodes(db, cypher, project):
    name = project(nx.empty_graph(3), *KINDS, "hierarchy", "influence")
    assert db.community.truss(name, 0) == db.community.clique(name, [0, 1]) == []
    cypher(f"MATCH (n:{name}) DELETE n")
    assert db.graph.refresh(name).node_count == 0
    assert db.community.list(name, "truss", 2) == db.community.list(name, "clique", 2) == []
    assert db.influence.seeds(name, 1) == []


def test_nodes_in_and_out(cypher, project):
    name = project(nx.complete_graph(4), "truss")
    statement = (
        f"MATCH (a:{name} {{id: 0}}) CALL coterie.community.truss($name, [a, 1, 2.0]) "
        "YIELD keys, nodes, stale RETURN keys, [n IN nodes | n.id] AS ids, stale"
    )
    assert cypher(statement, name=name) == [
        {"keys": [0, 1, 2, 3], "ids": [0, 1, 2, 3], "stale": False}
    ]
    cypher(f"MATCH (n:{name} {{id: 3}}) DETACH DELETE n")
    assert cypher(statement, name=name) == [{"keys": [0, 1, 2, 3], "ids": [0, 1, 2], "stale": True}]


def test_an_outside_node_is_refused_though_its_key_is_inside(cypher, create, project):
    name, other = project(nx.complete_graph(3), "truss"), create(nx.complete_graph(3))
    call = "CALL coterie.community.truss($name, n) YIELD k RETURN k"
    with pytest.raises(Exception, match="is outside graph"):
        cypher(f"MATCH (n:{other} {{id: 0}}) {call}", name=name)
    cypher(f"CREATE (:{name} {{id: 0, twin: true}})")
    with pytest.raises(Exception, match="shares 0 with another"):
        cypher(f"MATCH (n:{name} {{twin: true}}) {call}", name=name)


@pytest.mark.parametrize(
    ("ask", "error", "message"),
    [
        (lambda db: db.community.truss("tonw", 1), NotFoundError, "Did you mean 'town'"),
        (lambda db: db.community.truss("100%s", 1), NotFoundError, "no graph '100%s'"),
        (lambda db: db.community.truss("town", 5), NotFoundError, "keys are text, never id"),
        (lambda db: db.community.truss("town", "ada birch"), NotFoundError, "letter case"),
        (lambda db: db.influence.seeds("town", 1, where="age"), InputError, "a map, such as"),
        (lambda db: db.community.truss("town", []), InputError, "at least one"),
        (lambda db: db.community.truss("town", None), InputError, "null is no node"),
        (lambda db: db.community.truss("town", "Ada Birch", k=1), InputError, "'k' cannot be 1"),
        (lambda db: db.community.truss("town", "Ada Birch", k="3"), InputError, "valid integer"),
        (lambda db: db.community.truss("town", "Ada Birch", onstale=1), InputError, "'onStale'\\?"),
        (lambda db: db.community.list("town", "hierarchy", 3), InputError, "'truss' or 'clique'"),
        (lambda db: db.index.build("town", "trus"), InputError, "Did you mean 'truss'"),
        (lambda db: db.index.build("town", "truss", memory_limit="x"), InputError, "such as '2GB'"),
        (lambda db: db.index.build("town", "clique", engine="spark"), InputError, "--spark"),
    ],
)
def test_errors_name_cause_and_remedy(db, town, ask, error, message):
    with pytest.raises(error, match=message) as raised:
        ask(db)
    assert "java" not in str(raised.value).lower()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "counts", "cliques", "largest", "communities"),
    [
        ("ca-AstroPh", (18_772, 198_050), 36_427, 57, 2_000),
        ("com-dblp", (317_080, 1_049_866), 257_551, 114, 47_307),
    ],
)
def test_published_figures(db, driver, name, counts, cliques, largest, communities):
    coterie_loaders.load(driver, shared_file(EDGE_FILES[name]), label=name, type=name)
    projected = db.graph.project(name, name, name, orientation="UNDIRECTED")
    assert (projected.node_count, projected.edge_count) == counts
    assert db.index.build(name, "truss", write=False).statistics["largestTrussness"] == largest
    statistics = db.index.build(name, "clique", write=False).statistics
    assert (statistics["cliqueCount"], statistics["largestClique"]) == (cliques, largest)
    assert len(db.community.list(name, "clique", 4)) == communities
    db.graph.drop(name)
