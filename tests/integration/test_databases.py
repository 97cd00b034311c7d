"""Whole databases as users have them, one at a time, on a server of their own.

It has APOC's triggers, and allows a transaction 32 MB.
"""

import subprocess
from functools import partial
from zipfile import ZipFile

import networkx as nx
import pytest
from neo4j.exceptions import Neo4jError

from bench.databases import LOADERS
from coterie import Coterie, MemoryLimitError, StaleError
from coterie.release import cache_folder
from coterie.server.java import find_maven
from coterie.store.database import quote
from tests.graphs import shared_file
from tests.integration.browser import draw
from tests.integration.data import create_network, run_cypher
from tests.integration.manual import BLOCK, run_examples
from tests.integration.servers import NEO4J_VERSION, ROOT, Server, wait_until

APOC = "org.neo4j.procedure:apoc-core:5.26.0:jar:core"
HAS_APOC = NEO4J_VERSION.startswith("5.26.")
SETTINGS = "db.memory.transaction.max=32m", "dbms.security.procedures.unrestricted=apoc.*"
USER_DATA = """MATCH (n) WHERE NOT n:Coterie
RETURN count(n), sum(size(keys(n))), sum(size(labels(n))),
sum(COUNT { (n)-->() }), sum(COUNT { MATCH (n)-[r]->() UNWIND keys(r) AS key RETURN key })"""


def install_apoc(plugins):
    folder = cache_folder("apoc")
    if not [*folder.glob("*.jar")]:
        goal = "org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy"
        flags = "--batch-mode", "--quiet", f"-Dartifact={APOC}", f"-DoutputDirectory={folder}"
        subprocess.run([find_maven(), goal, *flags], cwd=folder, check=True)
    # It bundles an older commons-lang, which would hide the server's own and stop it.
    with ZipFile(next(folder.glob("*.jar"))) as whole, ZipFile(plugins / "apoc.jar", "w") as copy:
        for name in whole.namelist():
            if not name.startswith("org/apache/commons/lang3/"):
                copy.writestr(name, whole.read(name))


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    server = Server(tmp_path_factory.mktemp("databases"))
    server.set_own_settings(*SETTINGS)
    if HAS_APOC:
        install_apoc(server.home.neo4j / "plugins")
        server.environment["JAVA_TOOL_OPTIONS"] += (
            " -Dapoc.trigger.enabled=true -Dapoc.trigger.refresh=100"
        )
    with server.running("--memory", "2GB"):
        yield server


@pytest.fixture
def db(server):
    with server.driver() as driver:
        yield Coterie(driver)
        run = partial(run_cypher, driver)
        while run("MATCH ()-[r]->() WITH r LIMIT 4000 DELETE r RETURN count(*) AS n")[0]["n"]:
            pass
        run("MATCH (n:CoterieChunk) CALL (n) { DETACH DELETE n } IN TRANSACTIONS OF 1 ROW")
        run("MATCH (n) CALL (n) { DETACH DELETE n } IN TRANSACTIONS OF 2000 ROWS")
        for kind in ("CONSTRAINT", "INDEX"):
            for row in run(f"SHOW {kind} YIELD name, type WHERE type <> 'LOOKUP' RETURN name"):
                if row["name"] not in ("coterie_graph", "coterie_community"):
                    run(f"DROP {kind} {quote(row['name'])}")


@pytest.fixture
def cypher(db):
    return partial(run_cypher, db.driver)


@pytest.fixture
def load(db, cypher):
    """Fill the database. Whatever the test then does leaves the user's data as it was."""
    before = []

    def fill(name):
        shared_file(f"databases/{name}")
        LOADERS[name](db.driver)
        before.extend(cypher(USER_DATA))

    yield fill
    assert not before or cypher(USER_DATA) == before


@pytest.fixture
def edge_count(cypher):
    def project(labels, types):
        statement = "CALL coterie.graph.project('g', $labels, $types, {replace: true})"
        return cypher(statement, labels=labels, types=types)[0]["edgeCount"]

    return project


def check_suggestions(db, cypher, wanted):
    """Each runs and is about as large as it said, and one of the first three is this one."""
    suggestions = db.graph.suggest()
    assert any(wanted in each.cypher for each in suggestions[:3]), suggestions
    for each in suggestions:
        [made] = cypher(each.cypher)
        assert made["nodeCount"] == each.node_count, each
        assert made["edgeCount"] / 2.5 <= each.edge_count <= made["edgeCount"] * 2.5, each
    return suggestions


def test_movies(server, db, cypher, load, edge_count):
    load("movies")
    assert edge_count("Person", {"shared": "ACTED_IN", "minCount": 2}) == 15
    assert edge_count("Person", {"shared": "ACTED_IN"}) == 362
    db.index.build("g", "clique", write=False)
    densest = cypher("CALL coterie.community.clique('g', 'Keanu Reeves') YIELD k, size")
    assert densest == [{"k": 5, "size": 5}]
    run_examples(ROOT / "docs" / "movies.md", server, db, cypher)
    check_suggestions(db, cypher, "'Person', {shared: 'ACTED_IN'}")


@pytest.mark.slow
def test_browser_draws_the_community_with_its_films(server, db, load):
    load("movies")
    db.graph.project("costars", "Person", {"shared": "ACTED_IN"})
    db.index.build("costars", "clique", write=False)
    _, statement, _ = BLOCK.findall((ROOT / "docs" / "movies.md").read_text())[-1]
    assert {"KeanuReeves", "TheMatrix"} <= set(draw(server, statement, 8, "movies.png"))


def test_northwind(db, cypher, load, edge_count):
    load("northwind")
    bought = {"shared": ["PURCHASED", "ORDERS"]}
    assert edge_count("Customer", bought) == 3617
    assert edge_count("Customer", bought | {"strength": "jaccard", "top": 5}) == 368
    check_suggestions(db, cypher, "'Customer', {shared: ['PURCHASED', 'ORDERS']")


@pytest.mark.slow
def test_movielens(db, cypher, load, edge_count):
    load("movielens")
    liked = {"shared": {"type": "RATED", "where": {"rating": {"gte": 4}}}}
    assert edge_count("User", liked) == 140_425
    assert edge_count("User", liked | {"strength": "jaccard", "top": 10}) == 4972
    check_suggestions(db, cypher, "'User', {shared: 'RATED'")


@pytest.mark.slow
def test_all_films_that_share_a_rater(db, load):
    load("movielens")
    roomy = Coterie(db.driver, embedded=True, memory="4GB")
    assert roomy.graph.project("g", "Movie", {"shared": "RATED"}).edge_count == 13_157_672


def test_thrones(db, cypher, load, edge_count):
    load("thrones")
    first = {"type": "INTERACTS", "where": {"book": 1}, "weight": "weight"}
    assert edge_count("Character", first) == 684
    assert edge_count("Character", first | {"where": {"book": 1, "weight": {"gte": 5}}}) == 411
    check_suggestions(db, cypher, "{type: 'INTERACTS', weight: 'weight'}")


def test_names_stay_text_in_items_and_in_suggestions(db, cypher):
    odd = "a `b` \\u0060 \\u0027 'c' \"d\" $e {f}\n%s\\"
    thing, kind = quote(f"{odd}2"), quote(odd)
    cypher(
        f"UNWIND range(0, 1) AS t CREATE (thing:{thing} {{{kind}: $odd}}) WITH thing, t "
        f"UNWIND range(0, 2) AS n "
        f"CREATE (:{kind} {{{kind}: $odd + t + n}})-[:{kind} {{{kind}: $odd}}]->(thing)",
        odd=odd,
    )
    assert check_suggestions(db, cypher, "shared")[0].edge_count == 6
    step = {"type": odd, "label": f"{odd}2", "where": {odd: odd}, "nodeWhere": {odd: [odd]}}
    people = {"label": odd, "key": odd, "where": {odd: {"ne": f"{odd}00"}}}
    derived = {odd + "3": {"path": step, "property": odd}}
    assert db.graph.project(odd, people, {"shared": step}, properties=derived).edge_count == 4
    assert db.influence.seeds(odd, 1, where={odd + "3": odd}).target_count == 5


def test_a_delete_pays_for_the_listener_only_while_there_is_a_graph(db, cypher):
    def can_delete():
        try:
            with db.driver.session() as session, session.begin_transaction() as transaction:
                transaction.run("MATCH (n:Large) DELETE n").consume()
        except Neo4jError as error:
            assert "db.memory.transaction.max" in error.message
            return False
        return True

    cypher(
        "UNWIND range(1, 12000) AS n CALL (n) { CREATE (m:Large) SET m = $all } IN TRANSACTIONS",
        all={f"p{number}": number for number in range(16)},
    )
    name = create_network(db.driver, nx.complete_graph(3))
    db.graph.project(name, name, name)
    assert not can_delete()
    db.graph.drop(name)
    wait_until(lambda: not cypher("CALL coterie.internal.counts()")[0]["counts"])
    assert db.graph.list() == [] and can_delete()


@pytest.mark.skipif(not HAS_APOC, reason="this APOC is for Neo4j 5.26")
@pytest.mark.parametrize("trigger_first", [True, False])
def test_what_a_trigger_writes_is_seen(db, cypher, request, trigger_first):
    """Listeners run in the order in which they came, so both orders are tried."""
    wait_until(lambda: not cypher("CALL coterie.internal.counts()")[0]["counts"])
    network = nx.complete_graph([1, 2, 3])
    nx.set_node_attributes(network, 20, "age")
    name = create_network(db.driver, network, "T")
    system = partial(db.driver.execute_query, database_="system")

    def install():
        system(
            "CALL apoc.trigger.install('neo4j', 'orders', $statement, {phase: 'before'})",
            statement="UNWIND $createdNodes AS made WITH made WHERE made:Order MATCH (n:T {id: 1}) "
            "SET n += properties(made) WITH made, n WHERE made.cut MATCH (n)-[r:T]-() DELETE r",
        )
        wait_until(lambda: cypher("CALL apoc.trigger.list()"))

    def uninstall():
        system("CALL apoc.trigger.dropAll('neo4j')")
        wait_until(lambda: not cypher("CALL apoc.trigger.list()"))

    request.addfinalizer(uninstall)
    for step in [install, partial(db.graph.project, "t", name, name)][
        :: 1 if trigger_first else -1
    ]:
        step()

    def young():
        [row] = db.influence.spread("t", 2, where={"age": 20}, samples=2)
        return row.target_count, row.stale

    assert young() == (3, False)
    cypher("CREATE (:Order {note: 1})")
    assert young() == (3, False)
    cypher("CREATE (:Order {age: 50})")
    assert young() == (2, False)
    for order in ("{cut: true}", "{id: 9}"):
        cypher(f"CREATE (:Order {order})")
        assert db.graph.list("t").stale and db.graph.refresh("t").changed

    db.graph.project("t", name, name, refresh="live", replace=True)
    cypher("MATCH (a:T {id: 9}), (b:T {id: 2}) SET a.id = 1 CREATE (a)-[:T]->(b)")
    assert db.graph.list("t").edge_count == 2
    cypher("CREATE (:Order {cut: true, id: 7})")
    wait_until(lambda: not db.graph.list("t").stale)  # a late trigger's deletion forces a pull
    assert [row.keys for row in db.community.local("t", [7])] == [[7]]


def test_a_live_graph_of_every_label_follows_new_labels(db, cypher):
    create_network(db.driver, nx.path_graph(3), "Early")
    db.graph.project("all", "*", "*", refresh="live")
    db.index.build("all", "truss")
    ask = "CALL coterie.community.truss('all', 0) YIELD k, nodes, stale "
    ask += "RETURN k, size(nodes), stale"
    cypher("MATCH (a:Early {id: 0}), (b:Early {id: 2}) CREATE (a)-[:NEW]->(b)")
    cypher("MATCH (n:Early {id: 1}) REMOVE n:Early")
    assert "no label" in db.graph.list("all").notes[-1] and cypher(ask)[0]["stale"]
    cypher("MATCH (n {id: 1}) WHERE labels(n) = [] SET n:Late")
    assert [*cypher(ask)[0].values()] == [3, 3, False]
    cypher("MATCH (n:Late) REMOVE n:Late SET n:Later")
    assert [*cypher(ask)[0].values()] == [3, 3, False]
    assert db.index.verify("all", "truss").ok


@pytest.mark.slow
def test_reads_and_writes_fit_a_small_transaction(server, db, cypher):
    nodes, clustered = 400_000, 20_000
    cypher(
        "UNWIND range(0, $count - 1, 2) AS n CALL (n) { CREATE (:Many {id: n, text: "
        "$text})-[:PAIR]->(:Many {id: n + 1}) } "
        "IN TRANSACTIONS OF 2000 ROWS",
        count=nodes,
        text="x" * 100,
    )
    made = db.graph.project("many", "Many", "PAIR", assign_keys=True)
    assert (made.node_count, made.edge_count) == (nodes, nodes // 2)
    reached = db.influence.spread("many", 0, where={"text": {"exists": True}}, samples=2)
    assert reached.target_count == nodes // 2
    db.graph.project("some", {"label": "Many", "where": {"id": {"lt": 2 * clustered}}}, "PAIR")
    db.index.build("some", "hierarchy", samples_per_node=1)
    assert db.index.verify("some", "hierarchy").ok
    for name in ("some", "many"):
        db.graph.drop(name)
    assert "Using Cypher" not in server.home.worker_log.read_text()


@pytest.mark.slow
def test_a_node_that_100_000_share(db, cypher):
    cypher("CREATE (:Phone {number: '555'})")
    cypher(
        "MATCH (phone:Phone) UNWIND range(1, 100000) AS n CALL (phone, n) { CREATE (:Caller "
        "{id: n})-[:HAS]->(phone) } "
        "IN TRANSACTIONS OF 2000 ROWS"
    )
    with pytest.raises(MemoryLimitError, match="number: '555'.*100,000 reach.*maxHolders"):
        db.graph.project("rings", "Caller", {"shared": "HAS"})
    assert (
        db.graph.project("rings", "Caller", {"shared": "HAS", "maxHolders": 20}).node_count
        == 100_000
    )
    # A page ends in the middle of the hub's relationships.
    both = [{"label": "Phone", "key": "number"}, "Caller"]
    reverse = {"path": {"type": "HAS", "orientation": "REVERSE"}}
    assert db.graph.project("star", both, reverse).edge_count == 100_000


@pytest.mark.slow
@pytest.mark.parametrize("refresh", ["manual", "live"])
def test_a_restart_keeps_a_pattern_and_a_read_only_database_vouches_for_nothing(
    server, db, load, refresh
):
    load("movies")
    items = ["DIRECTED", {"shared": "ACTED_IN", "top": 3}]
    db.graph.project("g", ["Person", "Movie"], items, refresh=refresh)
    db.index.build("g", "truss", write=False)
    before = db.community.truss("g", "Keanu Reeves")
    try:
        for setting, stale in [("server.databases.default_to_read_only=true", None), ("", False)]:
            server.down()
            server.set_own_settings(*SETTINGS, setting)
            server.up()
            wait_until(server.answers)
            with server.driver() as driver:
                [after] = Coterie(driver).community.truss("g", "Keanu Reeves")
                assert (after.keys, after.stale) == (before.keys, stale)
                if stale is None:
                    with pytest.raises(StaleError, match="No listener"):
                        Coterie(driver).community.truss("g", "Keanu Reeves", on_stale="fail")
    finally:
        server.set_own_settings(*SETTINGS)
