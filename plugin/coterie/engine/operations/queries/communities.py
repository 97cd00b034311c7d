"""Truss and clique communities: two indexes that share one kind of tree, and so one query."""

from functools import partial
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from coterie.algorithms import clique, truss
from coterie.algorithms.live.cliques import LiveCliques
from coterie.algorithms.live.truss import LiveTruss
from coterie.algorithms.runtime.work import Work
from coterie.algorithms.structures.arrays import Int32s
from coterie.algorithms.structures.community_tree import (
    CommunityTree,
    communities_at,
    communities_holding,
    members_of,
)
from coterie.engine.calls.live_views import SlotView
from coterie.engine.calls.operation import operation
from coterie.engine.calls.view import GraphView, Nodes
from coterie.engine.options import BuildOptions, EngineOptions, QueryOptions
from coterie.engine.projections.index_kinds import IndexKind, Layer
from coterie.engine.projections.snapshot import Snapshot
from coterie.rows import Community
from coterie.store.communities import Communities


class TrussOptions(BuildOptions):
    write_relationships: bool = Field(
        False, description="Also write each relationship's trussness, which is slow."
    )


class CliqueOptions(EngineOptions, BuildOptions):
    pass


class CommunityOptions(QueryOptions):
    k: int | None = Field(
        None, ge=2, description="The level to answer at; by default, the largest with an answer."
    )


def _browsable(tree: CommunityTree) -> Communities:
    return Communities(tree.parent, tree.last_id, tree.size, tree.level)


def _truss_layer(index: truss.TrussIndex, options: TrussOptions) -> Layer:
    offsets, communities = index.tree.innermost
    innermost = np.full(len(offsets) - 1, -1)
    innermost[np.diff(offsets) > 0] = communities
    return Layer(
        _browsable(index.tree),
        {"truss": innermost, "trussness": index.node_trussness},
        {"trussness": index.edge_trussness} if options.write_relationships else {},
    )


def _truss_statistics(index: truss.TrussIndex) -> dict[str, Any]:
    return {
        "communityCount": len(index.tree.parent),
        "largestTrussness": int(index.tree.level.max(initial=0)),
        "largestCore": int(index.core.max(initial=0)),
    }


def _clique_statistics(index: clique.CliqueIndex) -> dict[str, Any]:
    return {
        "communityCount": len(index.tree.parent),
        "cliqueCount": int(index.clique_count[0]),
        "largestClique": int(index.tree.level.max(initial=0)),
    }


TRUSS = IndexKind(
    name="truss",
    layout=truss.TrussIndex,
    options=TrussOptions,
    build=lambda snapshot, _, work: truss.build_truss_index(snapshot.graph, work),
    check=truss.check_truss_index,
    estimate=lambda snapshot, _: truss.estimate_truss_index(snapshot.graph),
    statistics=_truss_statistics,
    browsable=_truss_layer,
    live=LiveTruss,
)

CLIQUE = IndexKind(
    name="clique",
    layout=clique.CliqueIndex,
    options=CliqueOptions,
    build=lambda snapshot, _, work: clique.build_clique_index(snapshot.graph, work),
    check=clique.check_clique_index,
    estimate=lambda snapshot, _: clique.estimate_clique_index(snapshot.graph),
    statistics=_clique_statistics,
    browsable=lambda index, _: Layer(_browsable(index.tree), {"clique": index.tree.innermost}),
    live=LiveCliques,
)


@operation("community.truss")
def truss_community(graph: GraphView, nodes: Nodes, options: CommunityOptions) -> list[Community]:
    return _holding(graph.for_index(TRUSS), TRUSS, nodes, options.k)


@operation("community.clique")
def clique_community(graph: GraphView, nodes: Nodes, options: CommunityOptions) -> list[Community]:
    return _holding(graph.for_index(CLIQUE), CLIQUE, nodes, options.k)


@operation("community.list")
def list_communities(
    graph: GraphView,
    kind: Literal["truss", "clique"],
    k: Annotated[int, Field(ge=2)],
    options: QueryOptions,
) -> list[Community]:
    declared: IndexKind[Any, Any] = TRUSS if kind == "truss" else CLIQUE
    if isinstance(graph := graph.for_index(declared), SlotView):
        return _live_rows(graph, k, graph.live_index.communities_at(k))
    tree = graph.index(declared).tree
    return _rows(graph, tree, k, communities_at(tree, k))


def _holding(
    graph: GraphView, kind: IndexKind[Any, Any], nodes: Nodes, k: int | None
) -> list[Community]:
    if isinstance(graph, SlotView):
        return _live_rows(graph, *graph.live_index.communities_holding(graph.numbers(nodes), k))
    tree = graph.index(kind).tree
    return _rows(graph, tree, *communities_holding(tree, graph.numbers(nodes), k))


def _rows(graph: GraphView, tree: CommunityTree, k: int, ids: Int32s) -> list[Community]:
    return [
        Community(k, int(tree.size[each]), graph.keys(partial(members_of, tree, each)), graph.stale)
        for each in ids.tolist()
    ]


def _live_rows(graph: SlotView, k: int, handles: Int32s) -> list[Community]:
    """In a stored tree's order: largest first, and ties by their members."""
    index = graph.live_index
    rows = [
        Community(k, index.size(each), graph.keys(partial(index.members, each)), graph.stale)
        for each in handles.tolist()
    ]
    return sorted(rows, key=lambda row: (-row.size, graph.ranked(row.keys))) if rows[1:] else rows


def warm_up(snapshot: Snapshot) -> None:
    for tree in (
        truss.build_truss_index(snapshot.graph, Work()).tree,
        clique.build_clique_index(snapshot.graph, Work()).tree,
    ):
        communities_holding(tree, np.array([0, 1], np.int32), None)
