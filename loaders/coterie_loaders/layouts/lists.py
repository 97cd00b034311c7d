"""Rows that list a node and all of its neighbours: adjacency lists, and SIF with its relation."""

import re
from collections import Counter
from functools import partial

import numpy as np
import pyarrow.compute as pc

from coterie_loaders.cells.numbers import is_number
from coterie_loaders.errors import LoadError
from coterie_loaders.keys import key_column
from coterie_loaders.layouts import headers, triples, words
from coterie_loaders.layouts.claims import Claim, Strength, stated
from coterie_loaders.layouts.rows import Rows
from coterie_loaders.options import Options
from coterie_loaders.table import Reader, Table, is_mirrored

_NETWORKX_BANNER = re.compile(rb"#.*\n# GMT .*\n#")
_INTEGER = re.compile(r"-?[0-9]+:?")


def weigh_adjacency_list(rows: Rows, options: Options) -> Claim[Reader] | None:
    layout, flag = "an adjacency list", "--format adjlist"
    lists = [list(filter(None, row.cells)) for row in rows.head]
    numbered = [all(map(_INTEGER.fullmatch, cells)) for cells in lists]
    title = len(lists) > 2 and not numbered[0] and all(numbered[1:])
    start = int(title or (lists[0][0][0] in "#%" and lists[-1][0][0] not in "#%"))
    start = start if options.header is None else int(options.header)
    read = partial(_read_adjacency_list, rows, start)
    if options.format == "adjlist":
        return stated(layout, flag, read)
    known = any(headers.is_known_header(row.cells, options.key, False) for row in rows.head[:3])
    if start == len(lists):
        return None
    lists = lists[start:]
    heads = [cells[0].removesuffix(":") for cells in lists]
    once = len(set(heads)) == len(heads)
    declared = words.extension(rows.source.name) in ("adjlist", "adj")
    if once and ((declared and not known) or _NETWORKX_BANNER.match(rows.data)):
        reason = "the file's name says so" if declared else "it opens as NetworkX writes one"
        return Claim(layout, Strength.NAMED, reason, flag, read)
    widths = Counter(map(len, lists))
    if known or max(widths) < 3 or not (all(numbered[start:]) or _are_names(lists)):
        return None
    lengths = Counter(len(row.cells) for row in rows.head[start:])
    odd = 1 - max(lengths.values()) / len(lists)
    # One row of another length is a line of counts, or a slip.
    ragged = odd > 0.1 and (len(lengths) > 2 or odd * len(lists) > 1.5)
    listed = _share_listed(rows, start) if once else 0
    if ragged and listed >= (0.5 if len(lengths) > 2 else 0.9):
        reason = "its rows differ in length, and each starts with a node that others list"
        return Claim(layout, Strength.LIKELY, reason, flag, read)
    if odd > 0.3 and len(lengths) > 2 and len(lists) > 3:
        reason = "its rows differ in length"
        return Claim("lists of nodes", Strength.LIKELY, reason, flag, partial(_refuse, rows))
    if listed == 1 and all(len(set(cells)) == len(cells) for cells in lists) and len(lists) > 2:
        reason = "each row starts with another node, and all its cells are nodes"
        return Claim(layout, Strength.POSSIBLE, reason, flag, read)
    return None


def weigh_sif(rows: Rows, options: Options) -> Claim[Reader] | None:
    layout, flag, read = "SIF", "--format sif", partial(_read_sif, rows, options)
    if options.format == "sif":
        return stated(layout, flag, read)
    lists = [list(filter(None, row.cells)) for row in rows.head]
    widths = Counter(map(len, lists))
    if 10 * widths[2] > len(lists) or headers.find_ends(lists[0], options.key):
        return None
    if words.extension(rows.source.name) == "sif":
        return Claim(layout, Strength.CERTAIN, "the file's name says so", flag, read)
    relations = {cells[1] for cells in lists if len(cells) > 2}
    sources = {cells[0] for cells in lists}
    targets = {cell for cells in lists for cell in cells[2:]}
    ragged = len({len(row.cells) for row in rows.head}) > 1 and len(widths) > 1
    if not ragged or widths[2] or any(map(is_number, relations)) or relations & (sources | targets):
        return None
    verbs = all(re.search(triples.VERB, relation) for relation in relations)
    if sources & targets and verbs and 10 * max(widths.values()) <= 9 * len(lists):
        reason = "each row has a node, a relation and any number of other nodes"
        return Claim(layout, Strength.CERTAIN, reason, flag, read)
    return None


def _are_names(lists: list[list[str]]) -> bool:
    return not any(is_number(cell) for cells in lists for cell in cells)


def _share_listed(rows: Rows, start: int) -> float:
    """The share of neighbours that have a row of their own. None has two."""
    text, _, places = rows.cells(start)
    heads = pc.utf8_rtrim(text.filter(places == 0), ":")
    neighbours = pc.unique(text.filter(places > 0))
    if len(pc.unique(heads)) < len(heads) or not len(neighbours):
        return 0
    return pc.sum(pc.is_in(neighbours, heads.combine_chunks())).as_py() / len(neighbours)


def _read_adjacency_list(rows: Rows, start: int) -> list[Table]:
    rows.leave_out(start)
    cells = rows.cells(start)
    heads = cells.heads()
    keys = key_column(pc.if_else(cells.places == 0, pc.utf8_rtrim(cells.text, ":"), cells.text))
    first = heads == np.arange(len(heads))
    edges = Table(rows.source, cells.lines[~first], [keys.take(heads[~first]), keys.filter(~first)])
    rows.source.undirected = is_mirrored(edges)
    return [Table(rows.source, cells.lines[first], [keys.filter(first)], side=0), edges]


def _read_sif(rows: Rows, options: Options) -> list[Table]:
    start = int(bool(options.header))
    cells = rows.cells(start)
    heads = cells.heads()
    places = np.arange(len(heads)) - heads
    lengths = np.bincount(heads, minlength=len(heads))[heads]
    for line in cells.lines[(lengths == 2) & (places == 0)].tolist():
        rows.source.reject(line, "a relation has no target")
    far, alone = places > 1, lengths == 1
    ends = [key_column(cells.text.take(heads[far])), key_column(cells.text.filter(far))]
    edges = Table(rows.source, cells.lines[far], ends)
    triples.add_relations(edges, cells.text.take(heads[far] + 1), options)
    nodes = Table(rows.source, cells.lines[alone], [key_column(cells.text.filter(alone))], side=0)
    return [nodes, edges]


def _refuse(rows: Rows) -> list[Table]:
    raise LoadError(
        f"{rows.source.name} has rows of many lengths, so it is no edge list. If it is an "
        "adjacency list, with a node and its neighbours in each row, pass --format adjlist (or "
        "metis, or sif). If each row lists a community, write one member and its group a row. "
        "If names hold spaces, pass --delimiter."
    )
