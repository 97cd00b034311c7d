"""The evidence for an edge list, and for which of its columns are the ends."""

from itertools import permutations

from coterie_loaders.layouts import headers, words
from coterie_loaders.layouts.claims import Claim, Strength
from coterie_loaders.layouts.columns import Columns, Roles

LAYOUT = "an edge list"
_COUNTERPARTS = {*map(tuple, headers.END_PAIRS), ("origin", "dest"), ("1", "2"), ("a", "b")}
_LINKS = ("edge", "link", "rel", "relation", "relationship", "arc", "tie", "pair")
_LINK_PROPERTIES = 4  # a table with more of them is about its own rows, as one of orders is


def weigh_edges(columns: Columns, as_nodes: Claim[Roles] | None) -> list[Claim[Roles]]:
    """`as_nodes` is the rival claim, if there is one."""
    present, names = columns.present, columns.names
    if len(present) < 2:
        return []
    if ends := headers.find_ends([names[at] for at in present], columns.options.key):
        return [_named(columns, Strength.NAMED, present[ends[0]], present[ends[1]])]
    first, second = _first_two(columns)
    reason = "nothing speaks against its first two columns as the ends"
    if [first, second] != columns.present[:2]:
        reason = f"{_between(columns, first, second)} are the first columns that can be ends"
    usual = Claim(LAYOUT, Strength.USUAL, reason, "--format edges", Roles((first, second)))
    other = _weigh_counterparts(columns, first, second)
    if not other and len(present) > 2:
        other = _weigh_own_id(columns) if any(names) else _weigh_index(columns)
    if not other:
        return [usual]
    if as_nodes and as_nodes.strength > Strength.USUAL and _is_about_nodes(columns, other.plan):
        other.strength = Strength.POSSIBLE
    return (
        [other] if other.plan == usual.plan and other.strength > usual.strength else [other, usual]
    )


def _first_two(columns: Columns) -> list[int]:
    """Those with names, other than an index, a time or an amount."""
    order, names = columns.named if len(columns.named) > 1 else columns.present, columns.names
    name = names[order[0]]
    indexed = len(order) > 2 and bool(name) and words.is_index(name)
    is_entry = name.lower() == "row" and names[order[1]].lower().startswith("col")
    if indexed and not is_entry and columns.is_unique(order[0]):
        order = order[1:]
    others = [at for at in order[:4] if not words.is_quantity(names[at])]
    return others[:2] if len(others) > 1 and set(others) & set(order[:2]) else order[:2]


def _weigh_counterparts(columns: Columns, first: int, second: int) -> Claim[Roles] | None:
    """Two names that differ in one word, as `from_user_id` and `to_user_id` do."""
    spelled = {at: words.words(columns.names[at]) for at in columns.named[:50]}
    pairs = []
    for (source, ours), (target, theirs) in permutations(spelled.items(), 2):
        changes = [pair for pair in zip(ours, theirs, strict=False) if pair[0] != pair[1]]
        if len(ours) == len(theirs) > 1 and len(changes) == 1 and changes[0] in _COUNTERPARTS:
            rest = " ".join(word for word in ours if word != changes[0][0])
            if words.is_quantity(rest) or columns.holds_measures(source):
                continue
            keyed = words.is_identifier(rest) or bool(words.kinds(words.noun(rest)))
            numbered = changes[0][0] in ("1", "a", "start")  # as are scores and ranges
            telling = not numbered or not columns.holds_integers(source)
            if keyed or (telling and columns.shared(source, target)):
                pairs.append((not words.is_identifier(rest), source, target))
    if not pairs:
        return None
    _, source, target = min(pairs)
    # In `caller,callee,from_city,to_city`, the cities only describe the call.
    later = not {first, second} & {source, target}
    if later and not columns.is_unique(first) and columns.shared(first, second):
        return _named(columns, Strength.POSSIBLE, source, target)
    return _named(columns, Strength.CERTAIN, source, target)


def _weigh_index(columns: Columns) -> Claim[Roles] | None:
    """Without a header: a column that counts the rows, and behind it two that share values."""
    own, source, target, *_ = columns.present
    if not columns.counts_rows(own) or any(map(columns.holds_measures, (source, target))):
        return None
    overlap, nodes = columns.overlap(source, target), len(columns.distinct(target))
    apart = not columns.shared(own, source)
    if overlap < 0.3 or nodes < 3 or not (apart or columns.rows > max(nodes, 4)):
        return None
    sure = apart or (overlap >= 0.5 and columns.rows >= 1.5 * nodes >= 15)
    reason = "column 1 counts the rows, and the next two share their values"
    strength = Strength.NAMED if sure else Strength.POSSIBLE
    return Claim(LAYOUT, strength, reason, "--columns _,source,target", Roles((source, target)))


def _weigh_own_id(columns: Columns) -> Claim[Roles] | None:
    """A column that identifies each link, and behind it two that refer to nodes."""
    own, source, target, *others = columns.present
    name, ends = columns.names[own], [columns.names[source], columns.names[target]]
    thing, nouns = words.noun(name), list(map(words.noun, ends))
    if not words.is_identifier(name) or not words.can_be_link(thing):
        return None
    if any(words.is_quantity(end) or words.is_title(end) for end in ends):
        return None
    if not columns.is_unique(own) or any(map(columns.holds_measures, (source, target))):
        return None
    refer = all(map(words.is_identifier, ends)) or words.are_different_things(*nouns)
    if not refer and columns.overlap(source, target) < 0.3:
        return None
    telling = refer or thing in _LINKS or ends == ["a", "b"] or all(map(words.is_party, nouns))
    sure = telling and not any(map(words.is_place, nouns)) and thing not in filter(None, nouns)
    reason = f"{columns.title(own)} numbers the links between {_between(columns, source, target)}"
    strength = Strength.CERTAIN if sure and len(others) <= _LINK_PROPERTIES else Strength.POSSIBLE
    return Claim(LAYOUT, strength, reason, _flag(columns, source, target), Roles((source, target)))


def _is_about_nodes(columns: Columns, roles: Roles) -> bool:
    """`id,name,team_id,city_id` lists people, whatever they refer to."""
    nouns = {words.noun(columns.names[at]) for at in roles.keys}
    described = any(
        words.describes_node(name) and words.noun(name) not in nouns
        for at, name in enumerate(columns.names)
        if at not in roles.keys
    )
    declared = any(headers.parse_heading(name).type == "id" for name in columns.names)
    return described or declared or headers.is_named_as_node_table(columns.source.name)


def _named(columns: Columns, strength: Strength, source: int, target: int) -> Claim[Roles]:
    reason = f"{_between(columns, source, target)} name two ends"
    return Claim(LAYOUT, strength, reason, _flag(columns, source, target), Roles((source, target)))


def _between(columns: Columns, source: int, target: int) -> str:
    return f"{columns.title(source)} and {columns.title(target)}"


def _flag(columns: Columns, source: int, target: int) -> str:
    both = f"{columns.names[source]},{columns.names[target]}"
    return f"--columns {both}" if both.replace(",", "_").isidentifier() else "--columns FROM,TO"
