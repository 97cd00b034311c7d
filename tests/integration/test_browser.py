"""The real Neo4j Browser draws an answer."""

from coterie.cli.demo import FIRST_QUERY
from tests.integration.browser import draw


def test_the_demos_link_draws_the_community(server, cypher, town):
    [row] = cypher(FIRST_QUERY)
    assert "AdaBirch" in draw(server, FIRST_QUERY, len(row["nodes"]), "browser.png")
