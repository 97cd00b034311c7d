"""One Neo4j database: statements, quoting, and errors that name a remedy.

No session carries bookmarks. Each goes to the server that takes the writes, so it needs none, and
after an older backup is restored it would wait for transactions that never come.
"""

import contextlib
import math
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from typing import Any

import neo4j
from neo4j.exceptions import DriverError, Neo4jError

from coterie.errors import ServerError

Run = Callable[..., list[neo4j.Record]]
Stream = Callable[..., Iterator[neo4j.Record]]
Progress = Callable[[float], None]  # takes the share done, and raises to cancel

_PREFIX = "CYPHER 5 "
_NO_TIMEOUT = 0  # whatever db.transaction.timeout says: a pull or a build takes what it takes
_WRITE_SECONDS = 60
_STREAMED_ROWS = 16  # each may be a megabyte, and a cancelled read waits for those on their way
# A schema change waits for the users of its label, and the caller may be one.
_SCHEMA_SECONDS = 10
_TERMINATE = (
    "SHOW TRANSACTIONS YIELD transactionId AS id, metaData WHERE metaData.mark = $mark "
    "TERMINATE TRANSACTIONS id YIELD message RETURN message"
)


class RefusedError(ServerError):
    """Neo4j answered with an error."""

    def __init__(self, message: str, code: str) -> None:
        super().__init__(message)
        self.code = code


def quote(name: str) -> str:
    """A label, type or property name as Cypher, which reads `\\u0060` as a backtick anywhere."""
    return "`" + name.replace("\\", "\\u005C").replace("`", "``") + "`"


class Database:
    """Each session runs inside a `guard`, which sees its errors. The worker's `has_bridge`."""

    def __init__(
        self,
        driver: neo4j.Driver,
        name: str | None,
        guard: Callable[[], contextlib.AbstractContextManager[None]] = contextlib.nullcontext,
        has_bridge: bool = False,
    ) -> None:
        self._driver, self._guard = driver, guard
        self.name, self.has_bridge = name, has_bridge

    def resolve_name(self) -> str:
        return self.read("CALL db.info() YIELD name")[0][0]

    def read(self, statement: str, /, **parameters: Any) -> list[neo4j.Record]:
        with self._session() as session:
            query = neo4j.Query(_PREFIX + statement, timeout=_NO_TIMEOUT)
            return list(session.run(query, parameters))

    def has_procedure(self, name: str) -> bool:
        return bool(self.read("SHOW PROCEDURES YIELD name WHERE name = $name", name=name))

    def call_procedure(
        self, name: str, arguments: list[Any], columns: list[str]
    ) -> list[neo4j.Record]:
        parameters = {f"a{place}": value for place, value in enumerate(arguments)}
        listed = ", ".join(f"${each}" for each in parameters)
        return self.read(f"CALL {name}({listed}) YIELD {', '.join(columns)}", **parameters)

    @contextlib.contextmanager
    def reading(self) -> Iterator[Stream]:
        """Several statements in one transaction, within which node ids hold."""
        with (
            self._session(fetch_size=_STREAMED_ROWS) as session,
            session.begin_transaction(timeout=_NO_TIMEOUT) as transaction,
        ):
            yield lambda statement, /, **parameters: iter(
                transaction.run(_PREFIX + statement, parameters)
            )

    def write(self, statement: str, /, **parameters: Any) -> list[neo4j.Record]:
        return self.transact(lambda run: run(statement, **parameters))

    def change_schema(self, statement: str) -> None:
        """Neo4j applies no timeout to a schema change, so a timer terminates one that waits."""
        mark, ended = uuid.uuid4().hex, threading.Event()

        def terminate_when_overdue() -> None:
            while not ended.wait(_SCHEMA_SECONDS):
                with contextlib.suppress(ServerError):
                    self.read(_TERMINATE, mark=mark)

        threading.Thread(target=terminate_when_overdue, daemon=True).start()
        try:
            self._commit(lambda run: run(statement), mark, _SCHEMA_SECONDS)
        finally:
            ended.set()

    def transact(self, steps: Callable[[Run], Any], mark: str = "") -> Any:
        """Commit `steps`, again after a deadlock. Neo4j itself would wait for a lock forever."""
        return self._commit(steps, mark, _WRITE_SECONDS)

    def _commit(self, steps: Callable[[Run], Any], mark: str, patience: float) -> Any:
        @neo4j.unit_of_work(timeout=_WRITE_SECONDS, metadata={"app": "coterie", "mark": mark})
        def attempt(transaction: neo4j.ManagedTransaction) -> Any:
            return steps(_runner(transaction))

        # A little less, since Neo4j counts in whole milliseconds.
        with self._session(overdue_at=time.monotonic() + 0.99 * patience) as session:
            return session.execute_write(attempt)

    @contextlib.contextmanager
    def _session(self, overdue_at: float = math.inf, **settings: Any) -> Iterator[neo4j.Session]:
        with self._guard():
            try:
                with self._driver.session(
                    database=self.name, notifications_min_severity="OFF", **settings
                ) as session:
                    yield session
            except Neo4jError as error:
                is_overdue = time.monotonic() >= overdue_at
                raise RefusedError(_explain(error, is_overdue), error.code or "") from None
            except (DriverError, OSError) as error:
                raise ServerError(
                    f"The connection to Neo4j failed ({error}). Call again once it is back."
                ) from None


def _explain(error: Neo4jError, is_overdue: bool) -> str:
    code = error.code or ""
    # Neo4j gives this one code to whatever ends a transaction that waits for a lock.
    was_waiting = "LockClientStopped" in code
    if was_waiting and is_overdue:
        return (
            "Coterie gave up waiting for a lock that another transaction holds, perhaps the "
            "calling one. End that transaction, then call the procedure in a statement of its "
            "own, with no MATCH before it."
        )
    if was_waiting:
        return (
            "Neo4j terminated a transaction of Coterie's, by an operator's command or to shut "
            "down. Call again."
        )
    if "TimedOut" in code and is_overdue:
        return (
            f"A write timed out after {_WRITE_SECONDS} s, which is Coterie's limit for one batch. "
            "Call again when Neo4j is less busy, or give it more heap and page cache."
        )
    return f"Neo4j refused a statement: {error.message}"


def _runner(transaction: neo4j.ManagedTransaction) -> Run:
    def run(statement: str, /, **parameters: Any) -> list[neo4j.Record]:
        return list(transaction.run(_PREFIX + statement, parameters))

    return run


def batches(count: int, size: int, progress: Progress) -> Iterator[slice]:
    for start in range(0, count, size):
        progress(start / count)
        yield slice(start, start + size)
