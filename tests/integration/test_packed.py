"""The bridge's packed reads and writes against their twins in Cypher."""

import datetime as dt

import networkx as nx
import numpy as np
import pytest
from neo4j.spatial import CartesianPoint

from coterie import Coterie, InputError
from coterie.engine.operations.declaring import Declaring
from coterie.engine.options import parse_options
from coterie.engine.projections.declaration import ProjectionOptions
from coterie.engine.projections.pulling import pull_snapshot
from coterie.engine.projections.scoping import build_scope
from coterie.engine.resources.memory import Budget, Claim
from coterie.store import communities, packed, packed_values, schema
from coterie.store.database import Database
from coterie.store.ids import NumberedIds
from coterie.store.scope import LabelItem, Scope
from tests.integration.data import contents
from tests.integration.mixed import Mixed
from tests.integration.test_items import (
    BOTH,
    BY_DERIVED,
    DIRECT,
    FILTERED,
    PATHS,
    PROPERTIES,
    SHARED,
)

NOON = dt.datetime(2024, 1, 31, 12)
VALUES = [
    *(None, True, 0, 1, 1.0, -0.0, 2.5, float("nan"), float("inf"), 2**53 + 1, float(2**53)),
    *("", "a", "1", [], [1, 3], [2.5], ["a"], [True], b"\x01", NOON.date(), [NOON.date()], NOON),
    NOON.replace(tzinfo=dt.UTC),
    NOON.replace(hour=13, tzinfo=dt.timezone(dt.timedelta(hours=1))),
    CartesianPoint((1, 2)),
]
CONDITIONS = [
    *([each] for each in (True, 0, 1, 2.5, 2**53, 2**53 + 1, "", "a", None, *VALUES[-3:], NOON)),
    *({"ne": each} for each in (1, ["a", 2.5], NOON.date(), None)),
    *({"gte": each} for each in (0, 2**53 + 1, NOON.date(), NOON, VALUES[-3])),
    *({"lt": 2.5}, {"gt": 1, "lt": 3}, {"gt": VALUES[-3]}, {"lte": VALUES[-2]}, {"gt": None}),
    *({"exists": True}, {"exists": False}, {"exists": False, "ne": 1}, {"ne": 1, "gt": 0}),
]
EVERY_ITEM = [each[0] for each in DIRECT + PATHS + SHARED]


def outcome(driver, has_bridge, labels, types, **options):
    """The fingerprint, or the error."""
    database = Database(driver, None, has_bridge=has_bridge)
    declared = parse_options(ProjectionOptions, options)
    projection = Declaring(database, "twin").projections(labels, types, declared)[-1]
    scope, claim = build_scope("twin", projection), Claim(Budget())
    try:
        return pull_snapshot(database, projection, scope, claim, lambda _: None).fingerprint
    except InputError as error:
        return str(error)


@pytest.fixture
def agreed(driver, monkeypatch, caplog):
    """What Cypher gives, and the bridge too: by scan and node by node, in several pages."""

    def pull(*declared, **options):
        expected = outcome(driver, False, *declared, **options)
        third = schema.count_relationships(Database(driver, None), None) // 3
        for gain, page in [(10**9, third), (0, 7)]:
            monkeypatch.setattr(packed, "_SCAN_GAIN", gain)
            monkeypatch.setattr(packed, "_PAGE", page)
            assert outcome(driver, True, *declared, **options) == expected, declared
        assert "Using Cypher" not in caplog.text
        return expected

    return pull


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(n, marks=pytest.mark.slow) for n in range(1, 7))]
)
def test_both_pull_the_same_fingerprint(driver, agreed, seed):
    named = Mixed(driver, seed).named
    options = {"properties": named(PROPERTIES)}
    found = [
        agreed(named(labels), named(EVERY_ITEM), **options)
        for labels, _ in ([BOTH, FILTERED, BY_DERIVED] if seed else [FILTERED])
    ]
    found.append(agreed(named(["A?", "X?"]), "*", nodeKey="at"))
    chances = {"probabilityProperty": "note", "defaultProbability": 0.5}
    found.append(agreed(named("M?"), named(["R?", DIRECT[1][0]]), nodeKey="at", **chances))
    assert [len(each) for each in set(found)] == [64] * len(found)


@pytest.mark.parametrize("count", [0, pytest.param(len(CONDITIONS), marks=pytest.mark.slow)])
def test_both_read_awkward_values_alike(create, agreed, count):
    network = nx.path_graph(len(VALUES) + 1)
    for node, value in enumerate(VALUES):
        network.nodes[node]["v"] = network.edges[node, node + 1]["v"] = value
    name = create(network)
    found = set()
    for condition in CONDITIONS[:count] or [[1], {"ne": 1, "gt": 0}]:
        found.add(agreed({"label": name, "where": {"v": condition}}, name))
        found.add(agreed(name, {"type": name, "where": {"v": condition}}))
    assert len(found) > max(count, 3)
    assert "3 of 27 nodes lack it" in agreed(name, name, nodeKey="v")  # [] is no key either
    assert "has no 'v' (18 more" in agreed(name, {"type": name, "weight": "v"})


@pytest.mark.parametrize("spread", [1, 1000])
def test_ids_get_their_numbers(spread):
    ids = np.array([9, 5, 7]) * spread
    numbered = NumberedIds(ids, np.array([0, 1, 2], np.int32))
    asked = np.array([0, 4, 5, 6, 7, 9, 10, 2**40]) * spread
    assert numbered.numbers_of(asked).tolist() == [-1, -1, 1, -1, 2, 0, -1, -1]
    assert NumberedIds(ids[:0], numbered.numbers[:0]).numbers_of(asked).tolist() == [-1] * 8


def as_worker(driver):
    """An engine in this process, where settings can be changed, that uses the bridge."""
    engine = Coterie(driver, embedded=True)
    engine._database.has_bridge = True
    return engine


@pytest.mark.parametrize(
    "names", [range(34), pytest.param([f"m{n}" for n in range(34)], marks=pytest.mark.slow)]
)
def test_both_write_the_same_layer(driver, cypher, project, monkeypatch, caplog, names):
    network = nx.relabel_nodes(nx.Graph(nx.karate_club_graph().edges), dict(enumerate(names)))
    name = project(nx.compose(network, nx.empty_graph([names[-1] * 2])))
    tree = (
        "MATCH (c:CoterieCommunity {graph: $name}) RETURN properties(c) AS values, "
        "[(c)-[r]->(p) | [type(r), p.id]] AS links ORDER BY c.kind, c.id"
    )

    def layer(engine):
        for kind in ("truss", "clique"):
            engine.index.drop(name, kind, fail_if_missing=False)
            engine.index.build(name, kind)
        return contents(driver, name), cypher(tree, name=name)

    expected, plain = layer(Coterie(driver, embedded=True)), Coterie(driver, embedded=True)
    monkeypatch.setattr(packed_values, "BATCH", 8)
    monkeypatch.setattr(communities, "_BATCH", 3)
    engine = as_worker(driver)
    assert layer(engine) == expected

    # A value that is wrong, one that is missing, and one where none belongs.
    spoil = f"MATCH (n:{name} {{id: $key}}) SET n.coterie_{name}_clique = $value"
    for key, value in [(names[0], [0]), (names[1], None), (names[-1] * 2, 7)]:
        cypher(spoil, key=key, value=value)
    for each in (engine, plain):
        assert "wrong in 3 places" in each.index.verify(name, "clique").problems[0]
    engine.graph.refresh(name)
    assert contents(driver, name) == expected[0] and "Using Cypher" not in caplog.text


def test_a_node_that_changed_after_the_scan_gets_no_value(driver, cypher, create):
    name = create(nx.empty_graph(4))

    def number(keys):
        cypher(f"MATCH (n:{name} {{id: 0}}) SET n.id = 9")
        cypher(f"MATCH (n:{name} {{id: 1}}) DELETE n")
        cypher(f"MATCH (n:{name} {{id: 2}}) SET n:{name}Former REMOVE n:{name}")
        return keys.astype(np.int32)

    scope, values = Scope((LabelItem(name, "id"),), (), "id"), {"x": np.arange(10, 14)}
    database = Database(driver, None)
    packed_values.visit_nodes(database, scope, [(0, number)], values, True, lambda _: None)
    written = cypher(f"MATCH (n:{name}|{name}Former) WHERE n.x IS NOT NULL RETURN n.id, n.x")
    assert written == [{"n.id": 3, "n.x": 13}]


@pytest.mark.parametrize(
    "fault", ["no procedure", pytest.param("a failing procedure", marks=pytest.mark.slow)]
)
def test_cypher_takes_over_where_the_bridge_cannot(db, driver, project, monkeypatch, caplog, fault):
    name = project(nx.complete_graph(4))
    if fault == "no procedure":
        monkeypatch.setattr(packed, "_NAMESPACE", "coterie.absent")
    else:
        for module in (packed, packed_values):
            monkeypatch.setattr(module, "describe_space", lambda _: {})
    engine = as_worker(driver)
    assert not engine.graph.refresh(name).changed
    engine.index.build(name, "truss")
    assert caplog.text.count("Using Cypher") == 2 and db.index.verify(name, "truss").ok
