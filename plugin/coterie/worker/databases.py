"""The worker's services for each database, with their background upkeep."""

import contextlib
import threading
import time

import neo4j

from coterie.engine.building.upkeep import Upkeep
from coterie.engine.calls.call import Services
from coterie.engine.resources.jobs import Cluster
from coterie.engine.resources.memory import Budget
from coterie.errors import ServerError
from coterie.store.database import Database


class Databases:
    def __init__(self, driver: neo4j.Driver, budget: Budget, cluster: Cluster | None) -> None:
        self._driver, self._budget, self._cluster = driver, budget, cluster
        self._services: dict[str, Services] = {}
        self._lock = threading.Lock()

    def open(self, name: str) -> Services:
        with self._lock:
            if name not in self._services:
                database = Database(self._driver, name)
                services = Services(database, self._budget, self._cluster, is_worker=True)
                threading.Thread(target=Upkeep(services).run_forever, daemon=True).start()
                self._services[name] = services
            return self._services[name]

    def open_before_any_call(self, name: str | None) -> None:
        """Start the upkeep of a database, by default the home one, once Neo4j answers."""
        while True:
            with contextlib.suppress(ServerError):
                self.open(Database(self._driver, name).resolve_name())
                return
            time.sleep(0.5)
