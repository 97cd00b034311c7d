"""Nearest groups on Brightkite, against the paper's three baselines: `python -m bench.groups`.

An argument sets the number of queries for each setting. Each node has one of ten seeded roles, and
each query stands at a random node's location. Every answer is compared with the baselines'.
"""

import sys
import time
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from bench.datasets import read_graph, read_table
from bench.group_baselines import BASELINES
from bench.harness import print_table
from coterie.algorithms.group.region import adjacency_of
from coterie.algorithms.group.role_counts import Demand, build_roles
from coterie.algorithms.group.search import Group, Network, Question, nearest_groups
from coterie.algorithms.group.space import Centre
from coterie.algorithms.group.spatial_index import build_spatial_index
from coterie.algorithms.runtime.work import Work
from coterie.algorithms.structures.arrays import Floats, Int32s, row_of_each_item
from coterie.algorithms.structures.graph import Graph, build_graph
from coterie.algorithms.truss import build_truss_index

ROLE_COUNT = 10
DEFAULT = (6, 3, 3)  # k, roles, members in each
SETTINGS = [
    *((k, 3, 3) for k in (3, 4, 8)),
    *((6, roles, 3) for roles in (1, 9)),
    *((6, 3, each) for each in (1, 9)),
]
SECONDS_PER_BASELINE = 1.0  # for each setting; a slow baseline answers fewer of the queries

Search = Callable[[Network, Question, Work], list[Group]]


def read_brightkite() -> tuple[Graph, Floats, Int32s]:
    """The graph, and each node's point and role. The data's 0/0 stands for an unknown place."""
    graph, keys = read_graph("brightkite")
    table = read_table("brightkite/Brightkite_userLocations.txt.gz").round(2)
    table = table[table[:, 1:].any(axis=1)]
    points = np.full((graph.node_count, 3), np.nan)
    points[np.searchsorted(keys, table[:, 0])] = table[:, [2, 1, 0]] * [1, 1, 0]
    return graph, points, np.random.default_rng(0).integers(0, ROLE_COUNT, len(keys), np.int32)


def build_network(graph: Graph, points: Floats, role: Int32s) -> Network:
    index = build_truss_index(graph, Work())
    spatial_index = build_spatial_index(points, True, index.node_trussness)
    roles = build_roles(np.arange(len(role), dtype=np.int32), role, len(role), ROLE_COUNT)
    return Network(adjacency_of(graph.undirected, index.edge_trussness), spatial_index, roles)


def draw_questions(points: Floats, count: int, k: int, roles: int, each: int) -> list[Question]:
    random = np.random.default_rng(1)
    return [
        Question(
            Centre(x, y, z, geographic=True),
            k,
            truss=True,
            demand=Demand(
                random.permutation(ROLE_COUNT)[:roles].astype(np.int32),
                np.array([each] * roles + [1]),
                anyone=False,
            ),
        )
        for x, y, z in random.choice(points[~np.isnan(points[:, 0])], count).tolist()
    ]


def timed(search: Search, network: Network, question: Question) -> tuple[float, list[object]]:
    """Milliseconds of processor time, and the answer."""
    began = time.process_time()
    groups = search(network, question, Work(1))
    spent = time.process_time() - began
    return 1000 * spent, [(group.radius, group.members.tolist()) for group in groups]


def compare(network: Network, questions: Sequence[Question]) -> list[object]:
    """A baseline's ratio is to our median on those queries that it had the time for."""
    times, answers = zip(*(timed(nearest_groups, network, q) for q in questions), strict=True)
    medians, ratios = [], []
    for baseline in BASELINES.values():
        theirs = []
        for question, expected in zip(questions, answers, strict=True):
            spent, answer = timed(baseline, network, question)
            if answer != expected:
                raise AssertionError(f"{baseline.__name__} disagrees on {question}")
            theirs.append(spent)
            if sum(theirs) > 1000 * SECONDS_PER_BASELINE:
                break
        medians.append(np.median(theirs))
        ratios.append(np.median(theirs) / np.median(times[: len(theirs)]))
    return [answers.count([]), np.median(times), np.percentile(times, 99), *medians, min(ratios)]


def with_far_copies(graph: Graph, points: Floats, role: Int32s, copies: int) -> Network:
    """The network, and as many copies of it, squeezed into the southern Indian Ocean."""
    shifts = graph.node_count * np.arange(copies + 1, dtype=np.int32)[:, None]
    ends = [(end + shifts).ravel() for end in (row_of_each_item(graph.incoming), graph.incoming[1])]
    larger = build_graph(graph.node_count * (copies + 1), ends[0], ends[1], symmetric=True)
    far = points / 20 + [80, -45, 0]
    return build_network(larger, np.vstack([points, *[far] * copies]), np.tile(role, copies + 1))


def growth_rows(network: Network, larger: Network, count: int) -> Iterator[list[object]]:
    points = network.spatial_index.points
    questions = draw_questions(points[points[:, 0] < -60], count, *DEFAULT)  # in the Americas
    for name, asked in (
        ("the defaults", questions),
        ("no answer within 1 km", [q._replace(max_radius=1e3, k=20) for q in questions]),
        ("no answer: k is too large", [q._replace(k=50) for q in questions]),
    ):
        times = [[timed(nearest_groups, each, q)[0] for each in (network, larger)] for q in asked]
        before, after = np.median(times, axis=0)
        yield [name, before, after, after / before]


def main(count: int) -> None:
    graph, points, role = read_brightkite()
    network = build_network(graph, points, role)
    for search in (nearest_groups, *BASELINES.values()):
        search(network, draw_questions(points, 1, 8, 3, 1)[0], Work(1))
    header = ["k", "roles", "of each", "unanswered", "median", "99th percentile"]
    print_table(
        f"Nearest groups on Brightkite: milliseconds, {count} queries for each setting",
        [*header, *BASELINES, "best of these / ours"],
        (
            [*setting, *compare(network, draw_questions(points, count, *setting))]
            for setting in (DEFAULT, *SETTINGS)
        ),
    )
    print_table(
        "The same with ten times as many nodes added far away: median milliseconds",
        ["queries", "before", "after", "ratio"],
        growth_rows(network, with_far_copies(graph, points, role, 10), count),
    )


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 200)
