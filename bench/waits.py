"""Projecting, checking and building with write-back, beside another checkout and beside floors.

`COTERIE_BASELINE=../other python -m bench.waits [GRAPH]`

Each checkout has a server of its own, with a copy of one database, and they take turns.
"""

import contextlib
import shutil
import statistics
import sys
import tempfile
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import neo4j

import coterie_loaders
from bench import floors
from bench.datasets import EDGE_FILES, data_file
from bench.harness import THIS_CHECKOUT, Measured, baseline_checkout, measure, print_table
from bench.servers import server_of
from coterie.server.home import Home

_ROUNDS = 8  # the first meets a server that has just started

Times = dict[str, float]


def one_round(driver: neo4j.Driver) -> Iterator[tuple[str, float]]:
    def call(procedure: str) -> Measured[neo4j.EagerResult]:
        """In Cypher, since this checkout's client may ask for columns that the other lacks."""
        return measure(partial(driver.execute_query, f"CALL coterie.{procedure}"), 1)

    call("graph.drop('g', false)")
    projected = call("graph.project('g', 'Node', 'LINK', {orientation: 'UNDIRECTED'})")
    yield "`graph.project`", projected.seconds
    call("internal.retain([])")  # ends every watch, as a restart does
    checked = call("graph.list('g')")
    assert checked.value.records[0]["stale"] is False
    yield "the check after a restart", checked.seconds
    for kind in ("truss", "clique"):
        yield f"{kind} build with write-back", call(f"index.build('g', '{kind}')").seconds


def take_turns(drivers: Sequence[neo4j.Driver]) -> list[Times]:
    """One round on each server, step by step."""
    steps = list(zip(*map(one_round, drivers), strict=True))
    return [dict(each) for each in zip(*steps, strict=True)]


def rows(rounds: list[list[Times]], least: Times | None) -> Iterator[list[object]]:
    for step in rounds[0][0]:
        ours, *other = (
            statistics.median(times[step] for times in each) for each in zip(*rounds, strict=True)
        )
        beside = [other[0], ours / other[0]] if other else [None, None]
        yield [step, ours, *beside, *([least[step], ours / least[step]] if least else [])]


def print_rounds(name: str, rounds: list[list[Times]], least: list[Times]) -> None:
    header = ["step", "seconds", "baseline", "ratio"]
    print_table(f"Just after the start, {name}", header, rows(rounds[:1], None))
    floor = {step: statistics.median(each[step] for each in least) for step in least[0]}
    print_table(f"Once warm, {name}", [*header, "floor", "ratio"], rows(rounds[1:], floor))


def main(name: str = "com-dblp") -> None:
    checkouts = [THIS_CHECKOUT, *filter(None, [baseline_checkout()])]
    with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as stack:
        homes = [Home(Path(folder, str(place))) for place in range(len(checkouts))]
        with server_of(THIS_CHECKOUT, homes[0]) as driver:
            coterie_loaders.load(driver, data_file(EDGE_FILES[name]))
        for home in homes[1:]:
            shutil.copytree(homes[0].neo4j / "data", home.neo4j / "data")
            shutil.copy(homes[0].password_file, home.password_file)
        drivers = [stack.enter_context(each) for each in map(server_of, checkouts, homes)]
        rounds, least = [], []
        for _ in range(_ROUNDS):
            rounds.append(take_turns(drivers))
            least.append(dict(zip(rounds[0][0], floors.measure_all(drivers[0]), strict=True)))
        print_rounds(name, rounds, least[1:])


if __name__ == "__main__":
    main(*sys.argv[1:])
