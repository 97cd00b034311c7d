"""A projection's structure at one moment: pulled from the user's data, or read back."""

import hashlib
from collections.abc import Mapping
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field

from coterie.algorithms.diffusion.cascade import Cascade, OverweightError, prepare_cascade
from coterie.algorithms.structures.arrays import row
from coterie.algorithms.structures.graph import Arcs, Graph, build_graph, check_arcs
from coterie.engine.options import Model, Name, Options
from coterie.engine.projections.keys import Keys, PackedKeys, UnusableKeysError
from coterie.engine.projections.packing import assemble, flatten
from coterie.engine.resources.memory import Claim, size_of
from coterie.errors import InputError
from coterie.store import pull, schema
from coterie.store.database import Database, Progress
from coterie.store.records import GraphRecord
from coterie.store.scope import Scope

# The peak of a pull, per node and per relationship in scope.
_PULL_BYTES = 160, 64
# Of nodes, and of relationships: kernels number twice as many clusters or arcs in 32 bits.
MOST_ENTITIES = 2**30 - 1


class ProjectionOptions(Options):
    node_key: Name | None = Field(
        None, description="The property that names a node; the labels' unique one, else `id`."
    )
    assign_keys: bool = Field(
        False, description="Number the nodes in `coterie_<graph>_key`, for want of a usable key."
    )
    orientation: Literal["NATURAL", "REVERSE", "UNDIRECTED"] = Field(
        "NATURAL", description="The direction in which influence and PageRank flow."
    )
    probability_property: Name | None = Field(
        None, description="The relationship property with influence probabilities."
    )
    refresh: Literal["manual", "auto"] = Field(
        "manual", description="'auto' rebuilds in the background after a change."
    )


class Projection(ProjectionOptions):
    """What a graph was projected with, its key decided. `'*'` stands for all."""

    labels: list[str] | Literal["*"]
    types: list[str] | Literal["*"]
    node_key: str

    @cached_property
    def scope(self) -> Scope:
        return Scope.of(self.labels, self.types, self.node_key, self.probability_property)


class _Stored(NamedTuple):
    keys: PackedKeys
    arcs: Arcs


class Snapshot:
    def __init__(
        self, keys: Keys, graph: Graph, labels: list[str], relationship_count: int
    ) -> None:
        self.keys = keys
        self.graph = graph
        self.labels = labels
        self.relationship_count = relationship_count
        self._cascades: dict[Model, Cascade] = {}

    @property
    def nbytes(self) -> int:
        views = {id(view): view for view in list(vars(self.graph).values())}
        views.pop(id(self.graph.incoming))  # counted with the arcs
        own_parts = [each[2:] for each in list(self._cascades.values())]  # less the graph's rows
        return size_of([self.keys, *views.values(), *own_parts])

    def arrays(self) -> dict[str, np.ndarray]:
        return flatten(_Stored(self.keys.pack(), self.graph.arcs))

    @cached_property
    def fingerprint(self) -> str:
        digest = hashlib.sha256(repr((self.labels, self.relationship_count)).encode())
        for name, array in self.arrays().items():
            digest.update(f"{name} {len(array)}".encode())
            digest.update(np.ascontiguousarray(array).data)
        return digest.hexdigest()

    def cascade(self, model: Model) -> Cascade:
        if model not in self._cascades:
            try:
                self._cascades[model] = prepare_cascade(self.graph, linear=model == "LT")
            except OverweightError as error:
                [target] = self.keys.of([error.node])
                sources = self.keys.of(row(self.graph.incoming, error.node)[:5])
                named = ", ".join(f"({source!r})-->({target!r})" for source in sources)
                raise InputError(
                    f"Under linear threshold the weights into a node sum to at most 1, and those "
                    f"into {target!r} sum to {error.total:.4g}; see the relationships {named}. "
                    "Scale them down and refresh the graph, or use model 'IC'."
                ) from None
        return self._cascades[model]


def unpack_snapshot(record: GraphRecord, arrays: Mapping[str, np.ndarray]) -> Snapshot:
    stored = assemble(_Stored, arrays)
    symmetric = record.configuration["orientation"] == "UNDIRECTED"
    check_arcs(stored.arcs, record.node_count, symmetric)
    keys = Keys.unpack(stored.keys, record.node_count)
    return Snapshot(keys, Graph(stored.arcs, symmetric), record.labels, record.relationship_count)


def pull_snapshot(
    database: Database, projection: Projection, claim: Claim, progress: Progress
) -> Snapshot:
    scope = projection.scope
    if scope.labels is None and (unlabelled := schema.count_unlabelled(database)):
        raise InputError(
            f"{unlabelled:,} nodes have no label, so no index can find them. "
            "Give them one, or name the labels to project in place of '*'."
        )
    counts = pull.count_scope(database, scope)
    if max(counts) > MOST_ENTITIES:
        raise InputError(
            f"A projection's labels and types may hold {MOST_ENTITIES:,} nodes and as many "
            f"relationships, and these hold {counts[0]:,} and {counts[1]:,}. Name fewer of them."
        )
    claim.reserve(int(np.dot(counts, _PULL_BYTES)), "pulling the graph")
    pulled = pull.pull_graph(database, scope, progress)
    try:
        keys, numbers = Keys.sort(pulled.keys)
    except UnusableKeysError as error:
        raise _key_error(database, scope, str(error), None in pulled.keys) from None
    ends = numbers[pulled.sources], numbers[pulled.targets]
    sources, targets = ends[::-1] if projection.orientation == "REVERSE" else ends
    symmetric = projection.orientation == "UNDIRECTED"
    graph = build_graph(len(keys), sources, targets, pulled.probabilities, symmetric=symmetric)
    labels = schema.labels_in_use(database) if scope.labels is None else list(scope.labels)
    return Snapshot(keys, graph, labels, len(sources))


def _key_error(database: Database, scope: Scope, fault: str, is_missing: bool) -> InputError:
    if is_missing:
        fault += ", such as " + ", ".join(schema.describe_keyless(database, scope))
    usable = " or ".join(f"{{nodeKey: {name!r}}}" for name in schema.usable_keys(database, scope))
    remedy = f"Project with {usable}, or" if usable else "No other property would do, so project"
    return InputError(
        f"The property '{scope.key}' cannot be the nodes' key: {fault}. "
        f"{remedy} with {{assignKeys: true}} to have them numbered."
    )
