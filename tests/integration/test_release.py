"""What was released keeps working: its public surface, and what it stored."""

import json
import re
import subprocess
import sys

import pytest

from coterie.cli.demo import read_tour
from tests.integration.servers import ROOT, Server, wait_until
from tests.release.surface import surface

# A commit for each released storage format.
RELEASES = {"format-1": "3463326"}
# Ranking stores nothing, and its picks have improved since.
NOT_COMPARED = r"graph\.project|index\.build|rank\.diverse"
STORED = """MATCH (n:CoterieGraph|CoterieIndex)
RETURN n.kind AS kind, n.generation AS generation, n.browsable AS browsable ORDER BY kind"""


@pytest.mark.parametrize("record", sorted(ROOT.glob("tests/release/*.txt")), ids=lambda f: f.stem)
def test_nothing_released_is_removed_or_changed(db, record):
    released = record.read_text(encoding="utf-8").splitlines()
    assert {fact.split()[0] for fact in released} >= {"procedure", "option", "python", "command"}
    assert sorted(set(released) - set(surface(db))) == []


def install(commit, folder):
    """The `coterie` command of that commit, in an environment of its own."""
    if subprocess.run(["git", "cat-file", "-e", commit], cwd=ROOT, capture_output=True).returncode:
        pytest.skip(f"this checkout lacks commit {commit}")
    subprocess.run([sys.executable, "-m", "venv", folder], check=True)
    pip = [folder / "bin" / "pip", "install", "--quiet", "--no-compile"]
    subprocess.run([*pip, f"git+{ROOT.as_uri()}@{commit}"], check=True)
    return [folder / "bin" / "coterie"]


def ask(server, statement):
    return json.loads(server.run("query", statement, "--format", "json").stdout)


@pytest.mark.slow
@pytest.mark.parametrize("commit", RELEASES.values(), ids=RELEASES)
def test_an_upgraded_home_answers_as_before_without_a_rebuild(tmp_path, commit):
    server = Server(tmp_path / "home")
    checkout, server.command = server.command, install(commit, tmp_path / "venv")
    tour = subprocess.check_output(["git", "show", f"{commit}:cypher/tour.cypher"], cwd=ROOT)
    questions = [step.statement for step in read_tour(tour.decode())]
    questions = [each for each in questions if not re.search(NOT_COMPARED, each)]
    with server.running():
        server.run("demo")
        stored, answers = ask(server, STORED), [ask(server, each) for each in questions]
    assert [row["kind"] for row in stored] == ["clique", "hierarchy", "influence", "truss", None]
    assert len(answers) >= 8 and all(answers)

    server.command = checkout
    with server.running():
        assert [ask(server, each) for each in questions] == answers
        wait_until(lambda: not ask(server, "MATCH (n:Coterie) WHERE NOT (n)--() RETURN 1"))
        assert ask(server, "CALL coterie.graph.list('town')")[0]["stale"] is False
        for kind in ("clique", "hierarchy", "influence", "truss"):
            assert ask(server, f"CALL coterie.index.verify('town', '{kind}')")[0]["ok"]
        assert ask(server, "CALL coterie.graph.refresh('town')")[0]["changed"] is False
        assert ask(server, STORED) == stored
