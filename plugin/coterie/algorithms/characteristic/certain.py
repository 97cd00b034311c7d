"""The widest community that a node leads, to within ε and except with the chance δ.

A community is *rejected* once Chernoff bounds put k members above the node, and *accepted* once
fewer than k can have over 1 + ε times its influence. One of the two comes true as samples grow,
ties or not. The answer is the widest that is not rejected, as soon as it is accepted.

Each round draws fresh samples in one community, which also judge all those inside it. The first
rounds widen from the node, until k members pass the bound that the stored ceiling puts on its
influence anywhere, which rejects all wider communities unseen. Later rounds double the samples in
the widest community left. The ceiling takes δ / 2, and round r takes δ / (2r(r + 1)).

A member's own samples always count for it, so only the rest of its count is left to chance.
"""

import itertools
import math
from functools import partial
from typing import NamedTuple

import numpy as np

from coterie.algorithms.characteristic.hierarchy import chain_levels, chain_of, members
from coterie.algorithms.characteristic.ranks import count_ahead
from coterie.algorithms.characteristic.search import (
    Attribute,
    Community,
    Keep,
    Question,
    choose_to_recluster,
    cluster_again,
    community_of,
    keep_nothing,
    nest_chain,
)
from coterie.algorithms.diffusion.bounds import least_count, lower_bound, most_count, upper_bound
from coterie.algorithms.runtime.randomness import substream
from coterie.algorithms.runtime.work import Work
from coterie.algorithms.structures.arrays import Flags, Int32s, Int64s
from coterie.errors import InputError

_FIRST_SIZE, _WIDENING = 32, 4  # in nodes
_FIRST_SAMPLES, _LEAST_PER_NODE = 2**12, 8
_MOST_VISITS = 2**32  # in a round


class Chain(NamedTuple):
    """The communities around a node. Community `c` is the nodes whose level is `c` or more."""

    nodes: Int32s
    levels: Int32s  # ascending, so 0 is the widest


class Certainty(NamedTuple):
    epsilon: float
    delta: float


class _Verdicts(NamedTuple):
    """Of one round, for its community and each one inside."""

    rejected: Flags
    accepted: Flags
    ranks: Int32s  # estimated, with up to 1 + ε times the node's influence as a tie
    rejects_wider: bool
    visits: int


def chain_around(
    question: Question,
    attribute: Attribute | None,
    work: Work,
    *,
    weight: float = 9,
    local: bool = True,
    keep: Keep = keep_nothing,
) -> Chain | None:
    """The communities that `search` or `search_with_attribute` chooses from, if there are any."""
    hierarchy, node = question.stored.hierarchy, question.node
    chain = chain_of(hierarchy, node)
    if not len(chain):
        return None
    part = None
    if attribute is not None:
        part = choose_to_recluster(hierarchy, chain, attribute) if local else int(chain[0])
    if attribute is None or part is None:
        return Chain(*chain_levels(hierarchy, chain))
    wider = chain[chain <= part]
    nodes, levels = chain_levels(hierarchy, wider)
    inside = np.sort(members(hierarchy, part))
    again = keep(part, partial(cluster_again, question.graph, inside, attribute, weight, work))
    places, depths = chain_levels(again, chain_of(again, int(np.searchsorted(inside, node))))
    nodes[-len(inside) :], levels[-len(inside) :] = inside[places], depths + len(wider) - 1
    return Chain(nodes, levels)


def search_certainly(
    question: Question, chain: Chain, certainty: Certainty, work: Work
) -> Community | None:
    starts = np.searchsorted(chain.levels, np.arange(chain.levels[-1] + 1))
    sizes = len(chain.nodes) - starts
    rejected, ranks = np.zeros(len(sizes), np.bool_), np.zeros(len(sizes), np.int32)
    limit, samples, per_node = max(_FIRST_SIZE, 2 * question.k), _FIRST_SAMPLES, 0
    widening = True
    for number in itertools.count(1):
        outer = int(rejected.argmin())
        if widening and sizes[outer] > 2 * limit:
            outer = int(np.count_nonzero(sizes[:-1] > limit))
        per_node = max(samples // int(sizes[outer]), _LEAST_PER_NODE if widening else 2 * per_node)
        inner = Chain(chain.nodes[starts[outer] :], chain.levels[starts[outer] :] - outer)
        with work.part(0.5 / (number * (number + 1))):
            verdicts = _judge(question, inner, certainty, number, per_node, work)
        rejected[:outer] |= verdicts.rejects_wider
        rejected[outer:] |= verdicts.rejected
        np.copyto(ranks[outer:], verdicts.ranks, where=verdicts.accepted)

        widest = int(rejected.argmin())
        if rejected[widest]:
            break
        if ranks[widest]:
            return community_of(question.graph, chain.nodes[starts[widest] :], int(ranks[widest]))
        if widening := widest < outer:
            limit = max(_WIDENING * limit, int(sizes[outer - 1]))
        elif 2 * verdicts.visits > _MOST_VISITS:
            raise InputError(
                f"In a community of {sizes[widest]:,} members, {per_node:,} samples a node cannot "
                f"tell the node's rank to within epsilon {certainty.epsilon:g}, and more would "
                f"visit over {_MOST_VISITS:,} nodes. Raise epsilon, or leave it out."
            )
        samples *= 2
    return None


def _judge(
    question: Question, chain: Chain, certainty: Certainty, number: int, per_node: int, work: Work
) -> _Verdicts:
    index, graph, built, node, k = question
    epsilon, delta = certainty
    # A quarter of the round's share for each side of the node's bounds, and of all the others'.
    surprise = math.log(8 * number * (number + 1)) - math.log(delta)
    own_surprise = surprise + math.log(int(chain.levels[-1]) + 1)
    others_surprise = surprise + math.log(int(chain.levels.sum(dtype=np.int64)) + len(chain.nodes))
    beyond_own = max(index.leads.ceiling[node] - built.per_node, 0)
    ceiling = upper_bound(beyond_own, math.log(2) - math.log(delta)) * per_node / built.per_node

    def bars(counts: Int64s) -> Int64s:
        """A member is surely ahead above the first, and surely within ε at or below the second."""
        reach = counts - per_node
        most = np.minimum(upper_bound(reach, own_surprise), ceiling)
        least = np.maximum(lower_bound(reach, own_surprise), 0)
        tolerated = least + epsilon * (least + per_node)
        ahead = per_node + most_count(most, others_surprise)
        within = per_node + least_count(tolerated, others_surprise)
        within[tolerated < 2 * others_surprise] = 0  # too few samples to clear anyone
        return np.array([ahead, within, (1 + epsilon) * counts], np.int64)

    stream = int(substream(np.uint64(built.seed % 2**64), number)) >> 1
    sampling = built._replace(per_node=per_node, seed=stream)
    nesting = nest_chain(graph.node_count, *chain)
    (ahead, maybe_far_ahead, far_ahead), counts = count_ahead(nesting, node, sampling, bars, work)
    above_ceiling = counts > per_node + most_count(ceiling, others_surprise)
    rejects_wider = int(np.count_nonzero(above_ceiling)) >= k
    return _Verdicts(
        ahead >= k, maybe_far_ahead < k, far_ahead + 1, rejects_wider, int(counts.sum())
    )
