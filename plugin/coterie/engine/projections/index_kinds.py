"""The declaration of a kind of index."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

import numpy as np

from coterie.algorithms.live.index import LiveIndex
from coterie.algorithms.runtime.work import Work
from coterie.algorithms.structures.arrays import Csr
from coterie.algorithms.structures.graph import Graph
from coterie.engine.options import BuildOptions
from coterie.engine.projections.snapshot import Snapshot
from coterie.errors import InputError, did_you_mean
from coterie.store.communities import Communities

Index = TypeVar("Index")
Settings = TypeVar("Settings", bound=BuildOptions)


@dataclass(frozen=True)
class Layer:
    """What plain Cypher sees of an index. Values go in `coterie_<graph>_<suffix>`."""

    communities: Communities
    # By suffix: a number for each node, -1 for none; or a list for each node.
    node_values: Mapping[str, np.ndarray | Csr]
    # By suffix: a number for each item of `Graph.undirected`.
    edge_values: Mapping[str, np.ndarray] = field(default_factory=dict)


@dataclass(frozen=True)
class IndexKind(Generic[Index, Settings]):
    """Declaring one makes it known to every `index.*` procedure."""

    name: str
    layout: type[Index]  # a named tuple of flat arrays, or of more such tuples
    options: type[Settings]
    build: Callable[[Snapshot, Settings, Work], Index]
    check: Callable[[Index, Graph], None]  # raises StorageError
    estimate: Callable[[Snapshot, Settings], tuple[int, int]]
    statistics: Callable[[Index], dict[str, Any]]
    browsable: Callable[[Index, Settings], Layer] | None = None
    live: Callable[[Graph, Work], LiveIndex] | None = None
    needs_checkpoints: bool = False  # in a live graph, its answers are stale until the next one

    def __post_init__(self) -> None:
        INDEX_KINDS[self.name] = self


INDEX_KINDS: dict[str, IndexKind[Any, Any]] = {}


def find_kind(name: str) -> IndexKind[Any, Any]:
    if kind := INDEX_KINDS.get(name.casefold()):
        return kind
    raise InputError(
        f"There is no index kind '{name:.80}'.{did_you_mean(name, INDEX_KINDS)} "
        f"The kinds are {', '.join(sorted(INDEX_KINDS))}."
    )
