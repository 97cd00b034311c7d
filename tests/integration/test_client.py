"""What the Python client adds to the procedures."""

import pickle

import networkx as nx
import numpy as np
import pytest
from neo4j.spatial import WGS84Point

import coterie
from coterie import Coterie, InputError, MemoryLimitError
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


def test_a_result_draws_with_names(db, project):
    pytest.importorskip("neo4j_viz")
    network = nx.complete_graph(3)
    nx.set_node_attributes(network, {0: "Wren", 1: "</script><i>"}, "name")
    page = db.community.truss(project(network, "truss"), 0).draw().data
    assert "Wren" in page and "</script><i>" not in page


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
