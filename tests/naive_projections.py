"""Joined pairs by their definitions."""

import itertools
import math
from collections import Counter
from fractions import Fraction


def shared_pairs(ends, max_holders=None, min_count=1, strength="count", min_strength=0, top=None):
    """From each node's set of ends: the strength of each pair, the lower node first."""
    holders = Counter(end for each in ends.values() for end in each)
    ends = {
        node: {end for end in each if holders[end] <= (max_holders or math.inf)}
        for node, each in ends.items()
    }
    pairs = {}
    for a, b in itertools.combinations(sorted(ends), 2):
        if (common := len(ends[a] & ends[b])) >= min_count:
            pairs[a, b] = {
                "count": common,
                "jaccard": common / len(ends[a] | ends[b]),
                "cosine": math.sqrt(Fraction(common**2, len(ends[a]) * len(ends[b]))),
            }[strength]
    return keep_top({pair: each for pair, each in pairs.items() if each >= min_strength}, top)


def keep_top(pairs, top):
    """The pairs that are among the strongest of either end; an arc out beats its twin in."""
    kept = set()
    for node in {node for pair in pairs for node in pair}:
        own = [pair for pair in pairs if node in pair]
        own.sort(key=lambda pair: (-pairs[pair], pair[pair[0] == node], pair[0] != node))
        kept.update(own[: top or None])
    return {pair: pairs[pair] for pair in kept}
