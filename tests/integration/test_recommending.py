"""Weighted projections of real data, through Cypher."""

import networkx as nx
import pytest

from bench.datasets import read_ratings
from tests.graphs import shared_file
from tests.naive_local import measures

CREATE = """
CALL () { UNWIND $users AS id CREATE (n:Viewer {userId: id}) RETURN collect(n) AS users }
CALL () { UNWIND $films AS id CREATE (n:Film {movieId: id}) RETURN collect(n) AS films }
UNWIND $ratings AS each
WITH users[each[0]] AS user, films[each[1]] AS film, each[2] AS rating
CREATE (user)-[:SCORED {rating: rating}]->(film)"""

PROJECT = """
CALL coterie.graph.project('scored',
  [{label: 'Viewer', key: 'userId'}, {label: 'Film', key: 'movieId'}],
  {type: 'SCORED', weight: 'rating'}, {orientation: 'UNDIRECTED'})"""

RECOMMEND = """
MATCH (user:Viewer {userId: $user})
CALL coterie.rank.diverse('scored', user, 50,
  {among: {labels: 'Film'}, excludeNeighbors: true, diversity: $diversity})
YIELD key, node, score
RETURN key.Film AS film, score, node:Film AND NOT EXISTS { (user)--(node) } AS unseen"""


@pytest.fixture(scope="module", params=[40, pytest.param(610, marks=pytest.mark.slow)])
def network(request, db, cypher):
    """MovieLens's first users, as the graph 'scored'. Users' and films' ids overlap."""
    shared_file("databases/movielens")
    ratings = read_ratings()
    ratings = ratings[ratings["userId"] <= request.param]
    (user_at, users), (film_at, films) = (ratings[c].factorize() for c in ("userId", "movieId"))
    rows = list(zip(user_at.tolist(), film_at.tolist(), ratings["rating"].tolist(), strict=True))
    cypher(CREATE, users=users.tolist(), films=films.tolist(), ratings=rows)
    cypher(PROJECT)
    yield nx.Graph(
        (("Viewer", users[user]), ("Film", films[film]), {"weight": rating})
        for user, film, rating in rows
    )
    db.graph.drop("scored")
    cypher("MATCH (n:Viewer|Film) CALL (n) { DETACH DELETE n } IN TRANSACTIONS OF 200 ROWS")


@pytest.mark.parametrize("user", [1, 7, 33])
def test_picks_are_unseen_films_and_without_diversity_the_weighted_top_k(cypher, network, user):
    source = "Viewer", user
    scores = nx.pagerank(network, personalization={source: 1}, tol=1e-16, max_iter=1000)
    unseen = [node for node in network if node[0] == "Film" and node not in network[source]]
    top = sorted(unseen, key=lambda node: (-round(scores[node], 12), node))[:50]
    plain, diverse = (cypher(RECOMMEND, user=user, diversity=value) for value in (0, 0.5))
    assert [("Film", row["film"]) for row in plain] == top
    assert [row["score"] for row in plain] == pytest.approx([scores[n] for n in top], abs=1e-11)
    assert [row["unseen"] for row in plain + diverse] == [True] * 100
    assert diverse != plain


def test_a_local_communitys_conductance_is_weighted(cypher, network):
    [row] = cypher("CALL coterie.community.local('scored', {Viewer: 7})")
    members = [next(iter(key.items())) for key in row["keys"]]
    assert ("Viewer", 7) in members and nx.is_connected(network.subgraph(members))
    assert (row["conductance"], row["density"]) == pytest.approx(measures(network, members))
