"""The visits of a run of samples, searched a batch at a time (see `batches`).

A sample is a world and a source node, and is searched backwards from its source. Sample `s` starts
at the `s // per_node`-th position from the end. A sample may visit one node or all, so each batch
is sized by the last, and one that does not fit is tried again with fewer samples.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from coterie.algorithms.characteristic.batches import Batch, new_batch, search_batch
from coterie.algorithms.characteristic.region import Region
from coterie.algorithms.diffusion.cascade import Cascade, world_of
from coterie.algorithms.runtime.either import either
from coterie.algorithms.runtime.kernel import borrowing
from coterie.algorithms.runtime.prefetch import prefetch
from coterie.algorithms.structures.arrays import Int32s, Int64s

_VISITS_PER_BATCH = 2**11
_SLOTS_PER_VISIT = 16  # at least


class Sampling(NamedTuple):
    cascade: Cascade
    per_node: int
    seed: int


# Floors are by community. A visit is of no use where its node's ceiling is below the floor.
NO_FLOORS = np.empty(0, np.int64)


class Visits(NamedTuple):
    codes: Int64s  # a sample first found the low half, a position, in the high half, a community
    ended: int  # the samples that are done, these included


class _Pace(NamedTuple):
    samples: int  # in the next batch
    bits: int  # of its hash table


def search_samples(
    region: Region, sampling: Sampling, samples: range, most: int, floors: Int64s, reach: Int32s
) -> Iterator[Visits]:
    """The visits that reach their floors, out of about `most` at a time.

    All visits are counted in `reach`, by position. Each result is overwritten by the next.
    """
    size, wanted = len(region.places), _VISITS_PER_BATCH
    room = max(size, _SLOTS_PER_VISIT * wanted)
    batch = new_batch(wanted, room, len(region.nesting.position))
    codes = np.empty(min(most, len(samples) * size) + room, np.int64)
    pace, ended = _Pace(1, (_SLOTS_PER_VISIT * wanted - 1).bit_length()), 0
    while ended < len(samples):
        left = samples[ended:]
        run = left.start, left.step, len(left)
        done, kept, pace = _search(region, sampling, *run, most, pace, batch, floors, reach, codes)
        ended += done
        yield Visits(codes[:kept], ended)


@borrowing
def _search(
    region: Region,
    sampling: Sampling,
    first: int,
    stride: int,
    waiting: int,
    most: int,
    pace: _Pace,
    batch: Batch,
    floors: Int64s,
    reach: Int32s,
    codes: Int64s,
) -> tuple[int, int, _Pace]:
    """Go on for `most` visits. Returns the samples done, the codes kept and the new pace."""
    (count, bits), wanted = pace, len(batch.samples)
    done = visits = kept = 0
    while done < waiting and visits < most:
        count = min(count, waiting - done)
        for at in range(count):
            back, number = divmod(first + (done + at) * stride, sampling.per_node)
            sample = batch.samples[at]
            sample.source = len(region.places) - 1 - back
            sample.world = world_of(sampling.seed, region.places[sample.source].node, number)
        found = search_batch(region, sampling.cascade, batch, count, bits)
        if found:
            kept = _keep_visits(batch, found, floors, reach, codes, kept)
            done, visits = done + count, visits + found
            count = max(min(4 * count, count * wanted // found), 1)
            bits -= 1 << bits >= 2 * _SLOTS_PER_VISIT * max(found, wanted)
        else:
            count = max(count // 4, 1)
            for _ in range(2):
                bits += 1 << bits < len(batch.table)
    return done, kept, _Pace(count, bits)


@borrowing
def _keep_visits(
    batch: Batch, found: int, floors: Int64s, reach: Int32s, codes: Int64s, kept: int
) -> int:
    for number in range(1, found + 1):
        ahead = batch.visits[np.uint64(either(number + 48 < found, number + 48, found))]
        prefetch(reach, np.uint32(ahead.code))
        visit = batch.visits[np.uint64(number)]
        position, community = np.uint32(visit.code), np.uint32(visit.community)
        reach[position] += 1
        codes[np.uint64(kept)] = (np.int64(community) << 32) | np.int64(position)
        kept += visit.ceiling >= floors[community] if len(floors) else True
    return kept
