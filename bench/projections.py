"""Projections through shared nodes on movielens, beside Cypher and SciPy, and `graph.suggest`."""

import contextlib
import statistics
from collections.abc import Iterator
from functools import partial
from typing import Any

import neo4j
import numpy as np
import pandas as pd
import psutil
from scipy import sparse

from bench.databases import FOLDER, load_movielens
from bench.harness import Measured, measure, print_table
from bench.servers import fresh_server
from coterie import Coterie, MemoryLimitError
from coterie.algorithms.runtime.work import Work
from coterie.algorithms.structures.arrays import group_by
from coterie.algorithms.structures.join import join_shared
from coterie.algorithms.structures.product import Cut

_COUNT_PAIRS = {
    "plain Cypher": """MATCH (a:User)-[:RATED]->(:Movie)<-[:RATED]-(b:User)
    WHERE a.userId < b.userId WITH a, b, count(*) AS common RETURN count(*)""",
    "tuned Cypher": """MATCH (a:User) CALL (a) {
      MATCH (a)-[:RATED]->()<-[:RATED]-(b) WHERE id(a) < id(b) RETURN count(DISTINCT b) AS partners
    } RETURN sum(partners)""",
}
_HUB = """CREATE (hub:Phone {number: '555'}) WITH hub
UNWIND range(1, 100000) AS n CREATE (:Caller {id: n})-[:HAS]->(hub)"""

Table = Iterator[list[object]]


def through_neo4j(driver: neo4j.Driver, worker: int | None) -> Table:
    db = Coterie(driver)
    project = partial(db.graph.project, "g", replace=True)

    def count(statement: str) -> int:
        # The fastest form compares by `id()`, which Neo4j would warn of within the table.
        with driver.session(notifications_min_severity="OFF") as session:
            return int(session.run(statement).value()[0])

    def project_users() -> Measured[Any]:
        db.graph.drop("g", fail_if_missing=False)
        return measure(partial(project, "User", {"shared": "RATED"}), 1)

    ours = []
    theirs: dict[str, list[Measured[int]]] = {form: [] for form in _COUNT_PAIRS}
    for _ in range(4):  # the first round warms the server
        ours.append(sorted(project_users() for _ in range(9))[4])
        for form, statement in _COUNT_PAIRS.items():
            theirs[form].append(measure(partial(count, statement), 1))
    for form, runs in theirs.items():
        assert ours[-1].value.edge_count == runs[-1].value
        own, other = (statistics.median(run.seconds for run in each[1:]) for each in (ours, runs))
        yield [f"users who share a film; {form}", runs[-1].value, own, other, own / other, None]

    before = psutil.Process(worker).memory_info().rss
    alike = {"shared": "RATED", "strength": "jaccard", "top": 10}
    seconds, peak, films = measure(partial(project, "Movie", alike), 1, worker)
    yield [
        "films, `'jaccard', top: 10`",
        films.edge_count,
        seconds,
        None,
        None,
        (peak - before) >> 20,
    ]
    yield ["`graph.suggest()`", None, measure(db.graph.suggest, 1).seconds, None, None, None]

    def refuse() -> None:
        with contextlib.suppress(MemoryLimitError):
            project("Caller", {"shared": "HAS"})
            raise AssertionError("five billion pairs were not refused")

    driver.execute_query(_HUB)
    yield ["refusing a node that 100,000 share", None, measure(refuse, 1).seconds, None, None, None]


def kernels() -> Table:
    ratings = pd.read_csv(FOLDER / "movielens" / "ratings.csv.gz")
    users, films = (
        pd.factorize(ratings[name])[0].astype(np.int32) for name in ("userId", "movieId")
    )
    for what, rows, ends in (("users", users, films), ("films", films, users)):
        step, width = group_by(rows, ends, rows.max() + 1), int(ends.max()) + 1
        matrix = sparse.csr_array((np.ones(len(rows)), (rows, ends)))
        ours = measure(partial(join_shared, [step], width, None, Cut(), Work(1)))
        theirs = measure(partial(matrix.__matmul__, matrix.T.tocsr()))
        assert 2 * len(ours.value.sources) + matrix.shape[0] == theirs.value.nnz
        yield [
            what,
            len(ours.value.sources),
            ours.seconds,
            theirs.seconds,
            ours.seconds / theirs.seconds,
        ]


def main() -> None:
    print_table("The join alone, on one thread", ["", "pairs", "ours", "SciPy", "ratio"], kernels())
    with fresh_server() as (driver, status):
        load_movielens(driver)
        header = ["", "edges", "seconds", "Cypher counts them", "ratio", "added MB"]
        print_table("Projections", header, through_neo4j(driver, status.worker_pid))


if __name__ == "__main__":
    main()
