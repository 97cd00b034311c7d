"""Finishes an average linkage in which hubs make reading whole rows too slow.

Any two clusters that are each other's best partner may merge at once, and a chain of best partners
finds such pairs (Benzécri, 1982).

Each cluster keeps its neighbours in a heap, by weight / |neighbour|. Its own growth leaves that
order alone, and a neighbour's growth leaves an upper bound, which is corrected when it reaches the
top. A merge moves the smaller side's candidates only, so a hub is never scanned again (as in
Dhulipala, Eisenstat, Łącki, Mirrokni and Shi, ICML 2021).

A cluster lives in the record of one of its nodes; the others lead there as in a union-find.
"""

import numpy as np

from coterie.algorithms.characteristic.candidates import (
    CANDIDATE,
    NONE,
    PAIR,
    code_of,
    meld,
    slot_of,
    vacate,
    wide,
    without_top,
)
from coterie.algorithms.characteristic.cluster_rows import Merges, Rows
from coterie.algorithms.runtime.kernel import borrowing
from coterie.algorithms.runtime.work import Work, spans
from coterie.algorithms.structures.arrays import Int32s

_CLUSTER = np.dtype(
    [("degrees", np.int64)]
    + [(name, np.int32) for name in ("owner", "members", "key", "top", "label")],
    align=True,
)
_SLOTS_PER_EDGE = 1.5
_NODES_PER_CHUNK = 2**15
_STEPS_PER_CHUNK = 2**19


def chain_bytes(node_count: int, edge_count: int) -> int:
    per_edge = 2 * CANDIDATE.itemsize + _SLOTS_PER_EDGE * PAIR.itemsize
    return int(per_edge * edge_count) + (_CLUSTER.itemsize + 4) * node_count


def finish_by_chain(rows: Rows, merges: Merges, done: int, work: Work) -> int:
    """Add the merges that follow the first `done`, and count all. Every row must be renewed."""
    count, arc_count = len(rows.owner), int(rows.length.sum())
    clusters = np.empty(count, _CLUSTER)
    heaps = np.empty(arc_count, CANDIDATE)
    pairs = np.zeros(int(_SLOTS_PER_EDGE * arc_count / 2) + 2, PAIR)
    record = 0
    for start, stop in spans(count, _NODES_PER_CHUNK):
        work.report(done / len(merges.left))
        record = _start_heaps(rows, clusters, heaps, pairs, start, stop, record)

    chain = np.empty(count, np.int32)
    node = length = 0
    while node < count:
        work.report(done / len(merges.left))
        node, length, done = _follow_chain(
            clusters, heaps, pairs, merges, chain, node, length, done, _STEPS_PER_CHUNK
        )
    return done


@borrowing
def _start_heaps(
    rows: Rows,
    clusters: np.ndarray,
    heaps: np.ndarray,
    pairs: np.ndarray,
    start: int,
    stop: int,
    record: int,
) -> int:
    """Fill `heaps` from `record` on, and return the next free one."""
    for node in range(start, stop):
        cluster, known = clusters[node], rows.clusters[node]
        cluster.owner, cluster.key, cluster.label = node, known.key, rows.label[node]
        cluster.members, cluster.top, cluster.degrees = known.members, NONE, rows.length[node]
        for arc in range(rows.start[node], rows.start[node] + rows.length[node]):
            other, candidate = wide(rows.neighbours[arc]), heaps[record]
            candidate.weight, candidate.cluster, candidate.child = rows.weights[arc], other, NONE
            candidate.members = rows.clusters[other].members
            candidate.key = rows.clusters[other].key
            cluster.top = meld(heaps, wide(cluster.top), record)
            record += 1
            if node < other:
                pair = pairs[slot_of(pairs, code_of(node, other))]
                pair.code, pair.weight = code_of(node, other), candidate.weight
    return record


@borrowing
def _follow_chain(
    clusters: np.ndarray,
    heaps: np.ndarray,
    pairs: np.ndarray,
    merges: Merges,
    chain: Int32s,
    node: int,
    length: int,
    done: int,
    steps: int,
) -> tuple[int, int, int]:
    """Go on for about `steps` steps. Nodes below `node` are in finished components."""
    while steps > 0 and node < len(clusters):
        steps -= 1
        if length == 0:
            chain[0], length = _find(clusters, node), 1
        last = wide(chain[length - 1])
        top = wide(clusters[last].top)
        if top == NONE:
            node, length = node + 1, 0
            continue
        best = wide(heaps[top].cluster)
        if clusters[best].members != heaps[top].members:
            _correct_top(clusters, heaps, pairs, last)
        elif length == 1 or best != chain[length - 2]:
            chain[length] = best
            length += 1
        else:
            low, high = clusters[last], clusters[best]
            if high.key < low.key:
                low, high = high, low
            merges.left[done], merges.right[done] = low.label, high.label
            merges.weight[done] = heaps[top].weight
            low.label = high.label = len(merges.left) + done
            if clusters[last].degrees < clusters[best].degrees:
                last, best = best, last
            steps -= _absorb(clusters, heaps, pairs, last, best)
            length, done = length - 2, done + 1
    return node, length, done


@borrowing
def _correct_top(clusters: np.ndarray, heaps: np.ndarray, pairs: np.ndarray, owner: int) -> None:
    """Renew a top candidate that has merged since, or drop it if it says nothing new."""
    top = wide(clusters[owner].top)
    clusters[owner].top = without_top(heaps, top)
    other = _find(clusters, wide(heaps[top].cluster))
    if other != owner:
        slot = slot_of(pairs, code_of(owner, other))
        if pairs[slot].noted[int(owner < other)] != clusters[other].members:
            _offer(clusters, heaps, pairs, owner, other, slot, top)


@borrowing
def _absorb(
    clusters: np.ndarray, heaps: np.ndarray, pairs: np.ndarray, keeper: int, absorbed: int
) -> int:
    """Hand `absorbed`'s members and neighbours to `keeper`; return the candidates looked at."""
    kept, gone = clusters[keeper], clusters[absorbed]
    kept.members += gone.members
    kept.degrees += gone.degrees
    kept.key = min(kept.key, gone.key)
    gone.owner, gone.members = keeper, 0
    vacate(pairs, slot_of(pairs, code_of(keeper, absorbed)))

    record, steps = wide(gone.top), 0
    heaps[record].sibling = NONE
    while record != NONE:
        child = wide(heaps[record].child)
        if child != NONE:
            # Rotating children to the front walks the heap without a stack.
            heaps[record].child, heaps[child].sibling = heaps[child].sibling, record
            record = child
            continue
        following = heaps[record].sibling
        other = _find(clusters, wide(heaps[record].cluster))
        if other != keeper:
            slot = slot_of(pairs, code_of(absorbed, other))
            weight = pairs[slot].weight
            if weight > 0:
                vacate(pairs, slot)
                slot = slot_of(pairs, code_of(keeper, other))
                pairs[slot].code = code_of(keeper, other)
                pairs[slot].weight += weight
                pairs[slot].noted[int(other < keeper)] = 0
                _offer(clusters, heaps, pairs, keeper, other, slot, record)
        record, steps = following, steps + 1
    return steps


@borrowing
def _offer(
    clusters: np.ndarray,
    heaps: np.ndarray,
    pairs: np.ndarray,
    owner: int,
    other: int,
    slot: int,
    record: int,
) -> None:
    """Reuse a loose record to put `other`, as it is now, in `owner`'s heap."""
    candidate, neighbour = heaps[record], clusters[other]
    candidate.weight, candidate.cluster = pairs[slot].weight, other
    candidate.members, candidate.key = neighbour.members, neighbour.key
    candidate.child = NONE
    pairs[slot].noted[int(owner < other)] = neighbour.members
    clusters[owner].top = meld(heaps, wide(clusters[owner].top), record)


@borrowing
def _find(clusters: np.ndarray, node: int) -> int:
    while clusters[node].owner != node:
        clusters[node].owner = clusters[clusters[node].owner].owner
        node = clusters[node].owner
    return node
