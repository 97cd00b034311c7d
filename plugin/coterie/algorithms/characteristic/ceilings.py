"""Each node's tallies in its whole component, which it exceeds in no community.

They come from the very samples that `tallies` draws, but need no hierarchy, and so cost far less.
"""

import math

import numpy as np

from coterie.algorithms.arrays import Int32s, Int64s, row_count
from coterie.algorithms.characteristic.finds import Sampling
from coterie.algorithms.kernel import borrowing
from coterie.algorithms.prefetch import prefetch
from coterie.algorithms.reverse_search import search_backwards
from coterie.algorithms.work import Work, spans

_FINDS_PER_CHUNK = 2**23  # many, since a chunk returns a count for every node
_SAMPLES_PER_CALL = 2**17
_PILOT_SAMPLES = 128


def find_ceilings(sources: Int32s, sampling: Sampling, work: Work) -> Int64s:
    """By node, over the samples of all these sources."""
    ceilings = np.zeros(len(sampling.cascade.offsets) - 1, np.int64)
    if total := len(sources) * sampling.per_node:
        tried = np.arange(0, total, math.ceil(total / _PILOT_SAMPLES))
        samples, members = _draw(sources, sampling, tried)
        step = min(_FINDS_PER_CHUNK * samples // len(members), total // work.threads)
        for counts in work.distribute(_count_chunk, (sources, sampling), spans(total, step or 1)):
            ceilings += counts
    return ceilings


def _count_chunk(shared: tuple[Int32s, Sampling], span: tuple[int, int]) -> Int32s:
    sources, sampling = shared
    counts = np.zeros(len(sampling.cascade.offsets) - 1, np.int32)
    sample, stop = span
    while sample < stop:
        wanted = np.arange(sample, min(sample + _SAMPLES_PER_CALL, stop))
        done, members = _draw(sources, sampling, wanted)
        _count(members, counts)
        sample += done
    return counts


def _draw(sources: Int32s, sampling: Sampling, samples: Int64s) -> tuple[int, Int32s]:
    """How many of these samples were drawn, from the first on, and all their members."""
    places, numbers = np.divmod(samples, sampling.per_node)
    seed = np.uint64(sampling.seed % 2**64)
    drawn = search_backwards(sampling.cascade, seed, sources[places], numbers)
    return row_count(drawn), drawn.items


@borrowing
def _count(members: Int32s, counts: Int32s) -> None:
    for at in range(len(members)):
        prefetch(counts, members[min(at + 16, len(members) - 1)])
        counts[members[at]] += 1
