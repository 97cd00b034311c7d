"""Which layout wins, what the report says of it, and which flag gives another."""

import random
import re
import shlex

import pytest

from coterie_loaders import BadRowsError, LoadError, load
from coterie_loaders.options import FORMATS
from tests.loaders.reading import read

RING = [(5, 6), (6, 7), (7, 5)]
ABC = [("a", "b"), ("b", "c"), ("c", "a")]
LISTED = [(1, 2), (1, 3), (1, 4), (2, 3), (3, 1), (3, 4)]
LAYOUTS = {
    "an edge list": [
        ("id,from_user_id,to_user_id\n1,5,6\n2,6,7\n3,7,5\n", RING),
        ("toUser,fromUser\n6,5\n7,6\n5,7\n", RING),
        ("id,user1_id,user2_id\n1,5,6\n2,6,7\n3,7,5\n", RING),
        ("edge_id,a,b\n1,5,6\n2,6,7\n3,7,5\n", RING),
        ("id,buyer,seller\n1,5,6\n2,6,7\n3,7,5\n", RING),
        ("game_id,home_team,away_team\n1,a,b\n2,b,c\n3,c,a\n", ABC),
        ("trip_id,start_time,end_time,start_stop_id,end_stop_id\n1,8,9,5,6\n", [(5, 6)]),
        ("Unnamed: 0,payer,payee\n0,5,6\n1,6,7\n2,7,5\n", RING),
        ("date,payer,payee\n2020-01-13,5,6\n2020-01-13,6,7\n2020-01-14,7,5\n", RING),
        ("0,a,b\n1,b,c\n2,c,a\n", ABC),
        ('"","V1","V2"\n"1","a","b"\n"2","b","c"\n"3","c","a"\n', ABC),
        ('"from" "to"\n"2" "a" "b"\n"5" "b" "c"\n"9" "c" "a"\n', ABC),
        ("from to weight\n1 5 6 0.5\n2 6 7 0.2\n3 7 5 0.1\n", RING),
        ("source,target\nnp.int64(5),np.int64(6)\n", [(5, 6)]),
        ("5.000000 6.000000\n", [(5, 6)]),
        ("0 1 2\n1 2 3\n2 3 4\n", [(0, 1), (1, 2), (2, 3)]),
        ("a b knows\nb c knows\nc a helps\n", ABC),
    ],
    "an adjacency matrix": [
        ("0 1 1\n1 0 0\n0 0 0\n", [(0, 1), (0, 2), (1, 0)]),
        ("0 2 0\n0 0 3\n4 0 0\n", [(0, 1), (1, 2), (2, 0)]),
        ("a,0,1,0\nb,0,0,1\nc,1,0,0\n", ABC),
        ("a,b,c\n0,1,0\n0,0,1\n1,0,0\n", ABC),
        ("Friends\n\n;a;b;c\na;0;1,5;0\nb;0;0;2\nc;1;0;0\n", ABC),
        (",c,a,b\na,FALSE,FALSE,TRUE\nb,TRUE,FALSE,FALSE\nc,FALSE,TRUE,FALSE\n", ABC),
        ("who,a,b,c\na,,x,\nb,,,x\nc,x,,\n", ABC),
        ('"V1" "V2" "V3"\n"1" 0 1 0\n"2" 0 0 1\n"3" 0 0 0\n', [(1, 2), (2, 3)]),
        ('"","Al.B","Cy"\n"Al B",0,1\n"Cy",0,0\n', [("Al B", "Cy")]),
        (",a,b,c,All\na,0,2,0,2\nb,0,0,3,3\nc,1,0,0,1\nAll,1,2,3,6\n", ABC),
        (',a,b,c\na,0,"1,234.5",0\nb,0,0,3\nc,1,0,0\n', ABC),
        (",Zoe\u0308,Al\nZo\u00eb,0,1\nAl,0,0\n", [("Zo\u00eb", "Al")]),
        ("source,b,c,d\na,1,0,0\nb,0,1,0\nc,0,0,1\n", [*ABC[:2], ("c", "d")]),
    ],
    "an incidence matrix": [
        ("1 0 0 0 0\n0 1 0 0 1\n", [(0, 0), (1, 1), (1, 4)]),
        (",0,1,2\n0,1,0,0\n1,0,1,0\n2,0,0,0\n3,1,0,0\n", [(0, 0), (1, 1), (3, 0)]),
        ("person,Go,Art,Ski\nAnn,1,0,0\nBo,0,1,0\n", [("Ann", "Go"), ("Bo", "Art")]),
        ("userId,1,2,7\n1,4.0,,3.5\n2,,5.0,\n", [(1, 1), (1, 7), (2, 2)]),
    ],
    "an adjacency list": [
        ("1 2 3 4\n2 3\n3 1 4\n4\n", LISTED),
        ("1: 2 3 4\n2: 3\n3: 1 4\n4:\n", LISTED),
        ("Our graph\n1,2,3,4\n2,3\n3,1,4\n4\n", LISTED),
    ],
    "METIS": [("% c\n5 3 1\n2 7 3 8\n1 7\n% x\n1 8 5 2\n\n3 2\n", [(1, 2), (1, 3), (3, 5)])],
    "SIF": [("a pp b c\nb pd c\ne\n", [("a", "b"), ("a", "c"), ("b", "c")])],
    "triples": [
        ("subject,predicate,object\na,r,b\n", [("a", "b")]),
        ("Q1 P31 Q5\nQ5 P2 Q7\n", [("Q1", "Q5"), ("Q5", "Q7")]),
        ("a likes tea\nb likes jam\n", [("a", "tea"), ("b", "jam")]),
        ("5 knows 6\n6 knows 7\n7 knows 5\n", RING),
    ],
}
NODE_TABLES = [
    ("sku,colour,stock\nA,red,5\nB,red,6\nC,blue,1\n", ["A", "B", "C"]),
    ("person_id,age\n1,3\n2,30\n3,40\n", [1, 2, 3]),
    ("employee_id,name,manager_id\n1,Ann,3\n2,Bo,3\n3,Cy,\n", [1, 2, 3]),
    ("id,name,team_id,club_id\n1,Ann,3,1\n2,Bo,3,1\n", [1, 2]),
    ("city,country,population\nA,DE,80\nB,DE,60\nC,IT,55\n", ["A", "B", "C"]),
    (",bookId,title\n0,7,Red\n1,8,Blue\n2,9,Old\n", [7, 8, 9]),
    ('"age" "height"\n"A" 30 170\n"B" 40 180\n"C" 30 160\n', ["A", "B", "C"]),
    ("stop_lat,zone_id,stop_lon,stop_id\n1.5,1,2.5,A\n1.6,1,2.6,B\n", ["A", "B"]),
    ("price,title,bookId\n9.5,Red,1\n8,Blue,2\n", [1, 2]),
    ("Book,Details,\nbookId,title,price\n1,Red,9.5\n2,Blue,8\n", [1, 2]),
    ("1,Red Sky,9.5\n2,Long Road,12\n3,Old Mill,7\n", [1, 2, 3]),
]


@pytest.mark.parametrize(
    ("layout", "text", "pairs"), [(name, *row) for name, rows in LAYOUTS.items() for row in rows]
)
def test_the_layout_is_found_and_the_report_says_why(file, layout, text, pairs):
    found = read(file(text))
    assert (sorted(found.pairs), found.bad_rows) == (pairs, [])
    assert f"Read as {layout}, because " in str(found.report)


@pytest.mark.parametrize(("text", "keys"), NODE_TABLES)
def test_a_node_table_needs_no_column_called_id(file, text, keys):
    found = read(file(text))
    assert (list(found.nodes), found.edges) == (keys, [])


@pytest.mark.parametrize(
    ("text", "kept", "other"),
    [
        ("buyer_id,seller_id\n1,2\n2,3\n1,3\n", (3, 3), (4, 3)),
        ("0 1 2\n1 2 3\n2 3 0\n3 0 1\n", (4, 4), (4, 8)),
        ("id,admin,active\n1,1,0\n2,0,1\n3,1,1\n", (3, 0), (5, 4)),
        ("person,city\nAnn,Kiel\nBo,Kiel\nCy,Ulm\n", (5, 3), (3, 0)),
        ("caller,callee,from_city,to_city\n1,2,A,B\n1,3,B,A\n2,3,A,A\n", (3, 3), (2, 3)),
        ("1,Heat,4\n1,Up,2\n2,Up,1\n3,Jaws,3\n", (6, 4), (4, 4)),
        ("".join(f"{n % 4 + 1} {n % 7 + 1} 3\n" for n in range(28)), (7, 28), (11, 28)),
    ],
)
def test_a_reading_that_may_be_right_is_kept_with_the_flag_for_the_other(file, text, kept, other):
    report = read(file(text)).report
    assert (report.nodes, report.relationships) == kept
    words = shlex.split(re.search(r"If so, pass (.*)\.", report.sources[0].doubts[0])[1])
    flags = dict(zip((word[2:].replace("-", "_") for word in words[::2]), words[1::2], strict=True))
    report = read(file(text), **flags).report
    assert (report.nodes, report.relationships, report.sources[0].doubts) == (*other, [])


@pytest.mark.parametrize("seed", range(4))
def test_ordinary_edge_lists_stay_edge_lists(file, seed):
    """Small ones most of all, which are square or have a unique column by chance."""
    draw = random.Random(seed)
    values = [lambda: draw.randint(1, 5), lambda: draw.random(), lambda: draw.choice(["in", "out"])]
    for _ in range(60):
        size, name = draw.choice([3, 4, 5, 8, 20]), draw.choice([int, "n{}".format])
        tree = [(node, draw.randrange(node)) for node in range(1, size)]
        pairs = draw.choice([tree, [draw.sample(range(size), 2) for _ in range(size)]])
        pairs, extra = [tuple(map(name, pair)) for pair in pairs], draw.sample(values, size % 3)
        rows = [[*pair, *(value() for value in extra)] for pair in pairs]
        text = "".join(",".join(map(str, row)) + "\n" for row in rows)
        names = draw.choice([("payer", "payee"), ("x", "y"), ("buyer_id", "seller_id"), None])
        text = ",".join([*names, *"pq"[: len(extra)]]) + "\n" + text if names else text
        assert read(file(text), header=bool(names)).pairs == pairs, text


@pytest.mark.parametrize(
    ("layout", "nodes", "edges"),
    [
        ("edges", 3, 3),
        ("nodes", 3, 0),
        ("two-mode", 6, 3),
        ("triples", 3, 3),
        ("sif", 3, 3),
        ("matrix", 3, 9),
        ("incidence", 6, 9),
        ("adjlist", 3, 6),
    ],
)
def test_format_names_every_layout(file, layout, nodes, edges):
    report = read(file("1 2 3\n2 3 1\n3 1 2\n"), format=layout).report
    assert (report.nodes, report.relationships) == (nodes, edges)


@pytest.mark.parametrize(
    ("text", "layout", "cause"),
    [
        ("1 2 3 4\n2 3 1 4\n", "matrix", "is not an adjacency matrix"),
        ("3 2\n2\n1 3\n", "metis", "promises 2 edges"),
        ("2 1\n2\n2\n", "metis", "not listed from both ends"),
        ("1 2\n", "triples", "too few columns"),
        ("1 2\n", "apoc", "lacks the columns"),
        (",a,b,c\na,0,1,0\nb,0,1\nc,1,0,0\n", "matrix", "line 3: this row of the matrix has 3"),
        ("7 0 1 0 a\n8 1 0 0 a\n9 0 1 1 b\n5 0 0 1 b\n", None, "edges to the nodes 0 and 1"),
        ("1 2 3 4\n5 6 7\n1 8 9 10 11\n12 13\n", None, "adjacency list.*lists a community"),
    ],
)
def test_what_does_not_fit_its_layout_is_refused(file, text, layout, cause):
    with pytest.raises(LoadError, match=cause) as caught:
        read(file(text), format=layout)
    assert "--skip-bad-rows" not in str(caught.value)


def test_a_stray_cell_in_a_matrix_is_a_bad_row(file):
    found = read(file("0,2,0,5\n2,0,#DIV/0!,0\n0,3,0,0\n5,0,0,0\n"))
    assert (len(found.edges), found.bad_rows) == (5, [(2, "weight '#DIV/0!' is not a number")])


def test_the_command_and_the_manual_list_every_format(request):
    from coterie.cli.load import load as command

    [help_text] = (each.help for each in command.params if each.name == "format")
    page = (request.config.rootpath / "docs" / "loading.md").read_text(encoding="utf-8")
    assert [name for name in FORMATS if name not in help_text or f"`{name}`" not in page] == []


def test_a_relation_is_the_type_unless_the_header_or_the_caller_has_it_otherwise(file):
    assert read(file("a knows b\nb helps a\n")).report.types == ["helps", "knows"]
    found = read(file("a knows b\nb helps a\n"), type="FACT")
    assert (found.report.types, found.edges[0]) == (["FACT"], ("a", "b", {"relation": "knows"}))
    path = file("head,relation,tail\na,knows,b\n")
    assert read(path).edges == [("a", "b", {"relation": "knows"})]
    assert "pass --format triples" in str(read(path).report)
    assert read(path, format="triples").report.types == ["knows"]


@pytest.mark.parametrize(("bad", "advised"), [(1, True), (3, True), (12, False)])
def test_skipping_is_advised_only_for_a_few_rows(file, bad, advised):
    with pytest.raises(BadRowsError) as caught:
        load(None, file("from,to\n" + "1,2\n" * 30 + "1,2,3\n" * bad), dry_run=True)
    assert ("--skip-bad-rows" in str(caught.value)) == advised
    assert ("--format" in str(caught.value)) != advised
