"""What `Rows.draw` shows."""

import json
import re

import networkx as nx
import pytest

from coterie import Coterie
from tests.integration.browser import show
from tests.integration.manual import BLOCK, run_statements
from tests.integration.servers import ROOT

pytest.importorskip("neo4j_viz")


def drawn(drawing):
    """The nodes by their captions, and the pairs of captions that are linked."""
    data = json.loads(re.search(r'id="neo4j-viz-data">(.*?)</script>', drawing.data)[1])
    captions = {node["id"]: node["caption"] for node in data["nodes"]}
    links = {(captions[each["from"]], captions[each["to"]]) for each in data["relationships"]}
    return {node["caption"]: node for node in data["nodes"]}, links


@pytest.fixture(scope="module")
def troupe(db, driver):
    """Ann, Bo and Cy act in one show, and Cy, Di and Ed in another."""
    driver.execute_query(
        "UNWIND [[1, 'Up', ['Ann', 'Bo', 'Cy']], [2, 'Down', ['Cy', 'Di', 'Ed']]] AS each "
        "CREATE (show:Show {id: each[0], title: each[1], year: 2000 + each[0]}) "
        "FOREACH (name IN each[2] | MERGE (player:Player {name: name}) "
        "CREATE (player)-[:PLAYS_IN]->(show))"
    )
    db.graph.project("troupe", "Player", {"shared": "PLAYS_IN"}, node_key="name")
    db.index.build("troupe", "clique", write=False)
    yield "troupe"
    db.graph.drop("troupe")
    driver.execute_query("MATCH (n:Player|Show) DETACH DELETE n")


def test_captions_stay_text(db, project):
    network = nx.complete_graph(3)
    nx.set_node_attributes(network, {0: "Wren", 1: "</script><i>"}, "name")
    rows = db.community.truss(project(network, "truss"), 0)
    assert set(drawn(rows.draw())[0]) == {"★ Wren", "</script><i>", "2"}
    assert "</script><i>" not in rows.draw().data
    assert set(drawn(rows.draw(None))[0]) == {"★ 0", "1", "2"}


def test_communities_have_colours_and_show_what_they_share(db, driver, troupe):
    nodes, links = drawn(db.community.list(troupe, "clique", 3).draw(mark="Ed"))
    colours = {caption: node["color"] for caption, node in nodes.items()}
    assert colours["Ann"] == colours["Bo"] and colours["Di"] == colours["★ Ed"]
    assert len({colours[caption] for caption in ("Ann", "Cy", "Di", "Up")}) == 4
    assert nodes["★ Ed"]["size"] > nodes["Di"]["size"] > nodes["Down"]["size"]
    assert len(links) == 6 and {("Cy", "Up"), ("Cy", "Down")} <= links

    nodes, links = drawn(Coterie(driver, embedded=True).community.clique(troupe, "Ann").draw())
    assert links == {("★ Ann", "Bo"), ("★ Ann", "Cy"), ("Bo", "Cy")}


def test_each_label_has_its_caption_and_the_query_is_marked(db, troupe):
    labels = [{"label": "Player", "key": "name"}, "Show"]
    db.graph.project("billing", labels, "PLAYS_IN", orientation="UNDIRECTED")
    picks = db.rank.diverse("billing", "Ann", 2, among={"labels": "Show"})
    nodes, links = drawn(picks.draw())
    assert set(nodes) == {"★ Ann", "Up", "Down"} and links == {("★ Ann", "Up")}
    assert set(drawn(picks.draw({"Show": "year"}))[0]) == {"★ Ann", "2001", "2002"}
    assert set(drawn(db.influence.seeds(troupe, 1).draw())[0]) == {"★ Cy"}
    db.graph.drop("billing")


@pytest.mark.slow
def test_a_notebook_draws_the_community_of_each_ring(db, cypher, tmp_path):
    """The walk's own picture, from its first three statements."""
    blocks = BLOCK.findall((ROOT / "docs" / "rings.md").read_text(encoding="utf-8"))
    for _, code, _ in blocks[:3]:
        run_statements(code, cypher)
    text = show(db.community.list("accounts", "truss", 3).draw(mark=103), tmp_path, "rings.png")
    run_statements(blocks[-1][1], cypher)
    assert "community 1" in text and "links them" in text
