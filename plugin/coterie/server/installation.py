"""Add the plugin to a Neo4j that the user already runs, and take it out again."""

import contextlib
import os
import re
import shutil
import sys
from dataclasses import dataclass
from pathlib import Path

from coterie.errors import InputError, ServerError
from coterie.server import conf
from coterie.server.home import Home, ensure_secret, write_private
from coterie.server.java import JAR_NAME, build_jar

DEFAULT_WORKER_ADDRESS = ("127.0.0.1", 7690)

_BLOCK = re.compile(r"\r?\n# >>> coterie\r?\n.*?# <<< coterie\r?\n", re.DOTALL)
_SECRET_NAME = "coterie.secret"
_SECRET_SETTING = "server.coterie.secret_file"
_PLUGINS_SETTING = "server.directories.plugins"
_REMEMBERED = "installation"


@dataclass(frozen=True)
class Installation:
    folder: Path
    conf_file: Path

    @classmethod
    def at(cls, folder: Path, conf_folder: Path | None = None) -> "Installation":
        conf_file = (conf_folder or folder / "conf") / "neo4j.conf"
        if not conf_file.is_file():
            raise InputError(
                f"There is no {conf_file}. Name the folder that holds Neo4j's conf and plugins, "
                "and add --conf-dir if its configuration lives elsewhere, such as /etc/neo4j."
            )
        return cls(folder.resolve(), conf_file.resolve())

    @property
    def jar(self) -> Path:
        return self.folder / self.setting(_PLUGINS_SETTING, "plugins") / JAR_NAME

    @property
    def secret_file(self) -> Path:
        default = self.conf_file.with_name(_SECRET_NAME)
        return self.folder / self.setting(_SECRET_SETTING, str(default))

    @property
    def worker_address(self) -> tuple[str, int]:
        host, _, port = self.setting("server.coterie.worker_address", "").rpartition(":")
        return (host, int(port)) if port.isdecimal() else DEFAULT_WORKER_ADDRESS

    def setting(self, name: str, default: str) -> str:
        value = conf.parse(self._conf()).get(name)
        with contextlib.suppress(UnicodeError):  # an editor writes UTF-8, as release 0.1.0 did
            value = value and value.encode(conf.ENCODING).decode()
        return value or default

    def check_paths(self, text: str | None = None) -> None:
        """Refuse a path in the configuration that Neo4j would take for another."""
        settings = conf.parse(self._conf() if text is None else text)
        for name in (_PLUGINS_SETTING, _SECRET_SETTING):
            if not conf.can_name(Path(settings.get(name, "").replace("\\", "/"))):
                raise InputError(
                    f"Neo4j misreads {name} in {self.conf_file}, since it takes only ASCII in a "
                    f"path. Write it relative to {self.folder}, or name a link to it."
                )

    def install(self, address: tuple[str, int] | None = None) -> None:
        """Harmless twice: it keeps the secret, and the address unless given another."""
        others = _BLOCK.sub("", self._conf())
        self.check_paths(others)
        host, port = address or self.worker_address
        secret = self._secret_as_setting()
        wanted = {
            "server.coterie.worker_address": f"{host}:{port}",
            _SECRET_SETTING: secret.as_posix(),
        }
        # Neo4j refuses a key that is set twice, so one that the user set stays as it is.
        theirs = conf.parse(others)
        lines = [f"{key}={value}\n" for key, value in wanted.items() if key not in theirs]
        secret_file = self.secret_file if _SECRET_SETTING in theirs else self.folder / secret
        jar = build_jar()
        try:
            self.jar.parent.mkdir(exist_ok=True)
            # A running server may have the old jar open, so it is replaced and not rewritten.
            Path(shutil.copyfile(jar, self.jar.with_suffix(".new"))).replace(self.jar)
            if self.secret_file != secret_file and self.secret_file.exists():
                shutil.move(self.secret_file, secret_file)
            ensure_secret(secret_file)
            if sys.platform != "win32" and os.geteuid() == 0:
                data = self.folder / self.setting("server.directories.data", "data")
                owner = (data if data.exists() else self.folder).stat()
                os.chown(secret_file, owner.st_uid, owner.st_gid)
            self._write_conf(f"{others}\n# >>> coterie\n{''.join(lines)}# <<< coterie\n")
        except OSError as error:
            raise _cannot_write(error) from None
        home = Home()
        home.path.mkdir(mode=0o700, parents=True, exist_ok=True)
        write_private(home.path / _REMEMBERED, f"{self.folder}\n{self.conf_file.parent}")

    def uninstall(self) -> None:
        try:
            files = self.jar, self.secret_file
            self._write_conf(_BLOCK.sub("", self._conf()))
            for file in files:
                file.unlink(missing_ok=True)
        except OSError as error:
            raise _cannot_write(error) from None
        if remembered_installation() == self:
            (Home().path / _REMEMBERED).unlink()

    def _secret_as_setting(self) -> Path:
        """Its whole path, else its path from Neo4j's folder, else a new place in that folder."""
        file = self.secret_file
        inside = [file.relative_to(self.folder)] if file.is_relative_to(self.folder) else []
        return next(filter(conf.can_name, [file, *inside]), Path(_SECRET_NAME))

    def _conf(self) -> str:
        try:
            return self.conf_file.read_bytes().decode(conf.ENCODING)
        except OSError as error:
            raise _cannot_write(error) from None

    def _write_conf(self, text: str) -> None:
        if text != self._conf():
            self.conf_file.write_bytes(text.encode(conf.ENCODING))


def remembered_installation() -> Installation | None:
    """The one that `coterie plugin install` last made."""
    file = Home().path / _REMEMBERED
    if not file.exists():
        return None
    folder, conf_folder = map(Path, file.read_text("utf-8", "surrogateescape").split("\n"))
    return Installation(folder, conf_folder / "neo4j.conf")


def find_installation() -> Installation:
    if installation := remembered_installation():
        return installation
    raise InputError(
        "No installation is known. Run `coterie plugin install NEO4J_DIR` first, or pass "
        "--secret-file."
    )


def _cannot_write(error: OSError) -> ServerError:
    return ServerError(
        f"Cannot use {error.filename}: {error.strerror}. Run this as the user that owns Neo4j."
    )
