"""The widest community in which a node has rank `k` or better.

Without an attribute it is read from the index (the paper's CODU). With one, edges between nodes
that have it weigh more, and the graph is clustered again: the node's whole component (CODR), or
only the community that LORE's score picks, in which case the index speaks for that community and
all that are wider (CODL).

Where the index cannot tell, the samples of its build are drawn again, in ever wider communities
around the node, until `k` members have more influence than the node has in the whole graph.
"""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from coterie.algorithms.characteristic.ancestors import Nesting, common_ancestor, nest
from coterie.algorithms.characteristic.hierarchy import (
    Hierarchy,
    chain_levels,
    chain_of,
    cluster,
    members,
    nest_all,
)
from coterie.algorithms.characteristic.hierarchy_first import Sampling
from coterie.algorithms.characteristic.index import HierarchyIndex
from coterie.algorithms.characteristic.linkage import Emphasis
from coterie.algorithms.characteristic.ranks import rank_along
from coterie.algorithms.runtime.kernel import borrowing, kernel
from coterie.algorithms.runtime.work import Work
from coterie.algorithms.structures.arrays import Csr, Flags, Int32s, Int64s, row_count
from coterie.algorithms.structures.graph import Graph

_FIRST_TRY, _GROWTH = 64, 8  # nodes to sample


class Question(NamedTuple):
    stored: HierarchyIndex
    graph: Graph
    sampling: Sampling  # as when the index was built
    node: int
    k: int


class Community(NamedTuple):
    rank: int
    nodes: Int32s  # in no order
    edge_count: int

    @property
    def density(self) -> float:
        return 2 * self.edge_count / (len(self.nodes) * (len(self.nodes) - 1))


class Attribute(NamedTuple):
    """What all queries with one attribute share."""

    marked: Flags  # by node
    divided: Int64s  # by community: the edges between marked nodes that join its two parts


def mark_attribute(graph: Graph, hierarchy: Hierarchy, holders: Int32s) -> Attribute:
    marked = np.zeros(graph.node_count, np.bool_)
    marked[holders] = True
    divided = np.zeros(len(hierarchy.parent), np.int64)
    _count_divided(graph.undirected, marked, nest_all(hierarchy), divided)
    return Attribute(marked, divided)


def look_up(index: HierarchyIndex, node: int, k: int) -> Community | None:
    """The answer without an attribute, for `k` up to the index's `max_rank`."""
    (offsets, communities), ranks, _ = index.leads
    first, stop = offsets[node : node + 2]
    at = first + np.searchsorted(ranks[first:stop], k, side="right") - 1
    return _community(index.hierarchy, communities[at], ranks[at]) if at >= first else None


def search(question: Question, work: Work) -> Community | None:
    """The answer without an attribute, for any `k`."""
    index, node = question.stored, question.node
    if question.k <= index.max_rank[0]:
        return look_up(index, node, question.k)
    chain = chain_of(index.hierarchy, node)
    led = _widest(question, index.hierarchy, chain, None, work)
    return led and _community(index.hierarchy, *led)


def search_with_attribute(
    question: Question, attribute: Attribute, work: Work, *, weight: float = 9, local: bool = True
) -> Community | None:
    """The answer when an edge between marked nodes counts `weight` times, to a thousandth."""
    hierarchy, edges = question.stored.hierarchy, question.graph.undirected
    chain = chain_of(hierarchy, question.node)
    if not len(chain):
        return None
    part = choose_to_recluster(hierarchy, chain, attribute) if local else int(chain[0])
    plain = search(question, work) if local else None
    if part is None or (plain and len(plain.nodes) >= hierarchy.size[part]):
        return plain

    inside = np.sort(members(hierarchy, part))
    ratio = Fraction(weight).limit_denominator(1000)
    emphasis = Emphasis(attribute.marked[inside], ratio.numerator, ratio.denominator)
    work.stage("clustering again", 0.5)
    again = cluster(induced(edges, inside), work, emphasis)
    chain = chain_of(again, int(np.searchsorted(inside, question.node)))
    led = _widest(question, again, chain, inside, work)
    if led is None:
        return None
    nodes = inside[members(again, led[0])]
    return Community(led[1], nodes, len(induced(edges, nodes).items) // 2)


def choose_to_recluster(hierarchy: Hierarchy, chain: Int32s, attribute: Attribute) -> int | None:
    """The community of a chain with LORE's highest score, the smallest on a tie; None if all are 0.

    The score adds the depth (1 at the root) of every marked edge that the chain divides in or below
    the community, over its size. As in the paper's Example 6, it starts above the innermost one.
    """
    upwards = chain[:-1][::-1]
    depths = np.arange(len(upwards), 0, -1)
    scores = np.cumsum(attribute.divided[upwards] * depths) / hierarchy.size[upwards]
    return int(upwards[scores.argmax()]) if scores.any() else None


def nest_chain(node_count: int, nodes: Int32s, levels: Int32s) -> Nesting:
    """Community `c` is the nodes whose level, ascending, is `c` or more."""
    start = np.searchsorted(levels, np.arange(levels[-1] + 1)).astype(np.int32)
    return nest(node_count, nodes, levels, start, levels)


def induced(edges: Csr, nodes: Int32s) -> Csr:
    """The edges among `nodes`, which are numbered from 0 in that order."""
    # Untouched zeros cost nothing, so a small community does not pay for a large graph.
    number_after = np.zeros(row_count(edges), np.int32)
    number_after[nodes] = np.arange(1, len(nodes) + 1)
    room = int((edges.offsets[nodes + 1] - edges.offsets[nodes]).sum())
    return _keep_numbered(edges, nodes, number_after, room)


def _widest(
    question: Question, hierarchy: Hierarchy, chain: Int32s, numbers: Int32s | None, work: Work
) -> tuple[int, int] | None:
    """The widest community of a chain with the rank asked for, and the rank there.

    `numbers` are the graph's numbers for the hierarchy's nodes, where those differ.
    """
    if not len(chain):
        return None
    index, graph, sampling, node, k = question
    sizes, limit = hierarchy.size[chain], max(_FIRST_TRY, k)
    while True:
        outer = 0 if sizes[0] <= 2 * limit else int(np.count_nonzero(sizes[:-1] > limit))
        nodes, levels = chain_levels(hierarchy, chain[outer:])
        nesting = nest_chain(graph.node_count, nodes if numbers is None else numbers[nodes], levels)
        with work.part(0.5 * len(nodes) / sizes[0]):
            ranks, influence = rank_along(nesting, node, sampling, work)
        # Those above the node's ceiling stay ahead of it in every wider community.
        if outer == 0 or np.count_nonzero(influence > index.leads.ceiling[node]) >= k:
            level = int((ranks <= k).argmax())
            return (int(chain[outer + level]), int(ranks[level])) if ranks[level] <= k else None
        limit = max(_GROWTH * limit, int(sizes[outer - 1]))


def _community(hierarchy: Hierarchy, community: int, rank: int) -> Community:
    return Community(int(rank), members(hierarchy, community), int(hierarchy.weight[community]))


@kernel
def _keep_numbered(edges: Csr, nodes: Int32s, number_after: Int32s, room: int) -> Csr:
    offsets, items = np.zeros(len(nodes) + 1, np.int64), np.empty(room, np.int32)
    count = 0
    for number, node in enumerate(nodes):
        for other in edges.items[edges.offsets[node] : edges.offsets[node + 1]]:
            if number_after[other]:
                items[count] = number_after[other] - 1
                count += 1
        offsets[number + 1] = count
    return Csr(offsets, items[:count])


@borrowing
def _count_divided(edges: Csr, marked: Flags, nesting: Nesting, divided: Int64s) -> None:
    position = nesting.position
    for node in range(len(marked)):
        if marked[node]:
            for other in edges.items[edges.offsets[node] : edges.offsets[node + 1]]:
                if node < other and marked[other]:
                    divided[common_ancestor(nesting, position[node], position[other])] += 1
