"""`engine: 'spark'` on real executor processes gives the local engine's answers."""

from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import psutil
import pytest

from coterie import CancelledError, Coterie
from tests.integration.data import create_network, run_cypher
from tests.integration.servers import Server, wait_until

pytest.importorskip("pyspark")

SLOW = {"samples_per_node": 2000, "write": False}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("spark")).running(
        "--spark", "local-cluster[2,1,2048]"
    ) as up:
        yield up


@pytest.fixture(scope="module")
def db(server):
    with server.driver() as driver:
        db = Coterie(driver)
        create_network(driver, nx.powerlaw_cluster_graph(2500, 5, 0.6, seed=1), "Big")
        db.graph.project("big", "Big", "Big", orientation="UNDIRECTED")
        yield db


def build(db, kind, engine, **options):
    """The checksums of the stored index."""
    db.index.build("big", kind, **{"engine": engine, "write": False} | options)
    return run_cypher(
        db.driver,
        "MATCH (i:CoterieIndex {kind: $kind}), (c:CoterieChunk {generation: i.generation}) "
        "RETURN c.checksum ORDER BY c.number",
        kind=kind,
    )


def executors(server):
    family = server.local.supervisor.find().children(recursive=True)
    alive = [each for each in family if each.is_running() and each.status() != psutil.STATUS_ZOMBIE]
    return [each for each in alive if "CoarseGrainedExecutorBackend" in " ".join(each.cmdline())]


def sampling_job(db):
    """The running job, once Spark has reported some of its tasks done."""
    [first] = wait_until(
        lambda: [j for j in db.job.list() if j.status == "running" and "influence" in j.stage]
    )
    wait_until(lambda: db.job.list()[0].progress > first.progress)
    return first


@pytest.mark.parametrize("kind", ["clique", "hierarchy", "influence"])
def test_indexes_are_the_same_to_the_byte(server, db, kind):
    local = build(db, kind, "local")
    assert local and build(db, kind, "spark") == local
    assert wait_until(lambda: len(executors(server)) == 2)


def test_queries_are_the_same(db):
    for rate in (1, 0.5):
        options = {"sample_rate": rate, "random_seed": 3}
        local = db.rank.diverse("big", 7, 10, **options)
        assert (
            len(local) == 10 and db.rank.diverse("big", 7, 10, engine="spark", **options) == local
        )
    options = {"random_seed": 5, "reuse": False}
    assert db.influence.seeds("big", 5, engine="spark", **options) == db.influence.seeds(
        "big", 5, **options
    )


def test_cancelling_reaches_spark(db):
    with ThreadPoolExecutor(1) as pool:
        endless = pool.submit(build, db, "hierarchy", "spark", samples_per_node=100_000)
        try:
            sampling_job(db)
        finally:
            db.job.cancel(db.job.list()[0].job_id)
        with pytest.raises(CancelledError):
            endless.result(timeout=60)


def test_a_killed_executor_changes_nothing(server, db):
    with ThreadPoolExecutor(1) as pool:
        on_spark = pool.submit(build, db, "hierarchy", "spark", **SLOW)
        sampling_job(db)
        executors(server)[0].kill()
        assert not on_spark.done()
        assert on_spark.result(timeout=240) == build(db, "hierarchy", "local", **SLOW)


@pytest.mark.slow
def test_the_embedded_client_takes_a_session(db):
    from coterie.engine.resources.spark import open_session

    with open_session("local[1]") as session:
        embedded = Coterie(db.driver, embedded=True, spark=session)
        picks = embedded.rank.diverse("big", 7, 4, engine="spark")
        assert session.sparkContext.statusTracker().getJobInfo(0).status == "SUCCEEDED"
    assert picks == embedded.rank.diverse("big", 7, 4)
