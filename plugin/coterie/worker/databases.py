"""The worker's services for each database, with their background upkeep.

Upkeep ends watches and inherits leases, which only the server's one worker may do. That is the
worker that the bridge calls, and a restart of Neo4j can change which it is. So before each round,
a worker lists a graph whose name it made up. It answers that call with no rows, where any other
worker says that there is no such graph.
"""

import logging
import threading
import time
import uuid
from functools import partial
from typing import Any

from coterie.engine.building.upkeep import Upkeep
from coterie.engine.calls.call import Services
from coterie.engine.resources.jobs import Cluster
from coterie.engine.resources.memory import Budget
from coterie.errors import ServerError
from coterie.server.login import Login
from coterie.store.database import Database, RefusedError

_log = logging.getLogger(__name__)


class Databases:
    def __init__(self, login: Login, budget: Budget, cluster: Cluster | None) -> None:
        self._login, self._budget, self._cluster = login, budget, cluster
        self._services: dict[str, Services] = {}
        self._lock = threading.Lock()
        self._probe = [f"worker-{uuid.uuid4().hex}"]
        self._is_second = False

    def open(self, name: str) -> Services:
        self._login.check()
        with self._lock:
            if name not in self._services:
                database = self._login.database(name)
                services = Services(database, self._budget, self._cluster, is_worker=True)
                upkeep = Upkeep(services, partial(self._send_probe, database))
                threading.Thread(target=upkeep.run, daemon=True).start()
                self._services[name] = services
            return self._services[name]

    def open_before_any_call(self, name: str | None) -> None:
        """Start the upkeep of a database, by default the home one, once Neo4j answers."""
        last_fault = ""
        while True:
            try:
                self.open(resolved := self._login.database(name).resolve_name())
                break
            except ServerError as error:
                if str(error) != last_fault:
                    _log.warning("%s", last_fault := str(error))
            time.sleep(0.5)
        _log.info("Logged in to the database %r", resolved)

    def is_own_probe(self, request: dict[str, Any]) -> bool:
        return bool(request["arguments"] == self._probe)

    def check_is_only_worker(self) -> None:
        if self._is_second:
            raise ServerError(
                "Neo4j sends its calls to another worker, and a server has only one. Keep that "
                "one, or stop it and start this one at the address that "
                "server.coterie.worker_address names in neo4j.conf."
            )

    def _send_probe(self, database: Database) -> bool:
        """Whether the bridge calls this worker. Raises while it reaches none."""
        try:
            database.call_procedure("coterie.graph.list", self._probe, ["graphName"])
        except RefusedError as error:
            if "coterie.NotFoundError" not in str(error):
                raise
            self._is_second = True
        return not self._is_second
