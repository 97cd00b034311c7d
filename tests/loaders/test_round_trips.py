"""Random graphs, written by other libraries and read back. Damaged copies fail cleanly."""

import gzip
import io
from collections import Counter

import networkx as nx
import pandas as pd
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st

from coterie_loaders import LoadError
from tests.loaders.reading import read
from tests.loaders.test_formats import GEXF, GML, GRAPHML, PAJEK
from tests.loaders.test_variations import CSV, SEMICOLONS, zipped

WORDS = st.text("ab ,;|\"'<&#%\\é王", max_size=6).map(lambda text: f"x{text}x")
INTEGERS = st.integers(-5, 10**12)
WEIGHTS = st.floats(-1e6, 1e6).map(lambda weight: round(weight, 4) or 0.5)


@st.composite
def graphs(draw, keys=INTEGERS):
    """Directed, with parallel edges, self-loops and isolated nodes."""
    graph = nx.MultiDiGraph()
    for key in draw(st.lists(keys, min_size=1, max_size=8, unique=True)):
        graph.add_node(key, town=draw(WORDS))
    nodes = st.sampled_from(list(graph))
    for _ in range(draw(st.integers(1, 12))):
        graph.add_edge(draw(nodes), draw(nodes), weight=draw(WEIGHTS), note=draw(WORDS))
    return graph


def written(write, *arguments, **options):
    stream = io.BytesIO()
    write(*arguments, stream, **options)
    return stream.getvalue()


def edge_frame(graph):
    return nx.to_pandas_edgelist(graph)[["source", "target", "weight", "note"]]


def edge_counts(edges, names=("weight", "note"), rename=lambda key: key):
    return Counter(
        (rename(source), rename(target), *(values[name] for name in names))
        for source, target, values in edges
    )


TABLE_WRITERS = {
    "csv": lambda frame: frame.to_csv(index=False).encode(),
    "tsv": lambda frame: frame.to_csv(index=False, sep="\t").encode("utf-16"),
    "semicolons": lambda frame: frame.to_csv(index=False, sep=";", decimal=",").encode(),
    "neo4j-admin": lambda frame: frame.to_csv(
        index=False, header=[":START_ID", ":END_ID", "weight:double", "note:string"]
    ).encode(),
    "parquet": lambda frame: frame.to_parquet(),
    "xlsx": lambda frame: written(frame.to_excel, index=False, engine="openpyxl"),
}
ANY_GRAPH = graphs() | graphs(WORDS)
few = settings(max_examples=20)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("round_trip") / "graph"


@pytest.mark.parametrize("name", TABLE_WRITERS)
@few
@given(graph=ANY_GRAPH)
def test_tables(path, name, graph):
    path.write_bytes(TABLE_WRITERS[name](edge_frame(graph)))
    assert edge_counts(read(path).edges) == edge_counts(graph.edges(data=True))


@pytest.mark.parametrize("write", [nx.write_graphml_xml, nx.write_gexf, None])
@few
@given(graph=ANY_GRAPH)
def test_graphml_gexf_and_networkx(path, write, graph):
    if write:
        path.write_bytes(written(write, graph))
    found = read(path if write else graph)
    assert edge_counts(found.edges) == edge_counts(graph.edges(data=True))
    assert {key: node["town"] for key, node in found.nodes.items()} == dict(graph.nodes("town"))


@few
@given(graph=graphs(WORDS))
def test_gml(path, graph):
    path.write_bytes(written(nx.write_gml, graph))
    found = read(path, key="label")
    assert edge_counts(found.edges) == edge_counts(graph.edges(data=True))
    assert found.nodes == dict(graph.nodes(data=True))


@pytest.mark.filterwarnings("ignore:.*attribute")
@few
@given(graph=graphs())
def test_pajek(path, graph):
    plain = nx.MultiDiGraph()
    plain.add_nodes_from(graph)
    plain.add_weighted_edges_from(graph.edges(data="weight"))
    path.write_bytes(written(nx.write_pajek, plain))
    found = read(path, key="label")
    assert edge_counts(found.edges, ["weight"]) == edge_counts(graph.edges(data=True), ["weight"])
    assert set(found.nodes) == set(graph)


@pytest.mark.parametrize("data", [True, ["weight"]])
@few
@given(graph=graphs())
def test_edge_lists(path, data, graph):
    path.write_bytes(written(nx.write_edgelist, graph, data=data))
    found = read(path)
    assert edge_counts(found.edges, ["weight"]) == edge_counts(graph.edges(data=True), ["weight"])


@few
@given(graph=graphs())
def test_matrices(path, graph):
    matrix = nx.to_scipy_sparse_array(nx.DiGraph(graph), format="coo")
    entries = Counter(zip(matrix.row, matrix.col, matrix.data, strict=True))
    with path.open("wb") as stream:
        scipy.io.mmwrite(stream, matrix, symmetry="general")
    found = read(path)
    assert edge_counts(found.edges, ["weight"], lambda key: key - 1) == entries
    assert len(found.nodes) == len(graph)
    if (matrix != matrix.T).nnz:
        assert edge_counts(read(matrix).edges, ["weight"]) == entries


FRAME = pd.DataFrame({"source": [1, 2], "target": ["a", "b"], "tags": [[1], [2, 3]]})
SAMPLES = {
    "csv": CSV.encode(),
    "semicolons": SEMICOLONS.encode("utf-16"),
    "snap": b"# Nodes: 3 Edges: 3\n3 3\n1 2\n2 3\n0 1\n",
    "nodes": b'id:ID,at:point,lat,lon,n:int[],:LABEL\n1,"{x:1,y:2}",1,2,3;4,A\n2,,,,5,B;C\n',
    "networkx": b"0 1 {'weight': 4}\n1 2 {}\n",
    "graphml": GRAPHML,
    "gexf": GEXF.encode(),
    "gml": GML.encode(),
    "pajek": PAJEK.encode() + b"*Matrix\n" + b"0 1 0 0\n" * 4,
    "mtx": b"%%MatrixMarket matrix coordinate real symmetric\n3 3 2\n2 1 .5\n3 1 2\n",
    "gzip": gzip.compress(CSV.encode(), mtime=0),
    "zip": zipped({"a.csv": CSV}),
    "parquet": FRAME.to_parquet(),
    "xlsx": written(FRAME.astype(str).to_excel, engine="openpyxl"),
}


@pytest.mark.parametrize(
    "name", ["graphml", "gexf", "gml", "pajek", "mtx", "gzip", "zip", "parquet", "xlsx"]
)
def test_a_file_that_is_cut_short_is_an_error_where_its_format_can_tell(path, name):
    path.write_bytes(SAMPLES[name][:-7])
    with pytest.raises(LoadError, match=path.name):
        read(path)
