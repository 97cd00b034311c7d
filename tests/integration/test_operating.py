"""What happens to a server in service: timeouts, a new address, a new password, a restore.

These share a server of their own, with a short `db.transaction.timeout`, in a folder whose name
is not ASCII, and in a locale that is.
"""

import shutil
import subprocess
import time
from pathlib import Path

import psutil
import pytest

from coterie import Coterie, ServerError
from coterie.server.local import free_port
from coterie.server.target import Target
from coterie.store.database import Database
from tests.integration.servers import ENDLESS, PASSWORD, Server, last_words, paused, wait_until

pytestmark = pytest.mark.slow

TIMEOUT = 2


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    server = Server(tmp_path_factory.mktemp("operating") / "josé 数据")
    server.environment["PYTHONPATH"] = str(Path(__file__).parent / "pausing")
    server.environment["LC_ALL"] = "C"
    server.set_own_settings(
        f"db.transaction.timeout={TIMEOUT}s", "db.transaction.monitor.check.interval=100ms"
    )
    with server.running():
        yield server


@pytest.fixture
def database(server):
    with server.driver() as driver:
        yield Database(driver, None)


@pytest.fixture
def db(server, database):
    """With the graph 't', a triangle that has a truss index."""
    database.write("MERGE (a:T {id: 1})-[:T]->(:T {id: 2})-[:T]->(:T {id: 3})-[:T]->(a)")
    with Coterie.connect(server.uri, server.auth) as db:
        if not db.graph.list():
            db.graph.project("t", "T", "T")
            db.index.build("t", "truss")
        yield db


def refresh(db):
    return lambda: db.graph.refresh("t")


def test_a_long_call_and_a_long_pull_outlast_the_servers_timeout(server, db):
    with paused(server, "pull", refresh(db)) as call:
        time.sleep(22)  # also past the silence after which the bridge gives a worker up
    assert call.result().node_count == 3


def test_a_statement_that_times_out_says_so(server):
    assert "db.transaction.timeout" in server.run("query", ENDLESS, check=False).stderr


def test_a_statement_can_lift_the_timeout(server, db):
    command = "query", "CALL coterie.graph.refresh('t')", "--timeout", "0"
    with paused(server, "pull", lambda: server.run(*command)) as call:
        time.sleep(TIMEOUT + 1)
    assert "nodeCount" in call.result().stdout


def test_when_neo4j_comes_back_with_another_address_the_workers_swap_roles(server, db):
    server.local.neo4j.stop()
    conf, port = server.home.neo4j / "conf" / "neo4j.conf", free_port()
    original = conf.read_bytes()
    conf.write_bytes(original + f"server.coterie.worker_address=127.0.0.1:{port}\n".encode())
    with server.start_worker(port) as worker:
        try:
            wait_until(lambda: "Serving on" in worker.stderr.readline())
            server.up()
            wait_until(lambda: "to another worker" in server.home.worker_log.read_text())
            assert not db.community.truss("t", 1).stale and worker.poll() is None
        finally:
            worker.kill()
            conf.write_bytes(original)
            server.down()
            server.up()


def test_a_worker_that_is_process_1_ends_on_sigterm(server):
    alone = "unshare", "--pid", "--fork", "--kill-child", "--mount-proc"
    if not shutil.which("unshare") or subprocess.run([*alone, "true"]).returncode:
        pytest.skip("this user cannot make a process 1 with unshare")
    nowhere = f"bolt://127.0.0.1:{free_port()}"
    with server.start_worker(free_port(), alone, NEO4J_URI=nowhere) as worker:
        wait_until(lambda: "Serving on" in worker.stderr.readline())
        psutil.Process(worker.pid).children()[0].terminate()
        last_words(worker)
    assert worker.returncode == 0


def test_the_worker_and_the_clients_carry_on_after_an_older_backup_is_restored(
    server, db, database, tmp_path
):
    data, embedded = server.home.neo4j / "data", Coterie(db.driver, embedded=True)
    worker = server.status()["workerPid"]
    server.local.neo4j.stop()
    shutil.copytree(data, tmp_path / "backup")
    server.up()
    for node in range(4, 60):
        database.write("MATCH (a:T {id: 1}) CREATE (a)-[:T]->(:T {id: $id})", id=node)
    db.graph.refresh("t")
    assert db.community.list("t", "truss", 2).size == embedded.graph.list("t").node_count == 59

    server.local.neo4j.stop()
    shutil.rmtree(data)
    shutil.move(tmp_path / "backup", data)
    server.up()
    with server.driver() as driver:
        for client in (Coterie(driver), db, embedded):
            [row] = client.community.list("t", "truss", 2)
            assert row.keys == [1, 2, 3] and not row.stale
    assert server.status()["workerPid"] == worker


def test_a_changed_password_locks_nobody_out(server, database):
    new = "nouveau/mot de passe é"
    change = "ALTER CURRENT USER SET PASSWORD FROM $old TO $new"
    database.read(change, old=PASSWORD, new=new)

    def logs_in_and_hears_the_remedy():
        time.sleep(5)  # three wrong passwords in a row would lock the account by now
        with (
            Target(server.uri, ("neo4j", new)).driver() as driver,
            pytest.raises(ServerError, match="refused the worker's password.*coterie up"),
        ):
            Coterie(driver).job.list()

    def restarts():
        return server.home.worker_log.read_text().count("Loading the kernels")

    server.local.neo4j.stop()
    server.start_neo4j_alone()
    logs_in_and_hears_the_remedy()
    before = restarts()
    server.local.supervisor.find().children()[0].kill()
    wait_until(lambda: server.home.worker_log.read_text().count("Serving on") > before)
    logs_in_and_hears_the_remedy()
    assert restarts() == before + 1

    server.up(NEO4J_PASSWORD=new)
    with Coterie.connect(server.uri, ("neo4j", new)) as db:
        db.graph.list()
        Database(db.driver, None).read(change, old=new, new=PASSWORD)
    worker = server.local.supervisor.find()
    server.up()  # the worker's sessions are still open, and it gets the new password all the same
    assert server.answers() and server.local.supervisor.find() != worker
