"""Check each thing that the plugin needs."""

import contextlib
import re
import sys
import zipfile
from collections.abc import Callable, Iterator
from typing import NamedTuple

import neo4j

from coterie.errors import CoterieError, InputError, ServerError
from coterie.release import VERSION
from coterie.server import java
from coterie.server.home import Home
from coterie.server.installation import Installation, remembered_installation
from coterie.server.target import Target
from coterie.store.database import Database
from coterie.store.literals import name_literal
from coterie.store.schema import key_indexes


class Finding(NamedTuple):
    subject: str
    is_ok: bool
    text: str
    is_note: bool = False


def examine(target: Target, installation: Installation | None) -> Iterator[Finding]:
    installation = installation or remembered_installation()
    fix = f"Run `coterie plugin install {installation.folder}`" if installation else ""
    if installation is None:
        folder = Home().neo4j
        installation = Installation(folder, folder / "conf" / "neo4j.conf")
        fix = "Run `coterie up`, or `coterie plugin install NEO4J_DIR` for a server of your own"
    yield _check("Java", lambda: str(java.find_java()))
    yield _check("Maven", java.find_maven)
    yield _check("jar", lambda: _jar(installation, fix))
    yield _check("secret", lambda: _secret(installation, fix))
    try:
        driver = target.driver()
    except CoterieError as error:
        yield Finding("Neo4j", False, str(error))
        return
    with driver:
        database = Database(driver, target.database)
        yield _check("Neo4j", lambda: _server(driver))
        yield (loaded := _check("procedures", lambda: _procedures(database, fix)))
        if loaded.is_ok:
            yield _check("worker", lambda: _worker(database))
        with contextlib.suppress(ServerError):  # a finding above has said why
            yield from _key_indexes(database)


def _check(subject: str, look: Callable[[], str]) -> Finding:
    try:
        return Finding(subject, True, look())
    except (CoterieError, OSError) as error:
        return Finding(subject, False, re.sub(r"^.*?coterie\.\w+Error: ", "", str(error)))


def _jar(installation: Installation, fix: str) -> str:
    if not installation.conf_file.exists() or not installation.jar.exists():
        raise ServerError(f"{installation.folder} has no {java.JAR_NAME}. {fix}.")
    try:
        with zipfile.ZipFile(installation.jar) as jar:
            manifest = jar.read("META-INF/MANIFEST.MF").decode()
    except (OSError, KeyError, zipfile.BadZipFile):
        raise ServerError(f"{installation.jar} cannot be read. {fix}.") from None
    [release] = re.findall(r"Implementation-Version: (\S+)", manifest) or ["unknown"]
    if release != VERSION:
        raise ServerError(f"It is release {release}, and this is {VERSION}. {fix}.")
    return f"release {release}"


def _secret(installation: Installation, fix: str) -> str:
    if not installation.conf_file.exists() or not installation.secret_file.exists():
        raise ServerError(f"There is none. {fix}.")
    try:
        installation.check_paths()
    except InputError as error:
        raise ServerError(f"{error} {fix}.") from None
    file = installation.secret_file
    if sys.platform != "win32" and file.stat().st_mode & 0o007:
        raise ServerError(f"Every user can read it. Run `chmod 600 {file}`.")
    if not file.stat().st_size:
        raise ServerError(f"{file} is empty. Delete it. {fix}.")
    return str(file)


def _server(driver: neo4j.Driver) -> str:
    version = driver.get_server_info().agent.removeprefix("Neo4j/").partition("-")[0]
    java.series(version)
    return version


def _procedures(database: Database, fix: str) -> str:
    if not database.has_procedure("coterie.job.list"):
        raise ServerError(
            f"Neo4j has not loaded them. {fix} if the jar is missing, allow `coterie.*` if "
            "dbms.security.procedures.allowlist is set, and restart Neo4j."
        )
    release = database.read("CALL coterie.internal.counts()")[0]["release"]
    if release != VERSION:
        raise ServerError(f"Neo4j runs release {release}, not {VERSION}. {fix}, and restart it.")
    return f"release {release}"


def _worker(database: Database) -> str:
    database.read("CALL coterie.graph.list()")
    return "it accepts the secret, has the jar's release, and reaches Neo4j"


def _key_indexes(database: Database) -> Iterator[Finding]:
    """Neo4j refuses a uniqueness constraint beside a plain index on the same property."""
    for index, covered in sorted(key_indexes(database).items(), key=lambda each: each[1]):
        label, key = map(_printable_name, covered)
        text = (
            f"Coterie's index on :{label}({key}) blocks a constraint there. If you want one, it "
            f"serves Coterie as well: DROP INDEX {index}; "
            f"CREATE CONSTRAINT FOR (n:{label}) REQUIRE n.{key} IS UNIQUE;"
        )
        yield Finding("key index", True, text, is_note=True)


def _printable_name(name: str) -> str:
    """As Cypher, with no character that a terminal would act on."""
    return re.sub(
        r"[\0-\x1f\x7f-\x9f]", lambda found: f"\\u{ord(found[0]):04X}", name_literal(name)
    )
