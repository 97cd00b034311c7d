"""Each edge's support, and if there is room, the two other edges of each of its triangles.

A chunk fills the lists of the edges that it owns, from its own triangles and from those of all
chunks whose far edge it owns. So no two threads write to one place.
"""

import numpy as np

from coterie.algorithms.runtime.kernel import borrowing
from coterie.algorithms.runtime.prefetch import prefetch
from coterie.algorithms.runtime.work import Work
from coterie.algorithms.structures.arrays import Csr, Int32s, Int64s, row
from coterie.algorithms.truss.triangles import cut, list_triangles

BYTES_PER_TRIANGLE = 36
MOST_KEPT_TRIANGLES_PER_EDGE = 16


def count_support(oriented: Csr, held: int, work: Work) -> tuple[Int32s, Csr | None]:
    """The caller holds `held` bytes meanwhile."""
    edge_count, chunks = len(oriented.items), cut(oriented)
    support = np.zeros(edge_count, np.int32)
    batches, count, keeping = [], 0, True
    ends = np.zeros(len(chunks.edges), np.int64)  # of each chunk's lists
    for chunk, batch in enumerate(list_triangles(oriented, chunks, work)):
        count += len(batch.items) // 3
        ends += batch.offsets // 3 * 2
        ends[chunk + 1 :] += len(batch.items) // 3 * 4
        batches.append(batch)
        keeping = keeping and count <= MOST_KEPT_TRIANGLES_PER_EDGE * edge_count
        keeping = keeping and work.allows(held + BYTES_PER_TRIANGLE * count)
        while batches and not keeping:
            _add_support(batches.pop().items, support)
    if not keeping:
        return support, None
    pairs = Csr(np.empty(edge_count + 1, np.int64), np.empty(6 * count, np.int32))
    pairs.offsets[-1] = 6 * count
    work.run(_file_chunk, (batches, chunks.edges, ends, support, pairs), range(len(batches)))
    return support, pairs


def _file_chunk(shared: tuple[list[Csr], Int64s, Int64s, Int32s, Csr], chunk: int) -> None:
    batches, edges, starts, support, pairs = shared
    far = np.concatenate([row(batch, chunk) for batch in batches])
    _file(batches[chunk].items, far, edges[chunk], edges[chunk + 1], starts[chunk], support, pairs)


@borrowing
def _add_support(edges: Int32s, support: Int32s) -> None:
    for edge in edges:
        support[edge] += 1


@borrowing
def _file(
    own: Int32s, far: Int32s, first: int, stop: int, end: int, support: Int32s, pairs: Csr
) -> None:
    """Each list fills from its end, which leaves its offset at its start."""
    for at in range(0, len(own), 3):
        support[np.uint32(own[at])] += 1
        support[np.uint32(own[at + 2])] += 1
    for at in range(0, len(far), 3):
        support[np.uint32(far[at + 1])] += 1
    for edge in range(first, stop):
        end = pairs.offsets[edge] = end + 2 * support[edge]
    for at in range(0, len(own), 3):
        prefetch(pairs.items, pairs.offsets[own[min(at + 36, len(own) - 3)]] - 2)
        _add_pair(pairs, own[at], own[at + 1], own[at + 2])
        _add_pair(pairs, own[at + 2], own[at], own[at + 1])
    for at in range(0, len(far), 3):
        prefetch(pairs.items, pairs.offsets[far[min(at + 49, len(far) - 2)]] - 2)
        _add_pair(pairs, far[at + 1], far[at + 2], far[at])


@borrowing
def _add_pair(pairs: Csr, edge: int, one: int, other: int) -> None:
    place = pairs.offsets[np.uint32(edge)] = pairs.offsets[np.uint32(edge)] - 2
    pairs.items[np.uint64(place)], pairs.items[np.uint64(place + 1)] = one, other
