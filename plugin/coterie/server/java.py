"""Find Java and Maven, fetch Neo4j, and build the bridge jar. Results are cached."""

import hashlib
import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

from filelock import FileLock

from coterie.errors import InputError, ServerError
from coterie.release import VERSION, cache_folder, shipped_folder

JAR_NAME = "coterie-bridge.jar"

# Neo4j and its Browser are GPL, so they are fetched on the user's machine and never shipped.
_SERVER_POM = """<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>coterie</groupId><artifactId>server</artifactId><version>1</version>
  <dependencies>
    <dependency>
      <groupId>org.neo4j</groupId><artifactId>neo4j</artifactId><version>{version}</version>
    </dependency>
    <dependency>
      <groupId>org.neo4j.client</groupId><artifactId>neo4j-browser</artifactId>
      <version>5.24.0</version>
    </dependency>
  </dependencies>
</project>"""
_COPY_DEPENDENCIES = "org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies"
_HOMEBREW_PREFIXES = ("/opt/homebrew", "/usr/local", "/home/linuxbrew/.linuxbrew")


def series(neo4j_version: str) -> tuple[int, int]:
    """`(5, 26)` for "5.26.30"."""
    parts = re.fullmatch(r"(\d+)\.(\d+)\.\d+", neo4j_version)
    if not parts or (int(parts[1]), int(parts[2])) < (5, 26):
        raise InputError(
            f"Coterie cannot run Neo4j '{neo4j_version}'. Name a whole version from 5.26 on, "
            "such as 5.26.30 or 2026.08.1."
        )
    return int(parts[1]), int(parts[2])


def find_java(least: int = 17) -> Path:
    """A `java` of at least this version: from `JAVA_HOME`, the path, or the usual folders."""
    candidates = [
        shutil.which("java", path=str(Path(os.getenv("JAVA_HOME") or os.devnull, "bin"))),
        shutil.which("java"),
        *sorted(Path("/usr/lib/jvm").glob("*/bin/java")),
        *sorted(Path("/Library/Java/JavaVirtualMachines").glob("*/Contents/Home/bin/java")),
    ]
    # Homebrew keeps its JDKs off the path. Its plain `openjdk` may be too new for Neo4j.
    for prefix in filter(None, (os.getenv("HOMEBREW_PREFIX"), *_HOMEBREW_PREFIXES)):
        for formula in ("openjdk@*", "openjdk"):
            candidates += sorted(Path(prefix, "opt").glob(f"{formula}/bin/java"))
    for java in filter(None, candidates):
        printed = subprocess.run([java, "-version"], capture_output=True, text=True).stderr
        if (found := re.search(r'version "(\d+)', printed)) and int(found[1]) >= least:
            return Path(java)
    raise ServerError(
        f"Java {least} or later is missing: install a JDK with `sudo apt install "
        f"openjdk-{least}-jdk` or `brew install openjdk@{least}`, or point JAVA_HOME at one."
    )


def java_for(neo4j_version: str) -> Path:
    return find_java(17 if series(neo4j_version)[0] == 5 else 21)


def java_environment() -> dict[str, str]:
    """`JAVA_HOME` for Maven and Spark, which look in fewer places; nothing if there is no JDK."""
    try:
        command = [str(find_java()), "-XshowSettings:properties", "-version"]
    except ServerError:
        return {}
    # It is asked, since on macOS /usr/bin/java only stands for the real one.
    printed = subprocess.run(command, capture_output=True).stderr
    found = re.search(r"java\.home = ([^\r\n]+)", os.fsdecode(printed))
    is_jdk = found and shutil.which("javac", path=Path(found[1], "bin"))
    return {"JAVA_HOME": found[1]} if found and is_jdk else {}


def find_maven() -> str:
    if maven := shutil.which("mvn"):
        return maven
    raise ServerError(
        "Maven is missing: install it with `sudo apt install maven` or `brew install maven`."
    )


def fetch_neo4j(version: str) -> Path:
    """The folder of jars that make up a Community server and its Browser."""

    def fetch(scratch: Path) -> Path:
        (scratch / "pom.xml").write_text(_SERVER_POM.format(version=version))
        goal = [_COPY_DEPENDENCIES, "-DincludeScope=runtime", "-DoutputDirectory=lib"]
        _run_maven(scratch, goal, f"fetch Neo4j {version}", "the version and your connection")
        return scratch / "lib"

    series(version)
    return _cached(cache_folder("neo4j") / version, fetch)


def is_fetched(version: str) -> bool:
    return (cache_folder("neo4j") / version).exists()


def build_jar() -> Path:
    source = shipped_folder("bridge")
    digest = hashlib.sha256(VERSION.encode())
    for file in [source / "pom.xml", *sorted((source / "src").rglob("*"))]:
        digest.update(file.read_bytes() if file.is_file() else b"")

    def build(scratch: Path) -> Path:
        # Maven writes beside the source, and an installation may be read-only.
        shutil.copyfile(source / "pom.xml", scratch / "pom.xml")
        shutil.copytree(source / "src", scratch / "src", copy_function=shutil.copyfile)
        goals = ["compile", "jar:jar", f"-Dcoterie.release={VERSION}"]
        _run_maven(scratch, goals, "build the bridge jar", "that it runs on a JDK 17 or later")
        return scratch / "target" / JAR_NAME

    return _cached(cache_folder("bridge") / f"{digest.hexdigest()[:16]}.jar", build)


def _cached(target: Path, make: Callable[[Path], Path]) -> Path:
    with FileLock(f"{target}.lock"):
        if not target.exists():
            with tempfile.TemporaryDirectory(dir=target.parent) as scratch:
                make(Path(scratch)).rename(target)
    return target


def _run_maven(folder: Path, arguments: list[str], purpose: str, suspects: str) -> None:
    command = [find_maven(), "--batch-mode", "--quiet", *arguments]
    environment = os.environ | java_environment()
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    if done.returncode:
        printed = "\n".join((done.stdout + done.stderr).strip().splitlines()[:8])
        raise ServerError(f"Maven could not {purpose}. Check {suspects}. It said:\n{printed}")
