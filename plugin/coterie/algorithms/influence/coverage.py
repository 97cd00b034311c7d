"""Greedy maximum coverage of samples, with an upper bound on the best possible coverage.

After any number of greedy picks, no k nodes cover more than those picks plus the k largest gains
left (Tang, Tang, Xiao and Yuan, OPIM, 2018, section 5). The bound is the least such sum.

Gains only fall. So one ascending sweep picks every node whose gain is the largest, ties going to
the lower number, and a histogram of the gains gives the k largest. A walk down the histogram is no
longer than the pick's gain, so those walks are linear in all. Only a shortlist of nodes with high
gains is swept and knows its samples; it is made again, eight times as long, when none of
them has the largest gain any more.
"""

from typing import NamedTuple

import numpy as np

from coterie.algorithms.runtime.kernel import kernel
from coterie.algorithms.structures.arrays import Csr, Int32s, Int64s

# Beside the samples themselves: their concatenation, and the lists of each node's samples.
COVER_BYTES_PER_MEMBER = 20
COVER_BYTES_PER_NODE = 24

_LEAST_LISTED = 32
_FILTER_SIZE = 2**14


class Cover(NamedTuple):
    seeds: Int32s  # in the order picked; fewer than k if they cover every sample
    covered: int
    bound: int


@kernel
def cover_greedily(samples: Csr, node_count: int, k: int) -> Cover:
    gains = np.zeros(node_count, np.int32)
    for node in samples.items:
        gains[np.uint32(node)] += 1
    level = 0
    for node in range(node_count):
        level = max(level, gains[node])
    histogram = np.zeros(level + 1, np.int64)
    for gain in gains:
        histogram[np.uint32(gain)] += 1

    seeds = np.empty(k, np.int32)
    is_covered = np.zeros(len(samples.offsets) - 1, np.bool_)
    shortlist, listed, listed_from = np.empty(node_count, np.int32), 0, level + 1
    length, is_listed = 2 * k + _LEAST_LISTED, np.zeros(node_count, np.bool_)
    # For each node on the shortlist, a linked list of its samples. Link 0 ends it.
    last_link = np.empty(node_count, np.int64)
    previous_link = np.empty(len(samples.items) + 1, np.int64)
    linked_sample = np.empty(len(samples.items) + 1, np.int64)
    count, covered, bound = 0, 0, _sum_of_largest(histogram, level, k)
    while count < k and level > 0:
        if level < listed_from:
            listed, listed_from, length = 0, _gain_of_rank(histogram, level, 8 * length), 8 * length
            for node in range(node_count):
                if gains[node] >= listed_from:
                    shortlist[listed], last_link[node], is_listed[node] = node, 0, True
                    listed += 1
            link = sample = 0
            for at, node in enumerate(samples.items):
                if is_listed[np.uint32(node)] and gains[node] >= listed_from:
                    while samples.offsets[sample + 1] <= at:
                        sample += 1
                    link += 1
                    previous_link[link], linked_sample[link] = last_link[node], sample
                    last_link[node] = link
        for seed in shortlist[:listed]:
            if gains[seed] == level and count < k:
                link = last_link[seed]
                while link:
                    sample = linked_sample[link]
                    if not is_covered[sample]:
                        is_covered[sample] = True
                        covered += 1
                        for at in range(samples.offsets[sample], samples.offsets[sample + 1]):
                            histogram[gains[samples.items[at]]] -= 1
                            gains[samples.items[at]] -= 1
                            histogram[gains[samples.items[at]]] += 1
                    link = previous_link[link]
                seeds[count] = seed
                count += 1
                bound = min(bound, covered + _sum_of_largest(histogram, level, k))
        while level > 0 and histogram[level] == 0:
            level -= 1
    return Cover(seeds[:count], covered, bound)


@kernel
def count_first_reached(samples: Csr, seeds: Int32s, rank_of: Int32s) -> Int64s:
    """How many samples each seed is the first to reach. Other nodes have the rank `len(seeds)`."""
    may_be_seed = np.zeros(_FILTER_SIZE, np.bool_)  # fits in the fastest cache
    for seed in seeds:
        may_be_seed[seed & (_FILTER_SIZE - 1)] = True
    counts = np.zeros(len(seeds) + 1, np.int64)
    following, rank = 0, len(seeds)
    for at, node in enumerate(samples.items):
        if may_be_seed[node & (_FILTER_SIZE - 1)]:
            if at >= samples.offsets[following]:
                counts[rank] += 1
                rank = len(seeds)
                while at >= samples.offsets[following]:
                    following += 1
            rank = min(rank, rank_of[node])
    counts[rank] += 1
    return counts[:-1]


@kernel
def _gain_of_rank(histogram: Int64s, level: int, rank: int) -> int:
    """At least 1."""
    while level > 1 and histogram[level] < rank:
        rank -= histogram[level]
        level -= 1
    return level


@kernel
def _sum_of_largest(histogram: Int64s, level: int, k: int) -> int:
    total = 0
    while k > 0 and level > 0:
        taken = min(k, histogram[level])
        total += taken * level
        k -= taken
        level -= 1
    return total
