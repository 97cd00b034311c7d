"""Make a snapshot from the user's data."""

from functools import partial

import numpy as np

from coterie.algorithms.structures.arrays import Floats, Int32s
from coterie.algorithms.structures.graph import Graph
from coterie.algorithms.structures.join import BYTES_PER_PAIR
from coterie.algorithms.structures.links import Links, unite_links
from coterie.engine.projections.declaration import Projection
from coterie.engine.projections.keys import Keys, LabelledKeys
from coterie.engine.projections.nodes import NoKeyError, pull_nodes
from coterie.engine.projections.patterns import JoinWork, join_pattern
from coterie.engine.projections.snapshot import Snapshot
from coterie.engine.resources.memory import Claim
from coterie.errors import InputError
from coterie.store import schema
from coterie.store.database import Database, Progress
from coterie.store.ids import NumberedIds
from coterie.store.packed import PackedPuller, packed_or_plain
from coterie.store.pull import HEAVIEST, Number, Puller
from coterie.store.scope import PatternItem, Scope, TypeItem

# The peak of a pull, per node and per relationship in scope.
_NODE_BYTES, _RELATIONSHIP_BYTES = 160, 64
# Of nodes, and of relationships: kernels number twice as many clusters or arcs in 32 bits.
MOST_ENTITIES = 2**30 - 1


def pull_snapshot(
    database: Database,
    projection: Projection,
    scope: Scope,
    claim: Claim,
    progress: Progress,
    is_new: bool = False,
) -> Snapshot:
    """A projection that `is_new` is on trial.

    Its paths must end inside it, and the caller gets the `NoKeyError`, to try other keys.
    """

    def pull(is_packed: bool) -> tuple[Keys | LabelledKeys, list[Links]]:
        with (PackedPuller if is_packed else Puller).open(database, scope) as puller:
            return _pull_links(puller, projection, claim, progress, must_end_inside=is_new)

    try:
        keys, parts = packed_or_plain(database, pull)
    except NoKeyError as error:
        raise error if is_new else error.explained(database) from None
    labels = scope.label_names or schema.labels_in_use(database)
    return assemble_snapshot(projection, keys, parts, labels)


def assemble_snapshot(
    projection: Projection, keys: Keys | LabelledKeys, parts: list[Links], labels: list[str]
) -> Snapshot:
    graph = unite_links(len(keys), parts)
    if projection.probability is not None:
        same = np.full(len(graph.incoming.items), float(projection.probability))
        graph = Graph(graph.arcs._replace(chance=same, weight=same), graph.symmetric, graph.weights)
    return Snapshot(keys, graph, labels, sum(len(part.sources) for part in parts))


def _pull_links(
    puller: Puller, projection: Projection, claim: Claim, progress: Progress, must_end_inside: bool
) -> tuple[Keys | LabelledKeys, list[Links]]:
    held, items, parts = check_size(puller), puller.scope.edges, []
    claim.reserve(held, "pulling the graph")
    keys, nodes = pull_nodes(puller)
    for place, item in enumerate(items):
        report = partial(_report_item, progress, place, len(items))
        if isinstance(item, TypeItem):
            found = pull_type(puller, projection, item, nodes, report)
            parts.append(type_links(projection, item, *found))
            continue
        room = min(claim.limit - held, BYTES_PER_PAIR * MOST_ENTITIES // len(items))
        pairs = join_pattern(puller, item, nodes, JoinWork(room, report), must_end_inside)
        held += BYTES_PER_PAIR * len(pairs.sources)
        claim.reserve(held, "pulling the graph")
        parts.append(pattern_links(projection, item, *pairs))
    return keys, parts


def snapshot_bytes(scope: Scope, nodes: int, links: int) -> int:
    """The peak of making a snapshot."""
    each_link = BYTES_PER_PAIR if scope.is_weighted else _RELATIONSHIP_BYTES
    return _NODE_BYTES * nodes + each_link * links


def check_size(puller: Puller) -> int:
    """The bytes that pulling takes, by Neo4j's counts."""
    database, scope = puller.database, puller.scope
    if scope.labels is None and (unlabelled := schema.count_unlabelled(database)):
        raise InputError(
            f"{unlabelled:,} nodes have no label, so no index can find them. "
            "Give them one, or name the labels to project in place of '*'."
        )
    nodes, typed, stepped = puller.most_nodes, 0, 0
    for item in scope.edges:
        if isinstance(item, TypeItem):
            typed += schema.count_relationships(database, item.types)
        else:
            stepped += schema.count_relationships(database, [step.type for step in item.steps])
    if max(nodes, typed + stepped) > MOST_ENTITIES:
        raise InputError(
            f"A projection's labels and types may hold {MOST_ENTITIES:,} nodes and as many "
            f"relationships, and these hold {nodes:,} and {typed + stepped:,}. Name fewer of them."
        )
    return snapshot_bytes(scope, nodes, typed) + _RELATIONSHIP_BYTES * stepped


def pull_type(
    puller: Puller, projection: Projection, item: TypeItem, nodes: NumberedIds, progress: Progress
) -> list[np.ndarray]:
    """The relationships' sources and targets as they point, and a column for each number."""
    wanted = numbers_wanted(projection, item)
    no_nodes = np.empty(0, np.int32)
    parts: list[tuple[np.ndarray, ...]] = [(no_nodes, no_nodes, *np.empty((len(wanted), 0)))]
    for page in puller.relationships(item, [*wanted.values()], nodes.ids, progress):
        sources, targets = nodes.numbers_of(page.starts), nodes.numbers_of(page.ends)
        kept = (sources >= 0) & (targets >= 0)
        if item.weight:  # a loop is no edge, and so needs none; nor is one of weight 0
            kept &= (sources != targets) & (page.values[0] != 0)
        parts.append((sources[kept], targets[kept], *(each[kept] for each in page.values)))
    sources, targets, *found = map(np.concatenate, zip(*parts, strict=True))
    for number, values in zip(wanted.values(), found, strict=True):
        if len(wrong := np.flatnonzero(~((values >= 0) & (values <= number.most)))):
            first = wrong[np.lexsort((targets[wrong], sources[wrong]))[0]]  # however they were read
            ends = sources[first], targets[first]
            ids = [int(nodes.ids[nodes.numbers == end][0]) for end in ends]
            raise puller.wrong_number(item, number, ids, len(wrong))
    return [sources, targets, *found]


def type_links(projection: Projection, item: TypeItem, *columns: np.ndarray) -> Links:
    """From the columns of `pull_type`."""
    sources, targets, *numbers = columns
    named = dict(zip(numbers_wanted(projection, item), numbers, strict=True))
    return _oriented(item, sources, targets, named.get("weight"), named.get("probability"))


def pattern_links(
    projection: Projection, item: PatternItem, sources: Int32s, targets: Int32s, strengths: Floats
) -> Links:
    default = projection.default_probability
    chances = None if default is None else np.full(len(sources), float(default))
    return _oriented(item, sources, targets, strengths, chances)


def numbers_wanted(projection: Projection, item: TypeItem) -> dict[str, Number]:
    wanted = {}
    if item.weight:
        remedy = (
            f"Give each a number from 0 to {HEAVIEST:g}, pass defaultWeight for those that have "
            "none, or leave them out with where."
        )
        wanted["weight"] = Number(item.weight, item.default_weight, HEAVIEST, remedy)
    if name := projection.probability_property:
        remedy = (
            "Give each a number from 0 to 1, pass defaultProbability for those that have none, or "
            "project without probabilityProperty to use 1 / in-degree."
        )
        wanted["probability"] = Number(name, projection.default_probability, 1, remedy)
    return wanted


def _oriented(
    item: TypeItem | PatternItem,
    sources: Int32s,
    targets: Int32s,
    weights: Floats | None,
    chances: Floats | None,
) -> Links:
    ends = (targets, sources) if item.orientation == "REVERSE" else (sources, targets)
    return Links(*ends, item.orientation == "UNDIRECTED", weights, chances)


def _report_item(progress: Progress, place: int, count: int, done: float) -> None:
    progress((place + done) / count)
