"""The two ways to an answer: through the procedures, or through an engine in this process."""

import re
from collections.abc import Sequence
from typing import Any, Protocol

from neo4j.time import Date, DateTime, Time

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
        except (TypeError, ValueError) as error:  # from the driver, before anything is sent
            raise errors.InputError(
                f"An argument cannot be sent to Neo4j ({error}). Pass keys, nodes, rows, numbers, "
                "text, booleans, points, dates, lists or dicts."
            ) from None
        return [row_type(*map(native, record)) for record in records]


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


def native(value: Any) -> Any:
    """The driver's dates and times as Python's own."""
    return value.to_native() if isinstance(value, Date | DateTime | Time) else value
