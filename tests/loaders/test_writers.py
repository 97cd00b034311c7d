"""One graph, written in every default way that pandas, NumPy, NetworkX and igraph offer.

No file has an extension, so only its content can tell what it is.
"""

import json
import random

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from coterie_loaders import LoadError
from tests.loaders.reading import read

NAMES = ["ann", "bob", "cy", "dee", "eve", "fay", "gus", "hal", "ivy"]


def make_graph(named, weighted, seed=3, size=9):
    draw = random.Random(seed)
    graph = nx.Graph()
    graph.add_nodes_from(range(size))
    graph.add_edges_from(nx.connected_watts_strogatz_graph(size, 4, 0.5, seed=seed).edges)
    for ends in graph.edges if weighted else []:
        graph.edges[ends]["weight"] = np.float64(draw.randint(3, 40) / 4)
    return nx.relabel_nodes(graph, dict(enumerate(NAMES))) if named else graph


def edge_rows(graph):
    return [(*ends, *values.values()) for *ends, values in graph.edges(data=True)]


def dumped(convert):
    return lambda graph, path: path.write_text(json.dumps(convert(graph)))


def by_igraph(method):
    def write(graph, path):
        igraph = pytest.importorskip("igraph")
        converted = igraph.Graph.from_networkx(graph, vertex_attr_hashable="name")
        converted.vs["name"] = list(map(str, graph))
        if method == "frame":
            converted.get_edge_dataframe().to_csv(path)
        else:
            getattr(converted, method)(str(path))

    return write


def excel(frame, path):
    with path.open("wb") as stream:
        frame.to_excel(stream, engine="openpyxl")


FRAMES = {
    "edge list": nx.to_pandas_edgelist,
    "bare rows": lambda graph: pd.DataFrame(edge_rows(graph)),
    "rows with dictionaries": lambda graph: pd.DataFrame(graph.edges(data=True)),
    "adjacency": nx.to_pandas_adjacency,
    "bare array": lambda graph: pd.DataFrame(nx.to_numpy_array(graph)),
}
SAVES = {
    "csv": pd.DataFrame.to_csv,
    "csv without index": lambda frame, path: frame.to_csv(path, index=False),
    "tsv": lambda frame, path: frame.to_csv(path, sep="\t"),
    "csv saved twice": lambda frame, path: (frame.to_csv(path), pd.read_csv(path).to_csv(path)),
    "xlsx": excel,
    "json": pd.DataFrame.to_json,
    "json split": lambda frame, path: frame.to_json(path, orient="split"),
    "json lines": lambda frame, path: frame.to_json(path, orient="records", lines=True),
    "parquet": pd.DataFrame.to_parquet,
}
WRITERS = {
    f"pandas {kind}, {name}": lambda graph, path, make=make, save=save: save(make(graph), path)
    for kind, make in FRAMES.items()
    for name, save in SAVES.items()
    if (name != "csv saved twice" or kind == "edge list")
    and (name, kind) != ("parquet", "rows with dictionaries")  # Parquet has no empty struct
}
WRITERS |= {
    "numpy matrix": lambda graph, path: np.savetxt(path, nx.to_numpy_array(graph)),
    "numpy matrix, commas": lambda graph, path: np.savetxt(
        path, nx.to_numpy_array(graph), "%f", ","
    ),
    "numpy edges": lambda graph, path: np.savetxt(
        path, edge_rows(nx.convert_node_labels_to_integers(graph))
    ),
    "networkx tabs": lambda graph, path: nx.write_edgelist(graph, path, delimiter="\t"),
    "networkx commas": lambda graph, path: nx.write_edgelist(graph, path, delimiter=","),
}
for name in ("edgelist", "weighted_edgelist", "adjlist", "multiline_adjlist"):
    WRITERS[f"networkx {name}"] = getattr(nx, f"write_{name}")
for name in ("gexf", "gml", "graphml", "pajek"):
    WRITERS[f"networkx {name}"] = getattr(nx, f"write_{name}")
for name in ("node_link_data", "adjacency_data", "cytoscape_data"):
    WRITERS[f"networkx {name}"] = dumped(getattr(nx, name))
for name in ("to_dict_of_lists", "to_dict_of_dicts"):
    WRITERS[f"networkx {name}"] = dumped(getattr(nx, name))
for name in ("adjacency", "edgelist", "gml", "graphml", "graphmlz", "lgl", "ncol", "pajek"):
    WRITERS[f"igraph {name}"] = by_igraph(f"write_{name}")
WRITERS["igraph frame"] = by_igraph("frame")
UNWEIGHTED = {
    "networkx adjlist",
    "networkx to_dict_of_lists",
    "igraph adjacency",
    "igraph edgelist",
}
REFUSED = {
    "Graphviz DOT": by_igraph("write_dot"),
    "LEDA": by_igraph("write_leda"),
    "pickle": lambda graph, path: nx.to_pandas_edgelist(graph).to_pickle(path),
    "NumPy array": lambda graph, path: (np.save(path, [1]), path.with_suffix(".npy").rename(path)),
    "Feather": lambda graph, path: nx.to_pandas_edgelist(graph).to_feather(path),
    "web page": lambda graph, path: nx.to_pandas_edgelist(graph).to_html(path),
    "graph6": nx.write_graph6,
    "sparse6": nx.write_sparse6,
    "LaTeX": lambda graph, path: nx.write_latex(graph, str(path)),
    "drawing": lambda graph, path: path.write_text(
        "\n".join(nx.generate_network_text(graph)), "utf-8"
    ),
}


def assert_same(found, graph, weighted):
    """Formats number the nodes in their own ways, so compare up to the names."""
    loaded = nx.Graph()
    loaded.add_nodes_from(found.nodes)
    loaded.add_edges_from(found.edges)
    match = nx.isomorphism.numerical_edge_match("weight", 1) if weighted else None
    assert nx.is_isomorphic(loaded, graph, edge_match=match), str(found.report)
    assert len(found.edges) in (graph.size(), 2 * graph.size())
    assert not found.bad_rows


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("named", "weighted"), [(True, True), (False, True), (False, False)])
@pytest.mark.parametrize("name", WRITERS)
def test_the_graph_comes_back(tmp_path, name, named, weighted):
    graph, path = make_graph(named, weighted), tmp_path / "graph"
    WRITERS[name](graph, path)
    found = read(path)
    if name == "pandas bare rows, csv without index" and not weighted:  # `0,1` may be an edge
        assert "--skip-lines 1" in str(found.report)
        found = read(path, skip_lines=1)
    assert_same(found, graph, name not in UNWEIGHTED)


@pytest.mark.parametrize("named", [True, False])
@pytest.mark.parametrize("kind", FRAMES)
def test_a_frame_is_read_as_its_file_is(kind, named):
    graph = make_graph(named, weighted=True)
    assert_same(read(FRAMES[kind](graph)), graph, weighted=True)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", REFUSED)
def test_other_formats_are_refused_by_name(tmp_path, name):
    REFUSED[name](make_graph(named=False, weighted=False), tmp_path / "graph")
    with pytest.raises(LoadError, match=f"graph is .*{name}.*cannot be loaded"):
        read(tmp_path / "graph")
