"""The merges of exact average-linkage clustering.

The definition merges, again and again, the two linked clusters A and B with the largest
weight(A, B) / (|A|·|B|). A cluster's key is its lowest node, and of tied pairs the one with the
lowest keys goes first. No merge makes a cluster a better partner than both its parts were, keys
included. So any two clusters that are each other's best may merge at once, and a chain of best
partners finds such pairs (Benzécri, 1982).

Each cluster keeps its neighbours in a heap, by weight / |neighbour|. Its own growth leaves that
order alone, and a neighbour's growth leaves an upper bound, which is corrected when it reaches the
top. A merge moves the smaller side's candidates only, so a hub is never scanned again (as in
Dhulipala, Eisenstat, Łącki, Mirrokni and Shi, ICML 2021). Weights are integers, compared exactly.

A cluster lives in the record of one of its nodes; the others lead there as in a union-find.
"""

from typing import NamedTuple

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
from coterie.algorithms.characteristic.weights import Emphasis, whole_weights
from coterie.algorithms.runtime.kernel import borrowing
from coterie.algorithms.runtime.work import Work, spans
from coterie.algorithms.structures.arrays import Csr, Floats, Int32s, Int64s, row_count

_CLUSTER = np.dtype(
    [("degrees", np.int64)]
    + [(name, np.int32) for name in ("owner", "members", "key", "top", "label")],
    align=True,
)
_SLOTS_PER_EDGE = 1.5
_NODES_PER_CHUNK = 2**15
_STEPS_PER_CHUNK = 2**19


class Merges(NamedTuple):
    """Of `n` nodes, merge `i` joins two clusters into cluster `n + i`. Left has the lower key."""

    left: Int32s
    right: Int32s
    weight: Int64s  # between the two


def linkage_bytes(node_count: int, edge_count: int, weighted: bool) -> int:
    per_edge = 2 * CANDIDATE.itemsize + _SLOTS_PER_EDGE * PAIR.itemsize + 16 * weighted
    return int(per_edge * edge_count) + (_CLUSTER.itemsize + 21) * node_count


def link(edges: Csr, weights: Floats, work: Work, emphasis: Emphasis | None = None) -> Merges:
    """Merge until every connected component is one cluster. Empty `weights` stand for 1 each."""
    count, edge_count = row_count(edges), len(edges.items) // 2
    work.require(linkage_bytes(count, edge_count, len(weights) > 0), "clustering the graph")
    whole = whole_weights(edges, weights, emphasis) if len(weights) else np.empty(0, np.int64)
    emphasis = emphasis or Emphasis(np.zeros(count, np.bool_), 1, 1)
    clusters = np.empty(count, _CLUSTER)
    heaps = np.empty(2 * edge_count, CANDIDATE)
    pairs = np.zeros(int(_SLOTS_PER_EDGE * edge_count) + 2, PAIR)
    for start, stop in spans(count, _NODES_PER_CHUNK):
        work.report(0)
        _start_singletons(edges, whole, emphasis, clusters, heaps, pairs, start, stop)

    merges = Merges(np.empty(count, np.int32), np.empty(count, np.int32), np.empty(count, np.int64))
    chain = np.empty(count, np.int32)
    node = length = done = 0
    while node < count:
        work.report(done / count)
        node, length, done = _follow_chain(
            clusters, heaps, pairs, merges, chain, node, length, done, _STEPS_PER_CHUNK
        )
    return Merges(merges.left[:done], merges.right[:done], merges.weight[:done])


@borrowing
def _start_singletons(
    edges: Csr,
    weights: Int64s,
    emphasis: Emphasis,
    clusters: np.ndarray,
    heaps: np.ndarray,
    pairs: np.ndarray,
    start: int,
    stop: int,
) -> None:
    for node in range(start, stop):
        top = wide(NONE)
        for arc in range(edges.offsets[node + 1] - 1, edges.offsets[node] - 1, -1):
            other, candidate = wide(edges.items[arc]), heaps[arc]
            if len(weights):
                candidate.weight = weights[arc]  # the emphasis included
            else:
                inside = emphasis.marked[node] and emphasis.marked[other]
                candidate.weight = emphasis.inside if inside else emphasis.outside
            candidate.cluster = candidate.key = other
            candidate.members, candidate.child = 1, NONE
            top = meld(heaps, top, arc)
            if node < other:
                pair = pairs[slot_of(pairs, code_of(node, other))]
                pair.code, pair.weight = code_of(node, other), candidate.weight
        cluster = clusters[node]
        cluster.owner = cluster.key = cluster.label = node
        cluster.members, cluster.top = 1, top
        cluster.degrees = edges.offsets[node + 1] - edges.offsets[node]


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
            low.label = high.label = len(clusters) + done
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
