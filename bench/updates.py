"""Seeded streams of changes to a graph's edges, for the live indexes' benchmarks and tests."""

import random
from collections.abc import Iterator

import numpy as np

from coterie.algorithms.structures.arrays import Int32s, row, row_of_each_item
from coterie.algorithms.structures.graph import Graph, build_graph

Edge = tuple[int, int]
Update = tuple[Int32s, Int32s]  # the edges removed and added, as `LiveIndex.apply` takes them

KINDS = ("uniform", "closing", "deletion", "mixed")
NO_EDGES = np.empty((0, 2), np.int32)
_MOST_TRIES = 10_000


class Stream:
    """Draws each update from the graph as the earlier ones have left it.

    - `uniform` inserts an edge between two random nodes.
    - `closing` inserts one between the ends of a random edge and a further step, so it closes a
      triangle and favours hubs.
    - `deletion` removes a random edge.
    - `mixed` deletes and inserts in turn, half of the insertions closing, and so keeps the size.
    """

    def __init__(self, graph: Graph, seed: int = 1) -> None:
        self.node_count = graph.node_count
        self._first_rows = graph.undirected
        self._rows: dict[int, list[int]] = {}  # those met so far
        self._edges = edges_of(graph)
        self._count = len(self._edges)
        self._random = random.Random(seed)

    def updates(self, kind: str, count: int) -> Iterator[Update]:
        """Updates of one edge each."""
        if kind not in KINDS:
            raise ValueError(f"There is no kind of update {kind}. They are {', '.join(KINDS)}.")
        turns = ("deletion", "uniform", "deletion", "closing") if kind == "mixed" else (kind,)
        for turn in range(count):
            if (now := turns[turn % len(turns)]) == "deletion":
                yield np.array([self._delete()], np.int32), NO_EDGES
            else:
                yield NO_EDGES, np.array([self._insert(now == "closing")], np.int32)

    def graph(self) -> Graph:
        """After the updates drawn so far."""
        sources, targets = self._edges[: self._count].T.copy()
        return build_graph(self.node_count, sources, targets, symmetric=True)

    def _row(self, node: int) -> list[int]:
        if node not in self._rows:
            self._rows[node] = row(self._first_rows, node).tolist()
        return self._rows[node]

    def _delete(self) -> Edge:
        at = self._random.randrange(self._count)
        one, other = self._edges[at].tolist()
        self._count -= 1
        self._edges[at] = self._edges[self._count]
        self._row(one).remove(other)
        self._row(other).remove(one)
        return one, other

    def _insert(self, closing: bool) -> Edge:
        one, other = self._absent_edge(closing)
        if self._count == len(self._edges):
            self._edges = np.resize(self._edges, (self._count + self._count // 8 + 16, 2))
        self._edges[self._count] = one, other
        self._count += 1
        self._row(one).append(other)
        self._row(other).append(one)
        return one, other

    def _absent_edge(self, closing: bool) -> Edge:
        draw = self._random.randrange
        for _ in range(_MOST_TRIES):
            if closing:
                one, middle = self._edges[draw(self._count)].tolist()[:: 2 * draw(2) - 1]
                other = self._random.choice(self._row(middle))
            else:
                one, other = draw(self.node_count), draw(self.node_count)
            if len(self._row(one)) > len(self._row(other)):
                one, other = other, one
            if one != other and other not in self._row(one):
                return one, other
        raise ValueError("The graph has no room for such an edge. Use a sparser one.")


def edges_of(graph: Graph) -> Int32s:
    """Each undirected edge once, as a row of its two ends."""
    ends = np.column_stack([row_of_each_item(graph.undirected), graph.undirected.items])
    return ends[ends[:, 0] < ends[:, 1]]
