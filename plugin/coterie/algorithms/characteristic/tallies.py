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

from coterie.algorithms.characteristic.batches import BATCH_BYTES_PER_VISIT
from coterie.algorithms.characteristic.hierarchy_first import (
    NO_FLOORS,
    Sampling,
    search_samples,
)
from coterie.algorithms.characteristic.region import Region, region_bytes
from coterie.algorithms.runtime.kernel import borrowing, kernel
from coterie.algorithms.runtime.prefetch import prefetch
from coterie.algorithms.runtime.work import Work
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


# Given the last community that is not complete yet, what is known of the floors by then.
FloorsBy = Callable[[int], Int64s]


def mean_sample_size(region: Region, sampling: Sampling) -> float:
    """For sizing chunks. A sample may visit one node or all, so a pilot tries a few."""
    size = len(region.places)
    total = size * sampling.per_node
    if total * size <= VISITS_PER_CHUNK:
        return max(size, 1)
    tried = range(0, total, max(total // _PILOT_SAMPLES, 1))
    reach = np.zeros(size, np.int32)
    pilot = next(search_samples(region, sampling, tried, VISITS_PER_CHUNK, NO_FLOORS, reach))
    return len(pilot.codes) / pilot.ended


def tally(
    region: Region,
    sampling: Sampling,
    sample_size: float,
    work: Work,
    held: int = 0,
    floors_by: FloorsBy = lambda _: NO_FLOORS,
    reach: Int64s | None = None,
) -> Iterator[Completed]:
    """Every community's tallies, children first.

    `sample_size` is the `mean_sample_size`, and the caller holds `held` bytes meanwhile. Each
    position's tallies, sifted out or not, are added to `reach`.
    """
    size, stop = len(region.places), len(region.nesting.start)
    total = size * sampling.per_node
    step, chunk_bytes = _plan_chunks(size, total, sample_size, work.threads)
    chunks = range(0, total, step)
    held += region_bytes(size, len(region.sources))
    held += chunk_bytes * min(work.threads, len(chunks))
    parts: list[Tallies] = []
    kept, floors = 0, NO_FLOORS
    # Chunks go out in waves, so that later ones sift by what the earlier ones have shown.
    for wave in _waves(chunks, _LEAST_WAVE * work.threads):
        work.stage("ranking by influence", len(wave) / len(chunks))
        drawn = work.distribute(_tally_chunk, (region, sampling, step, floors), wave)
        for chunk, (tallies, reached) in zip(wave, drawn, strict=True):
            if reach is not None:
                reach += reached
            parts.append(tallies)
            waiting = sum(len(part.samples) for part in parts)
            work.require(held + BYTES_PER_TALLY * waiting, "the influence samples")
            # Summing again only when the tallies have doubled keeps its cost linear.
            if chunk == wave[-1] or waiting > 2 * kept + size:
                summed = _summed(parts, region)
                sources_done = min(chunk + step, total) // sampling.per_node
                first = int(np.searchsorted(region.nesting.start, size - sources_done))
                cut = int(np.count_nonzero(summed.community >= first))
                yield Completed(first, stop, Tallies._make(column[:cut] for column in summed))
                floors = floors_by(first - 1)
                rest = Tallies._make(column[cut:] for column in summed)
                parts = [_sifted(rest, region.places, floors)]
                kept, stop = len(parts[0].samples), first


def _plan_chunks(size: int, total: int, sample_size: float, threads: int) -> tuple[int, int]:
    """A chunk's samples and its likely bytes, for `total` samples among `size` nodes."""
    if total * size <= VISITS_PER_CHUNK:
        return max(total, 1), BYTES_PER_TALLY * total
    shared_evenly = max(total * sample_size / (2 * threads), VISITS_PER_CHUNK / 16)
    wanted = min(shared_evenly, max(VISITS_PER_CHUNK, size), total * sample_size)
    scratch = BATCH_BYTES_PER_VISIT * min(size, _LARGEST_OVER_MEAN * sample_size)
    return math.ceil(wanted / sample_size), int(BYTES_PER_TALLY * wanted + scratch)


def _waves(chunks: range, least: int) -> Iterator[range]:
    """Each is at most as long as all before it, since the floors rise fastest at first."""
    done = 0
    while done < len(chunks):
        wave = chunks[done : done + max(least, min(done, len(chunks) // _WAVES))]
        done += len(wave)
        yield wave


def _tally_chunk(
    shared: tuple[Region, Sampling, int, Int64s], sample: int
) -> tuple[Tallies, Int32s]:
    """The tallies that reach their floors, and all visits by position."""
    region, sampling, step, floors = shared
    samples = range(sample, min(sample + step, len(region.places) * sampling.per_node))
    parts, reach = [], np.zeros(len(region.places), np.int32)
    for codes, _ in search_samples(region, sampling, samples, 2 * VISITS_PER_CHUNK, floors, reach):
        codes.sort()
        parts.append(_count_runs(codes))
        if len(parts) > 1:
            parts = [_summed(parts, region)]
    return parts[0], reach


def _sifted(tallies: Tallies, places: np.ndarray, floors: Int64s) -> Tallies:
    count = _sift(tallies, places, floors) if len(floors) else len(tallies.samples)
    return Tallies._make(column[:count] for column in tallies)


def _summed(parts: list[Tallies], region: Region) -> Tallies:
    joined = Tallies(*map(np.concatenate, zip(*parts, strict=True))) if parts[1:] else parts[0]
    return _sum_by_community(joined, len(region.nesting.start), len(region.places))


@kernel
def _count_runs(codes: Int64s) -> Tallies:
    """A tally for each run of equal codes, which ascend."""
    count = min(len(codes), 1)
    for at in range(1, len(codes)):
        count += codes[at] != codes[at - 1]
    runs = Tallies(np.empty(count, np.int32), np.empty(count, np.int32), np.empty(count, np.int64))
    run = 0
    for at in range(len(codes)):
        run += codes[at] != codes[max(at - 1, 0)]
        runs.community[run], runs.position[run] = codes[at] >> 32, codes[at] & 0xFFFFFFFF
        runs.samples[run] = at + 1
    for run in range(count - 1, 0, -1):
        runs.samples[run] -= runs.samples[run - 1]
    return runs


@borrowing
def _sift(tallies: Tallies, places: np.ndarray, floors: Int64s) -> int:
    """Move the tallies that may be of use to the front, and count them."""
    communities, positions, samples = tallies
    count = 0
    for entry in range(len(samples)):
        prefetch(places, positions[min(entry + 16, len(samples) - 1)])
        community, position = communities[entry], positions[entry]
        communities[count], positions[count], samples[count] = community, position, samples[entry]
        count += places[position].ceiling >= floors[community]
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
