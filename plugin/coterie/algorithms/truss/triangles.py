"""Every triangle once, as the numbers of its three edges.

With edges oriented by degree, a triangle is found from its lowest corner: mark that node's heads,
then look for marks among the heads of each of them (Chiba and Nishizeki, 1985).
"""

from collections.abc import Iterator

import numpy as np

from coterie.algorithms.runtime.kernel import borrowing, kernel
from coterie.algorithms.runtime.prefetch import prefetch
from coterie.algorithms.runtime.work import Work
from coterie.algorithms.structures.arrays import Csr, Int32s

STEPS_PER_CHUNK = 1 << 19


def list_triangles(oriented: Csr, work: Work) -> Iterator[Int32s]:
    """Yield batches of triangles, three numbers for each."""
    return work.map(_list_chunk, oriented, _cut(oriented, chunk_steps(len(oriented.offsets))))


def chunk_steps(node_count: int) -> int:
    """A chunk clears a mark for each node, so it must be long enough to pay for that."""
    return max(STEPS_PER_CHUNK, node_count)


@kernel
def _cut(oriented: Csr, steps_per_chunk: int) -> list[tuple[int, int, int]]:
    """Ranges of nodes, each with its number of steps, which bounds its triangles."""
    starts, heads = oriented
    chunks = []
    first = steps = 0
    for node in range(len(starts) - 1):
        for edge in range(starts[node], starts[node + 1]):
            steps += starts[heads[edge] + 1] - starts[heads[edge]]
        if steps >= steps_per_chunk or node == len(starts) - 2:
            chunks.append((first, node + 1, steps))
            first, steps = node + 1, 0
    return chunks


def _list_chunk(oriented: Csr, chunk: tuple[int, int, int]) -> Int32s:
    first, stop, steps = chunk
    found = np.empty(3 * steps, np.int32)
    marks = np.zeros(len(oriented.offsets), np.int32)
    return found[: _find_triangles(oriented, first, stop, marks, found)].copy()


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
