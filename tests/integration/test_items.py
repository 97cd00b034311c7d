"""Each kind of item against the same thing said in plain Cypher, on random databases."""

from collections import Counter

import networkx as nx
import pytest

from coterie import Coterie, InputError, LabelledKey
from tests.integration.mixed import Mixed
from tests.naive_projections import keep_top, shared_pairs

# The label items, and for a node `%` the place of its label and its key, or null.
BOTH = ["A?", "B?"], "CASE WHEN %:A? THEN [0, %.id] WHEN %:B? THEN [1, %.id] END"
FILTERED = (
    [{"label": "B?", "where": {"age": {"gte": 2}}}, {"label": "A?", "key": "id"}],
    "CASE WHEN %:B? AND %.age >= 2 THEN [0, %.id] WHEN %:A? THEN [1, %.id] END",
)
BY_DERIVED = (
    [{"label": "A?", "where": {"near": {"exists": True, "ne": 1}}}],
    "CASE WHEN %:A? AND EXISTS { (%)-[:S?]->(near WHERE near.age IS NOT NULL) } "
    "AND NOT EXISTS { (%)-[:S?]->({age: 1}) } THEN [0, %.id] END",
)
PROPERTIES = {"near": {"path": {"type": "S?", "orientation": "NATURAL"}, "property": "age"}}
OUT_R, IN_S = {"type": "R?", "orientation": "NATURAL"}, {"type": "S?", "orientation": "REVERSE"}
TAGGED = "'a' IN [] + %.tags"

# An item, the clauses that find `a`, `b` and `weight`, and whether it has no direction.
DIRECT = [
    (
        {"type": "R?", "where": {"w": {"gt": 1, "lte": 2.5}}},
        "MATCH (a)-[r:R? WHERE 1 < r.w <= 2.5]->(b) WITH a, b, 1 AS weight",
        False,
    ),
    (
        {"type": "S?", "weight": "w", "defaultWeight": 0.5, "orientation": "REVERSE"},
        "MATCH (a)<-[r:S?]-(b) WITH a, b, coalesce(r.w, 0.5) AS weight WHERE weight > 0",
        False,
    ),
    (
        {"type": "R?", "where": {"w": {"ne": [1, 4]}}, "weight": "w", "orientation": "UNDIRECTED"},
        "MATCH (a)-[r:R? WHERE r.w <> 1 AND r.w <> 4 AND r.w > 0]->(b) WITH a, b, r.w AS weight",
        True,
    ),
    ("S?", "MATCH (a)-[:S?]->(b) WITH a, b, 1 AS weight", False),
]
PATHS = [
    ({"path": [OUT_R, "S?"]}, "MATCH (a)-[:R?]->(x) MATCH (x)-[:S?]-(b)", False),
    (
        {"path": ["R?", "R?"], "minCount": 2, "top": 2},
        "MATCH (a)-[:R?]-(x) MATCH (x)-[:R?]-(b)",
        True,
    ),
    (
        {
            "path": [
                {"type": "R?", "label": "X?"},
                {"type": "S?", "where": {"w": [1, 2]}},
                IN_S | {"nodeWhere": {"tags": "a"}},
            ],
            "top": 3,
        },
        f"MATCH (a)-[:R?]-(x:X?) MATCH (x)-[r:S? WHERE r.w IN [1, 2]]-(y) MATCH (y)<-[:S?]-(b) "
        f"WHERE {TAGGED.replace('%', 'b')}",
        False,
    ),
    (
        {"path": [OUT_R, "S?"], "orientation": "UNDIRECTED", "minCount": 2, "top": 2},
        "CALL () { MATCH (a)-[:R?]->(x) MATCH (x)-[:S?]-(b) RETURN a, b "
        "UNION ALL MATCH (b)-[:R?]->(x) MATCH (x)-[:S?]-(a) RETURN a, b }",
        True,
    ),
]
SHARED = [
    ({"shared": "R?"}, "MATCH (a)-[:R?]-(end)"),
    ({"shared": {"type": "S?", "label": "X?"}, "minCount": 2}, "MATCH (a)-[:S?]-(end:X?)"),
    (
        {"shared": [OUT_R, IN_S], "strength": "jaccard", "top": 2, "maxHolders": 5},
        "MATCH (a)-[:R?]->(x) MATCH (x)<-[:S?]-(end)",
    ),
    (
        {
            "shared": {"type": "R?", "nodeWhere": {"age": {"exists": False}}},
            "strength": "cosine",
            "minStrength": 0.6,
        },
        "MATCH (a)-[:R?]-(end WHERE end.age IS NULL)",
    ),
]


def expected_arcs(mixed, key, item):
    """The weight of each arc, with nodes as [place of the label, id]."""
    keys = f"{key.replace('%', 'a')} AS a, {key.replace('%', 'b')} AS b"
    for known, match in SHARED:
        if known is item:
            ends = {}
            for row in mixed.run(f"{match} RETURN {key.replace('%', 'a')} AS a, end.at AS end"):
                if row["a"]:
                    ends.setdefault(tuple(row["a"]), set()).add(row["end"])
            cut = "maxHolders", "minCount", "strength", "minStrength", "top"
            defaults = None, 1, "count", 0, None
            return both_ways(shared_pairs(ends, *map(item.get, cut, defaults)))
    [(match, undirected)] = [rest for known, *rest in DIRECT + PATHS if known is item]
    arcs, is_path = Counter(), "WITH" not in match
    for row in mixed.run(f"{match} RETURN {keys}, {'1 AS' * is_path} weight"):
        if row["a"] and row["b"] and row["a"] != row["b"]:
            arcs[tuple(row["a"]), tuple(row["b"])] += row["weight"]
    if is_path:
        arcs = {pair: count for pair, count in arcs.items() if count >= item.get("minCount", 1)}
        arcs = keep_top(
            {(a, b): n for (a, b), n in arcs.items() if a < b or not undirected}, item.get("top")
        )
    return both_ways(arcs) if undirected else Counter(arcs)


def both_ways(pairs):
    return Counter(pairs) + Counter({(b, a): weight for (a, b), weight in pairs.items()})


class Projected:
    def __init__(self, db, mixed, name, labels, items):
        self.db, self.mixed, self.name, self.items = db, mixed, mixed.named(name), items
        self.labels, self.key = mixed.named(labels[0]), labels[1]
        db.graph.project(
            self.name, self.labels, mixed.named(items), properties=mixed.named(PROPERTIES)
        )

    def public(self, node):
        names = [each if isinstance(each, str) else each["label"] for each in self.labels]
        return LabelledKey(names[node[0]], node[1]) if names[1:] else node[1]

    def keys(self):
        rows = self.mixed.run(f"MATCH (n:M?) RETURN {self.key.replace('%', 'n')} AS key")
        return [self.public(row["key"]) for row in rows if row["key"]]

    def expected(self):
        arcs = sum((expected_arcs(self.mixed, self.key, item) for item in self.items), Counter())
        is_weighted = any(
            isinstance(each, dict) and {"weight", "path", "shared"} & set(each)
            for each in self.items
        )
        return {
            (self.public(a), self.public(b)): w if is_weighted else 1 for (a, b), w in arcs.items()
        }

    def found(self, db=None):
        rows = (db or self.db).graph.edges(self.name, self.keys())
        arcs = {(row.source_key, row.target_key): row.weight for row in rows}
        directed = [each for each, _, undirected in DIRECT + PATHS if not undirected]
        return arcs if any(item in directed for item in self.items) else dict(both_ways(arcs))


@pytest.fixture
def projecting(db):
    made = []

    def project(mixed, labels, items):
        made.append(Projected(db, mixed, f"mixed{len(made)}?", labels, items))
        return made[-1]

    yield project
    for each in made:
        db.graph.drop(each.name)


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(n, marks=pytest.mark.slow) for n in range(1, 7))]
)
def test_each_item_equals_plain_cypher(driver, projecting, seed):
    mixed, items = Mixed(driver, seed), [each[0] for each in DIRECT + PATHS + SHARED]
    for place, item in enumerate(items):
        labels = [BOTH, FILTERED, BOTH, BY_DERIVED][(place + seed) % 4 if seed else place % 2]
        try:
            graph = projecting(mixed, labels, [item])
        except InputError as error:
            assert seed and "ends outside" in str(error)
            assert not expected_arcs(mixed, labels[1], item)
            continue
        assert graph.found() == pytest.approx(graph.expected()), item
        assert seed or graph.found(), item


@pytest.mark.parametrize(
    "labels",
    [FILTERED, *(pytest.param(each, marks=pytest.mark.slow) for each in (BOTH, BY_DERIVED))],
)
def test_a_union_is_stored_and_ranks_as_networkx_does(db, driver, projecting, labels):
    graph = projecting(
        Mixed(driver, 7), labels, [each[0] for each in DIRECT + PATHS[:2] + SHARED[2:]]
    )
    expected, from_storage = graph.expected(), Coterie(driver, embedded=True)
    assert graph.found() == graph.found(from_storage) == pytest.approx(expected)
    assert not from_storage.graph.refresh(graph.name).changed

    network = nx.DiGraph([(a, b, {"weight": weight}) for (a, b), weight in expected.items()])
    source = next(iter(network))
    scores = nx.pagerank(network, personalization={source: 1}, tol=1e-13, max_iter=1000)
    picks = db.rank.diverse(graph.name, source, 30, diversity=0)
    assert picks and [pick.score for pick in picks] == pytest.approx(
        [scores[pick.key] for pick in picks]
    )
    for kind in ("truss", "clique", "hierarchy", "influence"):
        db.index.build(graph.name, kind, **{"write_relationships": True} if kind == "truss" else {})
        assert from_storage.index.verify(graph.name, kind).ok


def test_paths_are_the_walks_behind_each_edge(driver, cypher, projecting):
    mixed = Mixed(driver, 0)
    for item in [DIRECT[0][0], DIRECT[3][0], PATHS[0][0], PATHS[1][0], PATHS[2][0], SHARED[1][0]]:
        graph = projecting(mixed, BOTH, [item])
        statement = (
            "CALL coterie.graph.edges($name, $keys, {pathLimit: $limit}) YIELD source, "
            "target, weight, paths "
            "RETURN weight, size(paths) AS count, "
            "all(path IN paths WHERE nodes(path)[0] = source AND nodes(path)[-1] = target) AS joins"
        )
        rows = cypher(statement, name=graph.name, keys=graph.keys(), limit=1000)
        assert rows and all(row["joins"] and row["count"] >= row["weight"] for row in rows), item
        assert "path" not in item or all(row["count"] == row["weight"] for row in rows), item
        assert {
            row["count"] for row in cypher(statement, name=graph.name, keys=graph.keys(), limit=1)
        } == {1}


@pytest.mark.parametrize(
    ("seed", "changes"),
    [(0, 15), *(pytest.param(n, 120, marks=pytest.mark.slow) for n in (1, 2, 3))],
)
def test_no_change_escapes_the_flag_before_or_after_its_commit(
    db, driver, projecting, seed, changes
):
    mixed, verdicts = Mixed(driver, seed), Counter()
    graphs = [
        projecting(mixed, FILTERED, [DIRECT[2][0]]),
        projecting(mixed, BOTH, [PATHS[2][0]]),
        projecting(mixed, BY_DERIVED, [SHARED[2][0], SHARED[3][0]]),
    ]
    flag = "CALL coterie.graph.list($name) YIELD stale RETURN stale"
    for _ in range(changes):
        with driver.session() as session, session.begin_transaction() as transaction:
            made = [mixed.change() for _ in range(mixed.chance.choice([1, 1, 2, 3]))]
            for statement, parameters in made:
                transaction.run(statement, parameters).consume()
            inside = [transaction.run(flag, name=each.name).single()[0] for each in graphs]
        for graph, stale in zip(graphs, inside, strict=True):
            assert db.graph.list(graph.name).stale == stale, made
            verdicts[stale, changed := db.graph.refresh(graph.name).changed] += 1
            assert stale or not changed, made
        # A derived property is current too.
        targets = db.influence.spread(
            graphs[1].name, graphs[1].keys()[0], where={"near": 2}, samples=2
        )
        [holders] = mixed.run(
            "MATCH (n:A?|B?) WHERE (n)-[:S?]->({age: 2}) RETURN count(n) AS count"
        )
        assert sum(row.target_count for row in targets) == holders["count"], made
    assert verdicts[False, False] > changes / 2 and verdicts[True, True] > changes / 5
    assert all(graph.found() == pytest.approx(graph.expected()) for graph in graphs)
