"""The one way in, for the worker and for the embedded client."""

from collections.abc import Sequence
from typing import Any

from coterie.engine.calls.call import Call, Caller, Services
from coterie.engine.calls.operation import OPERATIONS
from coterie.engine.operations import graphs, indexes, jobs, queries, suggestions
from coterie.engine.projections.index_kinds import INDEX_KINDS
from coterie.errors import MemoryLimitError
from coterie.rows import Row

__all__ = ["INDEX_KINDS", "OPERATIONS", "run_operation"]

# Importing these declares their operations and index kinds.
_MODULES = (graphs, indexes, jobs, suggestions, *queries.load_all())


def run_operation(
    services: Services, operation: str, arguments: Sequence[Any], caller: Caller
) -> Sequence[Row]:
    """Run `coterie.<operation>`, with arguments as Cypher would pass them."""
    try:
        with Call(services, caller, operation) as call:
            return OPERATIONS[operation].run(call, arguments)
    except MemoryError:
        raise MemoryLimitError(
            f"The machine ran out of memory during {operation}. Lower the memory budget to what "
            "it has free, or use a larger one."
        ) from None
