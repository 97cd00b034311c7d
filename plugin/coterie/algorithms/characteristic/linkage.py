"""The merges of exact average-linkage clustering.

The definition merges, again and again, the two linked clusters A and B with the largest
weight(A, B) / (|A|·|B|). A cluster's key is its lowest node, and of tied pairs the one with the
lowest keys goes first. Weights are integers, compared exactly.

Each cluster *offers* its best pair with a neighbour of higher key, and one heap holds all offers.
No merge makes a cluster a better partner than both its parts were, keys included. So an offer whose
partner has merged since is still an upper bound, and is renewed only when it reaches the top
(Müllner, 2011).

That reads a whole row for each offer, which is fast unless a hub takes in its neighbours one by
one. `hubs` spares most of those readings. After too many reads all the same, `partner_chain` takes
over, in nearly linear time on any graph.
"""

import numpy as np

from coterie.algorithms.characteristic.candidates import wide
from coterie.algorithms.characteristic.closeness import is_closer
from coterie.algorithms.characteristic.cluster_rows import (
    Merges,
    Rows,
    close_row,
    compact,
    open_merge,
    renew_row,
    renumber,
    rows_bytes,
    singleton_rows,
)
from coterie.algorithms.characteristic.hubs import (
    HUB_BYTES_PER_NODE,
    Hubs,
    hubs_of,
    take_in_partners,
)
from coterie.algorithms.characteristic.partner_chain import chain_bytes, finish_by_chain
from coterie.algorithms.characteristic.weights import Emphasis
from coterie.algorithms.runtime.kernel import borrowing
from coterie.algorithms.runtime.prefetch import prefetch
from coterie.algorithms.runtime.work import Work, spans
from coterie.algorithms.structures.arrays import Csr, Floats, row_count

# `size` is the product of the two clusters' members.
_OFFER = np.dtype(
    [(name, np.int64) for name in ("weight", "size")]
    + [(name, np.int32) for name in ("key", "cluster", "partner", "label", "partner_label")],
    align=True,
)
_CLUSTERS_PER_CHUNK = 2**15
_READS_PER_CHUNK = 2**23


def linkage_bytes(node_count: int, edge_count: int, weighted: bool) -> int:
    """Unless `partner_chain` takes over, which adds its `chain_bytes` for the edges left."""
    per_node = _OFFER.itemsize + 16 + HUB_BYTES_PER_NODE
    return rows_bytes(node_count, edge_count) + per_node * node_count + 16 * weighted * edge_count


def link(
    edges: Csr,
    weights: Floats,
    work: Work,
    emphasis: Emphasis | None = None,
    most_reads_per_arc: int = 200,
    hub_neighbours: int = 1024,
) -> Merges:
    """Merge until every connected component is one cluster. Empty `weights` stand for 1 each."""
    count, end = row_count(edges), len(edges.items)
    held = linkage_bytes(count, end // 2, len(weights) > 0)
    work.require(held, "clustering the graph")
    rows, offers = singleton_rows(edges, weights, emphasis), np.empty(count + 1, _OFFER)
    merges = Merges(np.empty(count, np.int32), np.empty(count, np.int32), np.empty(count, np.int64))
    hubs = hubs_of(count, hub_neighbours)
    done, reads_left = 0, most_reads_per_arc * end
    while True:
        queued, end, until = 0, 0, done + (len(rows.label) + 1) // 2
        for first, stop in spans(len(rows.label), _CLUSTERS_PER_CHUNK):
            work.report(done / count)
            queued, end = _offer_all(rows, offers, queued, end, first, stop)
        rows = rows._replace(owner=rows.next_part.copy())
        if not queued or reads_left <= 0:
            break
        while queued and done < until and reads_left > 0:
            work.report(done / count)
            wanted = min(reads_left, _READS_PER_CHUNK)
            queued, done, end, reads = _merge_best(
                rows, hubs, offers, merges, queued, done, until, end, wanted
            )
            reads_left -= reads
            if queued and done < until and reads < wanted:
                end = compact(rows)
        rows = renumber(rows)
    if queued:
        work.require(held + chain_bytes(len(rows.owner), end // 2), "clustering the graph")
        done = finish_by_chain(rows, merges, done, work)
    return Merges(merges.left[:done], merges.right[:done], merges.weight[:done])


@borrowing
def _offer_all(
    rows: Rows, offers: np.ndarray, queued: int, end: int, first: int, stop: int
) -> tuple[int, int]:
    """Renew these clusters' rows from `end` on, and queue their offers. Returns the new counts."""
    for cluster in range(first, stop):
        arc = renew_row(rows, cluster, end)
        end += rows.length[cluster]
        if arc >= 0:
            _write_offer(rows, cluster, arc, offers, queued + 1)
            _rise(offers, queued, queued + 1)
            queued += 1
    return queued, end


@borrowing
def _merge_best(
    rows: Rows,
    hubs: Hubs,
    offers: np.ndarray,
    merges: Merges,
    queued: int,
    done: int,
    until: int,
    end: int,
    wanted: int,
) -> tuple[int, int, int, int]:
    """Go on for `wanted` reads, to merge `until`, or to the end of the rows' room.

    Returns `queued`, `done` and `end` as they are then, and the reads.
    """
    reads = 0
    while queued and done < until and reads < wanted:
        best = offers[0]
        cluster, partner = wide(best.cluster), wide(best.partner)
        arc, is_alive = -1, rows.label[cluster] == best.label
        if is_alive and rows.label[partner] == best.partner_label:
            both = rows.length[cluster] + rows.length[partner]
            if end + both > len(rows.neighbours):
                break
            cluster, start, end = open_merge(rows, merges, done, cluster, partner, best.weight, end)
            done, reads = done + 1, reads + both
            if end - start >= hubs.least_neighbours:
                done, end = take_in_partners(rows, hubs, merges, done, cluster, start, end)
                reads += end - start
            arc = close_row(rows, cluster, start, end)
        elif is_alive:
            reads += rows.length[cluster]
            arc = renew_row(rows, cluster, rows.start[cluster])
        reads += 1
        if arc >= 0:
            _write_offer(rows, cluster, arc, offers, queued)
        else:
            queued -= 1
        _replace_top(offers, queued)
    return queued, done, end, reads


@borrowing
def _write_offer(rows: Rows, cluster: int, arc: int, offers: np.ndarray, at: int) -> None:
    offer, own, partner = offers[at], rows.clusters[cluster], rows.neighbours[arc]
    offer.weight, offer.key = rows.weights[arc], own.key
    offer.size = np.int64(own.members) * rows.clusters[partner].members
    offer.cluster, offer.label = cluster, rows.label[cluster]
    offer.partner, offer.partner_label = partner, rows.label[partner]


@borrowing
def _precedes(offers: np.ndarray, one: int, other: int) -> bool:
    first, second = offers[np.uint64(one)], offers[np.uint64(other)]
    return is_closer(first.weight, first.size, first.key, second.weight, second.size, second.key)


@borrowing
def _replace_top(offers: np.ndarray, queued: int) -> None:
    """Drop the top of a heap of `queued` offers, and take in the one just after them."""
    hole = 0
    while 2 * hole + 2 < queued:
        prefetch(offers, 8 * hole + 7)
        prefetch(offers, 8 * hole + 9)
        prefetch(offers, 8 * hole + 11)
        prefetch(offers, 8 * hole + 13)
        child = 2 * hole + 1 + _precedes(offers, 2 * hole + 2, 2 * hole + 1)
        offers[np.uint64(hole)], hole = offers[np.uint64(child)], child
    if 2 * hole + 1 < queued:
        offers[hole], hole = offers[2 * hole + 1], 2 * hole + 1
    _rise(offers, hole, queued)


@borrowing
def _rise(offers: np.ndarray, hole: int, loose: int) -> None:
    """Put `offers[loose]`, which lies after the heap, in the hole or as far above as it belongs."""
    while hole > 0 and _precedes(offers, loose, (hole - 1) >> 1):
        offers[hole], hole = offers[(hole - 1) >> 1], (hole - 1) >> 1
    offers[hole] = offers[loose]
