"""Two-mode tables, the node tables that join their sides, and the call that the report ends in."""

import networkx as nx
import pytest
import scipy.sparse

from coterie_loaders import LoadError
from coterie_loaders.loading import read_graph
from coterie_loaders.options import Options
from tests.loaders.reading import read

RATINGS = "userId,movieId,rating\n1,1,4\n1,2,5\n2,1,3\n"
PLAIN = "1,1\n1,2\n2,1\n"
SIDES = {"source_label": "Fan", "target_label": "Film"}


def labelled(*sources, **options):
    """Each label's keys and the names of its properties."""
    graph, _ = read_graph(sources, (), Options(**options), lambda *_: None)
    return {each.label: (each.keys.to_pylist(), *each.properties) for each in graph.nodes}


@pytest.mark.parametrize(
    ("text", "options", "labels"),
    [
        (RATINGS, {}, ["User", "Movie"]),
        (RATINGS, SIDES, ["Fan", "Film"]),
        (RATINGS, {"target_label": "Film"}, ["User", "Film"]),
        (RATINGS, {"label": "Fan"}, ["Fan", "Movie"]),
        (RATINGS, {"label": "Movie"}, ["User", "Movie"]),
        (RATINGS, {"format": "edges"}, ["Node"]),
        ("id,customer_id,product_id\n1,1,1\n2,1,2\n", {}, ["Customer", "Product"]),
        ("paper_id,cited_paper_id\n1,1\n1,2\n", {}, ["Node"]),
        ("company_id,supplier_id\n1,1\n1,2\n", {}, ["Node"]),
        ("user,item\nu1,i1\nu1,i2\n", {}, ["Node"]),
        (PLAIN, SIDES, ["Fan", "Film"]),
        (PLAIN, {"format": "two-mode"}, ["Source", "Target"]),
        ("% bip unweighted\n1 1\n", SIDES, ["Fan", "Film"]),
        ("0 1 1\n1 0 0\n0 0 0\n", SIDES, ["Fan", "Film"]),
    ],
)
def test_labels(file, text, options, labels):
    assert read(file(text), **options).report.labels == labels


def test_a_sparse_matrix_with_two_labels_keeps_both_halves_and_its_numbers():
    matrix = scipy.sparse.csr_array([[0, 2], [2, 0]])
    assert read(matrix, **SIDES).pairs == [(0, 1), (1, 0)]
    assert labelled(matrix, **SIDES) == {"Fan": ([0, 1],), "Film": ([0, 1],)}


@pytest.mark.parametrize(
    ("name", "key", "options"),
    [
        ("list.csv", "movie_id", {}),
        ("users.csv", "filmId", {}),
        ("movies.csv", "id", {}),
        ("list.csv", "id", {"label": "Movie"}),
    ],
)
def test_a_node_table_joins_the_side_that_it_names(file, name, key, options):
    found = labelled(file(RATINGS), file(f"{key},title\n1,Up\n3,Heat\n", name), **options)
    assert (found["User"], found["Movie"][0], found["Movie"][-1]) == (([1, 2],), [1, 2, 3], "title")


def test_a_node_table_that_names_no_side_joins_by_its_keys_or_stops(file):
    titles = file("id,title\n1,Up\n", "list.csv")
    with pytest.raises(LoadError, match=r"list.csv may list the Movie or User nodes.*--label"):
        labelled(file(RATINGS), titles)
    found = labelled(file("ann,1\nann,2\n"), titles, **SIDES)
    assert found == {"Film": ([1, 2], "title"), "Fan": (["ann"],)}


def test_a_node_table_for_each_end_shows_two_modes_whatever_the_words(file):
    tables = [file(f"{noun}_id,name\n1,A\n2,B\n", f"{noun}.csv") for noun in ("taster", "wine")]
    assert set(labelled(file("taster_id,wine_id\n" + PLAIN), *tables)) == {"Taster", "Wine"}


def test_the_other_tables_of_the_load_take_the_same_labels(file):
    friends = file("user_id,friend_id\n1,7\n", "friends.csv")
    tags = file("movieId,tag\n2,sad\n2,old\n", "tags.csv")
    assert labelled(file(RATINGS), friends, tags) == {
        "User": ([1, 2, 7],),
        "Movie": ([1, 2],),
        "Tag": (["old", "sad"],),
    }


def test_two_labels_are_refused_where_they_would_split_a_node(file):
    with pytest.raises(LoadError, match="lists its own nodes"):
        read(nx.path_graph(3), **SIDES)


def test_a_node_table_by_itself_joins_a_side_too(file):
    titles = file("movieId,title\n1,Up\n")
    assert list(labelled(titles, **SIDES)) == ["Film"]
    assert "--label Movie" in str(read(titles).report)
    with pytest.raises(LoadError, match="may list the Fan or Film nodes"):
        read(file("id\n1\n"), **SIDES)


@pytest.mark.parametrize(
    ("text", "call"),
    [
        (RATINGS, "'User', {shared: 'LINK'})"),
        ("% bip unweighted\n1 1\n", "'Node', {shared: 'LINK'})"),
        ("1 2\n2 1\n", "'Node', 'LINK')"),
        ("1 2 3\n2 1 4\n", "'Node', {type: 'LINK', weight: 'weight'})"),
        ("from,to,weight\n1,2,3\n2,1,\n", "weight: 'weight', defaultWeight: 1})"),
        ("1 2 3\n2 1 -4\n", "'Node', 'LINK')"),
    ],
)
def test_the_closing_call_suits_the_graph(file, text, call):
    assert str(read(file(text)).report).endswith(call)
