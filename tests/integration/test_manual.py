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


@pytest.mark.parametrize(
    "example, right",
    [
        ("```cypher\nRETURN 2 AS n\n```\n\n| n |\n|---|\n| {} |\n", "2"),
        ("```cypher\nRETURN 2 AS n, 3 AS m\n```\n\n| n | {} |\n|---|---|\n| 2 | 3 |\n", "m"),
        ("```python\nprint(1 + 1)\n```\n\n```text\n{}\n```\n", "2"),
    ],
)
def test_a_wrong_result_fails(server, db, cypher, tmp_path, monkeypatch, example, right):
    monkeypatch.delenv("COTERIE_RECORD", raising=False)
    page = tmp_path / "page.md"
    page.write_text(example.format(right))
    run_examples(page, server, db, cypher)
    page.write_text(example.format("7"))
    with pytest.raises(AssertionError, match="page.md shows"):
        run_examples(page, server, db, cypher)
