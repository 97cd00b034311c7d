"""Start the worker."""

import gc
import logging
import os
import signal
import threading
from pathlib import Path

import neo4j
import psutil

from coterie.engine.resources.machine import usable_memory
from coterie.engine.resources.memory import Budget
from coterie.engine.resources.spark import SparkCluster
from coterie.engine.warm_up import warm_up
from coterie.errors import ServerError, format_bytes
from coterie.server.java import java_environment
from coterie.server.login import Login
from coterie.worker.databases import Databases
from coterie.worker.serving import WorkerServer

_log = logging.getLogger(__name__)


def run_worker(
    driver: neo4j.Driver,
    database: str | None,
    address: tuple[str, int],
    secret_file: Path,
    memory: int | None,
    spark: str | None,
) -> None:
    """Serve until the process is ended. Neo4j may be down, and may restart, at any time."""
    logging.basicConfig(level=logging.WARNING, format="%(asctime)s %(message)s")
    logging.getLogger("coterie").setLevel(logging.INFO)
    if os.getpid() == 1:  # as in a container, where a signal without a handler is ignored
        signal.signal(signal.SIGTERM, lambda *_: os._exit(0))
    secret = _read_secret(secret_file)
    cluster = _cluster(spark) if spark else None
    _log.info("Loading the kernels")
    warm_up()
    gc.freeze()  # Numba leaves many objects, which every full collection would walk

    budget = Budget(memory)
    if budget.total > (usable := usable_memory()):
        _log.warning("--memory exceeds the %s that this process may have", format_bytes(usable))
    budget.reserved = min(psutil.Process().memory_info().rss, budget.total // 2)
    databases = Databases(Login(driver), budget, cluster)
    try:
        server = WorkerServer(address, secret, databases)
    except OSError as error:
        raise ServerError(
            f"The worker cannot listen on {address[0]}:{address[1]}: {error.strerror}. Stop what "
            "listens there, or pick another port with `coterie plugin install --worker`."
        ) from None
    threading.Thread(target=databases.open_before_any_call, args=[database], daemon=True).start()
    _log.info("Serving on %s:%d with a budget of %s", *address, format_bytes(budget.total))
    with server:
        server.serve()


def _cluster(master: str) -> SparkCluster:
    os.environ.update(java_environment())
    return SparkCluster.of_master(master)


def _read_secret(file: Path) -> str:
    try:
        secret = file.read_text(encoding="utf-8").strip()
    except OSError as error:
        secret, fault = "", error.strerror
    else:
        fault = "it is empty"
    if not secret:
        raise ServerError(
            f"The worker has no secret in {file}: {fault}. Run `coterie plugin install`, or pass "
            "the bridge's file as --secret-file."
        )
    return secret
