"""Each node's tallies in its whole component, which it exceeds in no community.

They come from the very samples that `tallies` draws, but need no hierarchy, and so cost far less.
"""

import math

import numpy as np

from coterie.algorithms.characteristic.hierarchy_first import Sampling
from coterie.algorithms.diffusion.reverse_reachable import search_backwards
from coterie.algorithms.runtime.kernel import borrowing
from coterie.algorithms.runtime.prefetch import prefetch
from coterie.algorithms.runtime.work import Work, spans
from coterie.algorithms.structures.arrays import Int32s, Int64s, row_count

_VISITS_PER_CHUNK = 2**23  # many, since a chunk returns a count for every node
_VISITS_PER_CALL = 2**20  # about what one search draws before it returns


def find_ceilings(sources: Int32s, sampling: Sampling, sample_size: float, work: Work) -> Int64s:
    """By node, over the samples of all these sources, which visit about `sample_size` nodes."""
    ceilings = np.zeros(len(sampling.cascade.offsets) - 1, np.int64)
    total = len(sources) * sampling.per_node
    step = min(int(_VISITS_PER_CHUNK / sample_size), total // work.threads)
    shared = sources, sampling, math.ceil(_VISITS_PER_CALL / sample_size)
    for counts in work.distribute(_count_chunk, shared, spans(total, step or 1)):
        ceilings += counts
    return ceilings


def _count_chunk(shared: tuple[Int32s, Sampling, int], span: tuple[int, int]) -> Int32s:
    sources, sampling, per_call = shared
    counts = np.zeros(len(sampling.cascade.offsets) - 1, np.int32)
    seed = np.uint64(sampling.seed % 2**64)
    sample, stop = span
    while sample < stop:
        wanted = np.arange(sample, min(sample + per_call, stop))
        places, numbers = np.divmod(wanted, sampling.per_node)
        drawn = search_backwards(sampling.cascade, seed, sources[places], numbers)
        _count(drawn.items, counts)
        sample += row_count(drawn)
    return counts


@borrowing
def _count(members: Int32s, counts: Int32s) -> None:
    for at in range(len(members)):
        prefetch(counts, members[min(at + 16, len(members) - 1)])
        counts[members[at]] += 1
