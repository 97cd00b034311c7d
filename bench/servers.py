"""Throwaway servers for the benchmarks that go through Neo4j."""

import contextlib
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import neo4j

from coterie import ServerError
from coterie.server import neo4j_process
from coterie.server.home import USER, Home, Settings
from coterie.server.local import LocalServer, Status, free_port
from coterie.server.target import Target


@contextlib.contextmanager
def local_server() -> Iterator[tuple[LocalServer, Target]]:
    """As `coterie up` makes it, with an empty database."""
    with tempfile.TemporaryDirectory() as folder:
        server = LocalServer(Home(Path(folder)))
        try:
            status = server.up(bolt_port=free_port(), http_port=free_port())
            yield server, Target(status.uri, (USER, server.home.password()))
        finally:
            server.down()


@contextlib.contextmanager
def fresh_server() -> Iterator[tuple[neo4j.Driver, Status]]:
    with local_server() as (server, target), target.driver() as driver:
        yield driver, server.status()


@contextlib.contextmanager
def server_of(checkout: Path, home: Home) -> Iterator[neo4j.Driver]:
    """With that checkout's jar and worker, and whatever data `home` has."""
    sources = os.pathsep.join(str(checkout / each) for each in ("plugin", "loaders"))
    environment = os.environ | {"PYTHONPATH": sources, "COTERIE_HOME": str(home.path)}
    command, port = [sys.executable, "-P", "-m", "coterie"], free_port()
    run = partial(subprocess.run, env=environment, check=True, stdout=subprocess.DEVNULL)
    try:
        run([*command, "up", "--bolt-port", str(port), "--http-port", str(free_port())])
        with Target(Settings(port).uri, (USER, home.password())).driver() as driver:
            yield driver
    finally:
        run([*command, "down"])


@contextlib.contextmanager
def server_without_plugin() -> Iterator[neo4j.Driver]:
    with tempfile.TemporaryDirectory() as folder:
        server = BareNeo4j(Home(Path(folder)), Settings(free_port(), free_port()), "benchmark")
        try:
            server.start()
            with server.target.driver() as driver:
                yield driver
        finally:
            server.stop()


class BareNeo4j:
    """Neo4j as a user runs it, with no jar and no worker. The tests use it too."""

    def __init__(self, home: Home, settings: Settings, password: str) -> None:
        self.target = Target(settings.uri, (USER, password))
        self._home, self._version = home, settings.neo4j_version
        self._process = LocalServer(home).neo4j
        home.create()
        neo4j_process.configure(home.neo4j, settings, {})
        neo4j_process.set_first_password(home.neo4j, self._version, password)

    def start(self, **environment: str) -> None:
        command = neo4j_process.start_command(self._home.neo4j, self._version)
        self._process.start(command, self._home.path / "console.log", environment)
        for _ in range(360):
            with contextlib.suppress(ServerError), self.target.driver():
                return
            time.sleep(0.5)
        self.target.driver().close()  # raises with the cause

    def stop(self) -> None:
        self._process.stop()
