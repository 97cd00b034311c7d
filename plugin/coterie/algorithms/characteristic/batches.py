"""For a batch of samples, the innermost community inside which each node reaches each source.

The paper's hierarchy-first search finds that with a heap. Here all samples of a batch are searched
breadth first, in short loops that seldom branch and that fetch ahead for each other. A *visit*
takes the innermost community that holds its path so far. Where a later path stays further inside,
which is rare, a search with a heap passes that on afterwards.

Visits count from 1, and a hash table with linear probing finds one by its sample and position.
"""

from typing import Any, NamedTuple

import numpy as np

from coterie.algorithms.characteristic.ancestors import common_ancestor, least_between, lesser
from coterie.algorithms.characteristic.candidates import wide
from coterie.algorithms.characteristic.darts import LANES, Lanes, draw_arcs, new_arcs, new_lanes
from coterie.algorithms.characteristic.region import WIDE_BITS, Region
from coterie.algorithms.diffusion.cascade import Cascade, draw_live_arcs
from coterie.algorithms.diffusion.lanes import in_lane, item_of, lane_of
from coterie.algorithms.runtime.either import either
from coterie.algorithms.runtime.kernel import borrowing, inlined
from coterie.algorithms.runtime.prefetch import prefetch
from coterie.algorithms.structures.arrays import Int32s, Int64s

BATCH_BYTES_PER_VISIT = 88
_LOW_HALF = 2**32 - 1
_SAMPLE = np.dtype(
    [("world", np.uint64)] + [(name, np.int32) for name in ("source", "before", "after")],
    align=True,
)
# `code` is its sample and position; `improved`, whether a later path has changed its community.
_VISIT = np.dtype(
    [(name, np.int64) for name in ("code", "first", "ceiling")]
    + [(name, np.int32) for name in ("degree", "node", "community", "improved")],
    align=True,
)


class Batch(NamedTuple):
    samples: np.ndarray
    visits: np.ndarray
    table: Int32s
    heap: Int64s
    lanes: Lanes
    arcs: Int64s


def new_batch(samples: int, visits: int, node_count: int) -> Batch:
    table, heap = np.empty(2 << visits.bit_length(), np.int32), np.empty(2 * visits, np.int64)
    records = np.empty(samples, _SAMPLE), np.empty(visits + 1, _VISIT)
    return Batch(*records, table, heap, new_lanes(), new_arcs(node_count))


@borrowing
def search_batch(region: Region, cascade: Cascade, batch: Batch, count: int, bits: int) -> int:
    """Search `count` samples, given their worlds and sources, with 2 ** `bits` slots.

    Returns the number of visits, or 0 if they do not fit.
    """
    for slot in range(1 << bits):
        batch.table[slot] = 0
    for number in range(count):
        sample = batch.samples[number]
        place, code = region.places[sample.source], (number << 32) | sample.source
        sample.before, sample.after = place.before, place.after
        batch.table[_slot_of(batch, bits, code)] = number + 1
        _fill(batch.visits[number + 1], code, place, region.nesting.innermost[sample.source])
    room = min(1 << (bits - 1), len(batch.visits) - 1)
    head, found, lanes = 1, count, batch.lanes
    while head <= found:
        waiting = min(found + 1 - head, LANES)
        for lane in range(waiting):
            visit = batch.visits[np.uint64(head + lane)]
            lanes.world[lane] = batch.samples[np.uint64(visit.code >> 32)].world
            lanes.node[lane], lanes.first[lane] = visit.node, visit.first
            lanes.degree[lane] = visit.degree
        done, drawn = draw_arcs(cascade, lanes, waiting, batch.arcs)
        inside = _read_sources(region, batch.arcs, drawn)
        found, head = _visit(region, batch, head, inside, bits, found, room), head + done
    _pass_on_improvements(region, cascade, batch, bits, found)
    return found


@borrowing
def _read_sources(region: Region, arcs: Int64s, drawn: int) -> int:
    """Turn the arcs into their sources' positions, and count those that are in the region."""
    for at in range(drawn):
        prefetch(region.sources, item_of(arcs[at]))
    inside = 0
    for at in range(drawn):
        position = region.sources[np.uint64(item_of(arcs[at]))]
        prefetch(region.places, position)
        if position >= 0:
            arcs[np.uint64(inside)] = in_lane(lane_of(arcs[at]), position)
            inside += 1
    return inside


@borrowing
def _visit(
    region: Region, batch: Batch, head: int, count: int, bits: int, found: int, room: int
) -> int:
    """Add or improve a visit for each source. Returns the visits, or 0 if they pass `room`."""
    for at in range(count):
        last = batch.visits[np.uint64(head + lane_of(batch.arcs[at]))]
        position, number = item_of(batch.arcs[at]), last.code >> 32
        code = (number << 32) | position
        slot = _slot_of(batch, bits, code)
        known = np.uint64(batch.table[slot])
        if known and last.community <= batch.visits[known].community:
            continue
        sample, place = batch.samples[np.uint64(number)], region.places[np.uint64(position)]
        around = lesser(last.community, _around_both(region, sample, position, place))
        if not known:
            if found == room:
                return 0
            found = batch.table[slot] = found + 1
            _fill(batch.visits[np.uint64(found)], code, place, around)
        elif around > batch.visits[known].community:
            batch.visits[known].community, batch.visits[known].improved = around, True
    return found


@inlined
def _around_both(region: Region, sample: Any, position: int, place: Any) -> int:
    """The `common_ancestor` of a position and the source, from their records if they are far."""
    first, is_before = lesser(position, sample.source), position < sample.source
    last = position + sample.source - first - 1
    if first >> WIDE_BITS == last >> WIDE_BITS:
        return common_ancestor(region.nesting, first, last + 1)
    own = either(is_before, place.after, place.before)
    least = lesser(own, either(is_before, sample.before, sample.after))
    return least_between(region.wide, first >> WIDE_BITS, last >> WIDE_BITS, least)


@inlined
def _fill(visit: Any, code: int, place: Any, community: int) -> None:
    visit.code, visit.community, visit.improved = code, community, False
    visit.first, visit.ceiling = place.first, place.ceiling
    visit.degree, visit.node = place.degree, place.node


@borrowing
def _pass_on_improvements(
    region: Region, cascade: Cascade, batch: Batch, bits: int, found: int
) -> None:
    """Search again from the improved visits, innermost first. Each joins the heap at most twice."""
    visits, heap, queued = batch.visits, batch.heap, 0
    for number in range(1, found + 1):
        if visits[np.uint64(number)].improved:
            queued = _push(heap, queued, (wide(visits[number].community) << 32) | number)
    while queued:
        so_far, last = heap[0] >> 32, visits[heap[0] & _LOW_HALF]
        queued = _pop(heap, queued)
        if so_far < last.community:
            continue
        sample, arcs = batch.samples[last.code >> 32], batch.arcs
        for at in range(draw_live_arcs(cascade, sample.world, last.node, arcs, 0, last.first)):
            position = region.sources[arcs[at]]
            known = batch.table[_slot_of(batch, bits, (last.code & ~_LOW_HALF) | position)]
            if known and so_far > visits[known].community:
                around = min(so_far, common_ancestor(region.nesting, sample.source, position))
                if around > visits[known].community:
                    visits[known].community = around
                    queued = _push(heap, queued, (around << 32) | known)


@borrowing
def _home(code: int, bits: int) -> np.uint64:
    return (np.uint64(code) * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(64 - bits)


@inlined
def _slot_of(batch: Batch, bits: int, code: int) -> np.uint64:
    """The slot that holds a code's visit, or the free one where it belongs."""
    slot = _home(code, bits)
    while batch.table[slot] and batch.visits[np.uint32(batch.table[slot])].code != code:
        slot = (slot + np.uint64(1)) & np.uint64((1 << bits) - 1)
    return slot


@borrowing
def _push(heap: Int64s, queued: int, value: int) -> int:
    at = queued
    while at > 0 and heap[(at - 1) >> 1] < value:
        heap[at], at = heap[(at - 1) >> 1], (at - 1) >> 1
    heap[at] = value
    return queued + 1


@borrowing
def _pop(heap: Int64s, queued: int) -> int:
    at, left = 0, queued - 1
    while 2 * at + 1 < left:
        child = 2 * at + 1
        child += child + 1 < left and heap[child + 1] > heap[child]
        if heap[child] <= heap[left]:
            break
        heap[at], at = heap[child], child
    heap[at] = heap[left]
    return left
