"""What the engine asks of a live index.

Nodes are known by *slot*. An index is made from a `Graph` and a `Work`; its slots begin as the
graph's node numbers, and its edges as `graph.undirected`. A deleted node is a slot without edges,
and may be used again.

The reading methods write to nothing shared, so they may run side by side, but never beside `apply`.
A community's handle is good until the next `apply`.
"""

from typing import Protocol

from coterie.algorithms.structures.arrays import Int32s


class LiveIndex(Protocol):
    @property
    def nbytes(self) -> int: ...

    def apply(self, slot_count: int, removed: Int32s, added: Int32s) -> bool:
        """Remove edges that are present, and add others that are absent.

        Both have the shape (n, 2), and name an edge once, either way round. `slot_count` never
        shrinks. False when the work passed that of a rebuild: the index must then be discarded.
        """

    def communities_holding(self, slots: Int32s, k: int | None) -> tuple[int, Int32s]:
        """The communities that hold every slot, at `k` or else at the largest k that has one.

        Returns that k (0 when none was given or found) and their handles, in any order.
        """

    def communities_at(self, k: int) -> Int32s:
        """The handles of all communities at `k`, in any order."""

    def size(self, community: int) -> int: ...

    def members(self, community: int) -> Int32s:
        """A new array of its distinct slots, in any order."""

    def statistics(self) -> dict[str, int]:
        """Those of a fresh build. It may take a pass over the nodes."""
