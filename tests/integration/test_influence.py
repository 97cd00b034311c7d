import datetime
import itertools
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import pytest
from neo4j.exceptions import Neo4jError

from coterie import Coterie, CoterieError
from coterie.algorithms.influence.pool import Pool
from tests.graphs import from_networkx
from tests.naive_influence import exact_spread


def crowd():
    network = nx.powerlaw_cluster_graph(400, 2, 0.3, seed=1)
    nx.set_node_attributes(network, {node: 15 + node % 60 for node in network}, "age")
    return network


def two_stars():
    """0 → 1, 2, 3 and 4 → 5, 6, all sure. The second star's leaves are young."""
    network = nx.DiGraph([(0, 1), (0, 2), (0, 3), (4, 5), (4, 6)])
    nx.set_node_attributes(network, {1: 50, 2: 50, 3: 50, 5: 20, 6: 20}, "age")
    return network


def answer(rows):
    return [(row.key, row.gain, row.approximation) for row in rows]


def test_seeds_follow_the_targets(project, cypher):
    name = project(two_stars())

    def seeds(options):
        rows = cypher(
            f"MATCH (leaf:{name} {{id: 5}}) CALL coterie.influence.seeds($name, 3, {options}) "
            "YIELD rank, node, gain, spread, targetCount "
            "RETURN [rank, node.id, gain, spread, targetCount] AS row",
            name=name,
        )
        return [row["row"] for row in rows]

    assert seeds("{}") == [[1, 0, 4, 4, 7], [2, 4, 3, 7, 7]]
    assert seeds("{where: {age: {lt: 30}}, model: 'lt'}") == [[1, 4, 2, 2, 2]]
    assert seeds("{targets: [leaf, 6, 1, 6]}") == [[1, 4, 2, 2, 3], [2, 0, 1, 3, 3]]
    assert seeds("{targets: leaf}") == [[1, 4, 1, 1, 1]]
    assert seeds("{targets: []}") == seeds("{where: {age: 99}}") == []

    cypher(f"MATCH (n:{name}) WHERE n.id IN [1, 2, 3] SET n.age = 25")
    assert seeds("{where: {age: {lt: 30}}}") == [[1, 0, 3, 3, 5], [2, 4, 2, 5, 5]]


def test_picks_and_targets_follow_labels_conditions_and_lists(project, db, cypher):
    name = project(two_stars())
    cypher(f"MATCH (n:{name}) WHERE n.id IN [3, 4, 5] SET n:{name}Fan")
    fan = f"{name}Fan"

    def seeds(**options):
        return [(row.key, row.gain, row.cost) for row in db.influence.seeds(name, 2, **options)]

    assert seeds(exclude=0) == seeds(exclude=[0], reuse=False) == [(4, 3, None), (1, 1, None)]
    assert seeds(among={"labels": fan}) == [(4, 3, None), (3, 1, None)]
    assert seeds(among={"labels": [fan], "where": {"age": 20}}) == [(5, 1, None)]
    assert seeds(among={"nodes": [0, 4, 77]}, exclude=4, on_missing="skip") == [(0, 4, None)]
    assert seeds(among={"nodes": []}) == seeds(among={"nodes": 0}, targets=[5]) == []
    assert seeds(labels=fan) == [(4, 2, None), (0, 1, None)]
    assert seeds(labels=fan, where={"age": 50}) == [(0, 1, None)]
    [row] = db.influence.spread(name, 4, labels=[fan])
    assert (row.spread, row.target_count) == (2, 3)


def test_seeds_keep_to_a_budget_as_costs_change(project, db, cypher):
    network = two_stars()
    nx.set_node_attributes(network, {0: 10, 1: 1, 2: 2.5, 3: [2], 4: 4, 5: 1}, "fee")
    name = project(network)

    def seeds(k, budget, **options):
        rows = cypher(
            "CALL coterie.influence.seeds($name, $k, $options) YIELD key, cost RETURN *",
            name=name,
            k=k,
            options={"costProperty": "fee", "budget": budget, "exclude": 6} | options,
        )
        return {row["key"]: row["cost"] for row in rows}

    assert seeds(9, 14) == {0: 10, 4: 4}
    assert seeds(9, 10) == {1: 1, 2: 2.5, 3: 2, 4: 4}
    assert (seeds(1, 10), seeds(1, 9.5), seeds(9, 0.5)) == ({0: 10}, {4: 4}, {})
    cypher(f"MATCH (n:{name} {{id: 0}}) SET n.fee = 6")
    assert seeds(9, 10) == {0: 6, 4: 4}

    with pytest.raises(Neo4jError, match=r"Node 6 has no 'fee'.*'among' or 'exclude'"):
        seeds(2, 10, exclude=None)
    for value in ("0", "-1", "'3'", "true", "[1, 2]", "0.0 / 0.0"):
        cypher(f"MATCH (n:{name} {{id: 5}}) SET n.fee = {value}")
        with pytest.raises(Neo4jError, match=r"Node 5 has .* as its 'fee'"):
            seeds(2, 10)
    cypher(f"MATCH (n:{name} {{id: 5}}) SET n.fee = 0")
    assert seeds(9, 10, exclude=None, among={"where": {"fee": {"gt": 0}}}) == {0: 6, 4: 4}


@pytest.mark.parametrize("model", ["IC", "LT"])
def test_spread_agrees_with_enumeration(project, db, model):
    network = nx.MultiDiGraph()
    arcs = [(0, 1, 0.3), (0, 1, 0.4), (0, 2, 0.5), (1, 2, 0.4), (2, 3, 0.9), (3, 0, 0.2)]
    network.add_weighted_edges_from(arcs, "p")
    name = project(network, probability_property="p")
    exact = exact_spread(from_networkx(network, "p"), model == "LT", [1, 2, 3])

    [row] = db.influence.spread(name, 0, targets=[1, 2, 3], model=model, samples=50_000)
    assert row.spread == pytest.approx(exact([0]), abs=4 * row.standard_error)
    assert (row.standard_error < 0.006, row.target_count) == (True, 3)
    assert not list(db.influence.spread(name, 0, targets=[]))

    rows = db.influence.seeds(name, 2, targets=[1, 2, 3], model=model)
    best = max(map(exact, itertools.combinations(range(4), 2)))
    assert rows[-1].spread == pytest.approx(exact([row.key for row in rows]), rel=0.02)
    assert rows[-1].spread >= rows[-1].approximation * best


def test_weights_give_the_probabilities_and_a_path_the_costs(project, db, cypher):
    network = nx.DiGraph()
    network.add_weighted_edges_from([(0, 2, 0.5), (1, 2, 4.5)])
    name = project(network)
    cypher(f"MATCH (n:{name}) CREATE (n)-[:{name}_ASKS]->(:{name}Fee {{amount: n.id + 1}})")
    fee = {"fee": {"path": f"{name}_ASKS", "property": "amount"}}
    db.graph.project(name, name, {"type": name, "weight": "weight"}, properties=fee, replace=True)
    for model in ("IC", "LT"):
        [row] = db.influence.spread(name, 1, model=model)
        assert row.spread == pytest.approx(1.9, abs=0.02)
        for budget, key, gain in [(2, 1, 1.9), (1, 0, 1.1)]:
            [row] = db.influence.seeds(name, 1, model=model, cost_property="fee", budget=budget)
            assert (row.key, row.cost, row.gain) == (key, budget, pytest.approx(gain, abs=0.02))


def test_one_random_seed_gives_one_answer_however_warm(project, db, driver):
    name = project(crowd())

    def ask(client=db, below=40, **options):
        options = {"random_seed": 3, "where": {"age": {"lt": below}}} | options
        return answer(client.influence.seeds(name, 5, **options))

    cold = ask(reuse=False, concurrency=1)
    assert ask(reuse=False, concurrency=2) == ask() == ask() == cold != ask(random_seed=4)
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda below: ask(below=below), [20, 40, 70, 40]))[1::2] == [cold] * 2
    for options in ({"random_seed": 3}, {"random_seed": 3, "model": "LT"}, {}):
        db.index.build(name, "influence", samples_per_node=20, **options)
        assert ask() == ask(Coterie(driver, embedded=True)) == cold


def test_a_stored_index_and_earlier_queries_spare_the_drawing(project, db, driver, monkeypatch):
    drawn, grow = [], Pool.grow

    def counting_grow(pool, *arguments):
        grow(pool, *arguments)
        drawn.append(len(pool.drawn))

    def draws(client, **options):
        drawn.clear()
        client.influence.seeds(name, 5, **options)
        return any(drawn)

    monkeypatch.setattr(Pool, "grow", counting_grow)
    name, embedded = project(crowd()), Coterie(driver, embedded=True)
    assert [draws(embedded), draws(embedded), draws(embedded, reuse=False)] == [True, False, True]

    [estimate] = db.index.estimate(name, "influence")
    [built] = db.index.build(name, "influence")
    assert built.statistics["sampleCount"] == 3 * 400 * 100
    assert built.stored_bytes < estimate.bytes_max
    assert db.index.verify(name, "influence")[0].ok
    assert not draws(Coterie(driver, embedded=True))


def test_kept_samples_give_way_when_memory_is_short(project, db, driver):
    name = project(crowd())
    [built] = db.index.build(name, "influence", samples_per_node=1000)
    assert built.stored_bytes > 23 * 2**20
    tight = Coterie(driver, embedded=True, memory="23MB")
    expected = answer(db.influence.seeds(name, 5))
    assert answer(tight.influence.seeds(name, 5, concurrency=1)) == expected


def test_conditions_select_what_cypher_selects(project, db, cypher):
    literals = [
        "1", "1.0", "true", "'1'", "0.0 / 0.0", "9007199254740993", "9007199254740992.0",
        "date('2024-01-01')", "localdatetime('2024-01-01T00:00:00.000000001')",
        "datetime('2024-01-01T00:00Z')", "datetime('2024-01-01T01:00+01:00')",
        "datetime('2023-12-31T23:59:59.999999999Z')", "point({x: 1, y: 2})",
    ]  # fmt: skip
    name = project(nx.path_graph(len(literals) + 1))
    values = f"[{', '.join(literals)}]"
    cypher(f"MATCH (n:{name}) SET n.x = {values}[n.id]")
    ordered = f"{values}[..2] + {values}[4..-1]"
    for bounds, wanted, operator in [
        (values, "v", "="),
        (ordered, "{gt: v}", ">"),
        (ordered, "{lte: v}", "<="),
    ]:
        rows = cypher(
            f"UNWIND {bounds} AS v RETURN toString(v) AS v, "
            f"COLLECT {{ MATCH (n:{name}) WHERE n.x {operator} v RETURN n.id }} AS expected, "
            f"COLLECT {{ CALL coterie.influence.spread($name, 0, {{where: {{x: {wanted}}}}})"
            " YIELD targetCount RETURN targetCount } AS counts",
            name=name,
        )
        assert {row["v"]: sum(row["counts"]) for row in rows} == {
            row["v"]: len(row["expected"]) for row in rows
        }
    [row] = db.influence.spread(name, 0, where={"x": {"gte": datetime.date(2024, 1, 1)}})
    assert row.target_count == 1


def test_bad_input_is_explained(project, db, cypher):
    network = two_stars()
    network.add_edge(4, 3)
    nx.set_edge_attributes(network, 0.6, "p")
    name = project(network, probability_property="p")
    for k, options, message in [
        (0, {}, "greater than or equal to 1"),
        (1, {"epsilon": 0}, "greater than 0"),
        (1, {"epsilon": 1e-7}, r"needs at least [\d.]+ TB.*Raise epsilon"),
        (1, {"where": {"agee": 1}}, "Did you mean 'age'"),
        (1, {"where": {"age": {"min": 1}}}, "A range takes gt"),
        (1, {"where": {"age": 1}, "targets": [1]}, "only one of them"),
        (1, {"labels": name, "targets": [1]}, "'labels' and 'targets' both"),
        (1, {"labels": "NoSuchLabel"}, "no label 'NoSuchLabel'"),
        (1, {"budget": 5}, "'costProperty' and 'budget' go together"),
        (1, {"cost_property": "age"}, "'costProperty' and 'budget' go together"),
        (1, {"cost_property": "age", "budget": -1}, "'budget' cannot be -1"),
        (1, {"cost_property": "agee", "budget": 1}, "Did you mean 'age'"),
        (1, {"targets": [77]}, "no node whose 'id' is 77"),
        (1, {"model": "LT"}, r"sum to 1.2; see the relationships \(0\)-->\(3\), \(4\)-->\(3\)"),
    ]:
        with pytest.raises(CoterieError, match=message):
            db.influence.seeds(name, k, **options)
    with pytest.raises(CoterieError, match=r"sum to 1.2; see the relationships"):
        db.index.estimate(name, "influence", model="LT")
    with pytest.raises(Neo4jError, match="cannot be compared"):
        cypher(
            f"MATCH (n:{name}) CALL coterie.influence.seeds($name, 1, {{where: {{age: n}}}}) "
            "YIELD key RETURN key",
            name=name,
        )
