"""The evidence for triples: a subject, a relation and an object in each row."""

import pyarrow as pa
import pyarrow.compute as pc

from coterie_loaders.errors import LoadError
from coterie_loaders.layouts import headers, words
from coterie_loaders.layouts.claims import Claim, Strength, stated
from coterie_loaders.layouts.columns import Columns, Roles
from coterie_loaders.options import Options
from coterie_loaders.table import Table, objects

LAYOUT, FLAG = "triples", "--format triples"
VERB = r"^(p[pd]|[a-z]{3,}(s|ed)|.*[a-z][_ ]?(of|in|to|by|at|on|with|Of|In|To|By)|(is|has).*|/.*)$"
VERB += r"|^[A-Z]+_[A-Z_]*[A-Z]$|^[A-Z]{3,}(S|ED)$"
_RELATIONS = {"relation", "predicate", "rel", "relationship", "interaction", "verb"}
_MOST_TYPES = 2000  # each costs the writer a query plan, and Neo4j never forgets one


def weigh_triples(columns: Columns, as_nodes: Claim[Roles] | None) -> Claim[Roles] | None:
    order = columns.named if len(columns.named) > 2 else columns.present
    asked = columns.options.format == "triples"
    if len(order) < 3:
        if asked:
            raise LoadError(
                f"{columns.source.name} has too few columns for triples. Check --delimiter."
            )
        return None
    names = [columns.names[at].lower() for at in order]
    named = next((at for at in order if _RELATIONS & set(words.words(columns.names[at]))), None)
    ends = headers.find_ends(names, columns.options.key)
    spelled = not ends and "subject" in names and "object" in names and named is not None
    if spelled:
        ends = names.index("subject"), names.index("object")
    keys = (order[ends[0]], order[ends[1]]) if ends else (order[0], order[2])
    others = [at for at in order if at not in keys]
    relation = named if named in others else others[0]
    roles = Roles(keys, relation)
    if asked:
        return stated(LAYOUT, FLAG, roles)
    if spelled or (ends and named == relation):
        strength = Strength.CERTAIN if spelled else Strength.POSSIBLE
        reason = f"{columns.title(relation)} names a relation, which can be the type"
        return Claim(LAYOUT, strength, reason, FLAG, roles)
    if ends or relation != order[1] or len(order) > 4 or columns.holds_numbers(relation):
        return None
    if words.describes_node(columns.names[relation]) and named != relation:
        return None
    if not (claim := _weigh_values(columns, keys[0], relation, keys[1])):
        return None
    if as_nodes and as_nodes.strength > Strength.USUAL:
        linked = named == relation and columns.shared(*keys)
        if not columns.shared(*keys):
            return None
        claim.strength = Strength.CERTAIN if linked else Strength.POSSIBLE
    return claim


def _weigh_values(columns: Columns, subject: int, relation: int, to: int) -> Claim[Roles] | None:
    few = len(columns.distinct(relation))
    if 10 * columns.shared(subject, relation) > few or columns.holds_measures(to):
        return None
    name = set(words.words(columns.names[relation]))
    named = bool(name & {*_RELATIONS, "type"})
    verbs = columns.mostly(relation, VERB) and few <= len(columns.distinct(to))
    if columns.holds_numbers(to):
        # Ratings and counts share values with the numbers of users by chance.
        linked = columns.holds_numbers(subject) and columns.overlap(subject, to) > 0.2
        coded = few == 1 or (columns.rows > 50 and columns.is_unique(relation))
        sure = linked and (named or verbs or coded) and not words.is_quantity(columns.names[to])
        possible = linked
    else:
        linked = columns.shared(subject, to) > columns.shared(relation, to)
        sure = named or (not name and (linked or verbs)) or (linked and verbs)
        possible = linked or few < min(len(columns.distinct(at)) for at in (subject, to))
    if not (sure or possible):
        return None
    reason = f"{columns.title(relation)} reads as a relation"
    if linked:
        reason = f"{columns.title(subject)} shares values with {columns.title(to)}, "
        reason += f"and not with {columns.title(relation)}"
    strength = Strength.LIKELY if sure else Strength.POSSIBLE
    return Claim(LAYOUT, strength, reason, FLAG, Roles((subject, to), relation))


def add_relations(table: Table, relations: pa.ChunkedArray, options: Options) -> None:
    """Each edge's type. Where they cannot be types, or `--type` names one, they are a property."""
    relations = relations.cast(pa.string())
    table.reject(relations.is_null(), "the relation is missing")
    count = len(pc.unique(relations))
    if count <= _MOST_TYPES and options.type == Options.type:
        table.kinds = objects(relations.to_pylist())
        return
    table.properties["relation"] = objects(relations.to_pylist())
    if count > _MOST_TYPES:
        table.source.note(
            f"{count:,} different relations are too many for types (the limit is "
            f"{_MOST_TYPES:,}), so each is stored in the property relation."
        )
