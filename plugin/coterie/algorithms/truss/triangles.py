"""Every triangle once, as the numbers of its three edges.

With edges oriented by degree, a triangle is found from its lowest corner: mark that node's heads,
then look for marks among the heads of each of them (Chiba and Nishizeki, 1985). The second of
its edges, between two heads, is the *far* one. A chunk of nodes owns the edges in their rows.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from coterie.algorithms.runtime.either import either
from coterie.algorithms.runtime.kernel import borrowing
from coterie.algorithms.runtime.prefetch import prefetch
from coterie.algorithms.runtime.work import Work
from coterie.algorithms.structures.arrays import Csr, Int32s, Int64s

STEPS_PER_CHUNK = 1 << 18


class Chunks(NamedTuple):
    """Where each chunk starts, and where the last ends."""

    nodes: Int64s
    edges: Int64s
    steps: Int64s  # a chunk has fewer triangles than steps


def chunk_steps(node_count: int) -> int:
    """A chunk clears a mark for each node, so it must be long enough to pay for that."""
    return max(STEPS_PER_CHUNK, node_count)


def cut(oriented: Csr) -> Chunks:
    """A node takes a step for each head, and for each pair of them."""
    steps, size = np.zeros_like(oriented.offsets), chunk_steps(len(oriented.offsets))
    _count_steps(oriented.offsets, steps)
    ends = np.searchsorted(steps, np.arange(size, steps[-1], size))
    nodes = np.unique(np.concatenate([[0, len(steps) - 1], ends]))
    return Chunks(nodes, oriented.offsets[nodes], steps[nodes])


def list_triangles(oriented: Csr, chunks: Chunks, work: Work) -> Iterator[Csr]:
    """Yield each chunk's triangles, in a row for each chunk that may own their far edge."""
    return work.map(_list_chunk, (oriented, chunks), range(len(chunks.nodes) - 1))


def _list_chunk(shared: tuple[Csr, Chunks], chunk: int) -> Csr:
    oriented, (nodes, edges, steps) = shared
    found = np.empty(3 * (steps[chunk + 1] - steps[chunk]), np.int32)
    marks = np.zeros(len(oriented.offsets), np.int32)
    count = _find_triangles(oriented, nodes[chunk], nodes[chunk + 1], marks, found)
    batch = Csr(np.zeros(len(edges), np.int64), np.empty(count, np.int32))
    _sort_by_owner(found, edges, batch)
    return batch


@borrowing
def _count_steps(starts: Int64s, steps: Int64s) -> None:
    for node in range(len(starts) - 1):
        heads = starts[node + 1] - starts[node]
        steps[node + 1] = steps[node] + heads * (heads + 1) // 2


@borrowing
def _sort_by_owner(found: Int32s, first_edges: Int64s, batch: Csr) -> None:
    """Count each row, then fill it from its end, which leaves its offset at its start."""
    offsets, triangles = batch
    owner = 0
    for filling in (False, True):
        for at in range(0, len(triangles), 3):
            if not first_edges[owner] <= found[at + 1] < first_edges[owner + 1]:
                owner, width = 0, len(first_edges) - 1
                while width > 1:
                    middle = owner + width // 2
                    owner = either(first_edges[middle] <= found[at + 1], middle, owner)
                    width -= width // 2
            offsets[owner] += -3 if filling else 3
            for corner in range(3 * filling):
                triangles[offsets[owner] + corner] = found[at + corner]
        for row in range(0 if filling else len(offsets) - 1):
            offsets[row + 1] += offsets[row]


@borrowing
def _find_triangles(oriented: Csr, first: int, stop: int, marks: Int32s, found: Int32s) -> int:
    starts, heads = oriented
    count = 0
    for node in range(first, stop):
        begin, end = starts[node], starts[node + 1]
        # Edge numbers only grow, so the marks of earlier nodes need no clearing.
        for edge in range(begin, end):
            marks[heads[edge]] = edge + 1
            if edge + 24 < len(heads):
                prefetch(starts, heads[edge + 24])
                prefetch(marks, heads[edge + 24])
                prefetch(heads, starts[heads[edge + 12]])
        if end - begin < 2:
            continue
        for edge in range(begin, end):
            middle = heads[edge]
            for far_edge in range(starts[middle], starts[middle + 1]):
                mark = marks[heads[far_edge]]
                found[count], found[count + 1], found[count + 2] = edge, far_edge, mark - 1
                count += 3 * (mark > begin)
    return count
