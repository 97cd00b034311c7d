"""The two ways to an answer: through the procedures, or through an engine in this process."""

import re
from collections.abc import Sequence
from datetime import datetime, timezone
from typing import Any, Protocol

import neo4j.graph
import neo4j.spatial
from neo4j.time import DateTime

from coterie import errors
from coterie.rows import Row
from coterie.store.database import Database, RefusedError


class Route(Protocol):
    def call(self, operation: str, row_type: Any, arguments: list[Any]) -> Sequence[Row]: ...


class Procedures:
    def __init__(self, database: Database) -> None:
        self._database = database

    def call(self, operation: str, row_type: Any, arguments: list[Any]) -> Sequence[Row]:
        columns = list(row_type.columns.values())
        try:
            records = self._database.call_procedure(f"coterie.{operation}", arguments, columns)
        except RefusedError as error:
            raise recover_error(str(error), error.code) or error from None
        return [row_type(*map(_native, record)) for record in records]


class Embedded:
    def __init__(self, database: Database, memory: int | str | None, spark: Any) -> None:
        # Numba takes a second to import, and only this route needs it.
        from coterie.engine.calls.call import Caller, Services
        from coterie.engine.dispatch import run_operation
        from coterie.engine.options import parse_size
        from coterie.engine.resources.memory import Budget
        from coterie.engine.resources.spark import SparkCluster

        cluster = None if spark is None else SparkCluster.of_session(spark)
        budget = Budget(None if memory is None else parse_size(memory))
        services = Services(database, budget, cluster, is_worker=False)
        self._run = lambda name, arguments: run_operation(services, name, arguments, Caller())

    def call(self, operation: str, row_type: Any, arguments: list[Any]) -> Sequence[Row]:
        return self._run(operation, arguments)


def recover_error(message: str, code: str) -> errors.CoterieError | None:
    """The error that the worker raised, from the text in which Neo4j reports it."""
    if found := re.search(r"coterie\.(\w+Error): (.*)", message, re.DOTALL):
        return getattr(errors, found[1], errors.CoterieError)(found[2])
    if "Terminated" in code:
        return errors.CancelledError("The transaction was terminated. Call again.")
    if "TypeError" in code or "SyntaxError" in code:
        return errors.InputError(message)
    return None


def plain(value: Any) -> Any:
    """A Python argument as a Cypher value, so that both routes see the same."""
    if isinstance(value, neo4j.graph.Node):
        raise errors.InputError("Pass a node's key, such as node['id'], in place of the node.")
    if isinstance(value, dict):
        return {str(name): plain(item) for name, item in value.items()}
    if isinstance(value, neo4j.spatial.Point):
        return value
    if isinstance(value, list | tuple | set | frozenset | range):
        return [plain(item) for item in value]
    if isinstance(value, datetime) and (offset := value.utcoffset()) is not None:
        return value.replace(tzinfo=timezone(offset))  # a ZoneInfo crashes the driver
    if isinstance(value, int) and not -(2**63) <= value < 2**63:
        raise errors.InputError("An integer must fit in 64 bits. Pass a smaller one.")
    return plain(value.tolist()) if hasattr(value, "tolist") else value


def _native(value: Any) -> Any:
    return value.to_native() if isinstance(value, DateTime) else value
