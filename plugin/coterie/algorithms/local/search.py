"""The compact community around some sources.

Push PageRank from them (`push.py`), order the nodes that it reached (`sweep.py`), and take the
least loose prefix. Push on, more precisely, until the region clearly extends beyond that prefix.
If it leaves the sources apart, connect them and search again from that tree.
"""

from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from coterie.algorithms.local.components import Components, Edges, weight_of
from coterie.algorithms.local.paths import connect_by_paths, rings
from coterie.algorithms.local.push import Reach, push
from coterie.algorithms.local.region import ARCS, OPENED, region_of
from coterie.algorithms.local.steiner import connect_exactly
from coterie.algorithms.local.sweep import sweep
from coterie.algorithms.runtime.kernel import kernel
from coterie.algorithms.runtime.work import Work
from coterie.algorithms.structures.arrays import Int32s
from coterie.algorithms.structures.graph import Graph
from coterie.algorithms.structures.union_find import find, singletons, unite

_PRECISIONS = (1e-4 / 3.0 ** np.arange(16)).tolist()
# Precise enough: the most residual that the community's edges may hold, and the nodes beyond it.
_RESIDUAL, _MARGIN = 0.5, 10
_ARCS_FOR_EACH_MEMBER, _LEAST_MEMBERS = 2000, 1000


class Sizes(NamedTuple):
    least: int
    most: int


class Local(NamedTuple):
    members: Int32s  # ascending
    conductance: float
    density: float


def local_community(
    graph: Graph, components: Components, sources: Int32s, sizes: Sizes, work: Work
) -> Local | None:
    """`sources` are ascending, at least one and at most `sizes.most`.

    None if they lie in different components, or in one of fewer than `sizes.least` nodes.
    """
    found = components.of_node[sources]
    size, volume = int(components.sizes[found[0]]), float(components.volumes[found[0]])
    if (found != found[0]).any() or size < sizes.least:
        return None
    if size == 1:
        return Local(sources, 0.0, 0.0)
    edges = Edges(graph.undirected, graph.undirected_weights, components.heaviest)
    sizes = Sizes(sizes.least, min(sizes.most, size))
    order, count = _least_loose(edges, sources, sizes, size, volume, work)
    members = np.sort(order[:count])
    cut, volume_inside, arcs, sets = _measure(edges, members)
    if sets.min() > -count and (tree := _connect(edges, sources, sizes, order, work)) is not None:
        return local_community(graph, components, tree, sizes, work)
    smaller_side = max(min(volume_inside, components.total_volume - volume_inside), cut)
    return Local(members, cut and cut / smaller_side, arcs / max(count * (count - 1), 1))


def _least_loose(
    edges: Edges, sources: Int32s, sizes: Sizes, size: int, volume: float, work: Work
) -> tuple[Int32s, int]:
    """Nodes in the order of the sweep, and how many of them form the community."""
    least, offsets = max(sizes.least, len(sources)), edges.rows.offsets
    most_arcs = _ARCS_FOR_EACH_MEMBER * max(sizes.most, _LEAST_MEMBERS)
    most_arcs += int((offsets[sources + 1] - offsets[sources]).sum())
    region = region_of(edges.rows, sources, work)
    for precision in _PRECISIONS:
        region = push(edges, region, Reach(len(sources), precision, most_arcs), work)
        opened = int(region.counts[OPENED])
        order, looseness, arcs = sweep(region, len(sources), min(sizes.most, opened), size, volume)
        # Of equally loose prefixes, the longest.
        count = len(order) - int(looseness[least - 1 :][::-1].argmin() if opened >= least else 0)
        is_precise = precision * arcs[count - 1] <= _RESIDUAL
        if (is_precise and opened >= min(count + _MARGIN, size)) or region.counts[
            ARCS
        ] >= most_arcs:
            break
        work.report(0)
    if count < least:  # Along a chain, PageRank fades too fast to find that many.
        nearest = chain.from_iterable(rings(edges.rows, order, work))
        return np.concatenate([order, np.fromiter(islice(nearest, least - count), np.int32)]), least
    return order, count


def _connect(
    edges: Edges, sources: Int32s, sizes: Sizes, order: Int32s, work: Work
) -> Int32s | None:
    spare = sizes.most - len(sources)
    tree = connect_by_paths(edges.rows, sources, spare, order, work)
    if tree is None or len(tree) <= sizes.most:
        return tree
    return connect_exactly(
        edges.rows, sources, sources[_measure(edges, sources)[3] < 0], spare, work
    )


@kernel
def _measure(edges: Edges, members: Int32s) -> tuple[float, float, int, Int32s]:
    """The weight that leaves, the volume, the arcs inside, and the pieces as a union-find."""
    cut = volume = 0.0
    arcs, sets = 0, singletons(len(members))
    for place, node in enumerate(members):
        for arc in range(edges.rows.offsets[node], edges.rows.offsets[node + 1]):
            end, weight = edges.rows.items[arc], weight_of(edges, arc)
            other = np.searchsorted(members, end)
            volume += weight
            if other == len(members) or members[other] != end:
                cut += weight
                continue
            arcs += 1
            one, two = find(sets, place), find(sets, other)
            if one != two:
                unite(sets, one, two)
    return cut, volume, arcs, sets
