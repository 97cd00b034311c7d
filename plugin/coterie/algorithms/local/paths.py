"""Breadth-first searches around some nodes: for paths that connect them, and for their nearest.

Few queries need these, so they are plain Python.
"""

from collections.abc import Iterator

import numpy as np

from coterie.algorithms.runtime.work import Work
from coterie.algorithms.structures.arrays import Csr, Int32s, row
from coterie.algorithms.structures.union_find import find, singletons, unite


def neighbours_of(rows: Csr, nodes: np.ndarray) -> Int32s:
    """Their rows, one after the other."""
    degrees = rows.offsets[nodes + 1] - rows.offsets[nodes]
    shifts = np.repeat(rows.offsets[nodes + 1] - degrees.cumsum(), degrees)
    return rows.items[shifts + np.arange(len(shifts))]


def rings(rows: Csr, nodes: Int32s, work: Work) -> Iterator[Int32s]:
    """The nodes one step away, then two, and so on; first those most tied to the ring before."""
    inner, ring = nodes[:0], nodes
    while True:
        work.report(0)
        found, ties = np.unique(neighbours_of(rows, ring), return_counts=True)
        found = found[
            np.argsort(-ties / (rows.offsets[found + 1] - rows.offsets[found]), kind="stable")
        ]
        inner, ring = ring, found[~np.isin(found, np.concatenate([inner, ring]))]
        if not len(ring):
            return
        yield ring


def connect_by_paths(
    rows: Csr, sources: Int32s, spare: int, favoured: Int32s, work: Work
) -> Int32s | None:
    """The sources, and shortest paths that join them into a tree (Mehlhorn, 1988), ascending.

    For two sources no fewer nodes would do, and for more the tree has under twice the least edges.
    Among equally short paths, those through early `favoured` nodes win. None where some source is
    too far for `spare` other nodes to reach.
    """
    ranks = {node: rank for rank, node in enumerate(favoured.tolist())}
    ring, unranked = sources.tolist(), len(ranks)
    # For each node reached: steps from its nearest source, the ranks on the way, and that source.
    reached = {node: (0, 0, place) for place, node in enumerate(ring)}
    previous: dict[int, int] = {}
    members, sets, pieces = set(ring), singletons(len(ring)), len(ring)
    for _ in range(spare // 2 + 1):
        meetings, outer = [], []
        for node in sorted(ring, key=reached.__getitem__):
            work.report(0)
            steps, cost, source = reached[node]
            for other in row(rows, node).tolist():
                if (met := reached.get(other)) is None:
                    reached[other] = steps + 1, cost + ranks.get(other, unranked), source
                    previous[other] = node
                    outer.append(other)
                elif met[2] != source:
                    meetings.append((steps + met[0], cost + met[1], node, other))
        for *_, node, other in sorted(meetings):
            one, two = find(sets, reached[node][2]), find(sets, reached[other][2])
            if one != two:
                unite(sets, one, two)
                for end in (node, other):
                    while end not in members:
                        members.add(end)
                        end = previous[end]
                if (pieces := pieces - 1) == 1:
                    return np.array(sorted(members), np.int32)
        ring = outer
    return None
