"""The stored lease that lets one builder at a time change a graph.

It lives on the graph's node, and lapses unless it is renewed. Every write to the packed layer
checks it in the same transaction, so a builder that lost it can do no harm.
"""

import contextlib
import threading
import uuid
from collections.abc import Callable
from typing import Any

from coterie.errors import ServerError
from coterie.store.database import Database, Run

_LEASE_MILLIS = 30_000
_RENEW_SECONDS = 5
# Writing a property takes the node's lock, and only then is the holder read.
_LOCK = "SET g.leaseUntil = coalesce(g.leaseUntil, 0)"

_held_here: set[str] = set()


class Lease:
    """`owner` is "worker" for a server's one worker, which inherits its predecessor's leases."""

    def __init__(self, database: Database, graph_name: str, owner: str) -> None:
        self.database = database
        self.graph_name = graph_name
        self._owner = owner
        self._holder = f"{owner}:{uuid.uuid4().hex}"
        self._ended = threading.Event()

    def try_to_take(self) -> bool:
        _held_here.add(self._holder)
        taken = False
        try:
            taken = self.database.transact(self._take)
        finally:
            if not taken:
                _held_here.discard(self._holder)
        if taken:
            threading.Thread(target=self._keep_renewing, daemon=True).start()
        return taken

    def transact(self, steps: Callable[[Run], Any]) -> Any:
        """Commit `steps` if the lease still holds."""

        def guarded(run: Run) -> Any:
            if not self._renew(run):
                raise ServerError(
                    f"Graph '{self.graph_name}' was deleted or taken over by another builder "
                    "meanwhile. Nothing of this call was switched in; call it again."
                )
            return steps(run)

        return self.database.transact(guarded)

    def write(self, statement: str, /, **parameters: Any) -> list[Any]:
        """Commit one statement, in which `$graph` is the graph's name."""
        return self.transact(lambda run: run(statement, graph=self.graph_name, **parameters))

    def release(self) -> None:
        """Give the lease up after a sweep. A graph that was never switched in goes with it."""
        self.write(
            "MATCH (g:CoterieGraph {name: $graph}) REMOVE g.leaseHolder, g.leaseUntil "
            "WITH g WHERE g.generation IS NULL DETACH DELETE g"
        )

    def abandon(self) -> None:
        """Stop renewing. If the lease is still stored, it tells the next builder to sweep."""
        self._ended.set()
        _held_here.discard(self._holder)

    def _take(self, run: Run) -> bool:
        rows = run(
            f"MERGE (g:CoterieGraph {{name: $graph}}) ON CREATE SET g:Coterie {_LOCK} "
            "RETURN g.leaseHolder, g.leaseUntil > timestamp()",
            graph=self.graph_name,
        )
        holder, unexpired = rows[0]
        if holder and unexpired:
            abandoned = holder.startswith(f"{self._owner}:") and holder not in _held_here
            if not abandoned and holder != self._holder:
                return False
        run(
            "MATCH (g:CoterieGraph {name: $graph}) "
            f"SET g.leaseHolder = $holder, g.leaseUntil = timestamp() + {_LEASE_MILLIS} "
            # The loop keeps the node from a clean-up of all nodes that have no relationship.
            "MERGE (g)-[:COTERIE_KEEP]->(g)",
            graph=self.graph_name,
            holder=self._holder,
        )
        return True

    def _renew(self, run: Run) -> bool:
        return bool(
            run(
                f"MATCH (g:CoterieGraph {{name: $graph, leaseHolder: $holder}}) {_LOCK} "
                "WITH g WHERE g.leaseHolder = $holder "
                f"SET g.leaseUntil = timestamp() + {_LEASE_MILLIS} RETURN 1",
                graph=self.graph_name,
                holder=self._holder,
            )
        )

    def _keep_renewing(self) -> None:
        while not self._ended.wait(_RENEW_SECONDS):
            with contextlib.suppress(ServerError):  # the next write finds out
                self.database.transact(self._renew)


def interrupted_graphs(database: Database) -> list[str]:
    """The graphs whose lease is stored, but not held in this process."""
    rows = database.read(
        "MATCH (g:CoterieGraph) WHERE g.leaseHolder IS NOT NULL RETURN g.name, g.leaseHolder"
    )
    return [name for name, holder in rows if holder not in _held_here]
