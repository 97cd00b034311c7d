"""Coverage of samples by at most k nodes whose costs fit a budget, and a bound on the best.

Greedy picks by gain over *price*: a mix of the node's share of the budget and its share, 1 / k, of
the places. It skips what no longer fits.

The best of the runs at the mixes 0, 1/2 and 1 covers at least a fifth of the best. At 1/2, any
allowed set has a price of at most 1, and the picks S with the first node v that does not fit have
at least 1/2. S covers 1 − exp(−price) of the best, so if that is below 1/5, v alone covers more
than 1/5. The run at 0 starts with a node as good as v.

Costs can make thousands of nodes about equally good, and the cheap ones that lead are then the
lucky ones. So *cautious* runs discount each gain by its sampling error, while they bisect the mix
towards the one that uses up budget and places together. Only other samples can tell which is best.

The bound is mostly far closer. After any picks, no allowed set covers more than they do plus the
best fractional choice of the gains left. For every λ ≥ 0, that is at most λ × the budget plus the k
largest of gain − λ × cost.
"""

import heapq
import math
from typing import NamedTuple

import numpy as np

from coterie.algorithms.influence.coverage import Cover, cover_greedily
from coterie.algorithms.runtime.kernel import inlined, kernel
from coterie.algorithms.runtime.work import Work
from coterie.algorithms.structures.arrays import Csr, Flags, Floats, Int32s, Int64s, transpose

BUDGET_BYTES_PER_NODE = 160
MOST_RUNS = 8

_ROUNDING_ALLOWANCE = 1 + 1e-13  # so that 0.1 + 0.2 fits in 0.3
_CAUTION = 3.0  # standard errors, about the luck of the best among thousands
_BOUND_STEPS = 24
_WORST_RATIO = 5


class _Run(NamedTuple):
    seeds: Int32s
    covered: int
    gains: Int64s  # by node, after these seeds
    priced_out: bool  # whether the budget barred a pick


def shares_of(costs: Floats, budget: float, allowed: Flags) -> tuple[Floats, Flags]:
    """Each cost's share of the budget, and the allowed nodes whose share is at most 1."""
    with np.errstate(all="ignore"):
        shares = costs / budget / _ROUNDING_ALLOWANCE
    return shares, allowed & (shares <= 1)


def cover_within_budget(
    samples: Csr, shares: Floats, k: int, work: Work
) -> tuple[Cover, list[Int32s]]:
    """The best cover of these samples, and every run's seeds, whose `shares` sum to at most 1.

    No member of a sample may have a larger share.
    """
    free = cover_greedily(samples, len(shares), k)
    if shares[free.seeds].sum() <= 1:
        return free, [free.seeds]
    holding = transpose(samples, len(shares))

    def run(mix: float, caution: float, count: int = k) -> _Run:
        work.report(0)
        return _Run(*_pick(samples, holding, shares, (mix, (1 - mix) / k, caution), count))

    runs = {(mix, 0.0): run(mix, 0.0) for mix in (0.0, 0.5, 1.0)}
    low, high, mix = 0.0, 1.0, 1.0
    for _ in range(MOST_RUNS - len(runs)):
        runs[mix, _CAUTION] = tried = run(mix, _CAUTION)
        if mix < 1:
            low, high = (mix, high) if tried.priced_out else (low, mix)
        mix = (low + high) / 2

    setting, best = max(runs.items(), key=lambda item: item[1].covered)
    states = run(*setting, 0), run(*setting, len(best.seeds) // 2), best
    bounds = [state.covered + _most_added(state.gains, shares, k) for state in states]
    bound = min(free.bound, _WORST_RATIO * best.covered, *bounds)
    return Cover(best.seeds, best.covered, bound), [each.seeds for each in runs.values()]


def _most_added(all_gains: Int64s, all_shares: Floats, k: int) -> int:
    """The least bound that a bisection of λ meets."""
    gains, shares = all_gains[all_gains > 0], all_shares[all_gains > 0]
    least = high = float(np.sort(gains)[-k:].sum())
    low = 0.0
    for _ in range(_BOUND_STEPS):
        rate = (low + high) / 2
        values = gains - rate * shares
        top = np.argpartition(values, -k)[-k:] if k < len(values) else np.arange(len(values))
        top = top[values[top] > 0]
        least = min(least, rate + values[top].sum())
        low, high = (rate, high) if shares[top].sum() > 1 else (low, rate)
        # A node stays only if it may still be among the k largest, and above 0.
        floor = (gains[top] - high * shares[top]).min() if len(top) == k else 0
        stays = gains - low * shares >= max(floor, 0)
        gains, shares = gains[stays], shares[stays]
    return int(least * (1 + 1e-9))


@inlined
def _worth(gain: int, share: float, setting: tuple[float, float, float]) -> float:
    per_share, per_place, caution = setting
    return gain / ((1 + caution / math.sqrt(gain)) * (per_share * share + per_place))


@kernel
def _pick(
    samples: Csr, holding: Csr, shares: Floats, setting: tuple[float, float, float], k: int
) -> tuple[Int32s, int, Int64s, bool]:
    """Gains only fall, so the heap's priorities are renewed only as they come to the top."""
    gains = holding.offsets[1:] - holding.offsets[:-1]
    is_covered = np.zeros(len(samples.offsets) - 1, np.bool_)
    seeds = np.empty(k, np.int32)
    heap = [(0.0, 0)][:0]
    count, covered, spent, priced_out = 0, 0, 0.0, False
    while count < k:
        if not heap:
            for node in range(len(gains)):
                if gains[node] > 0 and spent + shares[node] <= 1:
                    heap.append((-_worth(gains[node], shares[node], setting), node))
            if not heap:
                break
            heapq.heapify(heap)
        noted, node = heapq.heappop(heap)
        if gains[node] == 0:
            continue
        priority = -_worth(gains[node], shares[node], setting)
        if priority > noted:
            heapq.heappush(heap, (priority, node))
        elif spent + shares[node] > 1:
            priced_out = True
            heap.clear()  # many more may not fit, and listing those that do is quicker
        else:
            seeds[count] = node
            count, covered, spent = count + 1, covered + gains[node], spent + shares[node]
            for at in range(holding.offsets[node], holding.offsets[node + 1]):
                sample = holding.items[at]
                if not is_covered[sample]:
                    is_covered[sample] = True
                    for place in range(samples.offsets[sample], samples.offsets[sample + 1]):
                        gains[samples.items[place]] -= 1
    return seeds[:count], covered, gains, priced_out
