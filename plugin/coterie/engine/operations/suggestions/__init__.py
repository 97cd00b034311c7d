"""`graph.suggest`: projections worth making, judged from samples."""

import itertools
import re
from functools import cache, partial
from typing import Any

from coterie.engine.calls.call import Call
from coterie.engine.calls.operation import operation
from coterie.engine.operations.declaring import default_key
from coterie.engine.operations.suggestions.candidates import find_candidates
from coterie.engine.operations.suggestions.estimates import Surroundings
from coterie.engine.operations.suggestions.proposals import Proposal, propose, propose_two_modes
from coterie.engine.projections.nodes import usable_keys
from coterie.engine.projections.patterns import JoinWork
from coterie.rows import Suggestion
from coterie.store import schema, survey
from coterie.store.database import Database
from coterie.store.literals import project_call
from coterie.store.pull import Puller
from coterie.store.scope import LabelItem, Scope

_MOST_LABELS, _MOST_CANDIDATES = 40, 10
_SURVEYED_NODES = 300
_PULLED_PER_STEP = 200_000
_KEYS_CHECKED = 200_000  # of a larger label, only a constraint vouches for a key


@operation("graph.suggest")
def suggest_projections(call: Call) -> list[Suggestion]:
    database = call.database
    in_use = schema.labels_in_use(database)
    counts = {label: schema.count_nodes(database, [label]) for label in in_use}
    taken, key_of, rows = set(call.entries()), cache(partial(_find_key, database, counts)), []
    for each in sorted(_proposals(call, counts), key=lambda each: -each.score):
        if each.edge_count:
            keys = [key_of(label) for label in each.labels]
            warning = " They have no key, so this writes a number on each." if None in keys else ""
            taken.add(name := _free_name(each, taken))
            rows.append(
                Suggestion(
                    description=f"{each.description}.{warning}",
                    cypher=_cypher(name, each, keys),
                    node_count=sum(counts[label] for label in each.labels),
                    edge_count=each.edge_count,
                    clustering=round(each.clustering, 3),
                )
            )
    return rows


def _proposals(call: Call, counts: dict[str, int]) -> list[Proposal]:
    database, job, proposals = call.database, call.job("", remember=False), []
    labels = sorted(counts, key=lambda label: -counts[label])[:_MOST_LABELS]
    with Puller.open(database, Scope(None, (), "id"), _PULLED_PER_STEP) as puller:
        ids = {label: survey.shuffled_ids(puller.run, label) for label in labels}
        hops = {
            each: survey.find_hops(puller.run, each, ids[each][:_SURVEYED_NODES]) for each in ids
        }
        candidates = sorted(find_candidates(hops, counts), reverse=True)[:_MOST_CANDIDATES]
        for each in candidates:
            job.phase("sampling", 1 / len(candidates))
            work, label = JoinWork(call.claim.limit, job.report), each.hops[0].label
            sample = partial(Surroundings, puller, label, ids[label], work=work)
            proposals.append(propose(database, each, sample, counts[label]))
    for each in candidates:
        first, *others = each.hops
        if not others and first.other != first.label and first.other in counts:
            return [*proposals, propose_two_modes(database, each)]
    return proposals


def _find_key(database: Database, counts: dict[str, int], label: str) -> str | None:
    unique = schema.unique_properties(database)[label]
    usual = default_key([unique])
    if counts[label] > _KEYS_CHECKED:
        return usual if unique else None
    [space] = Scope((LabelItem(label, usual),), (), usual).spaces
    return next(
        usable_keys(database, space, [usual, *schema.key_candidates(database, space)]), None
    )


def _free_name(proposal: Proposal, taken: set[str]) -> str:
    stem = re.sub(r"\W+", "_", "_".join(proposal.labels + proposal.types)).lower()[:100]
    names = itertools.chain([stem], (f"{stem}{number}" for number in itertools.count(2)))
    return next(name for name in names if name not in taken)


def _cypher(name: str, proposal: Proposal, keys: list[str | None]) -> str:
    options: dict[str, Any] = {} if proposal.is_shared else {"orientation": "UNDIRECTED"}
    labels: Any = proposal.labels if keys[1:] else proposal.labels[0]
    if None in keys:
        options["assignKeys"] = True
    elif keys[1:]:
        labels = [{"label": label, "key": key} for label, key in zip(labels, keys, strict=True)]
    else:
        options["nodeKey"] = keys[0]
    return project_call(name, labels, proposal.item, options)
