"""Other people's machines: paths that are not ASCII, containers and Homebrew."""

import shutil
import subprocess
from pathlib import Path

import psutil
import pytest

from coterie import InputError
from coterie.engine.resources import memory
from coterie.engine.resources.machine import usable_memory
from coterie.server import conf, java
from coterie.server.home import Settings
from coterie.server.installation import Installation, remembered_installation
from coterie.server.neo4j_process import OWN_SETTINGS_MARK, configure

ROOT = Path(__file__).parents[1]
THEIR_CONF = "# café\r\n".encode("latin-1") + "# 数据 …\r\nserver.http.enabled=true\r\n".encode()


@pytest.fixture
def neo4j_at(tmp_path, monkeypatch):
    monkeypatch.setenv("COTERIE_HOME", str(tmp_path / "home"))

    def make(folder, conf_folder, text=THEIR_CONF):
        for each in (folder, conf_folder):
            (tmp_path / each).mkdir(parents=True, exist_ok=True)
        (tmp_path / conf_folder / "neo4j.conf").write_bytes(text)
        return Installation.at(tmp_path / folder, tmp_path / conf_folder)

    return make


@pytest.mark.parametrize(
    ("folder", "conf_folder"),
    [("josé", "josé/conf"), ("数据", "etc"), ("var", "josé"), ('a"b', 'a"b/conf')],
)
def test_install_writes_only_paths_that_neo4j_can_read(neo4j_at, folder, conf_folder):
    installation = neo4j_at(folder, conf_folder)
    installation.install()
    added = installation.conf_file.read_bytes().removeprefix(THEIR_CONF).decode("ascii")
    named = added.partition("secret_file=")[2].partition("\n")[0]
    assert '"' not in named and "\\" not in named
    assert (installation.folder / named).samefile(remembered_installation().secret_file)
    installation.uninstall()
    assert installation.conf_file.read_bytes() == THEIR_CONF
    assert not list(installation.folder.parent.rglob("coterie*"))


@pytest.mark.parametrize("conf_folder", ["josé/conf", "etc/josé"])
def test_install_mends_what_an_earlier_release_wrote_and_keeps_the_secret(neo4j_at, conf_folder):
    installation = neo4j_at("josé", conf_folder)
    (secret := installation.conf_file.with_name("coterie.secret")).write_text("kept")
    block = f"\n# >>> coterie\nserver.coterie.secret_file={secret}\n# <<< coterie\n"
    installation.conf_file.write_bytes(THEIR_CONF + block.encode())
    with pytest.raises(InputError, match="misreads server.coterie.secret_file"):
        installation.check_paths()
    installation.install()
    installation.check_paths()
    assert list(installation.folder.parent.rglob("coterie.secret")) == [installation.secret_file]
    assert installation.secret_file.read_text() == "kept"


@pytest.mark.parametrize("name", [b"jos\xe9", b"jos\xc3\xa9", rb"jos\u00e9"])
def test_install_refuses_a_plugins_folder_that_neo4j_would_not_find(neo4j_at, name):
    installation = neo4j_at("var", "etc", b"server.directories.plugins=" + name)
    with pytest.raises(InputError, match="only ASCII"):
        installation.install()
    assert not list(installation.folder.iterdir())


def test_settings_are_read_as_java_reads_them():
    text = "#a=1\n ! b=2\nc : 3\r\nd 4\ne=C:\\\\x\\\r\n   y\\u0041\nf=\n# g\\\nh=à\xa0\x85i=5\n"
    assert conf.parse(text) == {"c": "3", "d": "4", "e": "C:\\xyA", "f": "", "h": "à\xa0\x85i=5"}


def test_the_local_server_keeps_own_settings_in_any_encoding(tmp_path):
    (tmp_path / "conf").mkdir()
    file, own = tmp_path / "conf" / "neo4j.conf", THEIR_CONF.replace(b"\r", b"")
    own += b"client.allow_telemetry: false\n"
    file.write_bytes(OWN_SETTINGS_MARK.encode() + own)
    configure(tmp_path, Settings(), {})
    assert file.read_bytes().endswith(own)
    assert file.read_bytes().count(b"http.enabled") == file.read_bytes().count(b"telemetry") == 1


@pytest.mark.parametrize(
    ("groups", "files", "expected"),
    [
        ("0::/", {"memory.max": 1000}, 1000),
        ("0::/", {"memory.max": "max"}, None),
        ("0::/a/b", {"a/b/memory.max": "max", "a/memory.max": 2000, "c/memory.max": 1}, 2000),
        ("4:memory:/docker/id\n0::/", {"memory/memory.limit_in_bytes": 3000}, 3000),
        ("4:memory:/a", {"memory/a/memory.limit_in_bytes": 2**63 - 4096}, None),
        (None, {}, None),
    ],
)
def test_the_budget_heeds_a_containers_limit(tmp_path, monkeypatch, groups, files, expected):
    files = {f"sys/fs/cgroup/{name}": limit for name, limit in files.items()}
    for name, text in (files | ({"proc/self/cgroup": groups} if groups else {})).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    monkeypatch.setattr(memory, "usable_memory", lambda: usable_memory(tmp_path))
    assert memory.Budget().total == (expected or psutil.virtual_memory().total) // 2


def test_homebrews_jdk_is_found_off_the_path(tmp_path, monkeypatch):
    """It is newer than any other that this machine may have."""
    jdk, make = tmp_path / "opt" / "openjdk@99", shutil.which("make")
    (jdk / "bin").mkdir(parents=True)
    for tool in (jdk / "bin" / "java", jdk / "bin" / "javac", tmp_path / "mvn"):
        tool.write_text(f"#!/bin/sh\necho 'java.home = {jdk}\nopenjdk version \"99.0.1\"' >&2\n")
        tool.chmod(0o755)
    monkeypatch.setenv("HOMEBREW_PREFIX", str(tmp_path))
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("JAVA_HOME", raising=False)
    assert java.find_java(99) == jdk / "bin" / "java"
    assert subprocess.run([make, "-s", "tools"], cwd=ROOT).returncode == 0
    monkeypatch.setattr(java, "find_java", lambda: jdk / "bin" / "java")
    assert java.java_environment() == {"JAVA_HOME": str(jdk)}
