"""Characteristic communities through Cypher and Python, against their definition."""

from functools import cache

import networkx as nx
import pytest
from neo4j.exceptions import ClientError

from coterie import Coterie, CoterieError
from coterie.algorithms.characteristic.hierarchy_first import Sampling
from coterie.algorithms.diffusion.cascade import prepare_cascade
from coterie.cli.town import generate_town
from coterie.release import shipped_folder
from tests import naive_characteristic as naive
from tests.graphs import from_networkx

ALONE = 34
EVERY_NODE = (
    "MATCH (n) WHERE $graph IN labels(n) "
    "CALL coterie.community.characteristic($graph, n, $options) "
    "YIELD rank, size, density, attributeDensity, keys, nodes "
    "RETURN n.id AS id, rank, size, density, attributeDensity, keys, [m IN nodes | m.id] AS ids"
)


def club():
    """Zachary's karate club, whose members have a `club`, and one stranger."""
    network = nx.karate_club_graph()
    network.add_node(ALONE, club="Officer")
    return network


def ranks_by_definition(network, samples, seed=0, linear=False, weight=None):
    cascade = prepare_cascade(from_networkx(network, weight=weight), linear)
    worlds = naive.draw_worlds(len(network), Sampling(cascade, samples, seed))
    return cache(lambda community: naive.ranks_in(community, worlds))


def check_every_node(cypher, name, network, options, communities_of, ranks_of, marked=None):
    rows = {row["id"]: row for row in cypher(EVERY_NODE, graph=name, options=options)}
    assert rows
    for node in network:
        expected = naive.widest(communities_of(node), node, options.get("k", 5), ranks_of)
        assert (node in rows) == (expected is not None)
        if expected:
            row, keys = rows[node], expected[1]
            assert (row["rank"], row["keys"]) == expected
            assert (row["size"], row["ids"]) == (len(keys), keys)
            assert row["density"] == pytest.approx(nx.density(network.subgraph(keys)))
            share = marked and len(marked.intersection(keys)) / len(keys)
            assert row["attributeDensity"] == pytest.approx(share)


@pytest.mark.parametrize("model", ["IC", "lt"])
def test_answers_from_the_index_beyond_it_and_with_another_seed(db, cypher, project, model):
    network = club()
    name, communities = project(network), naive.average_linkage(network)
    db.index.build(name, "hierarchy", model=model, samples_per_node=4, max_rank=2, random_seed=-7)
    for options in ({"k": 1}, {"k": 2}, {}, {"k": 2**62}, {"k": 2, "randomSeed": 3}):
        ranks_of = ranks_by_definition(network, 4, options.get("randomSeed", -7), model == "lt")
        check_every_node(cypher, name, network, options, lambda _: communities, ranks_of)
    assert db.index.verify(name, "hierarchy")[0].ok


def test_attribute_answers_follow_the_properties_as_they_change(db, cypher, project):
    network = club()
    name, plain = project(network), naive.average_linkage(network)
    db.index.build(name, "hierarchy", samples_per_node=4, write=False)
    ranks_of = ranks_by_definition(network, 4)

    def check(marked):
        def local(node):
            part = naive.lore_choice(network, plain, node, marked)
            if part is None:
                return plain
            wider = {community for community in plain if community > part}
            return wider | naive.average_linkage(network.subgraph(part), marked, 9)

        options = {"k": 2, "attribute": {"club": "Officer"}}
        check_every_node(cypher, name, network, options, local, ranks_of, marked)
        options |= {"recluster": "GLOBAL", "attributeWeight": 3}
        anew = naive.average_linkage(network, marked, 3)
        check_every_node(cypher, name, network, options, lambda _: anew, ranks_of, marked)

    check({node for node, value in network.nodes(data="club") if value == "Officer"})
    cypher(f"MATCH (n:{name}) SET n.club = CASE n.id % 2 WHEN 0 THEN 'Officer' END")
    check(set(range(0, len(network), 2)))


def test_weights_shape_the_hierarchy_and_the_cascades(db, cypher, project):
    network = naive.weighted(club(), [0.1, 0.2, 0.3, 4.5])
    name, communities = project(network), naive.average_linkage(network)
    assert communities != naive.average_linkage(club())
    db.graph.project(
        name, name, {"type": name, "weight": "w"}, orientation="UNDIRECTED", replace=True
    )
    db.index.build(name, "hierarchy", samples_per_node=4)
    ranks_of = ranks_by_definition(network, 4, weight="w")
    check_every_node(cypher, name, network, {"k": 2}, lambda _: communities, ranks_of)

    marked = {node for node, value in network.nodes(data="club") if value == "Officer"}
    options = {"k": 2, "attribute": {"club": "Officer"}, "recluster": "global"}
    anew = naive.average_linkage(network, marked, 9)
    check_every_node(cypher, name, network, options, lambda _: anew, ranks_of, marked)
    assert db.index.verify(name, "hierarchy")[0].ok


def test_cascades_follow_direction_and_probabilities(db, project):
    """a ──▶ b ──▶ c ─ ─▶ d, where only the last arc is never live."""
    network = nx.DiGraph([("a", "b", {"p": 1}), ("b", "c", {"p": 1}), ("c", "d", {"p": 0})])
    name = project(network, "hierarchy", probability_property="p")

    def ask(node, k):
        return [
            (row.rank, "".join(row.keys)) for row in db.community.characteristic(name, node, k=k)
        ]

    assert [ask(node, 1) for node in "abcd"] == [[(1, "abcd")], [], [(1, "cd")], [(1, "cd")]]
    assert (ask("b", 2), ask("d", 3)) == ([(2, "abcd")], [(3, "abcd")])


def test_with_epsilon_every_leaf_leads_its_star(db, cypher, project):
    network = nx.star_graph(8)
    nx.set_node_attributes(network, {node: node % 2 for node in network}, "side")
    name = project(network, "hierarchy")

    def answers(**options):
        rows = cypher(EVERY_NODE, graph=name, options={"k": 2} | options)
        return sorted((row["rank"], row["size"], row["attributeDensity"]) for row in rows)

    expected = [(1, 9, None)] + [(2, 9, None)] * 8
    assert answers() != expected
    assert answers(epsilon=0.2) == answers(epsilon=0.2, delta=0.1, randomSeed=-3) == expected
    for recluster in ("local", "global"):
        found = answers(epsilon=0.2, attribute={"side": 0}, recluster=recluster)
        assert found == [(rank, 9, 5 / 9) for rank, *_ in expected]
    assert list(db.community.characteristic(name, 8, k=1, epsilon=0.2)) == []


def test_a_graph_without_edges_has_no_communities(db, project):
    name = project(nx.empty_graph(3))
    [built] = db.index.build(name, "hierarchy")
    assert built.statistics == {"communityCount": 0, "treeCount": 0, "height": 0, "rankCount": 0}
    for options in ({}, {"k": 99}, {"attribute": {"id": 1}}, {"epsilon": 0.1}):
        assert list(db.community.characteristic(name, 1, **options)) == []


def test_the_embedded_client_reads_the_stored_index(db, driver, town):
    embedded = Coterie(driver, embedded=True)
    for options in ({}, {"k": 12}, {"attribute": {"interests": "jazz"}}):
        [ours], [theirs] = (
            client.community.characteristic(town, "Ada Birch", **options)
            for client in (db, embedded)
        )
        assert (ours.rank, ours.keys, ours.density) == (theirs.rank, theirs.keys, theirs.density)


@pytest.mark.parametrize(
    ("node", "options", "message"),
    [
        ("Ada Birch", {"k": 0}, "'k' cannot be 0"),
        ("Ada Birch", {"attribute": {"intrests": "jazz"}}, "Did you mean 'interests'"),
        ("Ada Birch", {"attribute": "jazz"}, "'attribute' cannot be 'jazz'"),
        ("Ada Birch", {"attributeWeight": 0}, "'attributeWeight' cannot be 0"),
        ("Ada Birch", {"recluster": "near"}, "'local' or 'global'"),
        ("Ada Birch", {"epsilon": 1e-9}, "'epsilon' cannot be 1e-09"),
        ("Ada Birch", {"delta": 0.1}, "'delta' needs 'epsilon'"),
        ("Nobody", {}, "has no node"),
        (["Ada Birch"], {}, "is no node"),
    ],
)
def test_bad_input_is_named(cypher, town, node, options, message):
    call = "CALL coterie.community.characteristic($town, $node, $options)"
    with pytest.raises(ClientError, match=message):
        cypher(call, town=town, node=node, options=options)


def test_a_refused_build_leaves_no_index(db, project):
    name = project(club())
    for options, message in (
        ({"samples_per_node": 0}, "samplesPerNode"),
        ({"max_rank": 10**6}, "maxRank"),
        ({"memory_limit": "20KB"}, "Not enough memory"),
    ):
        with pytest.raises(CoterieError, match=message):
            db.index.build(name, "hierarchy", **options)
    with pytest.raises(CoterieError, match=r"coterie\.index\.build\(.*'hierarchy'\)"):
        db.community.characteristic(name, 0)


def test_the_recipe_walks_the_chain_that_answers_come_from(db, cypher, town):
    network = nx.Graph(generate_town()[1].values.tolist())
    expected = naive.chain(naive.average_linkage(network), "Ada Birch")
    recipe = (shipped_folder("cypher") / "community-chain.cypher").read_text()
    rows = cypher(recipe, graph=town, name="Ada Birch")
    sizes = [len(community) for community in expected]
    assert [row["size"] for row in rows] == sizes
    assert [row["size"] - row["joined"] for row in rows] == [1, *sizes[:-1]]
    written = cypher(
        "MATCH (c:CoterieCommunity {graph: 'town', kind: 'hierarchy'}) WHERE c.id IN $ids "
        "MATCH (n:Resident) WHERE c.id <= n.coterie_town_hierarchy <= c.lastId "
        "RETURN c.size AS size, collect(n.name) AS names ORDER BY size",
        ids=[row["id"] for row in rows],
    )
    assert [set(row["names"]) for row in written] == expected
    assert set(db.community.characteristic(town, "Ada Birch")[0].keys) in expected
