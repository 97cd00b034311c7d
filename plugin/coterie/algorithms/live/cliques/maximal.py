"""The maximal cliques: storing one, and finding one around any clique.

No node lists its cliques, which in a dense graph would double the memory. A clique is instead
extended greedily in the graph, and the result is looked up. Cliques are passed as the first `size`
of an ascending array that has room for the largest.
"""

from coterie.algorithms.clique.bits import lowest_bit
from coterie.algorithms.live.cliques.adjacency import adjacent, core_row, degree, row_from
from coterie.algorithms.live.cliques.communities import count_node, drop_community
from coterie.algorithms.live.cliques.heap import (
    CLIQUES,
    CORE_COUNT,
    CORE_WIDTH,
    LARGEST,
    ROOT,
    SIBLINGS,
    STEPS,
    allocate,
    push,
    release,
    unlink,
)
from coterie.algorithms.live.cliques.routines import routine
from coterie.algorithms.live.cliques.tables import (
    CHAIN,
    CLIQUE_NODES,
    DIGEST,
    FIRST_CLIQUE,
    LEVEL,
    MIXER,
    PARENT,
    WEIGHT,
    bucket,
    enter,
    withdraw,
)
from coterie.algorithms.structures.arrays import Int32s, Int64s


@routine
def insert_sorted(nodes: Int64s, size: int, node: int) -> int:
    """Returns the new size."""
    place = size
    while place and nodes[place - 1] > node:
        nodes[place] = nodes[place - 1]
        place -= 1
    nodes[place] = node
    return size + 1


@routine
def copy_without(nodes: Int64s, size: int, node: int, face: Int64s) -> None:
    for place in range(size - 1):
        face[place] = nodes[place + (nodes[place] >= node)]


@routine
def _digest(nodes: Int64s, size: int) -> int:
    mixed = 0
    for place in range(size):
        mixed = (mixed + nodes[place] + 1) * MIXER
    return mixed >> 32


@routine
def find_clique(heap: Int32s, nodes: Int64s, size: int) -> int:
    digest = _digest(nodes, size)
    clique = heap[bucket(heap, CLIQUES, digest, size)]
    heap[STEPS] += 8
    while clique:
        if heap[clique + DIGEST] == digest and heap[clique + LEVEL] == size:
            same = 0
            while same < size and heap[clique + CLIQUE_NODES + same] == nodes[same]:
                same += 1
            if same == size:
                break
        clique = heap[clique + CHAIN]
    return clique


@routine
def store_clique(heap: Int32s, nodes: Int64s, size: int, community: int) -> int:
    clique = allocate(heap, CLIQUE_NODES + size)
    heap[clique + PARENT], heap[clique + LEVEL] = community, size
    heap[clique + DIGEST], heap[LARGEST] = _digest(nodes, size), max(heap[LARGEST], size)
    enter(heap, CLIQUES, clique)
    push(heap, community + FIRST_CLIQUE, clique, SIBLINGS)
    for place in range(size):
        heap[clique + CLIQUE_NODES + place] = nodes[place]
        count_node(heap, community, nodes[place], 1)
    while community != ROOT:
        heap[community + WEIGHT] += 1
        community = heap[community + PARENT]
    return clique


@routine
def discard_clique(heap: Int32s, clique: int) -> None:
    """Communities that it leaves empty go too."""
    community, size = heap[clique + PARENT], heap[clique + LEVEL]
    for place in range(size):
        count_node(heap, community, heap[clique + CLIQUE_NODES + place], -1)
    withdraw(heap, CLIQUES, clique)
    unlink(heap, community + FIRST_CLIQUE, clique, SIBLINGS)
    release(heap, clique, CLIQUE_NODES + size)
    while community != ROOT:
        parent = heap[community + PARENT]
        heap[community + WEIGHT] -= 1
        if not heap[community + WEIGHT]:
            drop_community(heap, community)
        community = parent


@routine
def enclosing_clique(heap: Int32s, nodes: Int64s, size: int) -> int:
    """A stored clique that holds these nodes. If 0, they are maximal, and `nodes` is unchanged."""
    least = looked_up = 0
    if nodes[size - 1] < heap[CORE_COUNT]:
        size, least = _extend_in_core(heap, nodes, size), heap[CORE_COUNT]
        clique, looked_up = find_clique(heap, nodes, size), size
        if clique:
            return clique
    while True:
        least = _next_common_neighbour(heap, nodes, size, least)
        if least < 0:
            return find_clique(heap, nodes, size) if size > looked_up else 0
        size = insert_sorted(nodes, size, least)


@routine
def _extend_in_core(heap: Int32s, nodes: Int64s, size: int) -> int:
    width, candidates = heap[CORE_WIDTH], core_row(heap, heap[CORE_COUNT])  # the spare row
    for word in range(width):
        heap[candidates + word] = -1
    for place in range(size):
        _keep_neighbours(heap, nodes[place], candidates)
    for word in range(width):
        while heap[candidates + word]:
            node = 32 * word + lowest_bit(heap[candidates + word])
            size = insert_sorted(nodes, size, node)
            _keep_neighbours(heap, node, candidates)
    heap[STEPS] += size * (1 + width // 64)
    return size


@routine
def _keep_neighbours(heap: Int32s, node: int, candidates: int) -> None:
    neighbours = core_row(heap, node)
    for word in range(heap[CORE_WIDTH]):
        heap[candidates + word] &= heap[neighbours + word]


@routine
def _next_common_neighbour(heap: Int32s, nodes: Int64s, size: int, least: int) -> int:
    """The first from `least` upwards, or −1."""
    rarest = nodes[0]
    for place in range(1, size):
        if degree(heap, nodes[place]) < degree(heap, rarest):
            rarest = nodes[place]
    start, stop = row_from(heap, rarest, least)
    own = 0
    for cell in range(start, stop):
        candidate = heap[cell]
        while own < size - 1 and nodes[own] < candidate:
            own += 1
        if nodes[own] != candidate:
            place = size - 1
            while place >= 0 and (
                nodes[place] == rarest or adjacent(heap, nodes[place], candidate)
            ):
                place -= 1
            heap[STEPS] += size - place
            if place < 0:
                return candidate
    return -1
