"""Whether a graph has any triangle. The search ends at the first."""

import numpy as np

from coterie.algorithms.runtime.kernel import kernel
from coterie.algorithms.structures.arrays import Csr


@kernel
def has_triangle(adjacency: Csr) -> bool:
    """Each edge is looked at from its end of higher degree (Chiba and Nishizeki, 1985)."""
    offsets, neighbours = adjacency
    marked_by = np.full(len(offsets) - 1, -1, np.int32)
    for node in range(len(marked_by)):
        own = neighbours[offsets[node] : offsets[node + 1]]
        for other in own:
            marked_by[other] = node
        for other in own:
            if offsets[other + 1] - offsets[other] <= len(own):
                for third in neighbours[offsets[other] : offsets[other + 1]]:
                    if marked_by[third] == node:
                        return True
    return False
