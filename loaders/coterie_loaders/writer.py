"""Writes a graph to Neo4j in batches, each a transaction: first nodes, then relationships.

A batch travels as flat lists, one for each column. A batch of relationships names each of its
nodes once, and its rows are positions in that list. Nodes are found again by element id, which
costs a third of an index seek. Such an id is good for one transaction only, so each batch checks
that its nodes still have their keys.

Writing again adds only what is missing. Rows and stored relationships are compared as multisets
of (source, target, values), so parallel edges keep their number.
"""

import threading
from collections import Counter
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from coterie_loaders import batches
from coterie_loaders.cells.storable import comparable
from coterie_loaders.database import Database, adopt_key_type, ensure_unique_keys, quoted
from coterie_loaders.errors import LoadError
from coterie_loaders.graph import Edges, Graph, Nodes
from coterie_loaders.report import LoadReport
from coterie_loaders.table import Values

Progress = Callable[[str, int, int], None]  # the stage, how much of it is done, and its size

MANY_NODES = 50_000


class Writer:
    """Counts in `report` what it writes."""

    def __init__(self, database: Database, report: LoadReport, progress: Progress) -> None:
        self.database, self.report, self.progress = database, report, progress
        self.key = quoted(report.key)
        self.element_ids: dict[str, pa.Array] = {}  # by label and node number
        self.counting = threading.Lock()

    def write(self, graph: Graph, append: bool) -> None:
        self.database.await_other_loads()
        occupied = {
            each.label for each in graph.nodes if self.database.finds(f"(:{quoted(each.label)})")
        }
        self._write_all_nodes(graph, occupied)
        for edges in graph.edges:
            ends_existed = {edges.source_nodes.label, edges.target_nodes.label} <= occupied
            self._write_edges(edges, only_missing=ends_existed and not append)

    def _write_all_nodes(self, graph: Graph, occupied: set[str]) -> None:
        """Whatever can refuse a label that has nodes already comes before the first write."""
        for nodes in graph.nodes:
            if nodes.label in occupied:
                adopt_key_type(self.database, nodes, self.report.key)
                self._note_keyless(nodes.label)
        # Neo4j fills a new index several times faster than it checks each node against one.
        indexed_late = {each.label for each in graph.nodes if len(each.keys) >= MANY_NODES}
        indexed_late -= occupied
        self._constrain({each.label for each in graph.nodes} - indexed_late)
        for nodes in graph.nodes:
            self._write_nodes(nodes, merge=nodes.label in occupied)
        self._constrain(indexed_late)
        for nodes in graph.nodes:
            self._add_further_labels(nodes)

    def _constrain(self, labels: set[str]) -> None:
        for label in sorted(labels):
            ensure_unique_keys(self.database, label, self.report.key)

    def _write_edges(self, edges: Edges, only_missing: bool) -> None:
        rows = np.argsort(edges.sources, kind="stable").astype(np.uint32)
        size = batches.batch_rows(edges.properties)
        if only_missing and self.database.finds(f"()-[:{quoted(edges.type)}]->()"):
            parts = batches.cut_between_sources(rows, edges.sources, size)
            rows = np.concatenate([rows[:0], *(self._missing(edges, part) for part in parts)])
        for lanes in batches.rounds(rows, edges.sources, edges.targets, size):
            batches.run_lanes(lanes, partial(self._create_relationships, edges))

    def _note_keyless(self, label: str) -> None:
        if self.database.finds(f"(n:{quoted(label)}) WHERE n.{self.key} IS NULL"):
            self.report.notes.append(
                f"Some {label} nodes in the database have no {self.report.key}, so no row was "
                "matched with them. If these are the same nodes, delete the new ones, and load "
                "again with --key naming the property that they have."
            )

    def _write_nodes(self, nodes: Nodes, merge: bool) -> None:
        # An empty cell leaves a stored value as it is.
        assignments = "".join(
            f"SET n.{name} = coalesce($values[{position}][row], n.{name}) "
            for position, name in enumerate(map(quoted, nodes.properties))
        )
        query = (
            "UNWIND range(0, size($keys) - 1) AS row "
            f"{'MERGE' if merge else 'CREATE'} {self._node(nodes, '$keys[row]')} "
            f"{assignments}RETURN collect(elementId(n))"
        )
        parts = batches.cut(np.arange(len(nodes.keys)), batches.batch_rows(nodes.properties))
        element_ids = {}

        def write(rows: np.ndarray) -> None:
            keys, values = nodes.keys.take(rows).to_pylist(), _columns(nodes.properties, rows)
            result = self.database.run(query, keys=keys, values=values)
            element_ids[rows[0]] = pa.array(result.records[0][0], pa.large_string())
            created = result.summary.counters.nodes_created
            self._count_nodes(created, existing=len(rows) - created)

        half = len(parts) // 2
        batches.run_lanes([parts[:half], parts[half:]], write)
        if parts:
            self.element_ids[nodes.label] = pa.concat_arrays(
                [element_ids[rows[0]] for rows in parts]
            )

    def _add_further_labels(self, nodes: Nodes) -> None:
        for label, numbers in nodes.further_labels.items():
            for rows in batches.cut(numbers, batches.batch_rows({})):
                self.database.run(
                    f"UNWIND $keys AS key MATCH {self._node(nodes, 'key')} SET n:{quoted(label)}",
                    keys=nodes.keys.take(rows).to_pylist(),
                )

    def _missing(self, edges: Edges, rows: np.ndarray) -> np.ndarray:
        """Those of `rows` that have no relationship yet. They are all the rows of their sources."""
        values = "".join(f", r.{quoted(name)}" for name in edges.properties)
        stored = self.database.run(
            f"UNWIND $keys AS key MATCH {self._node(edges.source_nodes, 'key')}"
            f"-[r:{quoted(edges.type)}]->(target:{quoted(edges.target_nodes.label)}) "
            f"RETURN collect([key, target.{self.key}{values}])",
            keys=edges.source_nodes.keys.take(np.unique(edges.sources[rows])).to_pylist(),
        ).records[0][0]
        unmatched = Counter(map(comparable, stored))
        wanted = zip(
            edges.source_nodes.keys.take(edges.sources[rows]).to_pylist(),
            edges.target_nodes.keys.take(edges.targets[rows]).to_pylist(),
            *(map(comparable, column) for column in _columns(edges.properties, rows)),
            strict=True,
        )
        missing = []
        for row in wanted:
            unmatched[row] -= 1
            missing.append(unmatched[row] < 0)
        self._count_relationships(created=0, existing=missing.count(False))
        return rows[missing]

    def _create_relationships(self, edges: Edges, rows: np.ndarray) -> None:
        sources, targets = edges.sources[rows], edges.targets[rows]
        if edges.source_nodes is edges.target_nodes:
            ends = [(edges.source_nodes, np.r_[sources, targets])]
        else:
            ends = [(edges.source_nodes, sources), (edges.target_nodes, targets)]
        ids: list[str] = []
        keys: list[int | str] = []
        positions: list[int] = []
        for nodes, numbers in ends:
            distinct, inverse = np.unique(numbers, return_inverse=True)
            positions += (inverse + len(ids)).tolist()
            ids += self.element_ids[nodes.label].take(distinct).to_pylist()
            keys += nodes.keys.take(distinct).to_pylist()
        values = ", ".join(
            f"{quoted(name)}: $values[{position}][row]"
            for position, name in enumerate(edges.properties)
        )
        result = self.database.run(
            "UNWIND $ids AS id MATCH (n) WHERE elementId(n) = id "
            f"WITH collect(n) AS nodes WHERE [n IN nodes | n.{self.key}] = $keys "
            "UNWIND range(0, size($sources) - 1) AS row "
            "WITH row, nodes[$sources[row]] AS source, nodes[$targets[row]] AS target "
            f"CREATE (source)-[:{quoted(edges.type)} {{{values}}}]->(target)",
            ids=ids,
            keys=keys,
            sources=positions[: len(rows)],
            targets=positions[len(rows) :],
            values=_columns(edges.properties, rows),
        )
        if result.summary.counters.relationships_created != len(rows):
            raise LoadError("Someone changed the nodes during the load. Run it again to finish it.")
        self._count_relationships(created=len(rows), existing=0)

    def _node(self, nodes: Nodes, key: str) -> str:
        return f"(n:{quoted(nodes.label)} {{{self.key}: {key}}})"

    def _count_nodes(self, created: int, existing: int) -> None:
        with self.counting:
            report = self.report
            report.nodes_created += created
            report.nodes_existing += existing
            self.progress(
                "Writing nodes", report.nodes_created + report.nodes_existing, report.nodes
            )

    def _count_relationships(self, created: int, existing: int) -> None:
        with self.counting:
            report = self.report
            report.relationships_created += created
            report.relationships_existing += existing
            done = report.relationships_created + report.relationships_existing
            self.progress("Writing relationships", done, report.relationships)


def _columns(properties: Mapping[str, Values], rows: np.ndarray) -> list[list[Any]]:
    return [values[rows].tolist() for values in properties.values()]
