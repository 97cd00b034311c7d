"""Real Neo4j servers for tests, each in a folder of its own and on free ports."""

import contextlib
import json
import os
import secrets
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from coterie import Coterie, CoterieError, ServerError
from coterie.server.home import USER, Home, Settings
from coterie.server.java import java_for
from coterie.server.local import LocalServer, free_port
from coterie.server.neo4j_process import OWN_SETTINGS_MARK, start_command
from coterie.server.target import Target

PASSWORD = "a password for tests"
NEO4J_VERSION = os.getenv("COTERIE_TEST_NEO4J") or Settings.neo4j_version
ROOT = Path(__file__).parents[2]
ENDLESS = "UNWIND range(1, 2000000000) AS i WITH i WHERE sin(i) > 2 RETURN count(*)"


def wait_until(condition, seconds=60):
    """Return the first true value of `condition()`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition did not come true"
        time.sleep(0.05)
    return value


@contextlib.contextmanager
def paused(server, phase, call):
    """Run `call` until the worker is inside the phase, and give its future. See `pausing/`."""
    flag, reached = server.home.path / f"pause-{phase}", server.home.path / "paused"
    reached.unlink(missing_ok=True)
    flag.touch()
    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(call)
        try:
            wait_until(reached.exists)
            yield future
        finally:
            flag.unlink()


def last_words(worker):
    """The log of a worker that is about to end."""
    try:
        return worker.communicate(timeout=60)[1]
    finally:
        worker.kill()


class Server:
    """Driven through the command line, as a user would."""

    auth = (USER, PASSWORD)
    command = (sys.executable, "-m", "coterie")

    def __init__(self, folder):
        try:
            java_for(NEO4J_VERSION)
        except ServerError as error:
            pytest.skip(f"Neo4j {NEO4J_VERSION} cannot run here. {error}")
        self.home = Home(folder)
        self.set_own_settings()
        self.local = LocalServer(self.home)
        self.ports = ["--bolt-port", str(free_port()), "--http-port", str(free_port())]
        self.uri = f"bolt://127.0.0.1:{self.ports[1]}"
        inherited = {name: value for name, value in os.environ.items() if "NEO4J_" not in name}
        self.environment = inherited | {"COTERIE_HOME": str(folder), "NEO4J_PASSWORD": PASSWORD}
        # A short-lived server spends more on optimising its code than it gains. That
        # setting shrinks the code cache to 48 MB, which the tests' statements would fill.
        self.environment["JAVA_TOOL_OPTIONS"] = (
            "-XX:TieredStopAtLevel=1 -XX:ReservedCodeCacheSize=240m -XX:+UseSerialGC "
            "-XX:InitialRAMPercentage=4 -XX:MetaspaceSize=400m"
        )

    def run(self, *arguments, check=True, **environment):
        done = subprocess.run(
            [*self.command, *map(str, arguments)],
            env=self.environment | environment,
            capture_output=True,
            text=True,
        )
        assert not check or done.returncode == 0, done.stderr
        assert "Traceback" not in done.stderr, done.stderr
        return done

    def set_own_settings(self, *lines):
        """Write what a user would add to the end of neo4j.conf."""
        if language := os.getenv("COTERIE_TEST_CYPHER"):
            lines += (f"db.query.default_language=CYPHER_{language}",)
        self.home.create()
        text = OWN_SETTINGS_MARK + "".join(f"{line}\n" for line in lines)
        (self.home.neo4j / "conf" / "neo4j.conf").write_text(text)

    def up(self, *flags, **settings):
        return self.run("up", *self.ports, "--neo4j-version", NEO4J_VERSION, *flags, **settings)

    def start_neo4j_alone(self):
        """As a service manager would, with no login."""
        command = start_command(self.home.neo4j, NEO4J_VERSION)
        log = self.home.neo4j / "logs" / "neo4j.log"
        log.write_text("")
        environment = self.environment | {"LC_ALL": "C.UTF-8"}
        self.local.neo4j.start(command, log.with_name("console.log"), environment)
        wait_until(lambda: b"Started." in log.read_bytes(), seconds=180)

    def start_worker(self, port, prefix=(), **environment):
        """Another one, with the same secret."""
        flags = "--listen", f"127.0.0.1:{port}", "--secret-file", self.home.secret_file
        return subprocess.Popen(
            [*prefix, *self.command, "worker", *flags],
            env=self.environment | {"NEO4J_URI": self.uri} | environment,
            stderr=subprocess.PIPE,
            text=True,
        )

    def down(self):
        self.run("down")

    def status(self):
        return json.loads(self.run("status", "--json").stdout)

    def driver(self):
        return Target(self.uri, self.auth).driver()

    @contextlib.contextmanager
    def running(self, *flags):
        try:
            self.up(*flags)
            yield self
        finally:
            self.down()

    def answers(self):
        """Whether a procedure gets through to the worker."""
        try:
            with self.driver() as driver:
                Coterie(driver, embedded=False).job.list()
        except CoterieError:
            return False
        return True


class ContainerServer(Server):
    """`docker/compose.yaml` through testcontainers, for `COTERIE_TEST_SERVER=container`."""

    @contextlib.contextmanager
    def running(self, *flags):
        from testcontainers.compose import DockerCompose

        variables = self.home.path / "compose.env"
        variables.write_text(
            f"COTERIE_PROJECT=coterie-test-{self.ports[1]}\nCOTERIE_SECRET={secrets.token_hex()}\n"
            f"NEO4J_PASSWORD='{PASSWORD}'\nBOLT_PORT={self.ports[1]}\nHTTP_PORT={self.ports[3]}\n"
        )
        self.environment["NEO4J_URI"] = self.uri
        with DockerCompose(ROOT / "docker", "compose.yaml", build=True, env_file=str(variables)):
            wait_until(self.answers, seconds=600)
            yield self
