"""The configuration and the command line of a quiet Neo4j on loopback."""

import locale
import os
import subprocess
import sys
from pathlib import Path

from coterie.errors import ServerError
from coterie.server import conf
from coterie.server.home import Settings
from coterie.server.java import fetch_neo4j, java_for, series

_OPENED_PACKAGES = ("java.nio", "java.io", "sun.nio.ch")
OWN_SETTINGS_MARK = "# Your own settings go below this line, and win over those above.\n"


def configure(folder: Path, settings: Settings, extra: dict[str, str]) -> None:
    """Write `conf/neo4j.conf`, keeping what the user added to its end."""
    bolt, http = f"127.0.0.1:{settings.bolt_port}", f"127.0.0.1:{settings.http_port}"
    values = {
        "server.default_listen_address": "127.0.0.1",
        "server.bolt.enabled": "true",
        "server.bolt.listen_address": bolt,
        "server.bolt.advertised_address": bolt,
        "server.http.enabled": "true",
        "server.http.listen_address": http,
        "server.http.advertised_address": http,
        "server.directories.import": "import",
        "dbms.security.auth_enabled": "true",
        "dbms.usage_report.enabled": "false",
        "client.allow_telemetry": "false",
        "db.tx_log.rotation.retention_policy": "256M size",
        **extra,
    }
    # A key that the version does not know stops the server.
    if series(settings.neo4j_version) >= (2026, 3):
        values["dbms.fleet_manager.enabled"] = "false"
    if series(settings.neo4j_version) >= (2026, 5):
        values["server.fleet_discovery.enabled"] = "false"
    file = folder / "conf" / "neo4j.conf"
    own = file.read_text(conf.ENCODING).partition(OWN_SETTINGS_MARK)[2] if file.exists() else ""
    overridden = conf.parse(own)
    lines = [f"{key}={value}\n" for key, value in values.items() if key not in overridden]
    file.write_text("".join([*lines, OWN_SETTINGS_MARK, own]), conf.ENCODING)


def set_first_password(folder: Path, version: str, password: str) -> None:
    # In a file, the password stays out of the list of processes.
    escaped = password.replace("\\", "\\\\").replace('"', '\\"')
    arguments = folder / "conf" / "first-password"
    arguments.touch(mode=0o600)
    arguments.write_text(f'org.neo4j.cli.AdminTool dbms set-initial-password -- "{escaped}"')
    folders = {"NEO4J_HOME": str(folder), "NEO4J_CONF": str(folder / "conf")}
    try:
        done = subprocess.run(
            [*_java(folder, version), "-XX:TieredStopAtLevel=1", f"@{arguments}"],
            env=os.environ | java_locale() | folders,
            capture_output=True,
            text=True,
        )
    finally:
        arguments.unlink()
    if done.returncode:
        printed = (done.stderr + done.stdout).strip()[:400]
        raise ServerError(f"Neo4j did not take its first password. It said: {printed}")


def start_command(folder: Path, version: str) -> list[str]:
    community = fetch_neo4j(version).glob("neo4j-[0-9]*.jar")
    renamed = any(b"server/Neo4jCommunity.class" in jar.read_bytes() for jar in community)
    return [
        *_java(folder, version),
        "org.neo4j.server." + ("Neo4jCommunity" if renamed else "CommunityEntryPoint"),
        f"--home-dir={folder}",
        f"--config-dir={folder / 'conf'}",
    ]


def java_locale() -> dict[str, str]:
    """In the C locale, Python takes paths and passwords as UTF-8, and Java as ASCII."""
    is_ascii = sys.platform == "linux" and locale.getencoding() == "ANSI_X3.4-1968"
    return {"LC_ALL": "C.UTF-8"} if is_ascii else {}


def _java(folder: Path, version: str) -> list[str]:
    class_path = os.pathsep.join(map(str, [folder / "plugins/*", fetch_neo4j(version) / "*"]))
    opens = [f"--add-opens=java.base/{package}=ALL-UNNAMED" for package in _OPENED_PACKAGES]
    return [str(java_for(version)), "-cp", class_path, "-Dfile.encoding=UTF-8", *opens]
