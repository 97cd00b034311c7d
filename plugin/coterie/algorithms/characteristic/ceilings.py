"""A node's *ceiling* is its tallies in its whole component, which it exceeds in no community.

It is known only once all samples are drawn, but is wanted for sifting them. So a few of the
samples give a guess, which is too low for any node at all in under one build of a hundred.
"""

import math

import numpy as np

from coterie.algorithms.characteristic.hierarchy_first import NO_FLOORS, Sampling, search_samples
from coterie.algorithms.characteristic.region import Region
from coterie.algorithms.diffusion.bounds import most_count, upper_bound
from coterie.algorithms.runtime.work import Work, spans
from coterie.algorithms.structures.arrays import Int32s, Int64s

PILOT_SHARE = 1 / 25
_VISITS_PER_CHUNK = 2**22  # many, since a chunk returns a count for every node
_VISITS_PER_CALL = 2**16


def guess_ceilings(region: Region, sampling: Sampling, sample_size: float, work: Work) -> Int64s:
    """By position, from Chernoff bounds. A sample visits about `sample_size` nodes."""
    pilot = sampling._replace(per_node=math.ceil(PILOT_SHARE * sampling.per_node))
    counts = np.zeros(len(region.places), np.int64)
    total = len(counts) * pilot.per_node
    step = min(int(_VISITS_PER_CHUNK / sample_size), total // work.threads)
    for reach in work.distribute(_count_chunk, (region, pilot), spans(total, step or 1)):
        counts += reach
    surprise = math.log(200 * len(counts) + 1)
    rest = upper_bound(counts, surprise) * (sampling.per_node / pilot.per_node - 1)
    return counts + np.ceil(most_count(rest, surprise)).astype(np.int64)


def _count_chunk(shared: tuple[Region, Sampling], span: tuple[int, int]) -> Int32s:
    region, sampling = shared
    reach = np.zeros(len(region.places), np.int32)
    for _ in search_samples(region, sampling, range(*span), _VISITS_PER_CALL, NO_FLOORS, reach):
        pass
    return reach
