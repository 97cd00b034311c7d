"""The evidence for a node table: a key that the header names, or one that the values show."""

from coterie_loaders.cells.points import LATITUDES, LONGITUDES, coordinate_names
from coterie_loaders.layouts import headers, words
from coterie_loaders.layouts.claims import Claim, Strength
from coterie_loaders.layouts.columns import Columns, Roles

LAYOUT = "a node table"


def weigh_nodes(columns: Columns) -> Claim[Roles] | None:
    names = columns.names
    if not columns.present or headers.find_ends(names, columns.options.key):
        return None
    key = headers.find_key(names, columns.options.key)
    # Rows that share a key, as in `node,neighbour`, are edges.
    if key is not None and (
        headers.parse_heading(names[key]).type == "id"
        or len(names) == 1
        or not columns.mostly_repeats(key)
    ):
        return _claim(Strength.NAMED, f"{columns.title(key)} names a key", key)
    key = find_key(columns, anywhere=bool(coordinate_names(names)))
    folded = {name.lower() for name in names}
    if names[0].lower() == "name" or (set(LATITUDES) & folded and set(LONGITUDES) & folded):
        if len(columns.distinct(0)) == columns.rows:
            return _claim(Strength.NAMED, f"{columns.title(key)} differs in every row", key)
    elif headers.is_named_as_node_table(columns.source.name):
        return _claim(Strength.NAMED, "the file's name says so", key)
    elif coordinate_names(names) and words.is_identifier(names[key]) and columns.is_unique(key):
        reason = f"{columns.title(key)} differs in every row, and each has coordinates"
        return _claim(Strength.LIKELY, reason, key)
    rest = [at for at in columns.named if not _is_attribute(names[at])]
    if len(rest) == 1 and words.is_identifier(names[rest[0]]) and columns.is_unique(rest[0]):
        reason = f"{columns.title(rest[0])} differs in every row, and the others describe it"
        return _claim(Strength.LIKELY, reason, rest[0]) if len(columns.named) > 1 else None
    return _weigh_values(columns, key)


def find_key(columns: Columns, anywhere: bool) -> int:
    """The column that the header calls a key, or else the first that is more than an index.

    If that cannot be a key, one like `stop_id` is, where it may stand `anywhere`.
    """
    present, names = columns.present, columns.names
    named = headers.find_key([names[at] for at in present], columns.options.key)
    if named is not None:
        return present[named]
    first, *others = present
    if others and words.is_index(names[first]) and columns.counts_rows(first):
        name = names[others[0]]
        if words.is_identifier(name) and columns.is_unique(others[0]):
            return others[0]
    if (
        anywhere
        and names[first]
        and (columns.mostly_repeats(first) or words.is_quantity(names[first]))
    ):
        later = (at for at in others if words.is_identifier(names[at]) and columns.is_unique(at))
        return next(later, first)
    return first


def _weigh_values(columns: Columns, key: int) -> Claim[Roles] | None:
    """Whether the column after a unique one describes it, or is the far end of an edge."""
    names = columns.names
    following = [at for at in columns.present if at > key]
    indexed = len(following) > 1 and words.is_index(names[key]) and bool(names[following[0]])
    indexed = indexed and columns.holds_integers(key) and columns.is_unique(key)
    if indexed and not words.is_quantity(names[following[0]]):
        key = following.pop(0)
    if not following:
        return None
    other = following[0]
    if not names[other] and (columns.rows < 3 or columns.holds_integers(other)):
        return None
    if not columns.is_unique(key) or columns.holds_measures(key):
        return None
    unique = f"{columns.title(key)} differs in every row"
    describes = f"{unique}, and {columns.title(other)} describes it"
    apart = not columns.shared(key, other)
    if words.is_quantity(names[other]) or (apart and _describes(columns, key, other)):
        return _claim(Strength.LIKELY, describes, key)
    if not apart or columns.rows < 3:
        return None
    # As edges, such rows would be pairs that touch no other.
    lonely = columns.is_unique(other) and (
        columns.holds_integers(key) and not columns.holds_integers(other)
    )
    plain = not _refers(names[other]) and (any(names) or len(columns.present) <= 4)
    keyed = words.is_identifier(names[key]) or not (names[key] or columns.holds_integers(key))
    described = (keyed and (plain or not words.noun(names[key]))) or any(
        words.describes_node(names[at]) for at in following[1:]
    )
    described &= bool(names[other] and following[1:]) and not words.is_identifier(names[other])
    strength = Strength.LIKELY if (plain and lonely) or described else Strength.POSSIBLE
    return _claim(strength, f"{unique}, and shares no value with {columns.title(other)}", key)


def _describes(columns: Columns, key: int, other: int) -> bool:
    name = columns.names[other]
    own = words.noun(name) in ("", words.noun(columns.names[key])) or not _refers(name)
    own = own or (len(columns.present) > 3 and columns.is_unique(other))
    return (words.describes_node(name) and own) or columns.holds_measures(other)


def _is_attribute(name: str) -> bool:
    return len(words.words(name)) == 1 and (words.is_quantity(name) or words.describes_node(name))


def _refers(name: str) -> bool:
    return words.is_identifier(name) or bool(words.kinds(words.noun(name)))


def _claim(strength: Strength, reason: str, key: int) -> Claim[Roles]:
    return Claim(LAYOUT, strength, reason, "--format nodes", Roles((key,)))
