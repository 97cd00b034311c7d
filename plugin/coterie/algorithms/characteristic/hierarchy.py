"""A forest of communities, each the union of two smaller ones or single nodes.

Communities are numbered in preorder, with trees and siblings in the order of their lowest nodes.
`nodes` lists every node that has an edge, so that community c is
`nodes[start[c]:start[c] + size[c]]`; a single node comes before a community that it joins. The
subtree of c is the communities c to c + size[c] − 2.
"""

from typing import NamedTuple

import numpy as np

from coterie.algorithms.characteristic.ancestors import Nesting, common_ancestor, nest
from coterie.algorithms.characteristic.cluster_rows import Merges
from coterie.algorithms.characteristic.linkage import link
from coterie.algorithms.characteristic.weights import Emphasis
from coterie.algorithms.runtime.kernel import borrowing, kernel
from coterie.algorithms.runtime.work import Work
from coterie.algorithms.structures.arrays import (
    Csr,
    Flags,
    Floats,
    Int32s,
    Int64s,
    check,
    check_array,
    check_range,
    inverse_permutation,
    row_count,
)


class Hierarchy(NamedTuple):
    parent: Int32s  # −1 for a root
    start: Int32s
    size: Int32s
    weight: Int64s  # the edges inside, each counting 1 unless there is an emphasis
    nodes: Int32s
    innermost: Int32s  # by node; −1 for one without an edge


def cluster(
    edges: Csr, work: Work, emphasis: Emphasis | None = None, weights: Floats | None = None
) -> Hierarchy:
    """The average-linkage hierarchy of a graph that lists each edge in both its rows."""
    weights = np.empty(0) if weights is None else weights
    hierarchy = _in_preorder(link(edges, weights, work, emphasis), row_count(edges))
    if emphasis is not None or not len(weights):
        return hierarchy
    divided = count_divided(hierarchy, edges, np.ones(row_count(edges), np.bool_))
    up_to = np.cumsum(divided)
    return hierarchy._replace(weight=up_to[last_ids(hierarchy)] - up_to + divided)


def count_divided(hierarchy: Hierarchy, edges: Csr, marked: Flags) -> Int64s:
    """For each community, the edges between marked nodes that join its two parts."""
    divided = np.zeros(len(hierarchy.parent), np.int64)
    _count_divided(edges, marked, nest_all(hierarchy), divided)
    return divided


def members(hierarchy: Hierarchy, community: int) -> Int32s:
    """A community's nodes, in the order of the row."""
    start = hierarchy.start[community]
    return hierarchy.nodes[start : start + hierarchy.size[community]]


def last_ids(hierarchy: Hierarchy) -> Int32s:
    """The highest number in each community's subtree."""
    return np.arange(len(hierarchy.size), dtype=np.int32) + hierarchy.size - 2


def height(hierarchy: Hierarchy) -> int:
    """The most communities that hold one node."""
    count = len(hierarchy.parent)
    ended = np.bincount(last_ids(hierarchy) + 1, minlength=count + 1)[:count]
    return int(np.cumsum(1 - ended).max(initial=0))


@kernel
def chain_of(hierarchy: Hierarchy, node: int) -> Int32s:
    """The communities that hold a node, outermost first."""
    depth, community = 0, hierarchy.innermost[node]
    while community >= 0:
        depth, community = depth + 1, hierarchy.parent[community]
    chain, community = np.empty(depth, np.int32), hierarchy.innermost[node]
    for level in range(depth - 1, -1, -1):
        chain[level], community = community, hierarchy.parent[community]
    return chain


def nest_all(hierarchy: Hierarchy) -> Nesting:
    """Every community of the hierarchy, under its own number."""
    nodes, start = hierarchy.nodes, hierarchy.start
    # A community starts with a single node, unless the next community starts there too.
    first_size = np.ones(len(start), np.int32)
    nested = np.flatnonzero(start[1:] == start[:-1])
    first_size[nested] = hierarchy.size[nested + 1]
    splits = np.zeros(len(nodes), np.int32)
    splits[start + first_size - 1] = np.arange(len(start))
    return nest(len(hierarchy.innermost), nodes, hierarchy.innermost[nodes], start, splits)


def larger_parts_last(hierarchy: Hierarchy) -> tuple[Hierarchy, Int32s]:
    """The same forest with each community's parts by rising size, and its former numbers."""
    number, start = _renumber_by_size(hierarchy)
    former = inverse_permutation(number)
    nodes, homes = np.empty_like(hierarchy.nodes), hierarchy.innermost[hierarchy.nodes]
    nodes[np.arange(len(nodes)) + (start - hierarchy.start)[homes]] = hierarchy.nodes
    renumbered = np.append(number, np.int32(-1))
    parent, innermost = renumbered[hierarchy.parent[former]], renumbered[hierarchy.innermost]
    size, weight = hierarchy.size[former], hierarchy.weight[former]
    return Hierarchy(parent, start[former], size, weight, nodes, innermost), former


def chain_levels(hierarchy: Hierarchy, chain: Int32s) -> tuple[Int32s, Int32s]:
    """The nodes of `chain[0]`, outermost first, and the last link of the chain that holds each."""
    start, size = hierarchy.start[chain], hierarchy.size[chain]
    stop, levels = start + size, np.arange(len(chain), dtype=np.int32)
    # Along the row of nodes, the level rises to the innermost community and falls again.
    runs = np.diff(np.concatenate([start, stop[::-1]]))
    level = np.repeat(np.concatenate([levels, levels[-2::-1]]), runs)
    order = np.argsort(level, kind="stable")
    return hierarchy.nodes[start[0] : stop[0]][order], level[order]


def check_hierarchy(hierarchy: Hierarchy, node_count: int) -> None:
    """Raise `StorageError` unless the arrays describe a forest laid out as `cluster` does."""
    parent, start, size, weight, nodes, innermost = hierarchy
    count, what = len(parent), "communities"
    for array in (parent, start, size):
        check_array(array, np.int32, count, what)
    check_array(weight, np.int64, count, what)
    check_array(innermost, np.int32, node_count, what)
    check_array(nodes, np.int32, int((innermost >= 0).sum()), what)
    check(((parent >= -1) & (parent < np.arange(count))).all(), what)
    check_range(innermost, -1, count - 1, what)
    check(np.array_equal(np.sort(nodes), np.flatnonzero(innermost >= 0)), what)

    # Each community is exactly its two parts, side by side, and the trees fill the row.
    above = np.concatenate([parent, innermost[nodes]])
    first = np.concatenate([start, np.arange(len(nodes))])
    stop = first + np.concatenate([size, np.ones(len(nodes), np.int64)])
    check((size >= 2).all() and (start[1:] >= start[:-1]).all(), what)
    roots = np.flatnonzero(parent < 0)
    check(np.array_equal(np.append(first[roots], len(nodes)), np.append(0, stop[roots])), what)
    parts = np.lexsort((first, above))[len(roots) :]
    check(np.array_equal(above[parts], np.arange(count).repeat(2)), what)
    left, right = parts[::2], parts[1::2]
    check((first[left] == start).all() and (stop[left] == first[right]).all(), what)
    check((stop[right] == stop[:count]).all(), what)


@borrowing
def _count_divided(edges: Csr, marked: Flags, nesting: Nesting, divided: Int64s) -> None:
    position = nesting.position
    for node in range(len(marked)):
        if marked[node]:
            for other in edges.items[edges.offsets[node] : edges.offsets[node + 1]]:
                if node < other and marked[other]:
                    divided[common_ancestor(nesting, position[node], position[other])] += 1


@kernel
def _renumber_by_size(hierarchy: Hierarchy) -> tuple[Int32s, Int32s]:
    """Each community's number and start, once it follows a smaller sibling."""
    size = hierarchy.size
    number, start = np.empty_like(size), np.empty_like(size)
    for community, above in enumerate(hierarchy.parent):
        if above < 0:
            number[community], start[community] = community, hierarchy.start[community]
        else:
            sibling = size[above] - size[community]
            before = sibling if size[community] + (community > above + 1) > sibling else 0
            number[community] = number[above] + max(before, 1)
            start[community] = start[above] + before
    return number, start


@kernel
def _in_preorder(merges: Merges, node_count: int) -> Hierarchy:
    count = len(merges.left)
    size, weight = np.ones(node_count + count, np.int32), np.zeros(node_count + count, np.int64)
    lowest = np.arange(node_count + count, dtype=np.int32)
    root = np.zeros(node_count, np.int32)  # of the tree whose lowest node this is; 0 for none
    for merge in range(count):
        left, right = merges.left[merge], merges.right[merge]
        size[node_count + merge] = size[left] + size[right]
        weight[node_count + merge] = weight[left] + weight[right] + merges.weight[merge]
        lowest[node_count + merge] = lowest[left]
        root[lowest[left]], root[lowest[right]] = node_count + merge, 0

    tree = Hierarchy(
        np.empty(count, np.int32),
        np.empty(count, np.int32),
        np.empty(count, np.int32),
        np.empty(count, np.int64),
        np.empty(count + np.count_nonzero(root), np.int32),
        -np.ones(node_count, np.int32),
    )
    pending, above = np.empty(node_count, np.int32), np.empty(node_count, np.int32)
    community = position = 0
    for top in root:
        pending[0], above[0], stacked = top, -1, int(top > 0)
        while stacked > 0:
            stacked -= 1
            part = pending[stacked]
            if part < node_count:
                tree.nodes[position], tree.innermost[part] = part, above[stacked]
                position += 1
                continue
            tree.parent[community], tree.start[community] = above[stacked], position
            tree.size[community], tree.weight[community] = size[part], weight[part]
            left, right = merges.left[part - node_count], merges.right[part - node_count]
            if right < node_count <= left:
                left, right = right, left
            pending[stacked], pending[stacked + 1] = right, left
            above[stacked] = above[stacked + 1] = community
            stacked, community = stacked + 2, community + 1
    return tree
