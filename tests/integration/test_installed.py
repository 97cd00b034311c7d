"""Installed outside the checkout, with nothing but its requirements, Coterie runs its demo."""

import subprocess
import sys

import pytest

from tests.integration.servers import ROOT, Server


def wheel(folder):
    command = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "-d", folder]
    subprocess.run(command, cwd=ROOT, check=True)
    return next(folder.glob("*.whl"))


def git_url(folder):
    if not (ROOT / ".git").exists():
        pytest.skip("this is no git checkout")
    return f"git+{ROOT.as_uri()}"


@pytest.mark.slow
@pytest.mark.parametrize("source", [wheel, git_url])
def test_the_demo_runs(tmp_path, monkeypatch, source):
    server, python = Server(tmp_path / "home"), tmp_path / "venv" / "bin" / "python"
    subprocess.run([sys.executable, "-m", "venv", tmp_path / "venv"], check=True)
    subprocess.run([python, "-m", "pip", "install", "--quiet", source(tmp_path)], check=True)
    monkeypatch.chdir(tmp_path)
    server.command = [python.with_name("coterie")]
    server.environment["COTERIE_CACHE"] = str(tmp_path / "cache")
    try:
        printed = server.run("demo", *server.ports).stdout
    finally:
        server.down()
    assert "Grace Holm" in printed and "(no rows)" not in printed
    assert printed.splitlines()[-1].startswith("http://127.0.0.1:")
