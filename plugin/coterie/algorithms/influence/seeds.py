"""The k seeds that reach the most targets, within 1 − 1/e − ε with probability 1 − δ.

Three independent pools of reverse-reachable samples start at the targets (Jing and Liu, 2021).
Greedy coverage of the first chooses the seeds and bounds the best spread from above. The second
bounds the seeds' spread from below. Both grow until the two bounds certify the ratio (Tang, Tang,
Xiao and Yuan, OPIM-C, 2018). The third, which decides nothing, estimates the gains.

Densities come from a fixed ladder, and δ is shared among both bounds on all its steps. So the
bounds hold on whichever steps the samples lead to, and steps may be skipped.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from coterie.algorithms.diffusion.reverse_reachable import scratch_bytes
from coterie.algorithms.influence.coverage import (
    COVER_BYTES_PER_MEMBER,
    COVER_BYTES_PER_NODE,
    Cover,
    count_first_reached,
    cover_greedily,
)
from coterie.algorithms.influence.pool import MEMBER_BYTES, SAMPLE_BYTES, Pool
from coterie.algorithms.influence.stock import concatenated
from coterie.algorithms.runtime.work import Work
from coterie.algorithms.structures.arrays import Csr, Floats, Int32s, Int64s

_STEPS = 128  # two to a doubling, so the last would outgrow any memory
_FIRST_SAMPLES = 256
# Seeds chosen from barely enough samples to certify them are poor. So they must cover this many
# over ε², unless the samples are so large that there are this many members for each of those.
_LEAST_COVERED = 16
_MEMBERS_PER_COVERED = 5000
_REPORT_PRECISION = 5  # the reported spread's standard error is about ε over this, or less
_CHEAP_MEMBERS = 2**17  # so few are drawn in a blink


class Seeds(NamedTuple):
    nodes: Int32s  # in the order picked
    gains: Floats  # the targets that each adds to those before it, in expectation
    approximation: float  # the certified ratio to the best spread


def choose_seeds(pools: Sequence[Pool], k: int, epsilon: float, delta: float, work: Work) -> Seeds:
    """`pools` come from `index.open_pools`, and keep the samples for `index.restocked`."""
    choosing, bounding, reporting = pools
    target_count, node_count = len(choosing.targets), len(choosing.stock.first) - 1
    if not target_count:
        return Seeds(np.empty(0, np.int32), np.empty(0), 1.0)
    k = min(k, node_count)
    surprise = math.log(2 * _STEPS) - math.log(delta)
    inverse_square = max(epsilon, 1e-9) ** -2  # still far past any memory, but finite
    least_covered = _LEAST_COVERED * inverse_square

    work.stage("choosing seeds", 0.6)
    step = _step_for(_FIRST_SAMPLES / target_count)
    while True:
        _grow(choosing, _density(step), pools, work)
        cover = _cover(choosing, node_count, k)
        enough = max(cover.covered, choosing.member_count / _MEMBERS_PER_COVERED) / least_covered
        if enough < 1:
            step += _step_for(1.1 / max(enough, 1e-30))
            continue
        _grow(bounding, _density(step - 2), pools, work)
        reached = int(_first_reached(bounding, cover.seeds, work).sum())
        lower = _lower_bound(reached, surprise) / bounding.density
        upper = min(_upper_bound(cover.bound, surprise) / choosing.density, target_count)
        certified = lower >= (1 - 1 / math.e - epsilon) * upper
        if certified and (len(cover.seeds) == k or _none_left(choosing, bounding, reached)):
            break
        step += 2

    work.stage("estimating gains", 0.4)
    share = (reached + 1) / (bounding.sample_count + 2)
    precise = _REPORT_PRECISION**2 * inverse_square * (1 - share) / share
    wanted = max(precise, _CHEAP_MEMBERS / choosing.mean_size, _FIRST_SAMPLES)
    _grow(reporting, _whole_above_one(wanted / target_count), pools, work)
    gains = _first_reached(reporting, cover.seeds, work) * target_count / reporting.sample_count
    return Seeds(cover.seeds, gains, max(lower / upper, 0.0))


def _density(step: int) -> float:
    return _whole_above_one(2.0 ** (step / 2))


def _step_for(density: float) -> int:
    return math.ceil(2 * math.log2(density))


def _whole_above_one(density: float) -> float:
    """At a whole density all targets weigh the same, so sure gains are exact and so are ties."""
    return float(math.ceil(density)) if density > 1 else density


def _lower_bound(count: int, surprise: float) -> float:
    """A sum of coin flips came to `count`: its mean is less than this once in exp(`surprise`)."""
    return (math.sqrt(count + surprise * 2 / 9) - math.sqrt(surprise / 2)) ** 2 - surprise / 18


def _upper_bound(count: int, surprise: float) -> float:
    return (math.sqrt(count + surprise / 2) + math.sqrt(surprise / 2)) ** 2


def _none_left(choosing: Pool, bounding: Pool, reached: int) -> bool:
    """Whether seeds that cover every choosing sample can be trusted to reach all targets."""
    targets_unseen = choosing.density < 1
    affordable = choosing.member_count / choosing.density < 128 * _CHEAP_MEMBERS
    return reached >= 0.999 * bounding.sample_count and not (targets_unseen and affordable)


def _cover(pool: Pool, node_count: int, k: int) -> Cover:
    pool.parts = [concatenated(pool.parts)] if len(pool.parts) > 1 else pool.parts
    return cover_greedily(pool.parts[0], node_count, k)


def _first_reached(pool: Pool, seeds: Int32s, work: Work) -> Int64s:
    rank_of = np.full(len(pool.stock.first) - 1, len(seeds), np.int32)
    rank_of[seeds] = np.arange(len(seeds))

    def count(_: None, parts: Sequence[Csr]) -> Int64s:
        counts = (count_first_reached(part, seeds, rank_of) for part in parts)
        return sum(counts, np.zeros(len(seeds), np.int64))

    chunk_count = 1 + pool.member_count // 2**20
    chunks = [pool.parts[chunk::chunk_count] for chunk in range(chunk_count)]
    return np.sum(list(work.map(count, None, chunks)), axis=0)


def _grow(pool: Pool, density: float, pools: Sequence[Pool], work: Work) -> None:
    choosing = pools[0]
    node_count = len(pool.stock.first) - 1
    fixed = work.threads * scratch_bytes(node_count) + COVER_BYTES_PER_NODE * node_count

    def check_memory(planned: float = 0) -> None:
        held = sum(each.nbytes for each in pools) + COVER_BYTES_PER_MEMBER * choosing.member_count
        work.require(
            int(fixed + held + planned),
            "the samples that this epsilon calls for",
            "Raise epsilon, or the worker's --memory.",
        )

    member_bytes = MEMBER_BYTES + COVER_BYTES_PER_MEMBER * (pool is choosing)
    added = (density - pool.density) * len(pool.targets)
    check_memory(added * (SAMPLE_BYTES + member_bytes * choosing.mean_size))
    pool.grow(density, work, check_memory)
