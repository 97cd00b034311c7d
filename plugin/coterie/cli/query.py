"""`coterie query`."""

import json
import sys
from typing import TYPE_CHECKING, Any

import click

from coterie.cli.connection import connection_options
from coterie.errors import CoterieError, ServerError

if TYPE_CHECKING:
    import neo4j

    from coterie.server.target import Target


def _parse_parameters(_: object, __: object, pairs: tuple[str, ...]) -> dict[str, Any]:
    parameters = {}
    for pair in pairs:
        name, equals, text = pair.partition("=")
        if not (name and equals):
            raise click.BadParameter(f"write '{pair}' as NAME=VALUE")
        try:
            parameters[name] = json.loads(text, parse_constant=str)
        except (ValueError, RecursionError):
            parameters[name] = text
    return parameters


@click.command()
@click.argument("cypher")
@click.option(
    "--param",
    "parameters",
    metavar="NAME=VALUE",
    multiple=True,
    callback=_parse_parameters,
    help="A parameter: JSON where it parses as that, and text otherwise.",
)
@click.option("--format", "style", type=click.Choice(["table", "json", "csv"]), default="table")
@connection_options
@click.option(
    "--timeout",
    metavar="SECONDS",
    type=click.IntRange(0, 10**9),
    help="How long it may run; 0 for no limit.  [default: Neo4j's db.transaction.timeout]",
)
def query(
    target: "Target", cypher: str, parameters: dict[str, Any], style: str, timeout: int | None
) -> None:
    """Run one Cypher statement; `-` reads it from standard input."""
    from coterie.cli.printing import PRINTERS

    statement = sys.stdin.read() if cypher == "-" else cypher
    with target.driver() as driver:
        PRINTERS[style](*run_statement(driver, target.database, statement, parameters, timeout))


def run_statement(
    driver: "neo4j.Driver",
    database: str | None,
    statement: str,
    parameters: dict[str, Any],
    timeout: int | None = None,
) -> tuple[list[str], list["neo4j.Record"]]:
    """The columns and the rows. The jobs that it starts show as progress bars."""
    from neo4j import Query
    from neo4j.exceptions import DriverError, Neo4jError

    from coterie.client import Coterie
    from coterie.client.progress import showing_jobs
    from coterie.client.routes import recover_error

    def list_jobs() -> Any:
        return Coterie(driver, database, embedded=False).job.list()

    try:
        with (
            showing_jobs(list_jobs, None if "coterie." in statement else False),
            driver.session(database=database, notifications_min_severity="OFF") as session,
        ):
            result = session.run(Query(statement, timeout=timeout), parameters)
            return list(result.keys()), list(result)
    except Neo4jError as error:
        message = error.message or str(error)
        if "TimedOut" in (error.code or ""):
            limit = "Neo4j's db.transaction.timeout" if timeout is None else "--timeout"
            message = f"The statement ran longer than {limit} allows. Lift that with --timeout 0."
        raise recover_error(message, "") or CoterieError(message) from None
    except DriverError as error:
        raise ServerError(f"The connection failed ({error}). See `coterie status`.") from None
    except (OverflowError, ValueError) as error:
        raise CoterieError(f"The statement or a parameter cannot be sent: {error}.") from None
