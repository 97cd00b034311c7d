"""Start and stop the local Neo4j and its worker."""

import contextlib
import secrets
import shutil
import socket
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import psutil
from filelock import FileLock
from neo4j.exceptions import DriverError, Neo4jError

from coterie.errors import InputError, ServerError
from coterie.server import java, neo4j_process
from coterie.server.home import USER, Home, Settings, ensure_secret, write_private
from coterie.server.login import REFUSED
from coterie.server.processes import Daemon
from coterie.server.target import Target, WrongPasswordError

_START_SECONDS = 900  # a first start compiles every kernel
_SHORTEST_PASSWORD = 8
_LOGS = ("neo4j.log", "console.log")


@dataclass(frozen=True)
class Status:
    ready: bool
    uri: str
    browser: str
    user: str
    neo4j_pid: int | None
    worker_pid: int | None


class LocalServer:
    def __init__(self, home: Home | None = None) -> None:
        self.home = home or Home()
        self.neo4j = Daemon(self.home.path / "neo4j.pid")
        self.supervisor = Daemon(self.home.path / "worker.pid")

    def up(self, say: Callable[[str], None] = lambda _: None, **changes: Any) -> Status:
        """Start what is not running, with these changes to the remembered `Settings`."""
        self.home.create()
        with FileLock(self.home.path / "lock"):
            settings = self._settle(changes)
            missing = [daemon for daemon in (self.supervisor, self.neo4j) if not daemon.find()]
            try:
                password = self._start(settings, missing, say)
                if missing:
                    say("Waiting for Neo4j and the worker")
                self._await_worker(settings, password, say)
                if self._worker_has_old_login(settings, password):
                    say("Restarting the worker with this password")
                    self.supervisor.stop(patience=5)
                    self._start(settings, [self.supervisor], say)
                    self._await_worker(settings, password, say)
            except BaseException:
                for daemon in missing:
                    daemon.stop(patience=10)
                raise
            write_private(self.home.password_file, password)
            self.home.remember(settings)
        return self.status()

    def down(self) -> None:
        if self.home.path.exists():
            with FileLock(self.home.path / "lock"):
                self.supervisor.stop(patience=5)
                self.neo4j.stop()

    def status(self) -> Status:
        settings = self.home.settings()
        neo4j, supervisor = self.neo4j.find(), self.supervisor.find()
        workers = supervisor.children() if supervisor else []
        ready = bool(neo4j and workers and not _fault(settings, self.home.password() or ""))
        pids = neo4j.pid if neo4j else None, workers[0].pid if workers else None
        return Status(ready, settings.uri, settings.browser, USER, *pids)

    def _settle(self, changes: dict[str, Any]) -> Settings:
        remembered = self.home.settings()
        given = {name: value for name, value in changes.items() if value is not None}
        settings = replace(remembered, **given)
        if settings != remembered and (self.neo4j.find() or self.supervisor.find()):
            raise ServerError("Coterie is up with other settings. Run `coterie down` first.")
        has_data = (self.home.neo4j / "data" / "databases").exists()
        if java.series(settings.neo4j_version) < java.series(remembered.neo4j_version) and has_data:
            raise InputError(
                f"This data was written by Neo4j {remembered.neo4j_version}, and an older one "
                "cannot open it. Keep that version, or set COTERIE_HOME to another folder."
            )
        if settings.bolt_port == settings.http_port:
            raise InputError("--bolt-port and --http-port are the same. Give each its own port.")
        if not self.neo4j.find():
            for flag, port in (("bolt", settings.bolt_port), ("http", settings.http_port)):
                if not _is_free(port):
                    raise ServerError(
                        f"Port {port} is in use. Stop what listens there, or pick another with "
                        f"`coterie up --{flag}-port N`."
                    )
            if not self.supervisor.find():
                settings = replace(settings, worker_port=free_port())
        return settings

    def _start(self, settings: Settings, missing: list[Daemon], say: Callable[[str], None]) -> str:
        home, version = self.home, settings.neo4j_version
        password = home.password() or secrets.token_urlsafe(16)
        if self.neo4j in missing:
            java.java_for(version)
            download = "" if java.is_fetched(version) else " (this downloads about 130 MB, once)"
            say(f"Preparing Neo4j {version} and the plugin{download}")
            command = neo4j_process.start_command(home.neo4j, version)
            shutil.copyfile(java.build_jar(), home.neo4j / "plugins" / java.JAR_NAME)
            ensure_secret(home.secret_file)
            address = {"server.coterie.worker_address": f"127.0.0.1:{settings.worker_port}"}
            neo4j_process.configure(home.neo4j, settings, address)
            if not (home.neo4j / "data" / "databases").exists():
                self._set_first_password(version, password)
            for log in _LOGS:
                (home.neo4j / "logs" / log).write_text("")
            console = home.neo4j / "logs" / "console.log"
            self.neo4j.start(command, console, neo4j_process.java_locale())
        if self.supervisor in missing:
            python = [sys.executable, "-P", "-m"]
            command = [*python, "coterie.server.supervisor", *python, "coterie", "worker"]
            command += ["--listen", f"127.0.0.1:{settings.worker_port}"]
            command += ["--secret-file", str(home.secret_file)]
            command += ["--memory", settings.memory] if settings.memory else []
            command += ["--spark", settings.spark] if settings.spark else []
            login = {"NEO4J_URI": settings.uri, "NEO4J_USERNAME": USER, "NEO4J_PASSWORD": password}
            home.worker_log.write_text("")
            self.supervisor.start(command, home.worker_log, login | {"NEO4J_DATABASE": ""})
        return password

    def _set_first_password(self, version: str, password: str) -> None:
        if len(password) < _SHORTEST_PASSWORD:
            raise InputError(
                f"NEO4J_PASSWORD has fewer than {_SHORTEST_PASSWORD} characters. "
                "Choose a longer one, or unset it to have one made."
            )
        neo4j_process.set_first_password(self.home.neo4j, version, password)
        write_private(self.home.password_file, password)

    def _worker_has_old_login(self, settings: Settings, password: str) -> bool:
        supervisor = self.supervisor.find()
        given = supervisor.environ().get("NEO4J_PASSWORD") if supervisor else None
        return given != password or REFUSED in _fault(settings, password)

    def _is_compiling(self) -> bool:
        """The worker does that in processes of its own, and only for kernels that are new."""
        with contextlib.suppress(psutil.Error):
            supervisor = self.supervisor.find()
            below = supervisor.children(recursive=True) if supervisor else []
            return any("coterie.engine.warm_up" in process.cmdline() for process in below)
        return False

    def _await_worker(self, settings: Settings, password: str, say: Callable[[str], None]) -> None:
        deadline, has_said = time.monotonic() + _START_SECONDS, False
        while (fault := _fault(settings, password)) and REFUSED not in fault:
            if not has_said and (has_said := self._is_compiling()):
                say("Compiling the kernels (some minutes, once after each install or upgrade)")
            if not self.neo4j.find():
                logs = self.home.neo4j / "logs"
                text = "".join((logs / log).read_text(errors="replace") for log in _LOGS)
                raise ServerError(f"Neo4j did not start. Mend what {logs} shows:\n{_gist(text)}")
            log = self.home.worker_log.read_text(errors="replace")
            if log.count("the worker ended with status 1;") > 1 or time.monotonic() > deadline:
                raise ServerError(
                    f"The worker did not start. Mend what {self.home.worker_log} shows:\n"
                    + _gist(log)
                )
            time.sleep(0.25)


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def _is_free(port: int) -> bool:
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except OSError:
        return False
    return True


def _fault(settings: Settings, password: str) -> str:
    """Why a call does not get through to the worker; empty if it does."""
    try:
        with Target(settings.uri, (USER, password)).driver() as driver, driver.session() as session:
            session.run("CALL coterie.job.list()").consume()
    except WrongPasswordError:
        raise
    except (ServerError, Neo4jError, DriverError) as error:
        return f"{type(error).__name__}: {error}"
    return ""


def _gist(log: str) -> str:
    """The last lines of a log that name an error, without its stack frames."""
    lines = [line[:300] for line in log.splitlines() if line.strip() and not line[0].isspace()]
    faults = [line for line in lines if any(word in line for word in ("rror", "ERROR", "Caused"))]
    return "\n".join(list(dict.fromkeys(faults or lines))[-3:])
