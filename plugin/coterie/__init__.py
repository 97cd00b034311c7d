"""Community search, influence and diverse ranking for Neo4j. Start with `Coterie.connect()`."""

import importlib
from typing import TYPE_CHECKING, Any

from coterie.errors import (
    CancelledError,
    CoterieError,
    InputError,
    MemoryLimitError,
    NotFoundError,
    ServerError,
    StaleError,
    StorageError,
)
from coterie.release import VERSION as __version__

if TYPE_CHECKING:
    from coterie.client import Coterie, Rows
    from coterie.rows import (
        BuiltIndex,
        CharacteristicCommunity,
        Community,
        DroppedGraph,
        DroppedIndex,
        Edge,
        Estimate,
        Group,
        JobStatus,
        LabelledKey,
        ListedGraph,
        ListedIndex,
        LocalCommunity,
        Measures,
        Pick,
        ProjectedGraph,
        RefreshedGraph,
        Seed,
        Spread,
        Suggestion,
        SweptGraph,
        Verdict,
    )

__all__ = [
    "BuiltIndex",
    "CancelledError",
    "CharacteristicCommunity",
    "Community",
    "Coterie",
    "CoterieError",
    "DroppedGraph",
    "DroppedIndex",
    "Edge",
    "Estimate",
    "Group",
    "InputError",
    "JobStatus",
    "LabelledKey",
    "ListedGraph",
    "ListedIndex",
    "LocalCommunity",
    "Measures",
    "MemoryLimitError",
    "NotFoundError",
    "Pick",
    "ProjectedGraph",
    "RefreshedGraph",
    "Rows",
    "Seed",
    "ServerError",
    "Spread",
    "StaleError",
    "StorageError",
    "Suggestion",
    "SweptGraph",
    "Verdict",
    "__version__",
]


def _load(name: str) -> Any:
    # Imported on first use, so that `coterie --help` need not load the driver.
    if name not in __all__:
        raise AttributeError(f"module 'coterie' has no attribute '{name}'")
    module = "client" if name in ("Coterie", "Rows") else "rows"
    return getattr(importlib.import_module(f"coterie.{module}"), name)


def __dir__() -> list[str]:
    return __all__


if not TYPE_CHECKING:  # or a type checker would accept every name
    __getattr__ = _load
