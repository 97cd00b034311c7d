"""The folder in which the local server lives, and the settings that it remembers."""

import json
import os
import secrets
from dataclasses import asdict, dataclass
from pathlib import Path

from platformdirs import user_data_path

from coterie.errors import ServerError

USER = "neo4j"


@dataclass(frozen=True)
class Settings:
    bolt_port: int = 7687
    http_port: int = 7474
    worker_port: int = 0  # any free one
    neo4j_version: str = "5.26.30"
    memory: str | None = None
    spark: str | None = None

    @property
    def uri(self) -> str:
        return f"bolt://127.0.0.1:{self.bolt_port}"

    @property
    def browser(self) -> str:
        return f"http://127.0.0.1:{self.http_port}/browser/"


class Home:
    """`COTERIE_HOME`, by default the user's data folder."""

    def __init__(self, path: Path | None = None) -> None:
        self.path = Path(path or os.getenv("COTERIE_HOME") or user_data_path("coterie")).absolute()
        self.neo4j = self.path / "neo4j"
        self.password_file = self.path / "password"
        self.secret_file = self.neo4j / "conf" / "coterie.secret"
        self.worker_log = self.path / "worker.log"
        self._settings_file = self.path / "settings.json"

    def create(self) -> None:
        try:
            self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
            for folder in ("conf", "logs", "plugins", "import"):
                (self.neo4j / folder).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise ServerError(
                f"Cannot make {self.path}: {error.strerror}. Set COTERIE_HOME to another folder."
            ) from None

    def settings(self) -> Settings:
        if not self._settings_file.exists():
            return Settings()
        try:
            return Settings(**json.loads(self._settings_file.read_text()))
        except (ValueError, TypeError):
            raise ServerError(
                f"{self._settings_file} is damaged. Delete it, and give `coterie up` its flags."
            ) from None

    def remember(self, settings: Settings) -> None:
        write_private(self._settings_file, json.dumps(asdict(settings), indent=2))

    def password(self) -> str | None:
        """`NEO4J_PASSWORD`, or else the one kept from the first start."""
        if (given := os.getenv("NEO4J_PASSWORD")) or not self.password_file.exists():
            return given or None
        return self.password_file.read_text("utf-8", "surrogateescape").rstrip("\n")


def write_private(file: Path, text: str) -> None:
    """Replace a file with one that only this user can read."""
    draft = file.with_name(f"{file.name}.new")
    draft.unlink(missing_ok=True)
    draft.touch(mode=0o600)
    draft.write_text(text, "utf-8", "surrogateescape")
    draft.replace(file)


def ensure_secret(file: Path) -> None:
    if not file.exists():
        write_private(file, secrets.token_hex(32))
