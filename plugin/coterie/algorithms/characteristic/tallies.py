"""Influence inside every one of some nested communities, from one pass over shared samples.

A node's influence in a community is the number of samples with a source in there whose source it
reaches without leaving it, divided by the samples a node. What holds in a community holds in all
that enclose it, so a sample counts once for a node, in the community where it first finds it. A
*tally* is that count for one node and one community.

Sources are taken from the last position to the first, which completes the communities in falling
order of number, children before parents. Tallies are handed on as soon as their community is
complete, so only those of the communities around the current source are ever kept. In a deep
hierarchy those are still most of them, so a caller may sift out the ones that it has no use for.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from coterie.algorithms.characteristic.ancestors import Nesting
from coterie.algorithms.characteristic.hierarchy_first import (
    LANE_BYTES_PER_VISIT,
    Sampling,
    search_samples,
)
from coterie.algorithms.runtime.kernel import borrowing, kernel
from coterie.algorithms.runtime.prefetch import prefetch
from coterie.algorithms.runtime.work import Work, spans
from coterie.algorithms.structures.arrays import Int32s, Int64s

VISITS_PER_CHUNK = 2**20
BYTES_PER_TALLY = 48  # 16, and the copies that summing makes
_PILOT_SAMPLES = 128
_WAVES, _LEAST_WAVE = 12, 6  # the latter in chunks for each thread
_LARGEST_OVER_MEAN = 100  # of samples' sizes, about


class Tallies(NamedTuple):
    """`samples[i]` samples first find the node at `position[i]` in `community[i]`."""

    community: Int32s
    position: Int32s
    samples: Int64s


class Completed(NamedTuple):
    """The tallies of communities `stop − 1` down to `first`, in that order, each pair once."""

    first: int
    stop: int
    tallies: Tallies


class Sieve(NamedTuple):
    """A tally is of no use where its position's ceiling is below its community's floor."""

    ceiling: Int64s
    floor: Int64s


# Given the last community that is not complete yet, what is known of the floors by then.
Sieves = Callable[[int], Sieve | None]


def mean_sample_size(nesting: Nesting, sampling: Sampling) -> float:
    """For sizing chunks. A sample may visit one node or all, so a pilot tries a few."""
    size = len(nesting.nodes)
    total = size * sampling.per_node
    if total * size <= VISITS_PER_CHUNK:
        return max(size, 1)
    tried = range(0, total, max(total // _PILOT_SAMPLES, 1))
    pilot = next(search_samples(nesting, sampling, tried, VISITS_PER_CHUNK))
    return len(pilot.position) / max(pilot.ended, 1)


def tally(
    nesting: Nesting,
    sampling: Sampling,
    sample_size: float,
    work: Work,
    held: int = 0,
    sieves: Sieves = lambda _: None,
) -> Iterator[Completed]:
    """Every community's tallies, children first.

    `sample_size` is the `mean_sample_size`, and the caller holds `held` bytes meanwhile.
    """
    size, stop = len(nesting.nodes), len(nesting.start)
    total = size * sampling.per_node
    step, chunk_bytes = _plan_chunks(size, total, sample_size, work.threads)
    chunks = range(0, total, step)
    held += chunk_bytes * min(work.threads, len(chunks))
    parts: list[Tallies] = []
    kept, sieve = 0, None
    # Chunks go out in waves, so that later ones sift by what the earlier ones have shown.
    for low, high in spans(len(chunks), max(len(chunks) // _WAVES, _LEAST_WAVE * work.threads)):
        wave = chunks[low:high]
        work.stage("ranking by influence", len(wave) / len(chunks))
        drawn = work.distribute(_tally_chunk, (nesting, sampling, step, sieve), wave)
        for chunk, tallies in zip(wave, drawn, strict=True):
            parts.append(tallies)
            waiting = sum(len(part.samples) for part in parts)
            work.require(held + BYTES_PER_TALLY * waiting, "the influence samples")
            # Summing again only when the tallies have doubled keeps its cost linear.
            if chunk == wave[-1] or waiting > 2 * kept + size:
                summed = _summed(parts, nesting)
                sources_done = min(chunk + step, total) // sampling.per_node
                first = int(np.searchsorted(nesting.start, size - sources_done))
                cut = int(np.count_nonzero(summed.community >= first))
                yield Completed(first, stop, Tallies._make(column[:cut] for column in summed))
                sieve = sieves(first - 1)
                parts = [_sifted(Tallies._make(column[cut:] for column in summed), sieve)]
                kept, stop = len(parts[0].samples), first


def _plan_chunks(size: int, total: int, sample_size: float, threads: int) -> tuple[int, int]:
    """A chunk's samples and its likely bytes, for `total` samples among `size` nodes."""
    if total * size <= VISITS_PER_CHUNK:
        return max(total, 1), BYTES_PER_TALLY * total
    shared_evenly = max(total * sample_size / (2 * threads), VISITS_PER_CHUNK / 16)
    wanted = min(shared_evenly, max(VISITS_PER_CHUNK, size), total * sample_size)
    in_lanes = LANE_BYTES_PER_VISIT * min(size, _LARGEST_OVER_MEAN * sample_size)
    return math.ceil(wanted / sample_size), int(BYTES_PER_TALLY * wanted + in_lanes)


def _tally_chunk(shared: tuple[Nesting, Sampling, int, Sieve | None], sample: int) -> Tallies:
    nesting, sampling, step, sieve = shared
    stop = min(sample + step, len(nesting.nodes) * sampling.per_node)
    parts: list[Tallies] = []
    for visits in search_samples(nesting, sampling, range(sample, stop), 2 * VISITS_PER_CHUNK):
        ones = np.ones(len(visits.position), np.int64)
        found = _sifted(Tallies(visits.community, visits.position, ones), sieve)
        parts = [_summed([*parts, found], nesting)]
    return parts[0]


def _sifted(tallies: Tallies, sieve: Sieve | None) -> Tallies:
    count = len(tallies.samples) if sieve is None else _sift(tallies, sieve)
    return Tallies._make(column[:count] for column in tallies)


def _summed(parts: list[Tallies], nesting: Nesting) -> Tallies:
    joined = Tallies(*map(np.concatenate, zip(*parts, strict=True))) if parts[1:] else parts[0]
    return _sum_by_community(joined, len(nesting.start), len(nesting.nodes))


@borrowing
def _sift(tallies: Tallies, sieve: Sieve) -> int:
    """Move the tallies that may be of use to the front, and count them."""
    communities, positions, samples = tallies
    count = 0
    for entry in range(len(samples)):
        prefetch(sieve.ceiling, positions[min(entry + 16, len(samples) - 1)])
        community, position = communities[entry], positions[entry]
        communities[count], positions[count], samples[count] = community, position, samples[entry]
        count += sieve.ceiling[position] >= sieve.floor[community]
    return count


@kernel
def _sum_by_community(tallies: Tallies, communities: int, size: int) -> Tallies:
    """Sort by falling community, and add up the tallies that share a position too."""
    cursor = np.zeros(communities, np.int64)
    for community in tallies.community:
        cursor[community] += 1
    count = 0
    for community in range(communities - 1, -1, -1):
        cursor[community], count = count, count + cursor[community]
    owners = np.empty(count, np.int32)
    positions, samples = np.empty(count, np.int32), np.empty(count, np.int64)
    for entry in range(count):
        at = cursor[tallies.community[entry]]
        cursor[tallies.community[entry]] += 1
        positions[at], samples[at] = tallies.position[entry], tallies.samples[entry]

    latest = np.zeros(size, np.int64)  # one past each position's latest sum
    entry = kept = 0
    for community in range(communities - 1, -1, -1):
        first = kept
        while entry < cursor[community]:
            position = positions[entry]
            prefetch(latest, positions[min(entry + 16, count - 1)])
            if latest[position] > first:
                samples[latest[position] - 1] += samples[entry]
            else:
                owners[kept], positions[kept], samples[kept] = community, position, samples[entry]
                kept += 1
                latest[position] = kept
            entry += 1
    return Tallies(owners[:kept], positions[:kept], samples[:kept])
