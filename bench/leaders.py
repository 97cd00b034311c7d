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
MODES = ("no attribute", "local")


def questions(name: str, mode: str) -> Iterator[tuple[Question, Attribute | None]]:
    """Of random nodes. The attribute is the node's own class."""
    graph, labels, _ = load(name)
    index, sampling = build(graph, 100)
    holders = (np.flatnonzero(labels == each).astype(np.int32) for each in range(labels.max() + 1))
    attributes = [mark_attribute(graph, index.hierarchy, each) for each in holders]
    for node in np.random.default_rng(1).permutation(graph.node_count)[:QUERIES].tolist():
        attribute = None if mode == "no attribute" else attributes[labels[node]]
        yield Question(index, graph, sampling, node, K), attribute


def ask(question: Question, attribute: Attribute | None, sure: bool) -> Community | None:
    if sure:
        chain = chain_around(question, attribute, Work())
        return chain and search_certainly(question, chain, CERTAINTY, Work())
    if attribute is None:
        return search(question, Work())
    return search_with_attribute(question, attribute, Work())


def faults(question: Question, chain: Chain, size: int) -> Iterator[str]:
    """Of the answer with this many members. A "near" one is within the simulation's error."""
    _, graph, _, node, k = question
    whole = Simulated(graph, np.sort(chain.nodes))
    [own], [own_error] = whole.influence(np.array([node], np.int32), 20_000)
    ahead = np.empty(0, np.int32)
    for level in range(chain.levels[-1], -1, -1):
        nodes = np.sort(chain.nodes[chain.levels >= level])
        if len(nodes) <= k or len(nodes) < size:
            yield from ["too narrow"] * (len(nodes) > size)
            continue
        community, rivals = Simulated(graph, nodes), nodes[nodes != node]
        if len(nodes) == size:
            count = community.count_above(node, rivals, 1 + CERTAINTY.epsilon, k)
            yield "judged"
            if count.estimated >= k:
                yield "wrong" if count.is_sure else "near"
            continue
        # Those ahead in the last community mostly settle it, which spares simulating all members.
        count = community.count_above(node, ahead, 1, k)
        if len(count.surely) < k:
            count = community.count_above(node, rivals, 1, k)
        if count.estimated < k:
            yield "too narrow" if count.is_sure else "near"
            if count.is_sure:
                return
        # Influence only grows with the community, so these may be ahead in all wider ones too.
        ahead = count.surely
        mean, errors = community.influence(ahead, 1000)
        if np.count_nonzero(mean - ERRORS * errors > own + ERRORS * own_error) >= k:
            return


def judge(name: str, mode: str, sure: bool) -> Counter[str]:
    found: Counter[str] = Counter()
    for question, attribute in questions(name, mode):
        answer = ask(question, attribute, sure)
        if chain := chain_around(question, attribute, Work()):
            found.update(set(faults(question, chain, len(answer.nodes) if answer else 0)))
    return found


def fault_rows(names: list[str]) -> Iterator[list[object]]:
    settings = list(product(names, MODES, (False, True)))
    judged = Work().map(lambda _, setting: judge(*setting), None, settings)
    for (name, mode, sure), found in zip(settings, judged, strict=True):
        counts = (found[what] for what in ("judged", "wrong", "too narrow", "near"))
        yield [name, mode, CERTAINTY.epsilon if sure else None, *counts]


def time_rows(names: list[str]) -> Iterator[list[object]]:
    for name, mode in product(names, MODES):
        asked = [partial(ask, *each, True) for each in questions(name, mode)]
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
