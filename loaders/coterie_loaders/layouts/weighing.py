"""Gathers the claims: first about the shape of the rows, and then about a table's columns."""

from coterie_loaders.errors import LoadError
from coterie_loaders.layouts import edges, headers, nodes, triples
from coterie_loaders.layouts.claims import Claim, Strength, choose, stated
from coterie_loaders.layouts.columns import Columns, Roles
from coterie_loaders.layouts.lists import weigh_adjacency_list, weigh_sif
from coterie_loaders.layouts.matrices import weigh_matrices
from coterie_loaders.layouts.metis import weigh_metis
from coterie_loaders.layouts.rows import Rows
from coterie_loaders.options import COLUMN_LAYOUTS, LAYOUTS, Options
from coterie_loaders.table import Reader


def weigh_shape(rows: Rows, options: Options, as_nodes: bool, by_columns: Reader) -> Reader:
    """`by_columns` reads the rows as a table in which each column has a role."""
    named = options.format not in LAYOUTS and headers.is_named_as_node_table(rows.source.name)
    if as_nodes or named or options.columns or options.format in COLUMN_LAYOUTS:
        return by_columns
    usual = Claim(edges.LAYOUT, Strength.USUAL, "", "--format edges", by_columns)
    claims: list[Claim[Reader] | None] = [usual, *weigh_matrices(rows, options)]
    if rows.data or options.format:  # a sheet or a frame has no rows of different lengths
        weighers = weigh_metis, weigh_sif, weigh_adjacency_list
        claims += [weigh(rows, options) for weigh in weighers]
    return choose(claims, rows.source)


def weigh_columns(columns: Columns, picked: list[int], as_nodes: bool) -> Roles:
    """`picked` are the columns that `--columns` or `--node-columns` chose by name."""
    source, options = columns.source, columns.options
    claims = [claim for claim in _column_claims(columns, picked, as_nodes) if claim]
    if not claims:
        raise LoadError(
            f"{source.name} has too few columns for {'a node table' if as_nodes else 'edges'}. "
            "Name the separator with --delimiter, or pass a list of nodes with --nodes."
        )
    roles = choose(claims, source)
    by_default = max(claim.strength for claim in claims) == Strength.USUAL
    if by_default:
        _refuse_flags_as_ends(columns, roles)
    if by_default and len(columns.named) > 1 and not options.columns:
        _doubt_first_two(columns, roles)
    return roles


def _column_claims(
    columns: Columns, picked: list[int], as_nodes: bool
) -> list[Claim[Roles] | None]:
    options, names = columns.options, columns.names
    if as_nodes:
        if not columns.present:
            return []
        key = nodes.find_key(columns, anywhere=True)
        if picked:
            key = picked[headers.find_key([names[at] for at in picked], options.key) or 0]
        flag = "--format nodes" if options.format == "nodes" else "--nodes"
        return [stated(nodes.LAYOUT, flag, Roles((key,)))]
    if options.format == "triples":
        if len(picked) > 2:
            return [stated(triples.LAYOUT, triples.FLAG, Roles((picked[0], picked[2]), picked[1]))]
        return [triples.weigh_triples(columns, None)]
    if options.columns:
        order = picked if len(picked) > 1 else columns.present
        ends = headers.find_ends([names[at] for at in order], options.key)
        named = [at for at in order if names[at]]
        keys = [order[end] for end in ends] if ends else (named if len(named) > 1 else order)[:2]
        return [stated(edges.LAYOUT, "--columns", Roles(tuple(keys)))] * (len(keys) == 2)
    if options.format in COLUMN_LAYOUTS:
        best = sorted(edges.weigh_edges(columns, None), key=lambda claim: -claim.strength)[:1]
        return [stated(edges.LAYOUT, f"--format {options.format}", each.plan) for each in best]
    as_table = nodes.weigh_nodes(columns)
    as_edges = edges.weigh_edges(columns, as_table)
    if len(as_edges) > 1 and as_edges[0].strength > Strength.USUAL:
        return [as_table, *as_edges]
    as_triples = triples.weigh_triples(columns, as_table)
    if as_table and as_triples and as_table.strength < Strength.USUAL < as_triples.strength:
        as_table = None
    return [as_table, *as_edges, as_triples]


def _refuse_flags_as_ends(columns: Columns, roles: Roles) -> None:
    """Columns of 0 and 1 side by side are a matrix with something amiss, or features."""
    near = [roles.keys[0], *(at for at in columns.present if at >= roles.keys[1])][:4]
    if columns.rows < 4 or len(near) < 4:
        return
    flags = [set(columns.sample(at)) == {"0", "1"} for at in near]
    if flags[1] and sum(flags) >= 3:
        raise LoadError(
            f"{columns.source.name} would be edges to the nodes 0 and 1 only. If it is a matrix, "
            "remove what is no number and pass --format matrix or incidence. Otherwise pass "
            "--format nodes or edges."
        )


def _doubt_first_two(columns: Columns, roles: Roles) -> None:
    source = columns.source
    if lone := {"source", "target", ":start_id", ":end_id"} & set(map(str.lower, columns.names)):
        raise LoadError(
            f"{source.name} has a column {min(lone)}, but none for the other end of an edge. "
            "Name the two with --columns FROM,TO."
        )
    source.note(
        f"Edges run from {' to '.join(map(columns.title, roles.keys))}. "
        "Pick other columns with --columns FROM,TO, or load nodes with --nodes."
    )
