"""Characteristic communities with and without `epsilon`, judged by forward simulation.

python -m bench.leaders [--times] [cora-cod] [pubmed]

An answer is *wrong* if k members have over 1 + ε times the node's influence, and *too narrow* if
fewer than k have more than the node in some wider community. No row can be too narrow as well.
Answers of at most k members cannot be wrong, and are not counted as judged.
"""

import sys
from collections import Counter
from collections.abc import Iterator
from functools import partial
from itertools import product

import numpy as np

from bench.characteristic import build, load
from bench.forward import ERRORS, Simulated
from bench.harness import measure, print_table
from coterie.algorithms.characteristic.certain import (
    Certainty,
    Chain,
    chain_around,
    search_certainly,
)
from coterie.algorithms.characteristic.search import (
    Attribute,
    Community,
    Question,
    mark_attribute,
    search,
    search_with_attribute,
)
from coterie.algorithms.runtime.work import Work

K, QUERIES = 5, 100
CERTAINTY = Certainty(epsilon=0.05, delta=0.01)
MODES = ("no attribute", "local", "global")


def questions(name: str, mode: str, count: int) -> Iterator[tuple[Question, Attribute | None]]:
    """Of random nodes. The attribute is the node's own class."""
    graph, labels, _ = load(name)
    index, sampling = build(graph, 100)
    holders = (np.flatnonzero(labels == each).astype(np.int32) for each in range(labels.max() + 1))
    attributes = [mark_attribute(graph, index.hierarchy, each) for each in holders]
    for node in np.random.default_rng(1).permutation(graph.node_count)[:count].tolist():
        attribute = None if mode == "no attribute" else attributes[labels[node]]
        yield Question(index, graph, sampling, node, K), attribute


def ask(question: Question, attribute: Attribute | None, mode: str, sure: bool) -> Community | None:
    if sure:
        chain = chain_around(question, attribute, Work(), local=mode == "local")
        return chain and search_certainly(question, chain, CERTAINTY, Work())
    if attribute is None:
        return search(question, Work())
    return search_with_attribute(question, attribute, Work(), local=mode == "local")


def faults(question: Question, chain: Chain, size: int) -> Iterator[str]:
    """Of the answer with this many members. A "near" one is within the simulation's error."""
    _, graph, _, node, k = question
    whole = Simulated(graph, np.sort(chain.nodes))
    [own], [own_error] = whole.influence(np.array([node], np.int32), 20_000)
    best = np.empty(0, np.int32)
    for level in range(chain.levels[-1], -1, -1):
        nodes = np.sort(chain.nodes[chain.levels >= level])
        if len(nodes) <= k or len(nodes) < size:
            yield from ["too narrow"] * (len(nodes) > size)
            continue
        community, rivals = Simulated(graph, nodes), nodes[nodes != node]
        if len(nodes) == size:
            ratio, error, best = community.kth_over_own(node, rivals, k, 1 + CERTAINTY.epsilon)
            yield "judged"
            if (excess := ratio - 1 - CERTAINTY.epsilon) > 0:
                yield "wrong" if excess > ERRORS * error else "near"
            continue
        # Those who led the last community mostly settle it, which spares simulating all members.
        ratio, error, _ = community.kth_over_own(node, best, k, 1) if len(best) else (0, 0, best)
        if ratio - ERRORS * error <= 1:
            ratio, error, best = community.kth_over_own(node, rivals, k, 1)
        if ratio <= 1:
            yield "too narrow" if 1 - ratio > ERRORS * error else "near"
        # Influence only grows with the community, so these may be ahead in all wider ones too.
        mean, errors = community.influence(best, 2000)
        if np.count_nonzero(mean - ERRORS * errors > own + ERRORS * own_error) >= k:
            return


def judge(name: str, mode: str, sure: bool, count: int = QUERIES) -> Counter[str]:
    found: Counter[str] = Counter()
    for question, attribute in questions(name, mode, count):
        answer = ask(question, attribute, mode, sure)
        if chain := chain_around(question, attribute, Work(), local=mode == "local"):
            found.update(set(faults(question, chain, len(answer.nodes) if answer else 0)))
    return found


def fault_rows(names: list[str]) -> Iterator[list[object]]:
    for name, mode, sure in product(names, MODES, (False, True)):
        found = judge(name, mode, sure)
        counts = (found[what] for what in ("judged", "wrong", "too narrow", "near"))
        yield [name, mode, CERTAINTY.epsilon if sure else None, *counts]


def time_rows(names: list[str]) -> Iterator[list[object]]:
    for name, mode in product(names, MODES[:2]):
        asked = [partial(ask, *each, mode, True) for each in questions(name, mode, QUERIES)]
        asked[0]()
        times = [1000 * measure(each, repeats=1).seconds for each in asked]
        yield [name, mode, *np.percentile(times, [50, 90, 100]).tolist()]


def main(arguments: list[str]) -> None:
    names = [each for each in arguments if each != "--times"] or ["cora-cod", "pubmed"]
    header = ["graph", "mode", "median", "90th percentile", "worst"]
    print_table(f"Milliseconds for a query at ε = {CERTAINTY.epsilon}", header, time_rows(names))
    if "--times" not in arguments:
        header = ["graph", "mode", "epsilon", "judged", "wrong", "too narrow", "too near to tell"]
        print_table(f"Answers for {QUERIES} random nodes at k = {K}", header, fault_rows(names))


if __name__ == "__main__":
    main(sys.argv[1:])
