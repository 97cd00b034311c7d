"""The manual's examples run, on the demo's town."""

import pytest

from tests.integration.manual import BLOCK, run_examples
from tests.integration.servers import ROOT

# The page on the movies runs in `test_databases.py`.
PAGES = [ROOT / "README.md", *sorted(set(ROOT.glob("docs/*.md")) - {ROOT / "docs" / "movies.md"})]


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=lambda page: page.name
)
def test_examples_run(server, db, cypher, town, page, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    for name in ("COTERIE_HOME", "NEO4J_PASSWORD"):
        monkeypatch.setenv(name, server.environment[name])
    monkeypatch.setenv("NEO4J_URI", server.uri)
    (tmp_path / "friends.csv").write_text("source,target\nAda,Grace\nGrace,Mei\nMei,Omar\n")
    run_examples(page, server, db, cypher)
