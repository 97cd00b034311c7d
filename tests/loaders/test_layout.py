"""Which rows are data, and which columns are keys."""

import pytest

from coterie_loaders import BadRowsError, LoadError, load
from tests.loaders.reading import read

RING = [(node, (node + 1) % 30) for node in range(30)]
RING_TEXT = "".join(f"{source} {target}\n" for source, target in RING)


@pytest.mark.parametrize(
    ("text", "pairs"),
    [
        ("1 2", [(1, 2)]),
        ("a b", [("a", "b")]),
        ("1 2\n2 3\n3 1\n", [(1, 2), (2, 3), (3, 1)]),
        ("1 2\n1 2\n2 2\n", [(1, 2), (1, 2), (2, 2)]),
        ("  1\t 2\n 10 \t20\n", [(1, 2), (10, 20)]),
        ("1 2 0,5\n2 3 1,5\n", [(1, 2), (2, 3)]),
        ("1;2;0,5\n2;3;1,5\n", [(1, 2), (2, 3)]),
        ("1, 2\n2, 3\n", [(1, 2), (2, 3)]),
        ("#Nodes: 3\n%x\n1 2\n#gap here\n2 3\n", [(1, 2), (2, 3)]),
        ("# FromNodeId\tToNodeId\n1\t2\n", [(1, 2)]),
        pytest.param("# a long story\n" * 2000 + "1 2\n", [(1, 2)], id="many comments"),
        ("# nothing yet\n", []),
        ("source,target\n", []),
        ("Ada,Bob\nBob,Cy\n", [("Ada", "Bob"), ("Bob", "Cy")]),
        ("Ada Byron,Bob Ray\nBob Ray,Cy Li\n", [("Ada Byron", "Bob Ray"), ("Bob Ray", "Cy Li")]),
        ('"Ada Byron" Bob\nBob "Cy Li"\n', [("Ada Byron", "Bob"), ("Bob", "Cy Li")]),
        ("Ada Byron\tBob\nBob\tCy, Jr\n", [("Ada Byron", "Bob"), ("Bob", "Cy, Jr")]),
        ("n1 n2\nn3 n4\n", [("n1", "n2"), ("n3", "n4")]),
        ("u v\nv w\n", [("u", "v"), ("v", "w")]),
        ("node1,node2\nnode2,node3\n", [("node1", "node2"), ("node2", "node3")]),
        ("node1,node2\nAda,Bob\n", [("Ada", "Bob")]),
        ("from,to\nwalk,to\nto,from\n", [("walk", "to"), ("to", "from")]),
        ("source,target\n#go,#rust\n#c,#go\n", [("#go", "#rust"), ("#c", "#go")]),
        ("source,target\nNA,null\nNone,NA\n", [("NA", "null"), ("None", "NA")]),
        ("source target weight\nAda Bob 0,5\n", [("Ada", "Bob")]),
        ('source\ttarget\n"Al" Li\tBo\n', [('"Al" Li', "Bo")]),
        ("1\t2\tx\n2\t3\ta,id,b\n3\t1\ty\n1\t1\tz\n", [(1, 2), (2, 3), (3, 1), (1, 1)]),
        ("#our small graph\na b\nb c\n", [("a", "b"), ("b", "c")]),
        ("a,b\n1,2\n", [(1, 2)]),
        (",a,b\n0,5,6\n1,6,7\n", [(5, 6), (6, 7)]),
        ("id,source,target\n0,5,6\n", [(5, 6)]),
        ("user_id,friend_id\n1,2\n", [(1, 2)]),
        ("My little graph\n1 2\n2 3\n", [(1, 2), (2, 3)]),
        ("Friends\n\n1,2\n2,3\n", [(1, 2), (2, 3)]),
        ("Friends,\npayer,payee\n1,2\n", [(1, 2)]),
        ("3 2\n0 1\n1 2\n", [(0, 1), (1, 2)]),
        ("3 2\n1 2 0.5\n2 3 0.5\n", [(1, 2), (2, 3)]),
        ("3 3 2\n1 2\n2 3\n", [(1, 2), (2, 3)]),
        ("3\n1 2\n2 3\n", [(1, 2), (2, 3)]),
        ("3 2\na b\nb c\n", [("a", "b"), ("b", "c")]),
        ("30 30\n" + RING_TEXT, RING),
        ("7 30\n" + RING_TEXT, [(7, 30), *RING]),
        ("0 1 {}\n1 2 {'weight': 2}\n", [(0, 1), (1, 2)]),
        ("% bip unweighted\n1 1\n2 1\n", [("left1", "right1"), ("left2", "right1")]),
    ],
)
def test_edges_are_found_without_flags(file, text, pairs):
    found = read(file(text))
    assert (found.pairs, found.bad_rows) == (pairs, [])


@pytest.mark.parametrize(
    ("text", "flag", "options", "pairs"),
    [
        ("payer,payee\nAda,Bob\n", "--header", {"header": True}, [("Ada", "Bob")]),
        ("Ada,Bob\nCy,Di\n", "--no-header", {"header": False}, [("Ada", "Bob"), ("Cy", "Di")]),
        ("3 2\n1 2\n2 3\n", "--skip-lines 1", {"skip_lines": 1}, [(1, 2), (2, 3)]),
        ("3 2\n1 2\n2 3\n", "--no-header", {"header": False}, [(3, 2), (1, 2), (2, 3)]),
        ("By,Ada\nsource,target\n1,2\n", "--skip-lines 1", {"skip_lines": 1}, [(1, 2)]),
        ("Li, Cy;Ray, Bo\n", "--delimiter", {"delimiter": ";"}, [("Li, Cy", "Ray, Bo")]),
        ("1:2\n2:3\n", "--delimiter", {"delimiter": ":"}, [(1, 2), (2, 3)]),
        ("source,sink\n1,2\n", "--columns", {"columns": "source,sink"}, [(1, 2)]),
        ("7,x,1,2,y\n", "--columns", {"columns": "_,_,source,target"}, [(1, 2)]),
        ("dl n=2\n", "--format table", {"format": "table"}, [("dl", "n=2")]),
    ],
)
def test_doubt_is_an_error_that_names_the_flag_that_settles_it(file, text, flag, options, pairs):
    with pytest.raises(LoadError, match=flag):
        read(file(text))
    assert read(file(text), **options).pairs == pairs


def test_columns_pick_the_ends_from_a_header(file):
    found = read(file("day,seller,buyer\n3,1,2\n"), columns=["Buyer", "seller"])
    assert found.edges == [(2, 1, {"day": 3})]


def test_columns_without_a_header_get_the_usual_names(file):
    assert read(file("1 2 0.5 9\n")).edges == [(1, 2, {"weight": 0.5, "column4": 9})]
    konect = read(file("% asym positive\n1 2\t3 99\n"))
    assert konect.edges == [(1, 2, {"weight": 3, "timestamp": 99})]


@pytest.mark.parametrize(
    ("text", "bad_rows"),
    [
        ("1 2\n\n3\n4 5\n", [(3, "expected 2 columns, found 1")]),
        ("source,target\n1,2\n3,4,5\n4,5\n", [(3, "expected 2 columns, found 3")]),
        ("source,target\n1,2\n,3\n4,5\n6,\\N\n", [(3, "the source is"), (5, "the target is")]),
        ('source,target,note\n1,2,"a\nb"\n7,,c\n4,5,d\n', [(4, "the target is missing")]),
        ('source,target\n1,2\n"a"b,3\n4,5\n', [(3, "a quote is not closed, or not doubled")]),
        ("source,target\n1,2\nsource,target\n4,5\n", [(3, "repeats the header")]),
        ("source,target,weight\n1,2,1\n2,3,heavy\n4,5,2\n", [(3, "weight 'heavy' is not a")]),
        ("source,target,age:int\n1,2,1\n2,3,1.5\n4,5,2\n", [(3, "age '1.5' is not of type int")]),
        ("1 2\n1 2 0.5\n4 5 0.5\n", [(1, "expected 3 columns, found 2")]),
        ("9 9\n1 2 0.5\n4 5 0.5\n", [(1, "expected 3 columns, found 2")]),
        pytest.param(f"from,to\n1,2\n{'x' * 8001},1\n4,5\n", [(3, "a key is longer")], id="long"),
    ],
)
def test_bad_rows_are_named_by_line_and_cause(file, text, bad_rows):
    found = read(file(text))
    assert found.pairs == [(1, 2), (4, 5)]
    for (line, cause), (expected_line, expected) in zip(found.bad_rows, bad_rows, strict=True):
        assert (line, cause[: len(expected)]) == (expected_line, expected)


def test_bad_rows_stop_the_load_unless_they_may_be_skipped(file):
    path = file(RING_TEXT + "1\n" * 12)
    with pytest.raises(BadRowsError, match=r"graph.txt, line 31: (.*\n)+  and 2 more") as caught:
        load(None, path, dry_run=True)
    assert caught.value.count == 12
    report = load(None, path, dry_run=True, skip_bad_rows=True)
    assert (report.relationships, report.skipped_rows) == (30, 12)


def test_an_open_quote_is_not_skipped_with_the_rows_that_it_swallows(file):
    with pytest.raises(LoadError, match="line 2: a quote is opened"):
        read(file('source,target\n1,"2\n3,4\n5,6\n'))


def test_lines_are_counted_across_blocks(file):
    found = read(file("123456 654321\n" * 400_000 + "oops\n"))
    assert found.bad_rows == [(400_001, "expected 2 columns, found 1")]


@pytest.mark.parametrize(
    ("text", "undirected"),
    [
        ("1 2\n2 3\n3 3\n", True),
        ("1 2\n2 3\n2 1\n", False),
        ("% sym unweighted\n1 2\n2 1\n", True),
        ("# Undirected graph\n1 2\n2 1\n", True),
        ("Source,Target,Type\n1,2,Undirected\n2,1,Undirected\n", True),
        ("Source,Target,Type\n1,2,Directed\n2,1,Directed\n", False),
    ],
)
def test_the_report_says_when_to_project_undirected(file, text, undirected):
    report = read(file(text), label="Person").report
    assert report.undirected == undirected
    assert ("'Person', 'LINK', {orientation: 'UNDIRECTED'}" in str(report)) == undirected


def test_a_comment_that_could_be_a_row_is_pointed_out(file):
    found = read(file("source,target\na,b\n# of items,b\n"))
    assert found.pairs == [("a", "b")]
    assert "Took line 3, '# of items,b', and its like as comments" in str(found.report)


def test_a_snap_file_that_is_cut_short_is_pointed_out(file):
    assert "promise 5 edges" in str(read(file("# Nodes: 4 Edges: 5\n1 2\n")).report)
