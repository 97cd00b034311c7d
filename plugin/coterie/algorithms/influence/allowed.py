"""Samples as they matter when only some nodes may be picked. Cascades still pass through all."""

import numpy as np

from coterie.algorithms.diffusion.cascade import Cascade
from coterie.algorithms.runtime.kernel import kernel
from coterie.algorithms.structures.arrays import Csr, Flags, Int32s


@kernel
def allowed_members(samples: Csr, allowed: Flags) -> Csr:
    """Each sample's allowed members. A sample that has none is left out."""
    offsets = np.zeros(len(samples.offsets), np.int64)
    members = np.empty(len(samples.items), np.int32)
    rows = count = 0
    for sample in range(len(samples.offsets) - 1):
        for at in range(samples.offsets[sample], samples.offsets[sample + 1]):
            members[count] = samples.items[at]
            count += allowed[samples.items[at]]
        offsets[rows + 1] = count
        rows += count > offsets[rows]
    return Csr(offsets[: rows + 1].copy(), members[:count].copy())


@kernel
def can_reach(cascade: Cascade, allowed: Flags, targets: Int32s) -> bool:
    """Whether any sample could have an allowed member."""
    seen, queue = np.zeros(len(allowed), np.bool_), np.empty(len(allowed), np.int32)
    for at, target in enumerate(targets):
        queue[at], seen[target] = target, True
    done, size = 0, len(targets)
    while done < size:
        node, below = queue[done], 0.0
        if allowed[node]:
            return True
        done += 1
        for arc in range(cascade.offsets[node], cascade.offsets[node + 1]):
            source = cascade.sources[arc]
            if not seen[source] and (len(cascade.bars) == 0 or cascade.bars[arc] > below):
                queue[size], seen[source] = source, True
                size += 1
            if cascade.linear and len(cascade.bars):
                below = cascade.bars[arc]
    return False
