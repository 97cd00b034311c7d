"""The stored index: the hierarchy, where each node leads in it, and how that was sampled."""

from typing import NamedTuple

import numpy as np

from coterie.algorithms.characteristic.batches import BATCH_BYTES_PER_VISIT
from coterie.algorithms.characteristic.hierarchy import (
    Hierarchy,
    check_hierarchy,
    cluster,
    last_ids,
)
from coterie.algorithms.characteristic.hierarchy_first import Sampling
from coterie.algorithms.characteristic.linkage import linkage_bytes
from coterie.algorithms.characteristic.partner_chain import chain_bytes
from coterie.algorithms.characteristic.ranks import Leads, find_leads, standings_bytes
from coterie.algorithms.characteristic.region import region_bytes
from coterie.algorithms.characteristic.tallies import BYTES_PER_TALLY, VISITS_PER_CHUNK
from coterie.algorithms.runtime.work import Work
from coterie.algorithms.structures.arrays import (
    Int64s,
    check,
    check_array,
    check_csr,
    check_range,
    row_of_each_item,
)
from coterie.algorithms.structures.graph import Graph


class HierarchyIndex(NamedTuple):
    hierarchy: Hierarchy
    leads: Leads
    max_rank: Int64s  # one value


def build_hierarchy_index(
    graph: Graph, sampling: Sampling, max_rank: int, work: Work
) -> HierarchyIndex:
    clustering_share = 15 / (15 + sampling.per_node)
    work.stage("clustering", clustering_share)
    hierarchy = cluster(graph.undirected, work, weights=graph.undirected_weights)
    with work.part(1 - clustering_share):
        leads = find_leads(hierarchy, sampling, max_rank, work)
    return HierarchyIndex(hierarchy, leads, np.array([max_rank], np.int64))


def without_ranks(index: HierarchyIndex) -> HierarchyIndex:
    """The hierarchy alone, for searching with other samples than those of the build."""
    unknown = np.broadcast_to(np.iinfo(np.int64).max, len(index.leads.ceiling))
    leads = index.leads._replace(ceiling=unknown)
    return HierarchyIndex(index.hierarchy, leads, np.zeros(1, np.int64))


def estimate_hierarchy_index(
    graph: Graph, samples_per_node: int, max_rank: int, threads: int
) -> tuple[int, int]:
    """A build's peak bytes. The upper figure is for a hierarchy as skewed as a star's."""
    count = graph.node_count
    clustering = linkage_bytes(count, graph.edge_count, graph.weights is not None)
    degrees = np.diff(graph.undirected.offsets)
    region = region_bytes(int(np.count_nonzero(degrees)), len(graph.incoming.items))
    ranks = min(max_rank, int(degrees.max(initial=0)) + 1)
    ranking = standings_bytes(int(np.count_nonzero(degrees)), ranks) + region
    in_flight = 2 * threads * (VISITS_PER_CHUNK + 2 * count)
    tallies = min(count * count, 2 * count * samples_per_node + in_flight)
    most = standings_bytes(count, min(max_rank, count)) + BYTES_PER_TALLY * tallies
    most += threads * BATCH_BYTES_PER_VISIT * count
    chained = clustering + chain_bytes(count, graph.edge_count)
    return max(clustering, ranking), max(chained, ranking, most + region)


def check_hierarchy_index(index: HierarchyIndex, graph: Graph) -> None:
    """Raise `StorageError` for anything that could mislead a kernel."""
    hierarchy, (communities, rank, ceiling), max_rank = index
    check_hierarchy(hierarchy, graph.node_count)
    check_array(max_rank, np.int64, 1, "ranks")
    check_csr(communities, graph.node_count, len(hierarchy.parent), "ranks")
    check_array(rank, np.int32, len(communities.items), "ranks")
    check_array(ceiling, np.int64, graph.node_count, "ranks")
    check_range(rank, 1, max_rank[0], "ranks")
    innermost, led = hierarchy.innermost[row_of_each_item(communities)], communities.items
    check(((led <= innermost) & (innermost <= last_ids(hierarchy)[led])).all(), "ranks")
