"""The nodes that say which generation of a graph, and of each index, is the live one.

Each holds its description as one JSON text, so that a reader cannot see half of it.
"""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, TypeVar

from pydantic import BaseModel, Field, ValidationError

from coterie.errors import StorageError
from coterie.store.chunks import Manifest, is_complete
from coterie.store.database import Database, Run
from coterie.store.lease import Lease

NEWEST_FORMAT = 3


class GraphRecord(BaseModel, frozen=True):
    manifest: Manifest
    configuration: dict[str, Any]
    labels: list[str]  # those in use, where the configuration says '*'
    fingerprint: str
    node_count: int
    relationship_count: int
    edge_count: int
    notes: list[str] = []
    format: int = Field(1, exclude=True)  # the oldest that can hold it; stored beside the record


class IndexRecord(BaseModel, frozen=True):
    manifest: Manifest
    kind: str
    projection: str  # the generation that numbered its nodes
    configuration: dict[str, Any]
    traces: list[str]  # of its browsable layer; none without one
    statistics: dict[str, Any]
    built_at: datetime
    compute_millis: int
    store_millis: int


@dataclass(frozen=True)
class StoredIndex:
    record: IndexRecord | StorageError  # an error for one that cannot be read
    browsable: str  # 'current', 'outdated' or 'absent'
    write_millis: int


@dataclass(frozen=True)
class StoredGraph:
    name: str
    record: GraphRecord | StorageError
    indexes: dict[str, StoredIndex] = field(default_factory=dict)

    @property
    def is_coherent(self) -> bool:
        """False when the read fell in the middle of a switch."""
        return isinstance(self.record, StorageError) or all(
            isinstance(index.record, StorageError)
            or index.record.projection == self.record.manifest.generation
            for index in self.indexes.values()
        )


class TooNewError(StorageError):
    """Only a newer release can read this."""


Record = TypeVar("Record", GraphRecord, IndexRecord)


def read_records(database: Database) -> dict[str, StoredGraph]:
    rows = database.read(
        "MATCH (g:CoterieGraph) WHERE g.generation IS NOT NULL RETURN g.name, g.format, g.record, "
        "COLLECT { MATCH (i:CoterieIndex {graph: g.name}) "
        "RETURN [i.kind, i.format, i.record, i.browsable, i.writeMillis] } ORDER BY g.name"
    )
    graphs = {}
    for name, version, text, indexes in rows:
        graphs[name] = StoredGraph(name, _decode(GraphRecord, version, text))
        for kind, version, text, browsable, millis in indexes:
            record = _decode(IndexRecord, version, text)
            graphs[name].indexes[kind] = StoredIndex(record, browsable, millis or 0)
    return graphs


def switch(lease: Lease, graph: GraphRecord | None, indexes: Sequence[IndexRecord]) -> None:
    """Make these generations live in one transaction. A new `graph` ends all other indexes."""

    def steps(run: Run) -> None:
        for manifest in [*([graph.manifest] if graph else []), *(i.manifest for i in indexes)]:
            if not is_complete(run, manifest):
                raise StorageError(
                    "Some new chunks were deleted during the build, so what was stored before "
                    "stays in use. Call again."
                )
        if graph:
            run(
                "MATCH (g:CoterieGraph {name: $graph}) SET g += $values WITH g "
                "MATCH (i:CoterieIndex {graph: $graph}) WHERE NOT i.kind IN $kept DETACH DELETE i",
                graph=lease.graph_name,
                values=_properties(graph),
                kept=[index.kind for index in indexes],
            )
        for index in indexes:
            run(
                "MERGE (i:Coterie:CoterieIndex {graph: $graph, kind: $kind}) SET i += $values "
                "MERGE (i)-[:COTERIE_KEEP]->(i)",
                graph=lease.graph_name,
                kind=index.kind,
                values=_properties(index)
                | {"browsable": "outdated" if index.traces else "absent"}
                | {"writeMillis": 0},
            )

    lease.transact(steps)


def mark_browsable(lease: Lease, kind: str, state: str, millis: int) -> None:
    lease.write(
        "MATCH (i:CoterieIndex {graph: $graph, kind: $kind}) "
        "SET i.browsable = $state, i.writeMillis = $millis",
        kind=kind,
        state=state,
        millis=millis,
    )


def add_missing_loops(database: Database) -> None:
    """Give each of our nodes a relationship, so that a clean-up of isolated nodes spares it.

    Only an earlier release stores any without one, and then its chunks show that.
    """
    if database.read("MATCH (n:CoterieChunk) WHERE NOT (n)--() RETURN 1 LIMIT 1"):
        for labels in ("CoterieGraph|CoterieIndex|CoterieCommunity", "CoterieChunk"):
            while database.write(
                f"MATCH (n:{labels}) WHERE NOT (n)--() WITH n LIMIT 1000 "
                "CREATE (n)-[:COTERIE_KEEP]->(n) RETURN count(*)"
            )[0][0]:
                pass


def retire_index(lease: Lease, kind: str) -> None:
    """Forget an index at once; the sweep removes what it leaves."""
    lease.write("MATCH (i:CoterieIndex {graph: $graph, kind: $kind}) DETACH DELETE i", kind=kind)


def retire_graph(lease: Lease) -> None:
    lease.write(
        "MATCH (g:CoterieGraph {name: $graph}) REMOVE g.generation, g.record, g.format "
        "WITH g MATCH (i:CoterieIndex {graph: $graph}) DETACH DELETE i"
    )


def _properties(record: GraphRecord | IndexRecord) -> dict[str, Any]:
    text = record.model_dump_json()
    checked = f"{zlib.crc32(text.encode()):08x}{text}"
    version = record.format if isinstance(record, GraphRecord) else 1
    return {"format": version, "generation": record.manifest.generation, "record": checked}


def _decode(model: type[Record], version: object, checked: object) -> Record | StorageError:
    if isinstance(version, int) and version > NEWEST_FORMAT:
        return TooNewError(f"it has format {version}, and this release reads up to {NEWEST_FORMAT}")
    if isinstance(checked, str) and checked[:8] == f"{zlib.crc32(checked[8:].encode()):08x}":
        try:
            return model.model_validate_json(checked[8:])
        except ValidationError:
            pass
    return StorageError("its record is unreadable")
