"""The k seeds that reach the most targets, within 1 − 1/e − ε with probability 1 − δ.

Three independent pools of reverse-reachable samples start at the targets (Jing and Liu, 2021).
Greedy coverage of the first chooses the seeds and bounds the best spread from above. The second
bounds the seeds' spread from below. Both grow until the two bounds certify the ratio (Tang, Tang,
Xiao and Yuan, OPIM-C, 2018). The third, which decides nothing, estimates the gains.

Densities come from a fixed ladder, and δ is shared among both bounds on all its steps. So the
bounds hold on whichever steps the samples lead to, and steps may be skipped.

On a budget, several greedy runs offer seeds. The second pool takes the best, and δ is shared among
them too. Greedy promises less then, so the bounds must certify 1 − ε of the ratio that it shows on
the first pool, or of 1 − 1/e if that is less.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from coterie.algorithms.diffusion.bounds import lower_bound, upper_bound
from coterie.algorithms.influence.allowed import can_reach
from coterie.algorithms.influence.budget import (
    MOST_RUNS,
)
from coterie.algorithms.influence.pool import Pool
from coterie.algorithms.influence.rounds import cover_pool, first_reached, grow_within_memory
from coterie.algorithms.runtime.work import Work
from coterie.algorithms.structures.arrays import Floats, Int32s

_STEPS = 128  # two to a doubling, so the last would outgrow any memory
_FIRST_SAMPLES = 256
# Seeds chosen from barely enough samples to certify them are poor. So they must cover this many
# over ε², unless the samples are so large that there are this many members for each of those.
_LEAST_COVERED = 16
_MEMBERS_PER_COVERED = 5000
_REPORT_PRECISION = 5  # the reported spread's standard error is about ε over this, or less
_CHEAP_MEMBERS = 2**17  # so few are drawn in a blink
# Allowed nodes that hardly reach the targets could call for samples without end, in no memory. So
# a pool ends once it has discarded about this many members.
_MOST_DISCARDED = 2**27
_MOST_WHOLE_SAMPLES = 2**22  # Of more, the third pool keeps only the seeds, which are in few.
_GREEDY_RATIO = 1 - 1 / math.e


class Seeds(NamedTuple):
    nodes: Int32s  # in the order picked
    gains: Floats  # the targets that each adds to those before it, in expectation
    approximation: float  # the certified ratio to the best spread


_NO_SEEDS = Seeds(np.empty(0, np.int32), np.empty(0), 1.0)


def choose_seeds(
    pools: Sequence[Pool],
    k: int,
    epsilon: float,
    delta: float,
    work: Work,
    shares: Floats | None = None,
) -> Seeds:
    """`pools` come from `index.open_pools`, and keep the samples for `index.restocked`.

    On a budget, `shares` and the pools' allowed nodes come from `budget.shares_of`.
    """
    choosing, bounding, _ = pools
    targets, node_count = choosing.targets, choosing.node_count
    if not len(targets):
        return _NO_SEEDS
    if choosing.allowed is not None and not can_reach(choosing.cascade, choosing.allowed, targets):
        return _NO_SEEDS
    k = min(k, node_count)
    surprise = math.log((2 if shares is None else 1 + MOST_RUNS) * _STEPS) - math.log(delta)
    inverse_square = max(epsilon, 1e-9) ** -2  # still far past any memory, but finite
    least_covered = _LEAST_COVERED * inverse_square

    work.stage("choosing seeds", 0.6)
    step = _step_for(_FIRST_SAMPLES / len(targets))
    while True:
        grow_within_memory(choosing, _density(step), pools, work)
        cover, offers = cover_pool(choosing, k, shares, work)
        steps_left = _last_step(choosing) - step
        enough = max(cover.covered, choosing.member_count / _MEMBERS_PER_COVERED) / least_covered
        if enough < 1 and steps_left > 0:
            step += min(_step_for(1.1 / max(enough, 1e-30)), steps_left)
            continue
        grow_within_memory(bounding, _density(step - 2), pools, work)
        counts = [int(first_reached(bounding, offer, work).sum()) for offer in offers]
        reached, seeds = max(counts), offers[int(np.argmax(counts))]
        lower = lower_bound(reached, surprise) / bounding.density
        upper = min(upper_bound(cover.bound, surprise) / choosing.density, len(targets))
        goal = _GREEDY_RATIO - epsilon
        if shares is not None and cover.covered:
            goal = min(_GREEDY_RATIO, cover.covered / cover.bound) * (1 - epsilon)
        is_full = len(cover.seeds) == k or cover.covered < choosing.kept_samples
        complete = is_full or _none_left(choosing, bounding, reached)
        if (complete and lower >= goal * upper) or steps_left <= 0:
            break
        step += min(2, steps_left)

    gains = _estimate_gains(pools, seeds, reached, inverse_square, work)
    return Seeds(seeds, gains, max(float(lower / upper), 0.0))


def _estimate_gains(
    pools: Sequence[Pool], seeds: Int32s, reached: int, inverse_square: float, work: Work
) -> Floats:
    choosing, bounding, reporting = pools
    work.stage("estimating gains", 0.4)
    share, target_count = (reached + 1) / (bounding.sample_count + 2), len(choosing.targets)
    precise = _REPORT_PRECISION**2 * inverse_square * (1 - share) / share
    if discarded := choosing.member_count - choosing.kept_members:
        precise = min(precise, choosing.sample_count * max(_MOST_DISCARDED / 4 / discarded, 1))
    wanted = max(precise, _CHEAP_MEMBERS / choosing.mean_size, _FIRST_SAMPLES)
    if wanted > _MOST_WHOLE_SAMPLES:
        reporting.allowed = np.zeros(choosing.node_count, np.bool_)
        reporting.allowed[seeds] = True
    grow_within_memory(reporting, _whole_above_one(wanted / target_count), pools, work)
    return first_reached(reporting, seeds, work) * target_count / reporting.sample_count


def _last_step(pool: Pool) -> int:
    discarded = pool.member_count - pool.kept_members
    return _step_for(pool.density * _MOST_DISCARDED / discarded) if discarded else 2**62


def _density(step: int) -> float:
    return _whole_above_one(2.0 ** (step / 2))


def _step_for(density: float) -> int:
    return math.ceil(2 * math.log2(density))


def _whole_above_one(density: float) -> float:
    """At a whole density all targets weigh the same, so sure gains are exact and so are ties."""
    return float(math.ceil(density)) if density > 1 else density


def _none_left(choosing: Pool, bounding: Pool, reached: int) -> bool:
    """Whether seeds that cover every choosing sample can be trusted to reach all that any can."""
    targets_unseen = choosing.density < 1
    affordable = choosing.member_count / choosing.density < 128 * _CHEAP_MEMBERS
    return reached >= 0.999 * bounding.kept_samples and not (targets_unseen and affordable)
