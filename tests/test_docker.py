"""What can be checked of `docker/` without an engine."""

import os
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest
import yaml

from coterie.cli.serve import worker
from coterie.server import conf

ROOT = Path(__file__).parents[1]
COMPOSE = (ROOT / "docker" / "compose.yaml").read_text()


def test_the_docker_files_agree_with_the_product():
    services = yaml.safe_load(COMPOSE)["services"]
    for service in services.values():
        for line in (ROOT / service["build"]["dockerfile"]).read_text().splitlines():
            if line.startswith("COPY") and "--from" not in line:
                assert all((ROOT / source).exists() for source in shlex.split(line)[1:-1])
    settings = {
        name.removeprefix("NEO4J_").replace("_", ".").replace("..", "_"): value
        for name, value in services["neo4j"]["environment"].items()
    }
    declared = next(ROOT.rglob("BridgeSettings.java")).read_text()
    assert set(re.findall(r'"(server\.coterie\.\w+)"', declared)) <= set(settings)
    flags = worker.make_context("worker", services["worker"]["command"]).params
    assert settings["server.coterie.worker_address"] == f"worker:{flags['listen'][1]}"
    assert settings["server.coterie.secret_file"] == str(flags["secret_file"])
    assert "ports" not in services["worker"] and "PASSWORD" not in settings
    assert all(port.startswith("127.0.0.1:") for port in services["neo4j"]["ports"])
    assert "AUTH" not in settings and "COTERIE_PASSWORD" in services["neo4j"]["environment"]


def test_the_commands_in_the_compose_file_keep_one_secret(tmp_path):
    """A stand-in for `docker` prints the secret that Compose would find."""
    (tmp_path / "docker").mkdir()
    docker = 'docker() { [ ! -f docker/.env ] || . docker/.env; echo "$COTERIE_SECRET"; }'
    script = "\n".join([docker, *re.findall(r"(?m)^# (.*)", COMPOSE.partition("name:")[0])])
    first, second = (subprocess.check_output(["bash", "-ec", script], cwd=tmp_path) for _ in "12")
    assert first == second and len(first.strip()) == 64
    assert (tmp_path / "docker" / ".env").stat().st_mode & 0o077 == 0


@pytest.mark.parametrize("mounted", [False, True])
def test_the_start_script_keeps_their_plugins_and_ours_and_takes_any_password(tmp_path, mounted):
    image, home = tmp_path / "image", tmp_path / "neo4j"
    theirs = tmp_path / "mounted plugins" if mounted else home / "plugins"
    for folder in (image, home / "conf", theirs):
        folder.mkdir(parents=True)
    script = shutil.copy(ROOT / "docker" / "neo4j-start.sh", image)
    (image / "coterie-bridge.jar").write_text("ours")
    (theirs / "coterie-bridge.jar").write_text("an older one")
    (theirs / "apoc.jar").write_text("theirs")
    file, password = home / "conf" / "neo4j.conf", "-a/b $c 'd'/true"
    file.write_text("server.memory.pagecache.size=512M\n")

    for _ in ("start", "restart"):
        if mounted:  # as the entrypoint does at each start
            kept = re.sub(r"server.directories.plugins=.*\n", "", file.read_text())
            file.write_text(f"{kept}server.directories.plugins={theirs}\n")
        entrypoint = 'admin() { printf "%s\\n" "$@"; }; neo4j_admin_cmd=admin; . "$SCRIPT"'
        printed = subprocess.check_output(
            ["bash", "-euc", entrypoint, "entrypoint", "neo4j"],
            env=os.environ | {"NEO4J_HOME": home, "SCRIPT": script, "COTERIE_PASSWORD": password},
            text=True,
        )
        assert printed.splitlines() == ["dbms", "set-initial-password", "--", password]
        assert file.read_text().count("server.directories.plugins") == 1
        plugins = Path(conf.parse(file.read_text())["server.directories.plugins"])
        found = {jar.name: jar.read_text() for jar in plugins.iterdir()}
        assert found == {"apoc.jar": "theirs", "coterie-bridge.jar": "ours"}
    assert (theirs / "coterie-bridge.jar").read_text() == "an older one"
