"""Nearest groups: the truss index, and the nodes' locations and roles as they are now."""

import math
from functools import partial
from typing import Annotated, Any, Literal, Self, cast

import numpy as np
from neo4j.spatial import CartesianPoint, Point
from pydantic import BeforeValidator, Field, model_validator

from coterie.algorithms.group.region import adjacency_of
from coterie.algorithms.group.role_counts import Demand, build_roles
from coterie.algorithms.group.search import Network, Question, nearest_groups
from coterie.algorithms.group.space import Centre
from coterie.algorithms.live.truss import LiveTruss
from coterie.algorithms.runtime.work import Work
from coterie.algorithms.truss import TrussIndex
from coterie.engine.calls.live_views import SlotView
from coterie.engine.calls.nodes import NodeReference
from coterie.engine.calls.operation import operation
from coterie.engine.calls.view import GraphView
from coterie.engine.operations.queries.communities import TRUSS
from coterie.engine.options import Name, QueryOptions, ThreadOptions, coerce
from coterie.engine.projections.snapshot import Snapshot
from coterie.engine.properties.locations import (
    GEOGRAPHIC,
    SEVERAL,
    SYSTEMS,
    Locations,
    coordinates_of,
    points_in,
)
from coterie.engine.properties.roles import RoleTable
from coterie.errors import InputError
from coterie.rows import Group

MOST_ROLES = 1000

RoleCount = Annotated[int, Field(ge=1), BeforeValidator(partial(coerce, int))]


class GroupOptions(QueryOptions, ThreadOptions):
    k: int = Field(3, ge=1, description="How tight the group is: the k of its k-truss or k-core.")
    cohesion: Literal["truss", "core"] = Field(
        "truss", description="'truss': k − 2 triangles on each edge. 'core': k neighbours each."
    )
    roles: dict[str, RoleCount] = Field(
        {}, max_length=MOST_ROLES, description="The least number of members in each role."
    )
    role_property: Name = Field("role", description="Holds a node's role, or a list of them.")
    location_property: Name = Field("location", description="Holds a node's point.")
    min_size: int = Field(1, ge=1, description="The least number of members.")
    allow_others: bool = Field(False, description="Let in nodes without a requested role too.")
    max_radius: float | None = Field(
        None, ge=0, description="Look no farther; in metres for WGS-84 points."
    )

    @model_validator(mode="after")
    def _check_k(self) -> Self:
        if self.cohesion == "truss" and self.k < 2:
            raise ValueError("A truss has a k of at least 2. Raise k, or use cohesion: 'core'.")
        return self


@operation("group.nearest")
def nearest(graph: GraphView, point: Any, options: GroupOptions) -> list[Group]:
    graph, is_truss = graph.for_index(TRUSS), options.cohesion == "truss"
    index: TrussIndex | LiveTruss
    if isinstance(graph, SlotView):
        index = cast(LiveTruss, graph.live_index)
        adjacency, node_count = index.rows, graph.numbering.node_count
    else:
        index, node_count = graph.index(TRUSS), graph.arrays.node_count
        adjacency = adjacency_of(graph.arrays.undirected, index.edge_trussness)
    if not node_count:
        return []
    locations, centre = _locate(graph, point, options.location_property)
    wanted: list[int] = []
    if options.roles:
        table = graph.column(options.role_property).view(RoleTable)
        if not options.roles.keys() <= table.number_of.keys():
            return []
        roles, wanted = table.roles, [table.number_of[name] for name in options.roles]
    else:
        nobody = np.empty(0, np.int32)
        roles = graph.cached("no roles", partial(build_roles, nobody, nobody, len(index.core), 0))
    demand = Demand(
        np.array(wanted, np.int32),
        np.array([*options.roles.values(), options.min_size], np.int64),
        anyone=options.allow_others or not wanted,
    )
    levels = index.node_trussness if is_truss else index.core
    spatial_index = locations.spatial_index(options.cohesion, levels, isinstance(index, LiveTruss))
    max_radius = math.inf if options.max_radius is None else float(options.max_radius)
    groups = nearest_groups(
        Network(adjacency, spatial_index, roles),
        Question(centre, options.k, is_truss, demand, max_radius),
        graph.work(options),
    )
    rows = [
        Group(
            radius,
            len(members),
            dict(zip(options.roles, counts, strict=True)),
            graph.keys(members.view),
            graph.stale,
        )
        for radius, members, counts in groups
    ]
    if isinstance(graph, SlotView) and rows[1:]:  # slots are not in the order of their keys
        firsts = [graph.ranked(graph.numbering.in_order(each.members)[:1]) for each in groups]
        return [rows[at] for at in sorted(range(len(rows)), key=firsts.__getitem__)]
    return rows


def _locate(graph: GraphView, point: object, name: str) -> tuple[Locations, Centre]:
    column = graph.column(name)
    locations = column.view(Locations)
    if not locations.systems:
        node = next(at for at, value in enumerate(column.values) if value is not None)
        raise InputError(
            f"The property '{name}' holds no points: node {graph.key(node)!r} has "
            f"{column.values[node]!r:.80}. Store point({{latitude: …, longitude: …}}) or "
            "point({x: …, y: …}) in it, or name another as locationProperty."
        )
    if SEVERAL in locations.systems:
        node = int(np.argmax(locations.srids == SEVERAL))
        raise InputError(
            f"Node {graph.key(node)!r} has {len(points_in(column.values[node]))} points in "
            f"'{name}', and a location is one. Remove the others, or choose among them with a "
            "`where` on the path's step."
        )
    if len(locations.systems) > 1:
        samples = " and ".join(
            f"{SYSTEMS[srid]} (node {graph.key(int(np.argmax(locations.srids == srid)))!r})"
            for srid in sorted(locations.systems)
        )
        raise InputError(
            f"The property '{name}' mixes coordinate systems, between which there is no "
            f"distance: {samples}. Store every location in one of them."
        )
    [srid] = locations.systems
    if isinstance(point, NodeReference | str | int | float | dict) or (
        point is None and graph.skips_missing
    ):
        node = graph.number(point)
        if not locations.srids[node]:
            raise InputError(
                f"Node {graph.key(node)!r} has no point in '{name}'. Give it one, or pass a point."
            )
        [point] = points_in(column.values[node])
    return locations, _centre(point, srid, name)


def _centre(point: object, srid: int, name: str) -> Centre:
    if not isinstance(point, Point) or point.srid not in SYSTEMS:
        shown = "null" if point is None else f"{point!r:.80}"
        raise InputError(
            f"{shown} is no point. Pass one such as point({{latitude: 55.6, longitude: 13.0}}), "
            "which in Python is neo4j.spatial.WGS84Point((13.0, 55.6)), or a node or its key."
        )
    if point.srid != srid:
        raise InputError(
            f"The point is in the coordinate system {SYSTEMS[point.srid]}, and the nodes' "
            f"'{name}' is in {SYSTEMS[srid]}. Pass a {SYSTEMS[srid]} point."
        )
    centre = Centre(*coordinates_of(point), srid in GEOGRAPHIC)
    if not all(map(math.isfinite, point)) or (centre.geographic and abs(centre.y) > 90):
        raise InputError(
            f"There is no place at {tuple(point)}. Give finite coordinates, and for WGS-84 the "
            "longitude first and then a latitude between -90 and 90."
        )
    return centre


def warm_up(snapshot: Snapshot) -> None:
    adjacency, count = snapshot.graph.undirected, snapshot.graph.node_count
    points = np.fromiter((CartesianPoint((node, 0)) for node in range(count)), object)
    # Overstated levels only prune less, and spare compiling the truss index here too.
    levels, trussness = np.full(count, 3, np.int32), np.full(len(adjacency.items), 3, np.int32)
    spatial_index = Locations(points).spatial_index("truss", levels)
    roles = RoleTable(np.full(count, "cook", object)).roles
    network = Network(adjacency_of(adjacency, trussness), spatial_index, roles)
    demand = Demand(np.zeros(1, np.int32), np.ones(2, np.int64), anyone=False)
    nearest_groups(network, Question(Centre(0.0, 0.0, 0.0, False), 3, True, demand), Work())
