"""The checks that every table passes, whichever reader made it."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from coterie_loaders import limits
from coterie_loaders.cells.points import add_location
from coterie_loaders.errors import LoadError, shown
from coterie_loaders.keys import INTEGER, is_text, matching, narrowed
from coterie_loaders.options import is_name
from coterie_loaders.table import Table

_ODD_SPACE, _INVISIBLE = "[\u00a0\u2000-\u200a\u202f\u3000]", "[\u00ad\u200b\u2060]"


def check_table(table: Table, key: str) -> None:
    """Leave in `table` only the rows that can be written."""
    source = table.source
    for name in (*table.properties, *filter(None, table.spaces), *_kind_names(table)):
        if not is_name(name):
            raise LoadError(
                f"{source.name}: Neo4j does not take {shown(name)} as a name. Rename it."
            )
    roles = ("source", "target") if table.holds_edges else ("key",)
    for role, keys in zip(roles, table.keys, strict=True):
        table.reject(keys.is_null(), f"the {role} is missing")
        if is_text(keys):
            too_long = pc.greater(pc.binary_length(keys), limits.KEY_BYTES).fill_null(False)
            table.reject(too_long, f"a key is longer than the limit of {limits.KEY_BYTES:,} bytes")
    if not table.holds_edges:
        table.drop_rejected()
        add_location(table)
        _set_key_attribute_aside(table, key)
        _reject_conflicts(table)
    table.drop_rejected()
    table.keys = [narrowed(keys) for keys in table.keys]
    _note_stray_key(table)


def note_lookalikes(keys: pa.Array, notes: list[str]) -> None:
    """Two keys that differ only in spaces that nobody sees are two nodes: say so."""
    if not is_text(keys):
        return
    odd = keys.filter(pc.match_substring_regex(keys, f"{_ODD_SPACE}|{_INVISIBLE}|  "))
    plain = pc.replace_substring_regex(odd, _INVISIBLE, "")
    plain = pc.replace_substring_regex(plain, f"(?:{_ODD_SPACE}| )+", " ")
    twins = odd.filter(pc.is_in(plain, keys)) if len(odd) else odd
    if len(twins):
        notes.append(
            f"{len(twins):,} of the keys, such as {shown(twins[0].as_py())}, differ from another "
            "only in a no-break, doubled or invisible space. If they are the same nodes, mend them."
        )


def _kind_names(table: Table) -> set[str]:
    return set() if table.kinds is None else set(filter(None, table.kinds.tolist()))


def _set_key_attribute_aside(table: Table, key: str) -> None:
    if (values := table.properties.pop(key, None)) is None:
        return
    if list(map(str, values.tolist())) != list(map(str, table.keys[0].to_pylist())):
        table.properties[f"{key}_attribute"] = values
        table.source.note(f"The attribute {key} is stored as {key}_attribute: {key} is the key.")


def _reject_conflicts(table: Table) -> None:
    """A node may be listed twice, but not with different values."""
    table.drop_rejected()
    keys = table.keys[0]
    distinct = pc.unique(keys)
    if len(distinct) == len(keys):
        return
    numbers = pc.index_in(keys, distinct).to_numpy()
    firsts = np.unique(numbers, return_index=True)[1][numbers]
    repeats = np.flatnonzero(firsts != np.arange(len(keys)))
    differs = np.zeros(len(keys), bool)
    for values in table.properties.values():
        differs[repeats] |= values[repeats] != values[firsts[repeats]]
    table.reject(
        differs,
        lambda row: (
            f"the node {shown(keys[row].as_py())} has other values on line "
            f"{table.lines[firsts[row]]}"
        ),
    )
    if same := len(repeats) - differs.sum():
        table.source.note(f"{same:,} rows repeat a node.")


def _note_stray_key(table: Table) -> None:
    """One row of totals or units makes every key text: say which."""
    for keys in filter(is_text, table.keys):
        integers = matching(keys, INTEGER)
        if 2 * integers.sum() > len(keys) > integers.sum():
            row = int(integers.argmin())
            table.source.note(
                f"Keys are text, because of {shown(keys[row].as_py())} on line {table.lines[row]}."
            )
            return
