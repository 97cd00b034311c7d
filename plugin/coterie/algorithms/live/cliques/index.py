"""`LiveCliques`: the live clique index as the engine sees it."""

import numpy as np

from coterie.algorithms.live.cliques.build import MOST_STEPS, build_heap
from coterie.algorithms.live.cliques.heap import (
    ALLOWED_STEPS,
    CLIQUES,
    LIMIT,
    MOST_CELLS,
    SIBLINGS,
    STEPS,
    USED,
)
from coterie.algorithms.live.cliques.queries import at_levels, holding, member_slots
from coterie.algorithms.live.cliques.tables import FIRST_CHILD, LEVEL, RECORD_COUNT, SIZE
from coterie.algorithms.live.cliques.updates import apply_edges
from coterie.algorithms.runtime.work import Work
from coterie.algorithms.structures.arrays import Int32s
from coterie.algorithms.structures.graph import Graph, build_graph

# What a call may always take, however small the index.
FREE_STEPS = 1 << 21
FREE_CELLS = 1 << 21
_BUILD_STEP = 2  # in steps of a long update, which miss the cache less often
_NO_LEVEL = np.iinfo(np.int32).max


class LiveCliques:
    """A `LiveIndex` of k-clique communities. A community's handle lasts until the next `apply`."""

    def __init__(self, graph: Graph, work: Work) -> None:
        self._heap, steps = build_heap(graph, work)
        # A rebuild's cost follows the index's size, as the graph grows.
        self._steps_per_cell = _BUILD_STEP * max(1.0, steps / self._heap.item(USED))

    @property
    def nbytes(self) -> int:
        return self._heap.nbytes

    def apply(self, slot_count: int, removed: Int32s, added: Int32s) -> bool:
        """False if it gave up, as it also does on an edge that cannot be removed or added."""
        heap = self._heap
        if heap.item(STEPS) > heap.item(ALLOWED_STEPS):
            return False
        rebuild = int(self._steps_per_cell * heap.item(USED))
        heap[STEPS], heap[ALLOWED_STEPS] = 0, min(FREE_STEPS + rebuild, MOST_STEPS)
        heap[LIMIT] = min(2 * len(heap) + FREE_CELLS, MOST_CELLS)
        ends = np.concatenate((_by_node(removed), _by_node(added)), axis=None, dtype=np.int32)
        heap = self._heap = apply_edges(heap, int(slot_count), ends, len(removed))
        return heap.item(STEPS) <= heap.item(ALLOWED_STEPS)

    def communities_holding(self, slots: Int32s, k: int | None) -> tuple[int, Int32s]:
        wanted = 0 if k is None else _level(k)
        level, found = holding(self._heap, np.array(slots, np.int32), wanted)
        return level if k is None else k, found

    def communities_at(self, k: int) -> Int32s:
        return at_levels(self._heap, _level(k), _level(k))

    def size(self, community: int) -> int:
        return self._heap.item(community + SIZE)

    def members(self, community: int) -> Int32s:
        return member_slots(self._heap, int(community))

    def statistics(self) -> dict[str, int]:
        heap = self._heap
        communities = at_levels(heap, 2, _NO_LEVEL)
        # The stored tree leaves out a community that has just the nodes of its only child.
        parents = communities[heap[communities + FIRST_CHILD] != 0]
        children = heap[parents + FIRST_CHILD]
        repeats = (heap[children + SIBLINGS] == 0) & (heap[children + SIZE] == heap[parents + SIZE])
        return {
            "communityCount": len(communities) - int(repeats.sum()),
            "cliqueCount": heap.item(CLIQUES + RECORD_COUNT),
            "largestClique": int(heap[communities + LEVEL].max(initial=0)),
        }


def _level(k: int) -> int:
    return min(max(int(k), 2), _NO_LEVEL)


def _by_node(edges: Int32s) -> Int32s:
    """In any order, a large clique's edges would pass through exponentially many cliques."""
    if len(edges) < 16:
        return edges
    return edges[np.lexsort((np.minimum(*edges.T), np.maximum(*edges.T)))]


def warm_up() -> None:
    """Call each kernel once."""
    edges = np.array([[0, 1], [1, 2]], np.int32)
    index = LiveCliques(build_graph(3, edges[:, 0], edges[:, 1], symmetric=True), Work())
    index.apply(3, edges[:1], edges[:0])
    index.members(index.communities_holding(edges[1], None)[1][0])
    index.statistics()
