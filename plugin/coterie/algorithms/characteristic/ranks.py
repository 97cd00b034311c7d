"""Ranks from tallies: one node's along its chain, or every node's widest community at each rank.

A rank is 1 + the number of members with strictly more influence. A node's influence in a community
is the sum of its tallies there and below, so it only grows on the way up.

For all nodes at once (the paper's HIMOR index), each community keeps its `max_rank` largest
influences, its *bars*: a member has rank r or better if it reaches the r-th bar. Bars only rise on
the way up too, so a node can gain rank only where it is tallied. It is enough to note the last
such place for each rank, and in the end to climb from there while the bar stays within reach.
Climbing uses skew-binary jump pointers (Myers, 1983), so neither depth nor ties make it quadratic.

A node whose ceiling is below a community's last bar has no rank there or above, so those tallies
are dropped. The larger part of each community is sampled first, which raises its bars early. The
ceilings are guessed, and should one prove too low, all is done again with the true ones.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from coterie.algorithms.characteristic.ancestors import Nesting
from coterie.algorithms.characteristic.ceilings import PILOT_SHARE, guess_ceilings
from coterie.algorithms.characteristic.hierarchy import Hierarchy, larger_parts_last, nest_all
from coterie.algorithms.characteristic.hierarchy_first import Sampling
from coterie.algorithms.characteristic.region import lay_out, with_ceilings
from coterie.algorithms.characteristic.tallies import Completed, mean_sample_size, tally
from coterie.algorithms.runtime.kernel import borrowing, kernel
from coterie.algorithms.runtime.work import Work
from coterie.algorithms.structures.arrays import Csr, Int32s, Int64s, group_by


class Leads(NamedTuple):
    """For each node, the communities where its rank beats all wider ones, best rank first."""

    communities: Csr
    rank: Int32s  # beside `communities.items`
    ceiling: Int64s  # the node's tallies in its whole component, which no community can exceed


class _Standings(NamedTuple):
    influence: Int64s  # by position, in the latest community that holds it
    leaders: Int32s  # [community, r]: 1 + the position with the r-th most influence, or 0
    bars: Int64s  # [community, r]: that influence
    gained_in: Int32s  # [position, r]: the last community where a tally left it at that rank
    gained_with: Int64s  # [position, r]: its influence there, or 0


def standings_bytes(node_count: int, max_rank: int) -> int:
    return (24 * max_rank + 150) * node_count


def rank_along(
    nesting: Nesting, node: int, sampling: Sampling, work: Work
) -> tuple[Int32s, Int64s]:
    """A node's rank in each community of a chain, and every position's tallies in the outermost."""
    [ahead], influence = count_ahead(nesting, node, sampling, np.atleast_2d, work)
    return ahead + 1, influence


def count_ahead(
    nesting: Nesting,
    node: int,
    sampling: Sampling,
    bars_for: Callable[[Int64s], Int64s],
    work: Work,
) -> tuple[Int32s, Int64s]:
    """How many other members pass each bar, in each community of a chain; and as `rank_along`.

    `bars_for` turns the node's own tallies into rows of bars, which may not fall as those rise.
    """
    size, query = len(nesting.nodes), int(nesting.position[node])
    rows, own = len(bars_for(np.full(1, sampling.per_node))), 0
    influence, ahead = np.zeros((rows, size), np.int64), np.empty((rows, size), np.int32)
    counts = np.zeros((rows, len(nesting.start) + 1), np.int32)
    region = lay_out(nesting, sampling.cascade)
    for completed in tally(region, sampling, mean_sample_size(region, sampling), work):
        first, stop, tallies = completed
        if first < stop:
            gained, is_own = np.zeros(stop - first, np.int64), tallies.position == query
            gained[stop - 1 - tallies.community[is_own]] = tallies.samples[is_own]
            for row, bars in enumerate(bars_for(own + gained.cumsum())):
                _count_ahead(completed, query, bars, influence[row], ahead[row], counts[row])
            own = influence[0, query]
    return counts[:, :-1], influence[0]


def find_leads(hierarchy: Hierarchy, sampling: Sampling, max_rank: int, work: Work) -> Leads:
    size, count = len(hierarchy.nodes), len(hierarchy.parent)
    max_rank = min(max_rank, int(hierarchy.size.max(initial=1)))
    held = standings_bytes(size, max_rank)
    work.require(held, "the influence ranks", "Lower maxRank, or raise memoryLimit.")
    hierarchy, former = larger_parts_last(hierarchy)
    nesting = nest_all(hierarchy)
    region = lay_out(nesting, sampling.cascade)
    sample_size = mean_sample_size(region, sampling)
    work.stage("bounding influence", PILOT_SHARE)
    ceilings = guess_ceilings(region, sampling, sample_size, work)
    while True:
        region, reach = with_ceilings(region, ceilings), np.zeros(size, np.int64)
        standings = _no_standings(size, count, max_rank)
        floors_by = partial(_floors_above, hierarchy.parent, standings.bars)
        with work.part(1 - PILOT_SHARE):
            for completed in tally(region, sampling, sample_size, work, held, floors_by, reach):
                _rank_all(completed, hierarchy.parent, standings)
        if (reach <= ceilings).all():
            break
        ceilings = reach
        del standings, floors_by
    _climb(standings, hierarchy.parent)

    node_count = len(nesting.position)
    positions, places = standings.gained_with.nonzero()
    nodes = nesting.nodes[positions]
    communities = group_by(nodes, former[standings.gained_in[positions, places]], node_count)
    ranks = group_by(nodes, (places + 1).astype(np.int32), node_count).items
    ceiling = np.zeros(node_count, np.int64)
    ceiling[nesting.nodes] = reach
    return Leads(communities, ranks, ceiling)


def _no_standings(size: int, count: int, max_rank: int) -> _Standings:
    return _Standings(
        np.zeros(size, np.int64),
        np.zeros((count, max_rank), np.int32),
        np.zeros((count, max_rank), np.int64),
        np.zeros((size, max_rank), np.int32),
        np.zeros((size, max_rank), np.int64),
    )


@borrowing
def _count_ahead(
    completed: Completed, query: int, bars: Int64s, influence: Int64s, ahead: Int32s, counts: Int32s
) -> None:
    """`bars` go from the innermost community outwards. `ahead` lists the positions above one."""
    tallies, entry, bar = completed.tallies, 0, -1
    for step, community in enumerate(range(completed.stop - 1, completed.first - 1, -1)):
        count = counts[community + 1]
        if bars[step] > bar:
            # Each of these has more tallies than the last bar, which pays for looking at it again.
            listed, count, bar = count, 0, bars[step]
            for position in ahead[:listed]:
                if influence[position] > bar:
                    ahead[count] = position
                    count += 1
        while entry < len(tallies.community) and tallies.community[entry] == community:
            position = tallies.position[entry]
            before = influence[position]
            influence[position] += tallies.samples[entry]
            if before <= bar < influence[position] and position != query:
                ahead[count] = position
                count += 1
            entry += 1
        counts[community] = count


@borrowing
def _rank_all(completed: Completed, parent: Int32s, standings: _Standings) -> None:
    tallies, entry = completed.tallies, 0
    influence, leaders, bars, gained_in, gained_with = standings
    for community in range(completed.stop - 1, completed.first - 1, -1):
        first = entry
        while entry < len(tallies.community) and tallies.community[entry] == community:
            position = tallies.position[entry]
            influence[position] += tallies.samples[entry]
            if influence[position] > bars[community, -1]:
                _promote(leaders, bars, community, position, influence[position])
            entry += 1
        for position in tallies.position[first:entry]:
            if influence[position] >= bars[community, -1]:
                place = 0
                while bars[community, place] > influence[position]:
                    place += 1
                gained_in[position, place] = community
                gained_with[position, place] = influence[position]
        above = parent[community]
        for place in range(bars.shape[1]):
            if above < 0 or bars[community, place] <= bars[above, -1]:
                break
            _promote(leaders, bars, above, leaders[community, place] - 1, bars[community, place])


@kernel
def _floors_above(parent: Int32s, bars: Int64s, community: int) -> Int64s:
    """What the last bar will at least come to, from this community up; elsewhere 0."""
    floors, floor = np.zeros(len(parent), np.int64), 0
    while community >= 0:
        floors[community] = floor = max(floor, bars[community, -1])
        community = parent[community]
    return floors


@borrowing
def _promote(leaders: Int32s, bars: Int64s, community: int, position: int, influence: int) -> None:
    """Move a position up among a community's leaders, or let it in at the cost of the last."""
    place = 0
    while place < bars.shape[1] - 1 and leaders[community, place] not in (0, position + 1):
        place += 1
    while place > 0 and bars[community, place - 1] < influence:
        leaders[community, place] = leaders[community, place - 1]
        bars[community, place] = bars[community, place - 1]
        place -= 1
    leaders[community, place], bars[community, place] = position + 1, influence


@kernel
def _climb(standings: _Standings, parent: Int32s) -> None:
    """Turn each gain into the widest community of that rank, or clear it if there is none."""
    _, _, bars, gained_in, gained_with = standings
    jump, depth = np.empty(len(parent), np.int32), np.zeros(len(parent), np.int32)
    for community, above in enumerate(parent):
        jump[community] = community
        if above >= 0:
            far = jump[above]
            even = depth[above] - depth[far] == depth[far] - depth[jump[far]]
            jump[community], depth[community] = jump[far] if even else above, depth[above] + 1

    for position in range(len(gained_in)):
        widest, influence = len(parent), 0
        for place in range(bars.shape[1]):
            community = widest
            if gained_with[position, place] > influence:
                influence = gained_with[position, place]
                community = min(community, gained_in[position, place])
            while influence > 0 and parent[community] >= 0:
                if bars[parent[community], place] > influence:
                    break
                within_reach = bars[jump[community], place] <= influence
                community = jump[community] if within_reach else parent[community]
            gained_in[position, place] = community
            gained_with[position, place] = influence if community < widest else 0
            widest = community
