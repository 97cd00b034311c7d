"""The graph of the clusters during an average linkage: a row of neighbours for each.

A merged cluster lives under the number of one of its parts, the `owner` of them all. A row may
still name the parts, until it is renewed. A merge adds up two rows at the end of the arrays, and
when those are full, `compact` closes the gaps. Numbering the clusters anew now and then
keeps what is read at random small enough for the processor's caches.

A cluster's *best arc* leads to its closest neighbour of higher key, and is −1 if it has none.
"""

from typing import NamedTuple

import numpy as np

from coterie.algorithms.characteristic.candidates import wide
from coterie.algorithms.characteristic.closeness import is_closer
from coterie.algorithms.characteristic.weights import Emphasis, whole_weights
from coterie.algorithms.runtime.either import either
from coterie.algorithms.runtime.kernel import borrowing
from coterie.algorithms.runtime.prefetch import prefetch
from coterie.algorithms.structures.arrays import Csr, Floats, Int32s, Int64s, row_count

# `key` is its lowest node. `total` is 0, except while a row is being added up.
_CLUSTER = np.dtype([("total", np.int64), ("members", np.int32), ("key", np.int32)], align=True)
_AHEAD = 96  # arcs


class Merges(NamedTuple):
    """Of `n` nodes, merge `i` joins two clusters into cluster `n + i`. Left has the lower key."""

    left: Int32s
    right: Int32s
    weight: Int64s  # between the two


class Rows(NamedTuple):
    clusters: np.ndarray
    label: Int32s  # its number in `Merges`; −1 once it is part of another
    owner: Int32s
    next_part: Int32s  # a ring for each cluster
    start: Int64s
    length: Int32s
    neighbours: Int32s
    weights: Int64s


def rows_bytes(node_count: int, edge_count: int) -> int:
    return 12 * _room(node_count, 2 * edge_count) + (_CLUSTER.itemsize + 36) * node_count


def singleton_rows(edges: Csr, weights: Floats, emphasis: Emphasis | None) -> Rows:
    count, arc_count = row_count(edges), len(edges.items)
    nodes, clusters = np.arange(count, dtype=np.int32), np.zeros(count, _CLUSTER)
    clusters["members"], clusters["key"] = 1, nodes
    exact = whole_weights(edges, weights, emphasis) if len(weights) else None
    room = _room(count, arc_count)
    neighbours, whole = np.empty(room, np.int32), np.empty(room, np.int64)
    neighbours[:arc_count] = edges.items
    if exact is None and emphasis is not None:
        _emphasise(edges, emphasis, whole)
    else:
        whole[:arc_count] = 1 if exact is None else exact
    start, length = edges.offsets[:-1].copy(), np.diff(edges.offsets).astype(np.int32)
    return Rows(clusters, nodes, nodes.copy(), nodes.copy(), start, length, neighbours, whole)


def compact(rows: Rows) -> int:
    """Move all rows to the front, and return where they end."""
    return _move_up(rows, _linked_by_start(rows))


def renumber(rows: Rows) -> Rows:
    """The clusters that have a neighbour, in the order of their rows.

    `owner` leads from the old numbers to the new, so renew each row once and then reset it.
    """
    linked = _linked_by_start(rows)
    numbers, renumbered = np.arange(len(linked), dtype=np.int32), np.zeros_like(rows.owner)
    renumbered[linked] = numbers
    return rows._replace(
        clusters=rows.clusters.take(linked),
        label=rows.label[linked],
        owner=renumbered[rows.owner],
        next_part=numbers,
        start=rows.start[linked],
        length=rows.length[linked],
    )


@borrowing
def open_merge(
    rows: Rows, merges: Merges, done: int, one: int, other: int, weight: int, end: int
) -> tuple[int, int, int]:
    """Make two clusters one, and add up its row, which becomes the last and is left open.

    Returns the cluster, and where its neighbours' list starts and stops.
    """
    if rows.clusters[one].members < rows.clusters[other].members:
        one, other = other, one
    unite(rows, merges, done, one, other, weight)
    rows.clusters[one].total = 1  # so that it does not list itself
    start = rows.start[one] if rows.start[one] + rows.length[one] == end else end
    stop = add_row(rows, other, add_row(rows, one, start))
    rows.length[other] = 0
    return one, start, stop


@borrowing
def unite(rows: Rows, merges: Merges, done: int, one: int, other: int, weight: int) -> None:
    """Note merge number `done`, in which `one` takes in `other`. Their rows stay as they are."""
    kept, gone, ring = rows.clusters[one], rows.clusters[other], rows.next_part
    left, right = (one, other) if kept.key < gone.key else (other, one)
    merges.left[done], merges.right[done] = rows.label[left], rows.label[right]
    merges.weight[done] = weight
    part = other
    while rows.owner[part] != one:
        rows.owner[part], part = one, ring[part]
    ring[one], ring[other] = ring[other], ring[one]
    kept.members, kept.key = kept.members + gone.members, min(kept.key, gone.key)
    rows.label[one], rows.label[other] = len(merges.left) + done, -1


@borrowing
def renew_row(rows: Rows, cluster: int, start: int) -> int:
    """Name each neighbour as it is now, and return the best arc. The row moves up to `start`."""
    return close_row(rows, cluster, start, add_row(rows, cluster, start))


def _linked_by_start(rows: Rows) -> Int64s:
    linked = np.flatnonzero(rows.length)
    return linked[np.argsort(rows.start[linked])]


def _room(node_count: int, arc_count: int) -> int:
    """All rows, and at least the two that are being merged."""
    return arc_count + max(arc_count // 4, min(2 * node_count, arc_count))


@borrowing
def _emphasise(edges: Csr, emphasis: Emphasis, weights: Int64s) -> None:
    marked, inside, outside = emphasis
    for node in range(len(marked)):
        more = (inside - outside) * marked[node]
        for arc in range(edges.offsets[node], edges.offsets[node + 1]):
            weights[arc] = outside + (more * marked[edges.items[arc]] if more else 0)


@borrowing
def add_row(rows: Rows, cluster: int, end: int) -> int:
    """Add a row to its neighbours' totals, and list from `end` on those that had none."""
    clusters, owner, neighbours = rows.clusters, rows.owner, rows.neighbours
    stop = rows.start[cluster] + rows.length[cluster]
    for first in range(rows.start[cluster], stop, _AHEAD):
        arcs = range(first, min(first + _AHEAD, stop))
        for arc in arcs:
            prefetch(owner, neighbours[np.uint64(arc)])
        for arc in arcs:
            prefetch(clusters, owner[np.uint32(neighbours[np.uint64(arc)])])
        for arc in arcs:
            neighbour = neighbours[np.uint64(end)] = owner[np.uint32(neighbours[np.uint64(arc)])]
            other = clusters[np.uint32(neighbour)]
            end += other.total == 0
            other.total += rows.weights[np.uint64(arc)]
    return end


@borrowing
def close_row(rows: Rows, cluster: int, start: int, stop: int) -> int:
    """Move the listed neighbours' totals into the cluster's new row, and return its best arc."""
    clusters, neighbours, own = rows.clusters, rows.neighbours, rows.clusters[cluster]
    rows.start[cluster], rows.length[cluster], own.total = start, stop - start, 0
    best, weight, members, key = -1, 0, 1, 0
    for arc in range(start, stop):
        prefetch(clusters, neighbours[np.uint64(either(arc + _AHEAD < stop, arc + _AHEAD, arc))])
        other = clusters[np.uint32(neighbours[np.uint64(arc)])]
        between = either(other.key > own.key, other.total, 0)
        rows.weights[np.uint64(arc)], other.total = other.total, 0
        if is_closer(between, other.members, other.key, weight, members, key):
            best, weight, members, key = arc, between, wide(other.members), wide(other.key)
    return best


@borrowing
def _move_up(rows: Rows, by_start: Int64s) -> int:
    end = 0
    for cluster in by_start:
        start, rows.start[cluster] = rows.start[cluster], end
        for at in range(rows.length[cluster]):
            rows.neighbours[np.uint64(end + at)] = rows.neighbours[np.uint64(start + at)]
            rows.weights[np.uint64(end + at)] = rows.weights[np.uint64(start + at)]
        end += rows.length[cluster]
    return end
