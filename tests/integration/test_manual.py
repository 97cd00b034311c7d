"""The manual's examples run, on the demo's town."""

import re
import shlex

import pytest

from tests.integration.servers import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(cypher|python|sh)\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=lambda page: page.name
)
def test_examples_run(server, db, cypher, town, page, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    for name in ("COTERIE_HOME", "NEO4J_PASSWORD"):
        monkeypatch.setenv(name, server.environment[name])
    monkeypatch.setenv("NEO4J_URI", server.uri)
    (tmp_path / "friends.csv").write_text("source,target\nAda,Grace\nGrace,Mei\nMei,Omar\n")
    namespace = {"db": db}
    for language, code in BLOCK.findall(page.read_text()):
        if language == "python":
            exec(compile(code, str(page), "exec"), namespace)
        elif language == "cypher":
            for statement in filter(str.strip, re.split(r";\s*\n", code)):
                assert cypher(statement), f"no rows from {statement}"
        else:
            for line in re.findall(r"(?m)^coterie ((?:query|load friends.csv --label) .*)", code):
                assert "(no rows)" not in server.run(*shlex.split(line)).stdout
