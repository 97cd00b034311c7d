"""A projection's structure at one moment, and the arrays in which it is stored."""

import hashlib
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from coterie.algorithms.diffusion.cascade import Cascade, OverweightError, prepare_cascade
from coterie.algorithms.structures.arrays import Floats, check, row
from coterie.algorithms.structures.graph import Arcs, Graph, Weights, check_arcs, check_weights
from coterie.engine.options import Model
from coterie.engine.projections.keys import Keys, LabelledKeys
from coterie.engine.projections.packing import assemble, flatten
from coterie.errors import InputError
from coterie.store.records import GraphRecord
from coterie.store.scope import Scope


class Snapshot:
    def __init__(
        self, keys: Keys | LabelledKeys, graph: Graph, labels: list[str], relationship_count: int
    ) -> None:
        self.keys = keys
        self.graph = graph
        self.labels = labels
        self.relationship_count = relationship_count
        self._cascades: dict[Model, Cascade] = {}
        self._measured = 0, 0  # how many views there were, and their bytes

    @property
    def nbytes(self) -> int:
        views = [*vars(self.graph).values(), *self._cascades.values()]
        if len(views) != self._measured[0]:
            self._measured = len(views), sum(_distinct_arrays(tuple(views)).values())
        return self.keys.nbytes + self._measured[1]

    def arrays(self) -> dict[str, np.ndarray]:
        arrays = self.keys.arrays() | flatten(self.graph.arcs, "arcs.")
        if self.graph.weights is not None:
            arrays |= flatten(Weights._make(map(_narrowed, self.graph.weights)), "weights.")
        return arrays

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


def unpack_snapshot(
    record: GraphRecord, scope: Scope, arrays: Mapping[str, np.ndarray]
) -> Snapshot:
    arcs, weights = assemble(Arcs, arrays, "arcs."), None
    symmetric = all(item.orientation == "UNDIRECTED" for item in scope.edges)
    check_arcs(arcs, record.node_count, symmetric)
    if scope.is_weighted:
        stored = assemble(Weights, arrays, "weights.")
        weights = Weights._make(each.astype(np.float64) for each in stored)
    check_weights(graph := Graph(arcs, symmetric, weights))
    keys = Keys.unpack(arrays) if scope.key else LabelledKeys.unpack(arrays, record.labels)
    check(len(keys) == record.node_count, "keys")
    return Snapshot(keys, graph, record.labels, record.relationship_count)


def _narrowed(weights: Floats) -> np.ndarray:
    """In the smallest type that loses nothing. Most weights are counts or ratings."""
    with np.errstate(invalid="ignore", over="ignore"):
        forms = (weights.astype(kind) for kind in (np.uint8, np.uint16, np.float32))
        return next((form for form in forms if np.array_equal(form, weights)), weights)


def _distinct_arrays(value: object) -> dict[int, int]:
    """The bytes of each array in nested tuples, by its id, since views share some."""
    if isinstance(value, tuple):
        return {key: size for part in value for key, size in _distinct_arrays(part).items()}
    return {id(value): value.nbytes} if isinstance(value, np.ndarray) else {}
