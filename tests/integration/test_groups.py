import networkx as nx
import numpy as np
import pandas as pd
import pytest
from neo4j.spatial import CartesianPoint, WGS84Point

import coterie_loaders
from bench.datasets import EDGE_FILES
from coterie import Coterie
from coterie.errors import InputError, NotFoundError
from tests.graphs import shared_file
from tests.naive_groups import naive_groups

ORIGIN = CartesianPoint((0, 0))


def two_teams():
    """Triangles 0-1-2 and 3-4-5 along the x axis, each with a cook, a driver and a medic."""
    network = nx.disjoint_union(nx.complete_graph(3), nx.complete_graph(3))
    for node, values in network.nodes(data=True):
        values["location"] = CartesianPoint((node + 1, 0))
        values["role"] = ("cook", "driver", "medic")[node % 3]
    return network


def nearest_by_definition(cypher, label, network, point, k, wanted, roles, **options):
    """The naive answer, on the distances that Cypher itself computes."""
    [row] = cypher(
        f"MATCH (n:{label}) WITH n, point.distance($point, n.location) AS distance "
        "WHERE distance <= $limit RETURN collect([n.id, distance]) AS pairs",
        point=point,
        limit=options.pop("limit", 1e300),
    )
    groups = naive_groups(network, dict(row["pairs"]), roles, k, wanted, **options)
    return [(pytest.approx(radius, rel=1e-12), keys, counts) for radius, keys, counts in groups]


def nearest_by_cypher(cypher, name, point, **options):
    rows = cypher(
        "CALL coterie.group.nearest($name, $point, $options) "
        "YIELD radius, size, roles, keys, nodes RETURN *, [n IN nodes | n.id] AS ids",
        name=name,
        point=point,
        options=options,
    )
    assert all(row["ids"] == row["keys"] and row["size"] == len(row["keys"]) for row in rows)
    return [(row["radius"], row["keys"], row["roles"]) for row in rows]


@pytest.mark.parametrize(
    ("kind", "low", "high"),
    [
        (CartesianPoint, [-5, -5], [5, 5]),
        (CartesianPoint, [-5, -5, -5], [5, 5, 5]),
        (WGS84Point, [-180, 80], [180, 90]),
        (WGS84Point, [-180, -90, -1e6], [180, 90, 1e6]),
    ],
)
def test_answers_equal_the_definition_on_cyphers_distances(cypher, project, kind, low, high):
    random, network = np.random.default_rng(2), nx.powerlaw_cluster_graph(50, 4, 0.8, seed=2)
    roles = {node: set(random.choice(["a", "b", "c"], 2).tolist()) for node in network}
    for node in network:
        network.nodes[node]["role"] = sorted(roles[node]) * 2
        if node % 10 < 9:
            network.nodes[node]["location"] = kind(random.uniform(low, high))
    name, point = project(network, "truss"), kind(random.uniform(low, high))
    wanted = {"a": 3, "b": 2}
    for options, meaning in (
        ({"roles": wanted}, {}),
        ({"roles": wanted, "cohesion": "Core", "allowOthers": True}, {"truss": 0, "anyone": 1}),
        ({"minSize": 12}, {"min_size": 12}),
    ):
        asked = options.get("roles", {})
        expected = nearest_by_definition(cypher, name, network, point, 3, asked, roles, **meaning)
        assert expected
        assert nearest_by_cypher(cypher, name, point, **options) == expected


@pytest.mark.parametrize(
    ("place", "spread"),
    [
        ((13, 55), 0.1),
        *(
            pytest.param(*each, marks=pytest.mark.slow)
            for each in [((0, 0), 80), ((13, 55, 50), 1), ((-167, -55), 1e-3)]
        ),
    ],
)
def test_cyphers_distance_to_the_farthest_member_is_radius_enough(cypher, project, place, spread):
    network = nx.complete_graph(3)
    nx.set_node_attributes(network, WGS84Point((13, 55, 50)[: len(place)]), "location")
    centres = np.random.default_rng(0).uniform(-spread, spread, (1000, len(place))) + place
    name = project(network, "truss")
    for share, groups in ((1, 1000), (1 - 1e-7, 0)):
        [row] = cypher(
            f"MATCH (n:{name} {{id: 0}}) UNWIND $centres AS centre "
            "WITH centre, $share * point.distance(centre, n.location) AS limit "
            "CALL coterie.group.nearest($name, centre, {maxRadius: limit}) YIELD radius "
            "RETURN count(*) AS groups, count(CASE WHEN radius > limit THEN 1 END) AS beyond",
            centres=[WGS84Point(centre) for centre in centres.tolist()],
            share=share,
            name=name,
        )
        assert row == {"groups": groups, "beyond": 0}


@pytest.mark.parametrize("embedded", [False, True])
def test_the_client_asks_from_a_point_or_a_key(driver, project, embedded):
    name, nearest = project(two_teams(), "truss"), Coterie(driver, embedded=embedded).group.nearest
    [group] = nearest(name, ORIGIN, roles={"cook": 1}, allow_others=True, max_radius=3)
    assert (group.radius, group.size, group.roles, group.keys) == (3, 3, {"cook": 1}, [0, 1, 2])
    assert [(group.radius, group.keys) for group in nearest(name, 4)] == [(1, [3, 4, 5])]
    for options in (
        {"max_radius": 2.9},
        {"roles": {"cook": 1}},
        {"roles": {"pilot": 1}, "allow_others": True},
        {"roles": {"cook": 2**63 - 1}},
        {"k": 2**63 - 1},
        {"min_size": 4},
    ):
        assert not nearest(name, ORIGIN, **options)


def test_changed_locations_and_roles_show_in_the_next_query(cypher, db, project):
    name = project(two_teams(), "truss")

    def after(node, change, **roles):
        cypher(f"MATCH (n:{name} {{id: $node}}) SET {change}", node=node)
        groups = db.group.nearest(name, ORIGIN, roles=roles, allow_others=True)
        assert not any(group.stale for group in groups)
        return [(group.radius, group.keys[0]) for group in groups]

    assert after(0, "n.age = 1", cook=1) == [(3, 0)]
    assert after(1, "n.location = point({x: 0, y: -6})") == [(6, 0), (6, 3)]
    assert after(1, "n.location = null") == [(6, 3)]
    assert after(1, "n.location = 'away'") == [(6, 3)]
    assert after(1, "n.location = point({x: 0, y: 4})") == [(4, 0)]
    assert after(0, "n.role = ['pilot', 'medic']", cook=1) == [(6, 3)]
    assert after(2, "n.role = 7", pilot=1, **{"7": 1.0}) == [(4, 0)]
    with pytest.raises(InputError, match=r"mixes.*wgs-84 \(node 5\) and cartesian \(node 0\)"):
        after(5, "n.location = point({latitude: 1, longitude: 1})")
    assert after(5, "n.location = point({x: 1, y: 1})", cook=1) == [(5, 3)]

    cypher(f"MATCH (:{name} {{id: 0}})-[r]-(:{name} {{id: 1}}) DELETE r")
    assert db.group.nearest(name, ORIGIN)[0].stale
    db.graph.refresh(name)
    assert after(0, "n.age = 2") == [(5, 3)]


def test_bad_input_is_named(cypher, db, project):
    network = two_teams()
    del network.nodes[5]["location"]
    name = project(network)
    with pytest.raises(NotFoundError, match=r"index\.build"):
        db.group.nearest(name, ORIGIN)
    db.index.build(name, "truss")
    for point, options, named in (
        (WGS84Point((0, 0)), {}, "system wgs-84, and the nodes' 'location' is in cartesian"),
        (CartesianPoint((0, 0, 0)), {}, "cartesian-3d"),
        ([1, 2], {}, "is no point"),
        (5, {}, "Node 5 has no point"),
        (ORIGIN, {"location_property": "role"}, "'role' holds no points: node 0 has 'cook'"),
        (ORIGIN, {"location_property": "locaton"}, "Did you mean 'location'"),
        (ORIGIN, {"roles": {"cook": 0}}, "'roles.cook' cannot be 0"),
        (ORIGIN, {"k": 1}, "at least 2"),
        (ORIGIN, {"max_radius": -1}, "'maxRadius'"),
    ):
        with pytest.raises(InputError, match=named):
            db.group.nearest(name, point, **options)
    statement = f"MATCH (n:{name} {{id: 1}}) CALL coterie.group.nearest($name, n) YIELD radius "
    assert cypher(statement + "RETURN radius", name=name) == [{"radius": 1}]


@pytest.fixture
def load(driver, db):
    """Load tables of edges and of nodes under a label, and index them. Returns the network."""
    names = []

    def run(name, edges, nodes):
        coterie_loaders.load(driver, edges, nodes=[nodes], label=name, type=name)
        db.graph.project(name, name, name)
        names.append(name)
        db.index.build(name, "truss", write=False)
        return nx.from_pandas_edgelist(edges)

    yield run
    for name in names:
        db.graph.drop(name)


def test_openflights_with_countries_as_roles(cypher, load):
    airports, routes = (
        pd.read_csv(shared_file(f"openflights/{file}.dat.gz"), header=None, na_values=r"\N")
        for file in ("airports", "routes")
    )
    airports = airports[[0, 3, 6, 7]].set_axis(["id", "country", "latitude", "longitude"], axis=1)
    routes = routes[[3, 5]].dropna().astype(int).set_axis(["source", "target"], axis=1)
    network = load("Flights", routes.query("source < target").drop_duplicates(), airports)
    roles = {key: {country} for key, country in zip(airports.id, airports.country, strict=True)}
    for point, k, wanted in (
        (WGS84Point((13.0, 55.6)), 5, {"Denmark": 1, "Sweden": 1, "Germany": 3}),
        (WGS84Point((-179.0, -17.0)), 3, {"Fiji": 1, "Samoa": 1, "New Zealand": 1}),
    ):
        expected = nearest_by_definition(cypher, "Flights", network, point, k, wanted, roles)
        assert expected
        options = {"k": k, "roles": wanted, "roleProperty": "country"}
        assert nearest_by_cypher(cypher, "Flights", point, **options) == expected


@pytest.mark.slow
def test_brightkite_with_seeded_roles(cypher, load):
    edges = pd.read_table(shared_file(EDGE_FILES["brightkite"]), names=["source", "target"])
    locations = shared_file("brightkite/Brightkite_userLocations.txt.gz")
    users = pd.read_table(locations, names=["id", "latitude", "longitude"])
    users["role"] = np.random.default_rng(0).integers(0, 5, len(users))
    network = load("Brightkite", edges.query("source < target"), users)
    roles = {key: {str(role)} for key, role in zip(users.id, users.role, strict=True)}
    denver, wanted = WGS84Point((-104.99, 39.74)), {"0": 3, "1": 3, "2": 3}
    found = nearest_by_cypher(cypher, "Brightkite", denver, k=6, roles=wanted)
    limit = found[0][0] + 1
    assert found == nearest_by_definition(
        cypher, "Brightkite", network, denver, 6, wanted, roles, limit=limit
    )
