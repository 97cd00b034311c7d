"""JSON, APOC's exports, and the formats with sections, on small files of our own."""

import json

import pytest
from neo4j.spatial import WGS84Point

from coterie_loaders import LoadError
from coterie_loaders.loading import read_graph
from coterie_loaders.options import Options
from tests.loaders.reading import read, typed

APOC_CSV = """"_id","_labels","name","since","_start","_end","_type","since"
"0",":Person:Cook","Ann","1990",,,,
"1",":Town","Kiel","",,,,
,,,,"0","1","LIVES_IN","2001"
"""
SPOT = {"crs": "wgs-84", "latitude": 54.3, "longitude": 10.1, "height": None}
APOC_NODES = [
    {"type": "node", "id": "0", "labels": ["Person", "Cook"], "properties": {"name": "Ann"}},
    {"type": "node", "id": "1", "labels": ["Town"], "properties": {"name": "Kiel", "at": SPOT}},
]
APOC_LINK = {"type": "relationship", "id": "0", "label": "LIVES_IN", "properties": {"since": 2001}}
APOC_LINK |= {"start": {"id": "0"}, "end": {"id": "1"}}
APOC = {
    "csv": APOC_CSV,
    "lines": "\n".join(map(json.dumps, [*APOC_NODES, APOC_LINK])),
    "array": json.dumps([*APOC_NODES, APOC_LINK], indent=1),
    "object": json.dumps({"nodes": APOC_NODES, "rels": [APOC_LINK]}),
    "by id": json.dumps({"nodes": dict(enumerate(APOC_NODES)), "rels": {0: APOC_LINK}}),
}
TGF = "1 Ann\n2 Bob Ray\n3\n#\n1 2 old friend\n2 3\n"
LGL = "# ann\nbob 1\ncy 2\n# bob\ncy 3\n# dee\n"


@pytest.mark.parametrize("name", APOC)
def test_apoc(file, name):
    path = file(APOC[name])
    found = read(path, key="name")
    assert (found.edges, found.report.types) == ([("Ann", "Kiel", {"since": 2001})], ["LIVES_IN"])
    [nodes] = read_graph([path], (), Options(), lambda *_: None)[0].nodes
    labels = {label: numbers.tolist() for label, numbers in nodes.further_labels.items()}
    assert labels == {"Person": [0], "Cook": [0], "Town": [1]}
    assert name == "csv" or found.nodes["Kiel"]["at"] == WGS84Point((10.1, 54.3))


@pytest.mark.parametrize(
    ("nodes", "link", "pair"),
    [
        ([{"id": 1}, {"id": 0}], {"source": 0, "target": 1}, (0, 1)),
        ([{"id": "a"}, {"id": "b"}], {"source": 1, "target": 0}, ("b", "a")),
        ([{"name": "a"}, {"name": "b"}], {"source": 1, "target": 0}, (1, 0)),
        ([{"name": "a"}, {"name": "b"}], {"source": "b", "target": "a"}, ("b", "a")),
        ([{"id": "a"}, {"id": "b"}], {"source": {"id": "a"}, "target": {"id": "b"}}, ("a", "b")),
        ([{"id": 5}, {"id": 6}], {"from": 5, "to": 6}, (5, 6)),
        (["a", "b"], ["a", "b"], ("a", "b")),
    ],
)
def test_links_name_nodes_by_id_name_or_position(file, nodes, link, pair):
    found = read(file(json.dumps({"nodes": nodes, "links": [link]})))
    assert (found.edges, len(found.nodes)) == ([(*pair, {})], 2)


@pytest.mark.parametrize("above", ["", "Our graph\n", "# made by us\n\n", "Our graph\n// by us\n"])
def test_a_format_is_known_behind_a_title_or_a_comment(file, above):
    assert read(file(above + "*Vertices 2\n*Arcs\n1 2\n")).pairs == [(1, 2)]
    found = read(file(above + LGL))
    assert (len(found.nodes), found.edges[2]) == (4, ("bob", "cy", {"weight": 3.0}))
    found = read(file(above + TGF))
    assert found.nodes == {1: {"label": "Ann"}, 2: {"label": "Bob Ray"}, 3: {}}
    assert found.edges == [(1, 2, {"label": "old friend"}), (2, 3, {})]
    with pytest.raises(LoadError, match="is Graphviz DOT"):
        read(file(above + "digraph G {\na -> b\n}\n"))


@pytest.mark.parametrize(
    "text", ["# 1\n1 2\n# 2\n2 3\n", "# first\n1 2\n# second\n2 3\n", "1 2\n#\n2 3\n"]
)
def test_comments_between_edges_are_no_sections(file, text):
    assert read(file(text)).edges == [(1, 2, {}), (2, 3, {})]


def test_values_as_numpy_prints_them(file):
    text = "{'a': np.float64(0.5), 'b': np.True_, 'c': array([1, 2]), 'd': inf, 'e': 'nan'}"
    values = {"a": 0.5, "b": True, "c": [1, 2], "d": float("inf"), "e": "nan"}
    assert typed(read(file(f"(0, 1) 2 {text}\n")).edges) == typed([("(0, 1)", "2", values)])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"nodes": [],\n "links": [}', "line 2: the JSON is damaged"),
        ('{"a": 1}\n{"a": }\n', "line 2: the JSON is damaged"),
        ("[" * 100_000, "nests too deep"),
        ('{"name": "our package"}', "is JSON, but holds no"),
        ("a 2\nb {}\n", "do not match its degree"),
    ],
    ids=range(5),
)
def test_damage_is_named(file, text, cause):
    with pytest.raises(LoadError, match=cause):
        read(file(text))
