"""Lets a hub take in many neighbours for one reading of its row.

Two clusters that are each other's best partner may merge at once, ahead of their turn. A hub's best
partner is its neighbour with the most weight per member, and taking one in raises only the weights
of that one's neighbours. So a shortlist of the best, and of those that rise as high, has the next.
"""

from typing import NamedTuple

import numpy as np

from coterie.algorithms.characteristic.candidates import wide
from coterie.algorithms.characteristic.closeness import is_closer
from coterie.algorithms.characteristic.cluster_rows import Merges, Rows, add_row, unite
from coterie.algorithms.runtime.kernel import borrowing
from coterie.algorithms.structures.arrays import Int32s, Int64s

HUB_BYTES_PER_NODE = 8

_NEIGHBOURS_PER_PLACE = 16  # of the shortlist
_ROOM = 4  # times the first shortlist, for those that rise


class Hubs(NamedTuple):
    least_neighbours: int
    shortlisted: int  # at first
    shortlist: Int32s
    totals: Int64s  # by cluster; 0, except while a partner's row is being added up


def hubs_of(node_count: int, least_neighbours: int) -> Hubs:
    shortlisted = min(max(least_neighbours // _NEIGHBOURS_PER_PLACE, 3), least_neighbours)
    shortlist = np.empty(_ROOM * shortlisted, np.int32)
    return Hubs(least_neighbours, shortlisted, shortlist, np.zeros(node_count, np.int64))


@borrowing
def take_in_partners(
    rows: Rows, hubs: Hubs, merges: Merges, done: int, hub: int, start: int, stop: int
) -> tuple[int, int]:
    """For a hub whose open row lists `start` to `stop`. Returns `done` and `stop` afterwards."""
    clusters, shortlist, listed, before = rows.clusters, hubs.shortlist, hubs.shortlisted, done
    _list_closest(rows, start, stop, shortlist, listed)
    last = clusters[shortlist[listed - 1]]
    bar = last.total, wide(last.members), wide(last.key)  # all who are not listed are below it
    while 0 < listed < len(shortlist):
        best = 0
        for at in range(1, listed):
            best = at if _is_before(rows, shortlist[at], shortlist[best]) else best
        partner, listed = wide(shortlist[best]), listed - 1
        shortlist[best], first = shortlist[listed], rows.start[partner]
        has_room = stop + rows.length[partner] <= len(rows.neighbours)
        is_smaller = clusters[partner].members <= clusters[hub].members
        is_smaller &= rows.length[partner] <= stop - start  # so a refusal costs less than the row
        if not (has_room and is_smaller and _prefers(rows, hubs.totals, partner, hub)):
            break
        unite(rows, merges, done, hub, partner, clusters[partner].total)
        done, stop = done + 1, add_row(rows, partner, stop)
        for arc in range(first, first + rows.length[partner]):
            number = rows.owner[rows.neighbours[arc]]
            risen = clusters[number]
            if number != hub and is_closer(risen.total, risen.members, risen.key, *bar):
                listed = _list_once(shortlist, listed, number)
        clusters[partner].total = rows.length[partner] = 0
    return done, _drop_taken(rows, start, stop) if done > before else stop


@borrowing
def _list_closest(rows: Rows, start: int, stop: int, shortlist: Int32s, count: int) -> None:
    """The `count` closest of an open row, closest first."""
    for arc in range(start, stop):
        number, at = rows.neighbours[np.uint64(arc)], min(arc - start, count)
        while at > 0 and _is_before(rows, number, shortlist[at - 1]):
            shortlist[at], at = shortlist[at - 1], at - 1
        shortlist[at] = number


@borrowing
def _list_once(shortlist: Int32s, listed: int, number: int) -> int:
    """A full shortlist drops the number, and is then of no more use."""
    for at in range(listed):
        if shortlist[at] == number:
            return listed
    if listed < len(shortlist):
        shortlist[listed] = number
    return min(listed + 1, len(shortlist))


@borrowing
def _is_before(rows: Rows, one: int, other: int) -> bool:
    first, second = rows.clusters[np.uint32(one)], rows.clusters[np.uint32(other)]
    return is_closer(
        first.total, first.members, first.key, second.total, second.members, second.key
    )


@borrowing
def _prefers(rows: Rows, totals: Int64s, cluster: int, hub: int) -> bool:
    """Whether the hub is this cluster's best partner."""
    arcs = range(rows.start[cluster], rows.start[cluster] + rows.length[cluster])
    for arc in arcs:
        totals[rows.owner[rows.neighbours[arc]]] += rows.weights[arc]
    weight, chosen, prefers = totals[hub], rows.clusters[hub], True
    for arc in arcs:
        number = rows.owner[rows.neighbours[arc]]
        rival = rows.clusters[number]
        prefers &= not is_closer(
            totals[number], rival.members, rival.key, weight, chosen.members, chosen.key
        )
        totals[number] = 0
    return prefers


@borrowing
def _drop_taken(rows: Rows, start: int, stop: int) -> int:
    end = start
    for arc in range(start, stop):
        number = rows.neighbours[np.uint64(end)] = rows.neighbours[np.uint64(arc)]
        end += rows.label[np.uint32(number)] >= 0
    return end
