"""The worker's login, which never repeats a password that Neo4j has refused.

After three wrong passwords in a row, Neo4j locks the account for everyone, and again with each
further one. So the worker neither retries nor exits, which would have it restarted to try again.
"""

import contextlib
from collections.abc import Iterator

import neo4j

from coterie.errors import ServerError
from coterie.store.database import Database, RefusedError

REFUSED = (
    "Neo4j refused the worker's password, and the worker will not try it again, lest the account "
    "be locked. Set NEO4J_PASSWORD to the right one, and restart `coterie worker`; for the local "
    "server, set it and run `coterie up`."
)


class Login:
    def __init__(self, driver: neo4j.Driver) -> None:
        self._driver = driver
        self._was_refused = False

    def database(self, name: str | None) -> Database:
        return Database(self._driver, name, self._guard, has_bridge=True)

    def check(self) -> None:
        if self._was_refused:
            raise ServerError(REFUSED) from None

    @contextlib.contextmanager
    def _guard(self) -> Iterator[None]:
        self.check()
        try:
            yield
        except RefusedError as error:
            if error.code.endswith(".Unauthorized"):
                self._was_refused = True
            self.check()
            raise
