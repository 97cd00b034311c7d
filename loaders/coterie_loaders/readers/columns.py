"""From named columns to a table: find the keys, and type the rest."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from coterie_loaders.cells import numbers
from coterie_loaders.cells.declared import parse_attributes
from coterie_loaders.cells.inference import ColumnParser, shows_decimal_commas
from coterie_loaders.cells.points import LATITUDES, LONGITUDES
from coterie_loaders.errors import LoadError, shown
from coterie_loaders.keys import all_match, key_column, matching
from coterie_loaders.layouts import headers
from coterie_loaders.layouts.claims import Strength
from coterie_loaders.layouts.columns import Column, Columns
from coterie_loaders.layouts.headers import Heading
from coterie_loaders.layouts.nodes import weigh_nodes
from coterie_loaders.layouts.triples import add_relations
from coterie_loaders.layouts.weighing import weigh_columns
from coterie_loaders.options import COLUMN_LAYOUTS, Options
from coterie_loaders.readers.records import Records
from coterie_loaders.report import SourceReport
from coterie_loaders.table import Table, Values, objects

_SKIP = ("", "_", "-")


def build_table(
    source: SourceReport,
    header: Sequence[str] | None,
    columns: Sequence[Column],
    lines: np.ndarray,
    options: Options,
    as_nodes: bool = False,
) -> Table:
    """`as_nodes` is the caller's word. Without it, the layouts are weighed."""
    names = list(header or [""] * len(columns))
    facts = Columns(source, names, columns, options)
    if options.node_columns and not (as_nodes or options.columns):
        rival = weigh_nodes(facts)
        as_nodes = bool(rival and rival.strength > Strength.USUAL)
    given = options.node_columns if as_nodes else options.columns
    picked = _apply_names(source, names, given, as_nodes) if given else []
    facts = Columns(source, names, columns, options) if given else facts
    roles = weigh_columns(facts, picked, as_nodes)
    positions, as_nodes = list(roles.keys), len(roles.keys) == 1
    headings = [headers.parse_heading(name) for name in names]
    table = Table(source, lines, [facts.keys(position) for position in positions])
    table.spaces = tuple(headings[position].space for position in positions)
    table.key_names = tuple(headings[position].name for position in positions)
    if as_nodes and len(facts.present) == 1 and not any(names) and facts.mostly_repeats(*positions):
        table.keys, table.keyed_by_position = [key_column(np.arange(len(lines)))], True
        headings[positions[0]], positions = Heading("label"), []
    others = [at for at in facts.present if at not in (*positions, roles.relation)]
    if roles.relation is not None:
        add_relations(table, facts.keys(roles.relation), options)
    elif not header and not given and not as_nodes:
        if options.format not in COLUMN_LAYOUTS and not options.has_sides:
            _refuse_doubtful_ends(table, len(facts.present))
        others = [at for at in others if at > positions[0]]  # less an index
        others = [at for at in others if not _add_dictionaries(table, columns[at])]
    if not header:
        _name_by_custom(table, headings, others, columns)
    if as_nodes and positions:
        # A key column with a name of its own, such as `email`, also stays under that name.
        name = headings[positions[0]].name
        if name and name.lower() not in (options.key.lower(), *headers.KEY_NAMES):
            table.properties[name] = objects(table.keys[0].to_pylist())
    _add_properties(table, {position: headings[position] for position in others}, columns, options)
    return table


def _apply_names(
    source: SourceReport, names: list[str], given: Sequence[str], as_nodes: bool
) -> list[int]:
    """Names that the header has pick the key columns. Others rename columns from the left."""
    folded = [name.lower() for name in names]
    if all(name and name.lower() in folded for name in given):
        return [folded.index(name.lower()) for name in given]
    if len(given) > len(names):
        flag = "--node-columns" if as_nodes else "--columns"
        raise LoadError(
            f"{source.name} has {len(names)} columns, but {flag} names {len(given)}. "
            "Give one name for each column, or check --delimiter."
        )
    names[: len(given)] = [":ignore" if name in _SKIP else name for name in given]
    return []


def _add_dictionaries(table: Table, column: Column) -> bool:
    """A column of `{'weight': 4}`, from NetworkX's `edges(data=True)`, holds the properties."""
    if not len(column) or not str(column[0]).startswith("{"):
        return False
    records = Records(table.source, key_count=0)
    try:
        for cell in _cells(column):
            records.add(0, attributes=parse_attributes(str(cell or {})))
    except ValueError:
        return False
    table.properties |= records.to_table().properties
    return True


def _refuse_doubtful_ends(table: Table, width: int) -> None:
    """Wide rows that start with a number and a name are rarely a source and a target."""
    numeric = {_mostly_numbers(keys.cast(pa.string())) for keys in table.keys}
    if width > 4 and len(numeric) > 1:
        raise LoadError(
            f"{table.source.name} has {width} columns and no header, and the first two do not look "
            "like the ends of an edge. Name the columns with --columns (source and target among "
            "them), or pass a node table with --nodes and --node-columns."
        )


def _name_by_custom(
    table: Table, headings: list[Heading], others: list[int], columns: Sequence[Column]
) -> None:
    """Without a header, name the columns as the public collections use them."""
    if not others or any(headings[position].name for position in others):
        return
    if table.holds_edges:
        names = ["weight"] if _mostly_numbers(columns[others[0]]) else []
        if names and table.source.format == "KONECT":
            names.append("timestamp")
    elif len(others) == 2 and _are_coordinates(table.source, *(columns[at] for at in others)):
        names = [LATITUDES[0], LONGITUDES[0]]
        table.source.note(
            "Took the columns as latitude and longitude. --node-columns renames them."
        )
    else:
        names = ["label"] if len(others) == 1 else []
    for position, name in zip(others, names, strict=False):
        headings[position] = Heading(name)


def _add_properties(
    table: Table, headings: dict[int, Heading], columns: Sequence[Column], options: Options
) -> None:
    texts = [columns[at] for at in headings if isinstance(columns[at], pa.ChunkedArray)]
    semicolons = table.source.detected.get("delimiter") == "';'"
    parser = ColumnParser(table, options, any(map(shows_decimal_commas, texts)), semicolons)
    for position, (name, type_name, _) in headings.items():
        column = columns[position]
        name = name or f"column{position + 1}"
        if type_name in ("label", "type"):
            table.kinds = _merged_kinds(table.kinds, column)
        elif type_name in ("id", "start_id", "end_id"):
            raise LoadError(
                f"{table.source.name}: column {position + 1} is a further :{type_name.upper()}. "
                "A node table has one :ID, and an edge table one :START_ID and one :END_ID."
            )
        elif name in table.properties:
            raise LoadError(
                f"{table.source.name} has two columns named {shown(name)}. Rename one in the "
                "file, or name them all with --columns or --node-columns."
            )
        elif table.holds_edges and name.lower() == "type" and (ways := _directions(column)):
            table.source.undirected = "directed" not in ways
            if len(ways) > 1:
                table.properties["directed"] = objects(
                    cell and cell.lower() == "directed" for cell in _cells(column)
                )
        elif not isinstance(column, pa.ChunkedArray):
            table.properties[name] = column
        elif type_name:
            table.properties[name] = parser.declared(name, column, type_name)
        else:
            table.properties[name] = parser.inferred(name, column)


def _merged_kinds(earlier: Values | None, column: Column) -> Values:
    cells = [None if cell is None else str(cell) for cell in _cells(column)]
    if earlier is None:
        return objects(cells)
    return objects(
        ";".join(filter(None, pair)) or None for pair in zip(earlier, cells, strict=True)
    )


def _directions(column: Column) -> set[str]:
    """The values of Gephi's Type column, if this is one."""
    cells = pc.unique(column).to_pylist() if isinstance(column, pa.ChunkedArray) else column
    ways = {str(cell).lower() for cell in cells if cell is not None}
    return ways if ways <= {"directed", "undirected", "mutual"} else set()


def _are_coordinates(source: SourceReport, north: Column, east: Column) -> bool:
    """Degrees whose order is shown by a longitude past 90, or else by the file's name."""
    extents = []
    for column in (north, east):
        if not isinstance(column, pa.ChunkedArray) or not all_match(column, numbers.PLAIN):
            return False
        if not matching(column, r"\.").any():
            return False
        extents.append(pc.max(pc.abs(column.cast(pa.float64()))).as_py())
    named = "location" in source.name.lower()[-40:]
    return extents[0] <= 90 and extents[1] <= 180 and (extents[1] > 90 or named)


def _mostly_numbers(column: Column) -> bool:
    if not isinstance(column, pa.ChunkedArray):
        return column.dtype != object
    sample = column.drop_null()[:1000]
    return 2 * matching(sample, numbers.EITHER).sum() >= len(sample)


def _cells(column: Column) -> list:
    return column.to_pylist() if isinstance(column, pa.ChunkedArray) else column.tolist()
