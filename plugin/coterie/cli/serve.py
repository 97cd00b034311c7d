"""`up`, `status`, `down` and `worker`."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from coterie.cli.connection import connection_options

if TYPE_CHECKING:
    from coterie.server.local import Status
    from coterie.server.target import Target

_PORT = click.IntRange(1, 65535)
_memory_option = click.option(
    "--memory",
    metavar="SIZE",
    help="The worker's budget, such as 8GB.  [default: half the RAM, or of a container's limit]",
)
_spark_option = click.option("--spark", metavar="MASTER", help="The master for engine: 'spark'.")


def server_options(command: Callable[..., None]) -> Callable[..., None]:
    """The flags of `Settings`."""
    for option in (
        _spark_option,
        _memory_option,
        click.option(
            "--neo4j-version", metavar="V", help="At first 5.26.30; 2025 on need Java 21."
        ),
        click.option("--http-port", type=_PORT, help="For Neo4j Browser; at first 7474."),
        click.option("--bolt-port", type=_PORT, help="For drivers; at first 7687."),
    ):
        command = option(command)
    return command


@click.command()
@server_options
def up(**settings: Any) -> None:
    """Start a local Neo4j with the plugin, and its worker. Flags are remembered; '' clears one."""
    describe_login(start(**settings))


def start(**settings: Any) -> "Status":
    from coterie.engine.options import parse_size
    from coterie.engine.resources.spark import require_pyspark
    from coterie.server.local import LocalServer

    if settings["memory"]:
        parse_size(settings["memory"])
    if settings["spark"]:
        require_pyspark()
    return LocalServer().up(lambda step: click.echo(f"{step} …", err=True), **settings)


def describe_login(state: "Status") -> None:
    from coterie.server.home import Home

    click.echo(f"Coterie is ready at {state.uri}, and Neo4j Browser at {state.browser}")
    click.echo(f"Log in as {state.user}, with the password in {Home().password_file}")


@click.command()
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def status(as_json: bool) -> None:
    """Say whether the local server answers, and where."""
    from coterie.rows import camel_case
    from coterie.server.local import LocalServer

    state = LocalServer().status()
    if as_json:
        click.echo(json.dumps({camel_case(name): value for name, value in vars(state).items()}))
        return
    if state.ready:
        describe_login(state)
    else:
        click.echo("Coterie is not ready. Start it with `coterie up`.")
    for name, pid in (("Neo4j", state.neo4j_pid), ("The worker", state.worker_pid)):
        click.echo(f"{name} runs as process {pid}." if pid else f"{name} is not running.")


@click.command()
def down() -> None:
    """Stop the local server and its worker. The data stays."""
    from coterie.server.local import LocalServer

    LocalServer().down()
    click.echo("Coterie is stopped. Its data is kept.")


def parse_address(_: object, __: object, text: str | None) -> tuple[str, int] | None:
    if text is None:
        return None
    host, _, port = text.rpartition(":")
    if (
        not (host and host.isascii() and host.isprintable())
        or not port.isdecimal()
        or not 0 < int(port) < 65536
    ):
        raise click.BadParameter("write it as HOST:PORT, such as 127.0.0.1:7690")
    return host, int(port)


@click.command()
@click.option(
    "--listen",
    metavar="HOST:PORT",
    callback=parse_address,
    help="Where the bridge finds it.  [default: as `plugin install` set it]",
)
@click.option(
    "--secret-file",
    type=click.Path(dir_okay=False, path_type=Path),
    help="The bridge's secret.  [default: as `plugin install` set it]",
)
@_memory_option
@_spark_option
@connection_options
def worker(
    target: "Target",
    listen: tuple[str, int] | None,
    secret_file: Path | None,
    memory: str | None,
    spark: str | None,
) -> None:
    """Serve a Neo4j of your own, after `coterie plugin install`."""
    from coterie.engine.options import parse_size
    from coterie.server.installation import DEFAULT_WORKER_ADDRESS, find_installation
    from coterie.worker.run import run_worker

    budget = parse_size(memory) if memory else None
    if secret_file is None:
        installed = find_installation()
        listen, secret_file = listen or installed.worker_address, installed.secret_file
    with target.unconnected_driver() as driver:
        address = listen or DEFAULT_WORKER_ADDRESS
        run_worker(driver, target.database, address, secret_file, budget, spark)
