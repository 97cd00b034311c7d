"""A region's k-truss or k-core, and how it dwindles as the farthest nodes leave.

Doomed edges wait in a queue. Removing one lowers the degree of its ends and the support (the number
of triangles) of the edges beside it, which may doom more. The queue keeps the order of removal.
"""

from typing import NamedTuple

import numpy as np

from coterie.algorithms.group.region import first_from
from coterie.algorithms.group.role_counts import Edges
from coterie.algorithms.runtime.kernel import kernel
from coterie.algorithms.runtime.work import Work
from coterie.algorithms.structures.arrays import Int32s, Int64s

STEPS_PER_CALL = 1 << 24
_ALIVE, _DOOMED, _GONE = 0, 1, 2


class Peeling:
    """The largest subgraph of `edges`, among `size` places, with the given degrees and supports."""

    def __init__(
        self, edges: Edges, size: int, least_degree: int, least_support: int, work: Work
    ) -> None:
        self._edges, self._size, self._work = edges, size, work
        self._limits = least_degree, least_support, STEPS_PER_CALL
        self._state = _prepare(edges, size)
        self._removed = self._doomed = counted = 0
        while counted < size:
            work.report(counted / size)
            counted, self._doomed = _doom_weak(self._state, *self._limits, counted, self._doomed)
        self.shrink(size)

    def shrink(self, size: int) -> None:
        """Remove the places from `size` on, farthest first, and whatever falls with each."""
        while self._size > size or self._removed < self._doomed:
            self._work.report(self._removed / max(len(self._edges.far), 1))
            self._size, self._removed, self._doomed = _remove(
                self._state, *self._limits, self._size, size, self._removed, self._doomed
            )

    def survivors(self) -> Edges:
        """The edges that are left, in their given order."""
        return _replay(self._state, self._size, self._removed, self._removed)[0]

    def dwindle(self, size: int) -> tuple[Edges, Int32s]:
        """Shrink, and return the edges in the order in which a growing region gains them again.

        Beside each comes the fewest places with which it is there, or `size` if that is more.
        """
        before = self._removed
        self.shrink(size)
        return _replay(self._state, size, before, self._removed)


class _State(NamedTuple):
    edges: Edges
    offsets: Int64s
    neighbours: Int32s  # ascending in each row
    edge_at: Int32s  # beside `neighbours`
    degree: Int32s
    support: Int32s
    status: np.ndarray
    queue: Int32s
    needs_places: Int32s  # of a removed edge


@kernel
def _prepare(edges: Edges, size: int) -> _State:
    far, near = edges
    count = len(far)
    degree = np.zeros(size, np.int32)
    for edge in range(count):
        degree[far[edge]] += 1
        degree[near[edge]] += 1
    offsets = np.zeros(size + 1, np.int64)
    for place in range(size):
        offsets[place + 1] = offsets[place] + degree[place]
    neighbours, edge_at = np.empty(2 * count, np.int32), np.empty(2 * count, np.int32)
    # A row's farther neighbours fill it from the back; their transpose then fills the front.
    back, front = offsets.copy(), offsets.copy()
    for edge in range(count - 1, -1, -1):
        at = back[near[edge] + 1] - 1
        back[near[edge] + 1], neighbours[at], edge_at[at] = at, far[edge], edge
    for place in range(size):
        for at in range(back[place + 1], offsets[place + 1]):
            mirror = front[neighbours[at]]
            front[neighbours[at]] += 1
            neighbours[mirror], edge_at[mirror] = place, edge_at[at]
    support, needs_places = np.zeros(count, np.int32), np.zeros(count, np.int32)
    status, queue = np.zeros(count, np.uint8), np.zeros(count + 1, np.int32)
    return _State(edges, offsets, neighbours, edge_at, degree, support, status, queue, needs_places)


@kernel
def _doom_weak(
    state: _State, least_degree: int, least_support: int, steps: int, place: int, doomed: int
) -> tuple[int, int]:
    """Count supports from `place` on, for about `steps`, and doom the edges that fall short."""
    _, offsets, neighbours, edge_at, degree, support, status, queue, _ = state
    marks = np.zeros(len(degree), np.uint8)
    while place < len(degree) and steps > 0:
        start, stop = offsets[place], offsets[place + 1]
        if degree[place] < least_degree:
            for at in range(start, stop):
                doomed = _doom(status, queue, doomed, edge_at[at])
        if least_support:
            for at in range(start, stop):
                marks[neighbours[at]] = 1
            for at in range(start, stop):
                other = neighbours[at]
                if degree[other] + (other > place) <= degree[place]:  # scan the shorter row
                    shared = 0
                    for slot in range(np.uint64(offsets[other]), np.uint64(offsets[other + 1])):
                        shared += marks[np.uint32(neighbours[slot])]
                    support[edge_at[at]] = shared
                    steps -= degree[other]
                    if shared < least_support:
                        doomed = _doom(status, queue, doomed, edge_at[at])
            for at in range(start, stop):
                marks[neighbours[at]] = 0
        place += 1
    return place, doomed


@kernel
def _remove(
    state: _State,
    least_degree: int,
    least_support: int,
    steps: int,
    size: int,
    final_size: int,
    removed: int,
    doomed: int,
) -> tuple[int, int, int]:
    """Empty the queue, and refill it with the farthest place's edges, for about `steps`."""
    edges, offsets, neighbours, edge_at, degree, support, status, queue, needs_places = state
    while steps > 0:
        if removed == doomed:
            if size <= final_size:
                break
            size -= 1
            for at in range(offsets[size], offsets[size + 1]):
                doomed = _doom(status, queue, doomed, edge_at[at])
            continue
        edge = queue[removed]
        removed += 1
        status[edge], needs_places[edge] = _GONE, size + 1
        one, other = edges.far[edge], edges.near[edge]
        for end in (one, other):
            degree[end] -= 1
            if degree[end] == least_degree - 1:
                for at in range(offsets[end], offsets[end + 1]):
                    doomed = _doom(status, queue, doomed, edge_at[at])

        if offsets[one + 1] - offsets[one] > offsets[other + 1] - offsets[other]:
            one, other = other, one
        at, match, stop = offsets[one], offsets[other], offsets[other + 1]
        steps -= 8 * (offsets[one + 1] - at)
        while support[edge]:  # Each of its triangles is still to be found.
            if status[edge_at[at]] != _GONE:
                match = _seek(neighbours, match, stop, neighbours[at])
                if neighbours[match] == neighbours[at] and status[edge_at[match]] != _GONE:
                    support[edge] -= 1
                    for side in (edge_at[at], edge_at[match]):
                        support[side] -= 1
                        if support[side] < least_support:
                            doomed = _doom(status, queue, doomed, side)
            at += 1
    return size, removed, doomed


@kernel
def _replay(state: _State, size: int, first: int, removed: int) -> tuple[Edges, Int32s]:
    """The edges that are left, and then `queue[first:removed]` backwards."""
    total = len(state.status) - first
    far, near = np.empty(total, np.int32), np.empty(total, np.int32)
    needs_places = np.empty(total, np.int32)
    edge = -1
    for at in range(total):
        if total - at > removed - first:
            edge += 1
            while state.status[edge] != _ALIVE:
                edge += 1
        else:
            edge = state.queue[first + total - at - 1]
        far[at], near[at] = state.edges.far[edge], state.edges.near[edge]
        needs_places[at] = max(state.needs_places[edge], size)
    return Edges(far, near), needs_places


@kernel
def _seek(ascending: Int32s, start: int, stop: int, value: int) -> int:
    """Like `first_from`, for a value that is likely near `start`, and sure not to pass the last."""
    if start + 16 < stop and ascending[start + 16] < value:
        start = first_from(ascending, start + 16, stop, value)
    while ascending[start] < value:
        start += 1
    return start


@kernel
def _doom(status: np.ndarray, queue: Int32s, doomed: int, edge: int) -> int:
    """Queue an edge if it is alive; without a branch, so that Numba counts no references."""
    was_alive = status[edge] == _ALIVE
    status[edge] += was_alive
    queue[doomed] = edge
    return doomed + was_alive
