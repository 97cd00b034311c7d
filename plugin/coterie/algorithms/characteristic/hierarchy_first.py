"""Where each sample first finds each node: the paper's hierarchy-first search.

A sample is a world and a source node. It is searched backwards from its source, innermost community
first, so a node is found in the innermost community inside which it reaches the source. Live arcs
are drawn as the search needs them. Sample `s` starts at the `s // per_node`-th position from the
end.

Several searches take turns (see `diffusion.lanes`). In a round each lane takes one node from its
heap, and then all their arcs go through each further read together.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from coterie.algorithms.characteristic.ancestors import Nesting, common_ancestor
from coterie.algorithms.diffusion.cascade import Cascade, draw_live_arcs, world_of
from coterie.algorithms.diffusion.lanes import PENDING_ARCS, in_lane, item_of, lane_of
from coterie.algorithms.runtime.kernel import borrowing, inlined
from coterie.algorithms.runtime.prefetch import prefetch
from coterie.algorithms.structures.arrays import Int32s, Int64s, UInt64s

_LANES = 16
LANE_BYTES_PER_VISIT = 8 * _LANES  # of the largest sample
_LOW_HALF = 2**32 - 1


class Sampling(NamedTuple):
    cascade: Cascade
    per_node: int
    seed: int


class Visits(NamedTuple):
    """A sample first found the node at `position[i]` in `community[i]`."""

    community: Int32s
    position: Int32s
    ended: int  # the samples that are done, these and earlier visits included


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
) -> Iterator[Visits]:
    """The visits of these samples, about `most` at a time."""
    size = len(nesting.nodes)
    lanes = _Lanes(
        slots=np.empty((size, _LANES), np.int64),
        queued=np.zeros(_LANES, np.int64),
        taken=np.zeros(_LANES, np.int64),
        source=np.empty(_LANES, np.int64),
        community=np.empty(_LANES, np.int64),
        world=np.empty(_LANES, np.uint64),
        seen=np.zeros(size, np.uint16),
        arcs=np.empty(len(nesting.position) + PENDING_ARCS, np.int64),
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
        yield Visits(communities[:found], positions[:found], ended)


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
    """Go on until all samples are done or there is no room. Returns those begun, and the visits."""
    cascade, arcs = sampling.cascade, lanes.arcs
    begun, found, before = 0, 0, -1
    while before < found <= len(positions) - _LANES:
        before, count = found, 0
        for lane in range(_LANES):
            if count >= PENDING_ARCS:
                break
            if not lanes.queued[lane]:
                if begun == waiting:
                    continue
                _begin_sample(nesting, sampling, lanes, lane, first + begun * stride)
                begun += 1
            node = _take_innermost(nesting, lanes, lane)
            communities[found], positions[found] = lanes.community[lane], nesting.position[node]
            found += 1
            base, drawn = in_lane(lane, cascade.offsets[node]), count
            count = draw_live_arcs(cascade, lanes.world[lane], node, arcs, count, base)
            for at in range(drawn, count):
                prefetch(cascade.sources, item_of(arcs[at]))
        _read_sources(nesting, cascade, lanes, count)
        _queue_unseen(nesting, lanes, count)
    return begun, found


@inlined
def _begin_sample(
    nesting: Nesting, sampling: Sampling, lanes: _Lanes, lane: int, sample: int
) -> None:
    """Forget the lane's last sample, and queue this one's source."""
    size = len(nesting.nodes)
    for slot in range(size - lanes.taken[lane], size):
        lanes.seen[lanes.slots[slot, lane]] ^= 1 << lane
    back, number = divmod(sample, sampling.per_node)
    start = lanes.source[lane] = size - 1 - back
    lanes.world[lane] = world_of(sampling.seed, nesting.nodes[start], number)
    lanes.slots[0, lane] = (np.int64(nesting.innermost[start]) << 32) | nesting.nodes[start]
    lanes.seen[start] |= 1 << lane
    lanes.queued[lane], lanes.taken[lane] = 1, 0


@inlined
def _take_innermost(nesting: Nesting, lanes: _Lanes, lane: int) -> int:
    """Pop the lane's heap, and note the node's community and position."""
    slots = lanes.slots
    lanes.community[lane], node = slots[0, lane] >> 32, slots[0, lane] & _LOW_HALF
    lanes.queued[lane] -= 1
    _replace_top(slots, lane, lanes.queued[lane], slots[lanes.queued[lane], lane])
    lanes.taken[lane] += 1
    slots[len(nesting.nodes) - lanes.taken[lane], lane] = nesting.position[node]
    return node


@inlined
def _read_sources(nesting: Nesting, cascade: Cascade, lanes: _Lanes, count: int) -> None:
    """Turn the pending arcs into their sources, and prefetch what queueing those will read."""
    arcs = lanes.arcs
    for at in range(count):
        node = cascade.sources[item_of(arcs[at])]
        prefetch(nesting.position, node)
        prefetch(cascade.offsets, node)
        arcs[at] = in_lane(lane_of(arcs[at]), node)
    for at in range(count):
        reached = nesting.position[item_of(arcs[at])]
        prefetch(lanes.seen, reached)
        is_before = reached < lanes.source[lane_of(arcs[at])]
        prefetch(nesting.to_block_end if is_before else nesting.from_block_start, reached)


@inlined
def _queue_unseen(nesting: Nesting, lanes: _Lanes, count: int) -> None:
    """Queue each pending node under the innermost community that holds its path so far."""
    for at in range(count):
        lane, node = lane_of(lanes.arcs[at]), item_of(lanes.arcs[at])
        reached = nesting.position[node]
        if reached >= 0 and not (lanes.seen[reached] >> lane) & 1:
            lanes.seen[reached] |= 1 << lane
            shared = common_ancestor(nesting, lanes.source[lane], reached)
            around = min(lanes.community[lane], shared)
            _push(lanes.slots, lane, lanes.queued[lane], (around << 32) | node)
            lanes.queued[lane] += 1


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
