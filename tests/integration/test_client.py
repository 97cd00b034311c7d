"""What the Python client adds to the procedures."""

import pickle
import subprocess
import sys

import networkx as nx
import numpy as np
import pytest
from neo4j.spatial import WGS84Point

import coterie
from coterie import Coterie, InputError, LabelledKey, MemoryLimitError, NotFoundError
from tests.integration.data import keys_of


def ask_everything(db):
    """Every query's answer on the town, less `stale`."""
    harbour, jazz = WGS84Point((13.0, 55.6)), {"interests": "jazz"}
    answers = [
        db.community.local("town", "Ada Birch"),
        db.community.truss("town", "Ada Birch"),
        db.community.clique("town", ("Ada Birch", "Grace Holm")),
        db.community.list("town", "clique", 5),
        db.community.characteristic("town", "Ada Birch", attribute=jazz),
        db.group.nearest("town", harbour, roles={"cook": 2}, role_property="skills"),
        db.influence.seeds("town", np.int64(3), where=jazz),
        db.influence.spread("town", np.array(["Ada Birch"])),
        db.rank.diverse("town", "Ada Birch", 4),
        db.rank.measure("town", "Ada Birch", {"Grace Holm", "Hugo Holm"}),
    ]
    assert all(answers)
    return [[vars(row) | {"stale": None} for row in rows] for rows in answers]


def test_the_embedded_engine_answers_from_the_workers_indexes(db, driver, town):
    assert ask_everything(Coterie(driver, embedded=True)) == ask_everything(db)


def test_rows_are_typed_and_show_as_tables(db, project):
    name = project(nx.complete_graph(["<b>a</b>", "b", "c"]), "truss")
    rows = db.community.truss(name, "b")
    assert rows == [coterie.Community(3, 3, ["<b>a</b>", "b", "c"], False)]
    assert pickle.loads(pickle.dumps(rows)) == rows
    assert rows.to_pandas().to_dict("records") == [vars(rows[0])]
    assert list(db.community.truss(name, "b", k=4).to_pandas()) == ["k", "size", "keys", "stale"]
    assert "<td>&lt;b&gt;a&lt;/b&gt;, b, c</td>" in rows._repr_html_()
    with pytest.raises(InputError, match="name no nodes"):
        db.graph.list(name).draw()


def test_options_take_either_spelling(db, town):
    assert db.community.local(town, "Ada Birch", maxSize=3, onStale="ANSWER").size == 3
    assert db.community.local(town, "Ada Birch", max_size=3, min_size=None).size == 3


def test_rows_go_wherever_keys_do(db, town):
    seeds, circles = db.influence.seeds(town, 3), db.community.list(town, "clique", 3)[:4]
    keys = [seed.key for seed in seeds]
    for given in (seeds, [seeds[0], *keys[1:]], iter(seeds), list(np.array(keys))):
        assert db.influence.spread(town, given) == db.influence.spread(town, keys)
    members = {key for circle in circles for key in circle.keys}
    assert db.influence.spread(town, seeds[0], targets=circles).target_count == len(members)
    picks = db.rank.diverse(town, "Ada Birch", 5, among={"nodes": circles}, exclude=seeds)
    assert len(picks) == 5 and {pick.key for pick in picks} <= members - set(keys)
    edges = db.graph.edges(town, circles[0])
    assert edges and db.graph.edges(town, edges) == edges
    assert db.group.nearest(town, seeds[:1]) == db.group.nearest(town, keys[0]) != []
    with pytest.raises(InputError, match="name 3 nodes, and this call takes one"):
        db.community.characteristic(town, seeds)
    with pytest.raises(InputError, match="Spread row names no nodes"):
        db.community.local(town, db.influence.spread(town, keys))
    with pytest.raises(InputError, match="cannot be sent"):
        db.community.local(town, object())


@pytest.fixture(scope="module")
def shop(db, driver):
    """Two baskets of goods that one buyer each holds, with keys that collide between the labels."""
    driver.execute_query(
        "CREATE (a:Buyer {id: 1, name: 'Ann', size: 7, since: date('2020-01-02')}), "
        "(b:Buyer {id: 2, name: 'Bo'}), (:Buyer {id: 3, name: 'Cy', gone: true}), "
        "(x:Ware {id: 1, wareName: 'Tea'}), (y:Ware {id: 2, wareName: 'Jam'}), "
        "(a)-[:GOT {times: 3}]->(x), (b)-[:GOT {times: 1}]->(x), (b)-[:GOT {times: 2}]->(y)"
    )
    labels = [{"label": "Buyer", "where": {"gone": {"exists": False}}}, "Ware"]
    wares = {"wares": {"path": "GOT", "property": "wareName"}}
    db.graph.project("shop", labels, {"type": "GOT", "weight": "times"}, properties=wares)
    yield "shop"
    db.graph.drop("shop")
    driver.execute_query("MATCH (n:Buyer|Ware) DETACH DELETE n")


@pytest.mark.parametrize("embedded", [False, True])
def test_the_drivers_nodes_go_wherever_keys_do(driver, shop, embedded):
    db = Coterie(driver, embedded=embedded)
    records = driver.execute_query("MATCH (n:Buyer) RETURN n ORDER BY n.id").records
    ann, _, gone = (record["n"] for record in records)
    assert db.rank.diverse(shop, ann, 2) == db.rank.diverse(shop, {"Buyer": 1}, 2) != []
    assert db.influence.spread(shop, ann, targets=records[:2]).target_count == 2
    with pytest.raises(NotFoundError, match="outside graph 'shop'"):
        db.influence.spread(shop, records)
    assert db.influence.spread(shop, ann, targets=records, on_missing="skip").target_count == 2
    assert db.influence.spread(shop, ann, targets=gone, on_missing="skip") == []


def test_a_node_that_was_read_before_it_had_a_key_is_found(db, driver, cypher, create):
    label = create(nx.path_graph(3))
    [[end]] = driver.execute_query(f"MATCH (n:{label} {{id: 0}}) RETURN n").records
    db.graph.project("numbered", label, label, assign_keys=True)
    members = db.community.local("numbered", end, max_size=2).to_pandas("id", members=True)
    assert sorted(members["id"]) == [0, 1]
    [[new]] = driver.execute_query(f"CREATE (n:{label}) RETURN n").records
    with pytest.raises(NotFoundError, match="To number it, call graph.refresh"):
        db.community.local("numbered", new)
    db.graph.drop("numbered")


def test_frames_hold_properties_and_members(db, shop):
    rows = db.community.local(shop, [{"Buyer": 1}, {"Ware": 2}])
    assert rows[:5].to_pandas("name")["name"][0] == ["Ann", "Bo", None, None]
    frame = rows.to_pandas(["size", "since", "wares"], members=True)
    assert list(frame) == [
        *("community", "size", "conductance", "density", "key", "stale"),
        *("node_size", "since", "wares"),
    ]
    assert list(frame["key"]) == rows.keys and list(frame["size"]) == [4] * 4
    assert frame["node_size"][0] == 7 and frame["since"][0].isoformat() == "2020-01-02"
    assert sorted(frame["wares"][1]) == ["Jam", "Tea"]
    edges = db.graph.edges(shop, rows)[:1].to_pandas(["name", "wareName"])
    assert (edges["source_name"][0], edges["target_wareName"][0]) == ("Ann", "Tea")
    assert list(rows[:0].to_pandas("name", members=True))[-1] == "name"
    with pytest.raises(NotFoundError, match="Did you mean 'name'"):
        rows.to_pandas("nmae")
    with pytest.raises(InputError, match="no connection"):
        pickle.loads(pickle.dumps(rows)).to_pandas("name")


def test_rows_become_a_networkx_graph(db, shop, project):
    network = db.community.local(shop, [{"Buyer": 1}, {"Ware": 2}]).to_networkx("name")
    ann, tea = LabelledKey("Buyer", 1), LabelledKey("Ware", 1)
    assert network.is_directed() and network.size() == 3 and network[ann][tea] == {"weight": 3}
    assert network.nodes[ann] == {"communities": [0], "name": "Ann"}
    assert db.influence.seeds(shop, 1).to_networkx().nodes[LabelledKey("Buyer", 2)]["rank"] == 1

    bow_tie = nx.compose(nx.complete_graph([0, 1, 2]), nx.complete_graph([2, 3, 4]))
    found = db.community.list(project(bow_tie, "clique"), "clique", 3).to_networkx()
    assert not found.is_directed() and nx.utils.edges_equal(found.edges, bow_tie.edges)
    assert [found.nodes[node]["communities"] for node in (0, 2, 4)] == [[0], [0, 1], [1]]


def test_a_remote_client_loads_no_engine_and_never_numba(server, town):
    program = f"""import sys, coterie
db = coterie.Coterie.connect({server.uri!r}, {server.auth!r})
rows = db.community.local('town', db.influence.seeds('town', 1))
assert not [name for name in sys.modules if name.startswith('coterie.engine')]
rows.to_networkx('age')
assert 'numba' not in sys.modules"""
    subprocess.run([sys.executable, "-c", program], check=True)


def test_a_long_call_shows_a_bar(driver, project, capsys):
    name = project(nx.gnm_random_graph(2000, 8000, seed=1))
    Coterie(driver, progress=True).index.build(
        name, "hierarchy", samples_per_node=3000, write=False
    )
    assert f"index.build hierarchy on '{name}'" in capsys.readouterr().err


def test_a_small_budget_evicts_reads_back_and_refuses(db, driver, project):
    names = [project(nx.gnm_random_graph(3000, 9000, seed=seed)) for seed in range(2)]
    for name in names:
        db.index.build(name, "truss", write=False)
    size = db.index.list(names[0]).stored_bytes
    small = Coterie(driver, embedded=True, memory=int(2.5 * size))
    for name in names * 2:
        assert keys_of(small.community.truss(name, 0)) == keys_of(db.community.truss(name, 0))
    with pytest.raises(MemoryLimitError, match=r"needs at least [\d.]+ [KM]B"):
        Coterie(driver, embedded=True, memory=size).index.build(names[0], "truss")

    # Only a graph that was evicted has to be read back, and so can notice missing chunks.
    db.driver.execute_query(
        "MATCH (c:CoterieChunk) WHERE c.graph IN $names DETACH DELETE c", names=names
    )
    assert small.community.truss(names[1], 0)
    with pytest.raises(coterie.StorageError):
        small.community.truss(names[0], 0)
