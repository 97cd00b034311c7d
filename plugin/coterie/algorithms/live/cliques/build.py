"""Lays out a heap for a graph and fills it, in chunks that can be cancelled."""

import math

import numpy as np

from coterie.algorithms.live.cliques import heap as header
from coterie.algorithms.live.cliques.adjacency import NODE_LENGTH, NUMBER, SLOT
from coterie.algorithms.live.cliques.tables import LEVEL
from coterie.algorithms.live.cliques.updates import add_nodes
from coterie.algorithms.runtime.work import Work
from coterie.algorithms.structures.arrays import Int32s
from coterie.algorithms.structures.cores import decompose_cores
from coterie.algorithms.structures.graph import Graph
from coterie.errors import MemoryLimitError

CORE_BITS_PER_EDGE = 32
MOST_STEPS = 1 << 30  # in one call, which leaves room to count past it
_STEPS_PER_CHUNK = 1 << 22
_REMEDY = "Raise memoryLimit or the worker's --memory, project less, or use the truss index."


def build_heap(graph: Graph, work: Work) -> tuple[Int32s, int]:
    """The heap, with an eighth to spare, and the steps that it took."""
    beside = 32 * graph.node_count + 8 * graph.edge_count

    def require(cells: int) -> None:
        work.require(beside + 4 * cells, "the live clique index", _REMEDY)

    def resized(heap: Int32s, cells: int) -> Int32s:
        require(len(heap) + cells)
        copy = np.empty(min(cells, header.MOST_CELLS), np.int32)
        copy[: heap[header.USED]] = heap[: heap[header.USED]]
        return copy

    cells = 4 * header.HEADER + 24 * graph.node_count + 16 * graph.edge_count
    require(cells)
    work.stage("ordering nodes", 0.1)
    heap = _empty_heap(graph, min(cells, header.MOST_CELLS))
    # A kernel that outgrows the heap by itself holds it twice for a moment.
    heap[header.LIMIT] = min((work.memory_limit - beside) // 8, header.MOST_CELLS)
    heap[header.ALLOWED_STEPS] = MOST_STEPS

    work.stage("listing cliques", 0.9)
    # Read-only arrays would have the kernel compiled again.
    offsets = np.require(graph.undirected.offsets, np.int64, ["C", "W"])
    neighbours = np.require(graph.undirected.items, np.int32, ["C", "W"])
    node = steps = 0
    while node < graph.node_count:
        work.report(node / graph.node_count)
        if heap[header.USED] >= len(heap) - len(heap) // 8:
            heap = resized(heap, len(heap) + len(heap) // 2)
        enough = max(len(heap) - len(heap) // 8, int(heap[header.USED]) + 1)
        heap[header.STEPS] = 0
        heap, node = add_nodes(heap, offsets, neighbours, node, _STEPS_PER_CHUNK, enough)
        steps += int(heap[header.STEPS])
        require(max(len(heap), 2 * int(heap[header.REFUSED])))
        if heap[header.STEPS] > heap[header.ALLOWED_STEPS]:
            raise MemoryLimitError(
                "The graph has more maximal cliques than a live clique index can hold, which is "
                "8 GB of them. Project less, use refresh: 'auto', or use the truss index."
            )
    work.report(1)
    used = int(heap[header.USED])
    return resized(heap, used + used // 8), steps


def _empty_heap(graph: Graph, cells: int) -> Int32s:
    """All nodes, numbered, and no edge."""
    heap = np.zeros(cells, np.int32)
    heap[header.USED], heap[header.ROOT + LEVEL] = header.HEADER, 1

    def take(length: int) -> int:
        heap[header.USED] += length
        return int(heap[header.USED]) - length

    count = graph.node_count
    capacity = count + count // 16
    start = take(NODE_LENGTH * capacity)
    heap[header.NODES : header.NODE_CAPACITY + 1] = start, count, capacity
    nodes = heap[start : start + NODE_LENGTH * count].reshape(count, NODE_LENGTH)
    nodes[:, NUMBER] = count - 1 - decompose_cores(graph.undirected).rank
    nodes[nodes[:, NUMBER], SLOT] = np.arange(count)

    core_count = min(count, math.isqrt(CORE_BITS_PER_EDGE * graph.edge_count))
    width = (core_count + 31) // 32
    heap[header.CORE : header.CORE_WIDTH + 1] = take((core_count + 1) * width), core_count, width
    for table, records in ((header.CLIQUES, count), (header.MEMBERSHIPS, 4 * count)):
        bucket_count = 1 << max(3, records.bit_length())
        heap[table : table + 2] = take(bucket_count), bucket_count
    return heap
