"""`graph.suggest`: projections worth making, judged from samples.

A candidate joins one label's nodes: directly, through what they share, or through something of
their own, such as an order, to what they share. It ranks by how many of them it links, by how much
data stands behind it, and by its clustering. Those who act come before the things acted on.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial
from typing import Any, NamedTuple

from coterie.engine.calls.call import Call
from coterie.engine.calls.operation import operation
from coterie.engine.operations.declaring import default_key
from coterie.engine.operations.estimates import MOST_HOLDERS, Estimate, Surroundings
from coterie.engine.projections.nodes import usable_keys
from coterie.engine.projections.patterns import JoinWork
from coterie.rows import Suggestion
from coterie.store import schema, survey
from coterie.store.database import Database
from coterie.store.filters import Step
from coterie.store.literals import project_call
from coterie.store.pull import pulling
from coterie.store.scope import LabelItem, PatternItem, Scope
from coterie.store.survey import Hop

_MOST_LABELS, _MOST_CANDIDATES = 40, 10
_SURVEYED_NODES = 300
_PULLED_PER_STEP = 200_000
_KEYS_CHECKED = 200_000  # of a larger label, only a constraint vouches for a key
_ONE = 1.05  # a fan-out up to this means one each
_CROWDED_DEGREE, _CROWDED_SHARE = 50, 0.3


class _Candidate(NamedTuple):
    promise: float
    hops: tuple[Hop, ...]


class _Found(NamedTuple):
    description: str
    labels: list[str]
    item: Any
    edge_count: int
    clustering: float
    score: float


@operation("graph.suggest")
def suggest_projections(call: Call) -> list[Suggestion]:
    database, job = call.database, call.job("", remember=False)
    counts = {
        label: schema.count_nodes(database, [label]) for label in schema.labels_in_use(database)
    }
    labels = sorted(counts, key=lambda label: -counts[label])[:_MOST_LABELS]
    found: list[_Found] = []
    with pulling(database, Scope(None, (), "id"), _PULLED_PER_STEP) as puller:
        ids = {label: survey.shuffled_ids(puller.run, label) for label in labels}
        hops = {
            label: survey.find_hops(puller.run, label, ids[label][:_SURVEYED_NODES])
            for label in labels
        }
        candidates = sorted(_candidates(hops, counts), reverse=True)[:_MOST_CANDIDATES]
        for each in candidates:
            job.phase("sampling", 1 / len(candidates))
            work, label = JoinWork(call.claim.limit, job.report), each.hops[0].label
            around = partial(Surroundings, puller, label, ids[label], work=work)
            found += _measure(database, each, around, counts[label])
    found += _two_modes(database, candidates, counts)
    taken, key_of = set(call.entries()), cache(partial(_find_key, database, counts))
    ranked = sorted((each for each in found if each.edge_count), key=lambda each: -each.score)
    return [_row(each, counts, [key_of(label) for label in each.labels], taken) for each in ranked]


def _candidates(hops: dict[str, list[Hop]], counts: dict[str, int]) -> Iterator[_Candidate]:
    def holders(hop: Hop) -> float:
        """How many of the hop's own nodes a node at its other end has."""
        return _links(hop, counts) / max(_back(hop, hops).share * counts.get(hop.other, 1), 1)

    for label, own in hops.items():
        acts = all(hop.outgoing or hop.other == label for hop in own)
        for hop in _one_for_each_type(own):
            promise = math.sqrt(hop.share) * (1.5 if hop.outgoing else 1) * (1.3 if acts else 1)
            if hop.other == label:
                yield _Candidate(2 * promise * math.log1p(_links(hop, counts)), (hop,))
                continue
            onward = _one_for_each_type(hops.get(hop.other, []))
            through = [(hop, last) for last in onward if last.other not in (label, hop.other)]
            for route in [(hop,)] if holders(hop) > _ONE else through:
                if holders(route[-1]) > _ONE:
                    # Where each node has one end, the graph is only separate cliques.
                    overlaps = math.prod(each.fan_out for each in route) > _ONE
                    weight = math.log1p(_links(route[-1], counts)) * (1 if overlaps else 0.4)
                    yield _Candidate(promise * weight, route)


def _one_for_each_type(hops: list[Hop]) -> list[Hop]:
    return list({hop.type: hop for hop in sorted(hops, key=lambda hop: hop.share)}.values())


def _links(hop: Hop, counts: dict[str, int]) -> float:
    return hop.share * hop.fan_out * counts[hop.label]


def _back(hop: Hop, hops: dict[str, list[Hop]]) -> Hop:
    """The same relationships from their other end. If its sample missed them, they are rare."""
    turned = (each for each in hops.get(hop.other, []) if each[1:3] == (hop.type, not hop.outgoing))
    return max(turned, key=lambda each: each.share, default=hop._replace(share=0))


def _measure(
    database: Database, candidate: _Candidate, around: Any, count: int
) -> Iterator[_Found]:
    first, last = candidate.hops[0], candidate.hops[-1]
    types = [hop.type for hop in candidate.hops]
    if first.other == first.label:
        item = PatternItem((Step(first.type, label=first.label),), False, reads_both_ways=True)
        estimate: Estimate = around(item).estimate(item)
        weight = survey.find_weight(database, first.type)
        given: Any = {"type": first.type, "weight": weight} if weight else first.type
        text = f"{first.label} nodes, linked by {first.type}" + f" and weighed by {weight}" * bool(
            weight
        )
    else:
        item = PatternItem(tuple(map(Step, types)), True, reads_both_ways=True)
        surroundings = around(item)
        given = {"shared": types if types[1:] else first.type}
        text = f"{first.label} nodes that share {last.other} nodes, through {' and '.join(types)}"
        if surroundings.has_hubs:
            item, given["maxHolders"] = replace(item, max_holders=MOST_HOLDERS), MOST_HOLDERS
        estimate = surroundings.estimate(item)
        if estimate.mean_degree > min(_CROWDED_DEGREE, max(_CROWDED_SHARE * count, 20)):
            top = 10 if count > 200 else 5
            estimate = surroundings.estimate(replace(item, strength="jaccard", top=top))
            given |= {"strength": "jaccard", "top": top}
            text += f", each linked to the {top} most alike"
    edge_count = math.ceil(round(estimate.mean_degree * count / 2, 6))
    score = candidate.promise * (1 + min(estimate.clustering, 0.3))
    yield _Found(text, [first.label], given, edge_count, estimate.clustering, score)


def _two_modes(
    database: Database, candidates: list[_Candidate], counts: dict[str, int]
) -> Iterator[_Found]:
    """The likeliest actors beside their things, which is the graph to recommend from."""
    for promise, [hop] in (each for each in candidates if len(each.hops) == 1):
        if hop.other != hop.label and hop.other in counts:
            weight = survey.find_weight(database, hop.type)
            yield _Found(
                f"{hop.label} and {hop.other} nodes, linked by {hop.type}, for recommendations",
                [hop.label, hop.other],
                {"type": hop.type, "weight": weight} if weight else hop.type,
                schema.count_relationships(database, [hop.type]),
                0.0,
                0.7 * promise,
            )
            return


def _find_key(database: Database, counts: dict[str, int], label: str) -> str | None:
    unique = schema.unique_properties(database)[label]
    usual = default_key([unique])
    if counts[label] > _KEYS_CHECKED:
        return usual if unique else None
    [space] = Scope((LabelItem(label, usual),), (), usual).spaces
    return next(
        usable_keys(database, space, [usual, *schema.key_candidates(database, space)]), None
    )


def _row(
    found: _Found, counts: dict[str, int], keys: list[str | None], taken: set[str]
) -> Suggestion:
    types = found.item if isinstance(found.item, str) else next(iter(found.item.values()))
    words = [*found.labels, *(types if isinstance(types, list) else [types])]
    stem = re.sub(r"\W+", "_", "_".join(words)).lower()[:100]
    name = next(
        each
        for each in (stem, *(f"{stem}{n}" for n in range(2, len(taken) + 3)))
        if each not in taken
    )
    taken.add(name)
    options: dict[str, Any] = (
        {}
        if "shared" in found.item and isinstance(found.item, dict)
        else {"orientation": "UNDIRECTED"}
    )
    labels: Any = found.labels if found.labels[1:] else found.labels[0]
    description = f"{found.description}."
    if None in keys:
        options["assignKeys"] = True
        description += " They have no key, so this writes a number on each."
    elif keys[1:]:
        labels = [{"label": label, "key": key} for label, key in zip(labels, keys, strict=True)]
    else:
        options["nodeKey"] = keys[0]
    node_count = sum(counts[label] for label in found.labels)
    cypher = project_call(name, labels, found.item, options)
    return Suggestion(description, cypher, node_count, found.edge_count, round(found.clustering, 3))
