"""Reverse-reachable samples: the nodes whose cascade reaches a start node in one random world.

Up to 64 searches (see `lanes`) advance level by level through one queue. `visited` has a bit for
each lane at each node.
"""

import numpy as np

from coterie.algorithms.diffusion.cascade import Cascade, draw_live_arcs, world_of
from coterie.algorithms.diffusion.lanes import PENDING_ARCS, in_lane, item_of, lane_of
from coterie.algorithms.runtime.kernel import borrowing, kernel
from coterie.algorithms.runtime.prefetch import prefetch
from coterie.algorithms.structures.arrays import Csr, Int32s, Int64s

_LANES = 64
# Live arcs after which a call returns to Python: a few hundredths of a second.
_EFFORT = 2**20


def scratch_bytes(node_count: int) -> int:
    """The most that one call of `search_backwards` holds."""
    return 30 * node_count + 16 * _EFFORT


@kernel
def search_backwards(cascade: Cascade, seed: np.uint64, starts: Int32s, numbers: Int64s) -> Csr:
    """Row `i` is sample `numbers[i]` of node `starts[i]`. Large samples may leave some undone."""
    node_count = len(cascade.offsets) - 1
    visited = np.zeros(node_count, np.int64)
    queue = np.empty(node_count + _EFFORT + 1, np.int32)
    queue_lanes = np.empty(len(queue), np.uint8)
    arcs = np.empty(node_count + PENDING_ARCS, np.int64)
    worlds = np.empty(_LANES, np.uint64)
    cursor = np.empty(_LANES, np.int64)
    offsets = np.zeros(len(starts) + 1, np.int64)
    members = np.empty(len(queue) + _EFFORT + len(starts), np.int32)

    done, effort, lanes = 0, 0, _LANES
    while done < len(starts) and effort < _EFFORT:
        lanes = min(lanes, len(starts) - done)
        for lane in range(lanes):
            start = starts[done + lane]
            worlds[lane] = world_of(seed, start, numbers[done + lane])
            queue[lane], queue_lanes[lane] = start, lane
            visited[start] |= 1 << lane
            cursor[lane] = 0
        size, drawn = _search(cascade, worlds, lanes, visited, queue, queue_lanes, arcs)
        for at in range(size):
            visited[queue[at]] = 0
            cursor[queue_lanes[at]] += 1
        if drawn < 0:
            lanes = 1
            continue
        for lane in range(lanes):
            offsets[done + lane + 1] = offsets[done + lane] + cursor[lane]
            cursor[lane] = offsets[done + lane]
        for at in range(size):
            members[cursor[queue_lanes[at]]] = queue[at]
            cursor[queue_lanes[at]] += 1
        done += lanes
        effort += drawn
    return Csr(offsets[: done + 1], members[: offsets[done]].copy())


@borrowing
def _search(
    cascade: Cascade,
    worlds: np.ndarray,
    lanes: int,
    visited: np.ndarray,
    queue: Int32s,
    queue_lanes: np.ndarray,
    arcs: Int64s,
) -> tuple[int, int]:
    """The queue's final size, and the arcs drawn: −1 if that is too many for several lanes."""
    head, size, drawn = 0, lanes, 0
    while head < size:
        count = 0
        while head < size and count < PENDING_ARCS:
            node, lane = queue[head], int(np.int64(queue_lanes[head]))
            base = in_lane(lane, cascade.offsets[node])
            prefetch(cascade.sources, cascade.offsets[node])
            count = draw_live_arcs(cascade, worlds[lane], node, arcs, count, base)
            head += 1
        drawn += count
        if lanes > 1 and drawn > _EFFORT - _LANES:
            return size, -1
        for at in range(count):
            lane, source = lane_of(arcs[at]), cascade.sources[item_of(arcs[at])]
            prefetch(cascade.offsets, source)
            prefetch(cascade.silence, source if len(cascade.bars) else np.int32(0))
            prefetch(visited, source)
            arcs[at] = in_lane(lane, source)
        for at in range(count):
            lane, source = lane_of(arcs[at]), item_of(arcs[at])
            queue[size], queue_lanes[size] = source, lane
            size += 1 - ((visited[source] >> lane) & 1)
            visited[source] |= 1 << lane
    return size, drawn
