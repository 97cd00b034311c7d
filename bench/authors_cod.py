"""Runs the authors' code for characteristic communities (github.com/YudongNiu/COD).

`COTERIE_PEER_COD` names its checkout. It always draws 10 samples a node.
"""

import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from coterie.algorithms.structures.arrays import Int64s, row_of_each_item
from coterie.algorithms.structures.graph import Graph

# Its himor.py uses two names that it never imports.
_LAUNCHER = """
import random, runpy, sys, types
checkout, script = sys.argv[1:3]
sys.path.insert(0, checkout)
sys.argv = sys.argv[2:]
random.seed(0)
names = {"random": random, "hus": types.SimpleNamespace(theta=10)}
runpy.run_path(f"{checkout}/{script}", names, "__main__")
"""


class AuthorsRun(NamedTuple):
    """Times are the program's own, and so leave out reading and writing files."""

    clustering_seconds: float
    index_seconds: float
    query_seconds: float  # this and the rest are means over the queries
    size: float
    density: float
    attribute_density: float


def run_authors(
    checkout: Path, graph: Graph, labels: Int64s, queries: Int64s, k: int
) -> AuthorsRun:
    """Cluster, build HIMOR, and answer each `(node, label)` query by CODL."""
    with tempfile.TemporaryDirectory() as folder:
        data = Path(folder, "labeled_graph", "g")
        data.mkdir(parents=True)

        def run(*arguments: str) -> None:
            command = [sys.executable, "-B", "-c", _LAUNCHER, str(checkout), *arguments]
            subprocess.run(command, cwd=folder, check=True)

        def figure(pattern: str, name: str) -> float:
            return float(re.findall(rf"{name}:(\S+)", next(data.glob(pattern)).read_text())[0])

        edges = np.column_stack([row_of_each_item(graph.undirected), graph.undirected.items])
        np.savetxt(data / "g.txt", edges[edges[:, 0] < edges[:, 1]], "%d")
        np.savetxt(data / "g.feat", labels, "%d")
        np.savetxt(data / "g.query_nodes", queries, "%d")
        run("LabelAwareHAC.py", "g", "unlabel", "0")
        run("himor.py", "g")
        (data / "g.himor_index").rename(data / "g.himor")
        run("COD.py", "g", "1", str(k), "1", "1", "1")
        shell, ranking, *quality = (
            figure("g_K*", f"_avg_{name}")
            for name in ("shell_time", "ocs_time", "size", "topo_dens", "attr_dens")
        )
        return AuthorsRun(
            figure("*.hac", "# time"), figure("g.himor", "index_time"), shell + ranking, *quality
        )
