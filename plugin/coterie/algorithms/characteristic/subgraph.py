"""The edges among some nodes, with their weights."""

import numpy as np

from coterie.algorithms.runtime.kernel import kernel
from coterie.algorithms.runtime.prefetch import prefetch
from coterie.algorithms.structures.arrays import Csr, Floats, Int32s, row_count


def induced(edges: Csr, nodes: Int32s) -> Csr:
    """The edges among `nodes`, which are numbered from 0 in that order."""
    return induced_with_weights(edges, np.empty(0), nodes)[0]


def induced_with_weights(edges: Csr, weights: Floats, nodes: Int32s) -> tuple[Csr, Floats]:
    """Those edges and their weights, which are empty if `weights` are."""
    # Untouched zeros cost nothing, so a small community does not pay for a large graph.
    number_after = np.zeros(row_count(edges), np.int32)
    number_after[nodes] = np.arange(1, len(nodes) + 1)
    room = int((edges.offsets[nodes + 1] - edges.offsets[nodes]).sum())
    return _keep_numbered(edges, weights, nodes, number_after, room)


@kernel
def _keep_numbered(
    edges: Csr, weights: Floats, nodes: Int32s, number_after: Int32s, room: int
) -> tuple[Csr, Floats]:
    offsets, items = np.zeros(len(nodes) + 1, np.int64), np.empty(room, np.int32)
    kept_weights = np.empty(room if len(weights) else 0)
    count = 0
    for number, node in enumerate(nodes):
        prefetch(edges.items, edges.offsets[nodes[min(number + 8, len(nodes) - 1)]])
        for arc in range(edges.offsets[node], edges.offsets[node + 1]):
            items[count] = number_after[np.uint32(edges.items[arc])] - 1
            if len(weights):
                kept_weights[count] = weights[arc]
            count += items[count] >= 0
        offsets[number + 1] = count
    return Csr(offsets, items[:count]), kept_weights[:count]
