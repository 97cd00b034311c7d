"""Whether the two ends of a table's edges are different things, and so need two labels.

This is weighed for the whole load, as its files must agree: each node table joins one side.
"""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from coterie_loaders.errors import LoadError, shown
from coterie_loaders.keys import is_text, shared_keys
from coterie_loaders.layouts import headers, words
from coterie_loaders.layouts.claims import Claim, Strength, choose, stated
from coterie_loaders.options import Options
from coterie_loaders.table import Table

LAYOUT = "a two-mode table"


def label_sides(tables: list[Table], options: Options) -> bool:
    """Whether any table is two-mode. Fills in its `spaces`, and those that refer to its sides."""
    edge_tables = [table for table in tables if table.holds_edges]
    node_tables = [table for table in tables if not table.holds_edges]
    if not edge_tables:
        for table in node_tables:
            _join_stored_side(table, options)
        return False
    split = []
    for table in edge_tables:
        one = Claim("one kind of node", Strength.USUAL, "", "--format edges", False)
        two = None if any(table.spaces) else _weigh(table, node_tables, options)
        if choose([one, two], table.source):
            table.spaces = _labels(table, options)
            split.append(table)
    if not split:
        return False
    sides = {
        name: label
        for table in split
        for column, label in zip(table.key_names, table.spaces, strict=True)
        for name in (words.noun(column), words.noun(str(label)))
        if name
    }
    for table in edge_tables:
        if not any(table.spaces) and any(table.key_names):
            table.spaces = _adopt_labels(table, sides)
    for table in node_tables:
        if not table.spaces[0]:
            table.spaces = (_side_of(table, edge_tables, sides, options),)
    return True


def _adopt_labels(table: Table, sides: dict[str, str | None]) -> tuple[str | None, ...]:
    """Beside users' ratings, `user_id,friend_id` joins users, and `user_id,tag` users and tags."""
    nouns = [words.noun(name) for name in table.key_names]
    first, second = map(sides.get, nouns)
    if (first or second) and words.are_different_things(*nouns):
        return first or nouns[0].title(), second or nouns[1].title()
    return first or second, second or first


def _join_stored_side(table: Table, options: Options) -> None:
    """Nodes that are loaded by themselves may belong to a side of an earlier load."""
    noun = words.noun(table.key_names[0])
    if options.has_sides and not table.spaces[0]:
        labels = filter(None, (options.source_label, options.target_label))
        sides: dict[str, str | None] = {words.noun(label): label for label in labels}
        table.spaces = (_side_of(table, [], sides, options),)
    elif words.kinds(noun) and options.label == Options.label and not table.spaces[0]:
        table.source.note(
            f"If these are one side of a two-mode table, pass its label: --label {noun.title()}."
        )


def _weigh(table: Table, node_tables: list[Table], options: Options) -> Claim[bool] | None:
    if table.two_mode:
        return Claim(LAYOUT, Strength.STATED, "", "", True)
    if options.has_sides or options.format == "two-mode":
        flag = "--source-label or --target-label" if options.has_sides else "--format two-mode"
        claim = stated(LAYOUT, flag, True)
        claim.reason = claim.reason if "edge list" in table.source.layout else ""
        return claim
    nouns = [words.noun(name) for name in table.key_names]
    if options.format == "edges" or headers.find_ends(table.key_names, options.key):
        return None
    flag = "--source-label A --target-label B"
    if not all(nouns) or nouns[0] == nouns[1]:
        if any(table.key_names) or not _are_numbered_apart(table):
            return None
        reason = "each of its first two columns has a range of numbers of its own"
        return Claim(LAYOUT, Strength.POSSIBLE, reason, flag, True)
    if nouns == ["subject", "object"]:
        return None
    if all(noun.isalpha() for noun in nouns):
        flag = f"--source-label {nouns[0].title()} --target-label {nouns[1].title()}"
    both = " and ".join(map(shown, table.key_names))
    listed = {words.noun(other.key_names[0]) for other in node_tables} >= set(nouns)
    common = shared_keys(*table.keys)
    if not len(common):  # one label merges nothing
        return Claim(LAYOUT, Strength.POSSIBLE, f"{both} share no value", flag, True)
    # Numbers collide by chance. Names do not, or only a few.
    fewer = min(len(pc.unique(keys)) for keys in table.keys)
    chance = not any(map(is_text, table.keys)) or 2 * len(common) <= fewer
    merged = (
        f"one label would make one node of {nouns[0]} and {nouns[1]} {shown(common[0].as_py())}"
    )
    if chance and (listed or words.are_different_things(*nouns)):
        return Claim(LAYOUT, Strength.LIKELY, f"{both} name different things: {merged}", flag, True)
    return Claim(LAYOUT, Strength.POSSIBLE, merged.replace("would make", "makes"), flag, True)


def _are_numbered_apart(table: Table) -> bool:
    """Ratings without a header: users from 1 to 943 with no gaps, and films up to 1,682."""
    if not table.properties or len(table.lines) < 20 or any(map(is_text, table.keys)):
        return False
    ranges = [pc.min_max(keys).as_py() for keys in table.keys]
    sizes = np.array([each["max"] + 1.0 for each in ranges])
    if any(each["min"] not in (0, 1) for each in ranges) or sizes.max() < 1.3 * sizes.min():
        return False
    return bool(len(pc.unique(table.keys[sizes.argmin()])) + 1 >= 0.9 * sizes.min())


def _labels(table: Table, options: Options) -> tuple[str, ...]:
    """Those of the flags, or else of the columns. `--label` is the side it names, or the first."""
    given = [options.source_label, options.target_label]
    nouns = [words.noun(name) for name in table.key_names]
    if options.label != Options.label and options.label not in given and not all(given):
        second = given[0] or (not given[1] and words.noun(options.label) == nouns[1])
        given[bool(second)] = options.label
    if not all(nouns) or nouns[0] == nouns[1]:
        nouns = ["source", "target"]
    return tuple(label or noun.title() for label, noun in zip(given, nouns, strict=True))


def _side_of(
    table: Table, edge_tables: list[Table], sides: dict[str, str | None], options: Options
) -> str | None:
    """The label that its key names, or its file; or else the only one whose nodes it lists."""
    source = table.source
    if own := next((other for other in edge_tables if other.source is source), None):
        if table.side is None and len(set(own.spaces)) > 1:
            raise LoadError(
                f"{source.name} lists its own nodes, whose keys cannot collide. Load it without "
                "--source-label and --target-label."
            )
        return own.spaces[table.side or 0]
    labels = {label for other in edge_tables for label in other.spaces} | {*sides.values()}
    by_file = {
        label
        for name, label in sides.items()
        if {name, f"{name}s"} & set(words.file_words(source.name))
    }
    noun = words.noun(table.key_names[0])
    alike = {label for name, label in sides.items() if words.kinds(name) & words.kinds(noun)}
    if noun and not alike and noun not in sides and words.kinds(noun):
        return noun.title()  # a third kind of thing
    for found, reason in (
        ({sides[noun]} if noun in sides else alike, f"its key is {shown(table.key_names[0])}"),
        (by_file, "of the file's name"),
        (labels & {options.label}, "--label says so"),
        (_labels_listed(table.keys[0], edge_tables), "it lists those, and not the others"),
    ):
        if len(found) == 1:
            label = found.pop()
            source.note(f"Its rows are the {label or options.label} nodes, because {reason}.")
            return label
    names = " or ".join(sorted(label or options.label for label in labels))
    raise LoadError(
        f"{source.name} may list the {names} nodes: neither its key nor its name says which. "
        "Name that label with --label, or load this file by itself with it."
    )


def _labels_listed(keys: pa.ChunkedArray, edge_tables: list[Table]) -> set[str | None]:
    """Those that it shares keys with. Where numbers overlap, they tell nothing."""
    return {
        label
        for table in edge_tables
        for label, ends in zip(table.spaces, table.keys, strict=True)
        if len(shared_keys(keys, ends))
    }
