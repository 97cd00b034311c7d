"""Put the opened nodes in order, from the sources outwards, and rate each prefix as a community.

Next comes the neighbour of the prefix with the highest score / strength × √(affinity to the
prefix). So every node is connected to a source through earlier ones. A prefix is rated by its

    looseness = (φ / (1 − φ) + 0.005) × size^0.75 / degree^0.45 / e^(degree / size).

φ is the share of its affinity that leaves it, over the share that would leave by chance. The mean
degree counts the edges inside it as (Σ √affinity)² / Σ affinity, in which faint ones count little.
"""

import heapq
import math
from typing import NamedTuple

import numpy as np

from coterie.algorithms.local.push import RESTART
from coterie.algorithms.local.region import SEEN, Region
from coterie.algorithms.runtime.kernel import inlined, kernel
from coterie.algorithms.structures.arrays import Floats, Int32s, Int64s

# Fitted to known communities; the benchmark judges them on others.
LEAST_ODDS, SIZE_POWER, DEGREE_POWER = 0.005, 0.75, 0.45
# Nothing leaves a whole component, by chance or otherwise. It wins where no part stands out.
WHOLE_CONDUCTANCE = 0.5


class Sweep(NamedTuple):
    """Each array has an item for each prefix."""

    nodes: Int32s  # its last
    looseness: Floats  # infinite where no less leaves than by chance
    arcs: Int64s  # the sum of its degrees


@kernel
def sweep(
    region: Region, source_count: int, most: int, component_size: int, component_volume: float
) -> Sweep:
    """Up to `most` nodes, the sources first."""
    seen, total = region.counts[SEEN], _component_strength(region, component_volume)
    attached, taken = np.zeros(seen), np.zeros(seen, np.bool_)
    nodes, looseness, arcs = np.empty(most, np.int32), np.empty(most), np.empty(most, np.int64)
    heap = [(-np.inf, region.nodes[place], np.int32(place)) for place in range(source_count)]
    size = arc_count = 0
    strength = inside = roots = 0.0
    while heap and size < most:
        _, node, place = heapq.heappop(heap)
        if taken[place]:
            continue
        taken[place] = True
        for arc in range(region.first_arc[place], region.first_arc[place] + region.degree[place]):
            end, affinity = region.ends[arc], region.affinity[arc]
            if taken[end]:
                inside, roots = inside + affinity, roots + math.sqrt(affinity)
            elif region.first_arc[end] >= 0:
                attached[end] += affinity
                score = region.score[end] + RESTART * region.residual[end]
                priority = score / region.strength[end] * math.sqrt(attached[end])
                heapq.heappush(heap, (-priority, region.nodes[end], end))
        strength, arc_count = strength + region.strength[place], arc_count + region.degree[place]
        conductance = WHOLE_CONDUCTANCE
        if size + 1 < component_size:
            conductance = max(1 - 2 * inside / strength, 0) / max(1 - strength / total, 0)
        nodes[size], arcs[size] = node, arc_count
        looseness[size] = _looseness(conductance, size + 1, roots**2 / inside)
        size += 1
    return Sweep(nodes[:size], looseness[:size], arcs[:size])


@inlined
def _looseness(conductance: float, size: int, edges: float) -> float:
    if not (conductance < 1 and edges > 0):  # Either may be 0 / 0.
        return np.inf
    degree = 2 * edges / size
    compactness = degree**DEGREE_POWER * math.exp(degree / size)
    return (conductance / (1 - conductance) + LEAST_ODDS) * size**SIZE_POWER / compactness


@inlined
def _component_strength(region: Region, component_volume: float) -> float:
    """Supposing that unopened nodes have as much affinity for their weight as opened ones."""
    strength = volume = 0.0
    for place in range(region.counts[SEEN]):
        if region.first_arc[place] >= 0:
            strength, volume = strength + region.strength[place], volume + region.volume[place]
    return strength / volume * component_volume
