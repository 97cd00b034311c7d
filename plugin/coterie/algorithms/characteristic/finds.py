"""Where each sample first finds each node: the paper's hierarchy-first search.

A sample is a world and a source node. It is searched backwards from its source, innermost community
first, so a node is found in the innermost community inside which it reaches the source. Live arcs
are drawn as the search needs them. Sample `s` starts at the `s // per_node`-th position from the
end.

One search is a chain of cache misses, so several, the *lanes*, take turns. In a round each lane
takes one node from its heap, and then all their arcs go through each further read together.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from coterie.algorithms.arrays import Int32s, Int64s, UInt64s
from coterie.algorithms.cascade import Cascade, draw_live_arcs, world_of
from coterie.algorithms.characteristic.ancestors import Nesting, common_ancestor
from coterie.algorithms.kernel import borrowing, inlined
from coterie.algorithms.prefetch import prefetch

_LANES = 16
LANE_BYTES_PER_FIND = 8 * _LANES  # of the largest sample
_PENDING_ARCS = 2**10
_LOW_HALF = 2**32 - 1
_LANE_SHIFT = 56  # a pending arc carries its lane in its high bits
_BELOW_LANE = 2**_LANE_SHIFT - 1


class Sampling(NamedTuple):
    cascade: Cascade
    per_node: int
    seed: int


class Finds(NamedTuple):
    """A sample first found the node at `position[i]` in `community[i]`."""

    community: Int32s
    position: Int32s
    ended: int  # the samples that are done, these and earlier finds included


class _Lanes(NamedTuple):
    # [slot, lane]: from the front, a heap of community and node; from the back, positions found.
    slots: Int64s
    queued: Int64s
    taken: Int64s
    source: Int64s  # a position
    community: Int64s  # of the node that was taken last
    world: UInt64s
    seen: np.ndarray  # by position, a bit for each lane
    arcs: Int64s


def search_samples(
    nesting: Nesting, sampling: Sampling, samples: range, most: int
) -> Iterator[Finds]:
    """The finds of these samples, about `most` at a time."""
    size = len(nesting.nodes)
    lanes = _Lanes(
        slots=np.empty((size, _LANES), np.int64),
        queued=np.zeros(_LANES, np.int64),
        taken=np.zeros(_LANES, np.int64),
        source=np.empty(_LANES, np.int64),
        community=np.empty(_LANES, np.int64),
        world=np.empty(_LANES, np.uint64),
        seen=np.zeros(size, np.uint16),
        arcs=np.empty(len(nesting.position) + _PENDING_ARCS, np.int64),
    )
    begun = ended = 0
    while ended < len(samples):
        communities, positions = np.empty((2, min(most, len(samples) * size) + _LANES), np.int32)
        first, waiting = samples.start + begun * samples.step, len(samples) - begun
        started, found = _search(
            nesting, sampling, first, samples.step, waiting, lanes, communities, positions
        )
        begun += started
        ended = begun - int(np.count_nonzero(lanes.queued))
        yield Finds(communities[:found], positions[:found], ended)


@borrowing
def _search(
    nesting: Nesting,
    sampling: Sampling,
    first: int,
    stride: int,
    waiting: int,
    lanes: _Lanes,
    communities: Int32s,
    positions: Int32s,
) -> tuple[int, int]:
    """Go on until all samples are done or there is no room. Returns those begun, and the finds."""
    size, cascade = len(nesting.nodes), sampling.cascade
    slots, queued, taken, source, community, world, seen, arcs = lanes
    begun, found, before = 0, 0, -1
    while before < found <= len(positions) - _LANES:
        before, count = found, 0
        for lane in range(_LANES):
            if count >= _PENDING_ARCS:
                break
            if not queued[lane]:
                if begun == waiting:
                    continue
                for slot in range(size - taken[lane], size):
                    seen[slots[slot, lane]] ^= 1 << lane
                back, number = divmod(first + begun * stride, sampling.per_node)
                start = source[lane] = size - 1 - back
                world[lane] = world_of(sampling.seed, nesting.nodes[start], number)
                slots[0, lane] = (np.int64(nesting.innermost[start]) << 32) | nesting.nodes[start]
                seen[start] |= 1 << lane
                queued[lane], taken[lane], begun = 1, 0, begun + 1
            community[lane], node = slots[0, lane] >> 32, slots[0, lane] & _LOW_HALF
            queued[lane] -= 1
            _replace_top(slots, lane, queued[lane], slots[queued[lane], lane])
            taken[lane] += 1
            positions[found] = slots[size - taken[lane], lane] = nesting.position[node]
            communities[found] = community[lane]
            found += 1
            base, drawn = (lane << _LANE_SHIFT) + cascade.offsets[node], count
            count = draw_live_arcs(cascade, world[lane], node, arcs, count, base)
            for at in range(drawn, count):
                prefetch(cascade.sources, arcs[at] & _BELOW_LANE)

        for at in range(count):
            node = cascade.sources[arcs[at] & _BELOW_LANE]
            prefetch(nesting.position, node)
            prefetch(cascade.offsets, node)
            arcs[at] = (arcs[at] & ~_BELOW_LANE) | node
        for at in range(count):
            reached = nesting.position[arcs[at] & _BELOW_LANE]
            prefetch(seen, reached)
            is_before = reached < source[arcs[at] >> _LANE_SHIFT]
            prefetch(nesting.to_block_end if is_before else nesting.from_block_start, reached)
        for at in range(count):
            lane, node = arcs[at] >> _LANE_SHIFT, arcs[at] & _BELOW_LANE
            reached = nesting.position[node]
            if reached >= 0 and not (seen[reached] >> lane) & 1:
                seen[reached] |= 1 << lane
                around = min(community[lane], common_ancestor(nesting, source[lane], reached))
                _push(slots, lane, queued[lane], (around << 32) | node)
                queued[lane] += 1
    return begun, found


@inlined
def _push(heaps: Int64s, lane: int, at: int, value: int) -> None:
    while at > 0 and heaps[(at - 1) >> 1, lane] < value:
        heaps[at, lane] = heaps[(at - 1) >> 1, lane]
        at = (at - 1) >> 1
    heaps[at, lane] = value


@inlined
def _replace_top(heaps: Int64s, lane: int, length: int, value: int) -> None:
    at = 0
    while 2 * at + 1 < length:
        child = 2 * at + 1
        child += child + 1 < length and heaps[child + 1, lane] > heaps[child, lane]
        if heaps[child, lane] <= value:
            break
        heaps[at, lane], at = heaps[child, lane], child
    heaps[at, lane] = value
