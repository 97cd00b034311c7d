"""The evidence for an adjacency or an incidence matrix, with names on two sides, one or none."""

import re
import unicodedata
from functools import partial

import numpy as np

from coterie_loaders.errors import LoadError
from coterie_loaders.layouts import headers, words
from coterie_loaders.layouts.claims import Claim, Strength, stated
from coterie_loaders.layouts.margins import Margins, cell_value, find_margins
from coterie_loaders.layouts.matrix_cells import read_matrix
from coterie_loaders.layouts.rows import Rows
from coterie_loaders.options import Options
from coterie_loaders.table import Reader

_LAYOUTS = {"matrix": "an adjacency matrix", "incidence": "an incidence matrix"}
Verdict = tuple[Strength, str] | None


def weigh_matrices(rows: Rows, options: Options) -> list[Claim[Reader]]:
    """The best claim of each kind. A first row or column of numbers may be names or cells."""
    if options.format in _LAYOUTS:
        return [_as_asked(rows, options, options.format)]
    best: dict[str, Claim[Reader]] = {}
    for margins, values in find_margins(rows, options):
        square = _adjacency(rows, margins, values, options)
        verdicts = {"matrix": square, "incidence": _incidence(margins, values, options)}
        if square and square[0] >= Strength.LIKELY:
            verdicts = {"incidence" if options.has_sides else "matrix": square}
        for kind, verdict in verdicts.items():
            if verdict and (kind not in best or verdict[0] > best[kind].strength):
                read = partial(read_matrix, rows, margins, options, kind == "incidence")
                best[kind] = Claim(_LAYOUTS[kind], *verdict, f"--format {kind}", read)
    if len(best) == 2 and best["matrix"].strength >= best["incidence"].strength:
        del best["incidence"]
    return list(best.values())


def _as_asked(rows: Rows, options: Options, kind: str) -> Claim[Reader]:
    """Only where the names are is left to weigh."""

    def support(margins: Margins, values: np.ndarray) -> int:
        verdicts = _adjacency(rows, margins, values, options), _incidence(margins, values, options)
        keyed = words.is_identifier(margins.corner)
        return 2 * max(verdict[0] if verdict else 0 for verdict in verdicts) + keyed

    two_mode = kind == "incidence"
    readings = [
        (margins, values)
        for margins, values in find_margins(rows, options)
        if two_mode or margins.has_both or _is_square(rows, margins)
    ]
    if not readings:
        raise LoadError(
            f"{rows.source.name} is not {_LAYOUTS[kind]}: that holds numbers, and without names "
            "an adjacency matrix is square. Check --format, --delimiter and --skip-lines."
        )
    margins, _ = max(readings, key=lambda reading: support(*reading))
    read = partial(read_matrix, rows, margins, options, two_mode or options.has_sides)
    return stated(_LAYOUTS[kind], f"--format {kind}", read)


def _adjacency(rows: Rows, margins: Margins, values: np.ndarray, options: Options) -> Verdict:
    across, down = margins.across, margins.down
    worded = any(np.isnan(cell_value(name)) for name in across)
    square = _is_square(rows, margins)
    if margins.has_both:
        same = len(set(map(_plain, down)) & set(map(_plain, across)))
        if worded and 2 * same >= min(len(down), len(across)) and same > 1:
            return Strength.CERTAIN, "its rows and columns have the same names"
        if margins.corner.lower() in ("source", "from") and not worded:
            return Strength.LIKELY, "its rows are sources, and its columns are numbered nodes"
        if not (square and (same == len(down) or margins.counts_both_ways)):
            return None
    if not square or _names_columns(across, options):
        return None
    size, block = values.shape[1], values[:, : len(values)]
    binary, hollow = np.isin(values, (0, 1)).all(), not block.diagonal().any()
    symmetric, sparse = (block == block.T).all(), (values == 0).mean() >= 0.4
    fractions = (values[:, :2] % 1 != 0).any()
    signs = {
        "only 0 and 1": binary,
        "zeros on its diagonal": hollow,
        "the same values on both sides of it": symmetric and hollow,
        "symmetry": symmetric and not hollow and size > 3,
        "many zeros": sparse and not binary,
        "fractions where an edge list has keys": fractions and not across and not down,
    }
    found = [sign for sign, seen in signs.items() if seen]
    # Numbers along an edge are names only if they count, or if the rest leaves no doubt.
    guessed = not margins.has_both and any(
        names and not np.isnan(cell_value(names[0])) and not words.is_series(names)
        for names in (across, down)
    )
    needed = 2 if guessed or (size < 4 and (worded or not (binary or fractions))) else 1
    reason = "it is square" + (f", with {' and '.join(found[:2])}" if found else "")
    if size < 3 and not margins.has_both:
        return None
    if len(found) >= needed or (size > 7 and not guessed and not worded):
        return Strength.LIKELY, reason
    return (Strength.POSSIBLE, reason) if not guessed and (found or size > 4) else None


def _incidence(margins: Margins, values: np.ndarray, options: Options) -> Verdict:
    across, down, (height, width) = margins.across, margins.down, values.shape
    if _names_columns([margins.corner, *across] if margins.corner else across, options, ends=True):
        return None
    binary, zeros = np.isin(values, (0, 1)).all(), (values == 0).mean(axis=0)
    sparse = width > 2 and zeros.mean() >= 0.3 and zeros[:2].min() >= 0.2
    reason = "its cells are 0 and 1" if binary else "many of its cells are 0"
    labelled = margins.has_both and not margins.corner
    worded = bool(down) and np.isnan(cell_value(down[0]))
    if not ((binary and zeros.any()) or sparse) or not values.any():
        grid = labelled and (worded or width > 3) and not any(map(words.is_identifier, across))
        return (Strength.POSSIBLE, "it has numbers under names on two sides") if grid else None
    if labelled:
        return Strength.LIKELY, f"it has names on two sides, and {reason}"
    if across and not np.isnan(cell_value(across[0])) and not (down or words.is_series(across)):
        return None
    if margins.corner and not np.isnan(cell_value(margins.corner)):
        return None
    if margins.has_both and not any(np.isnan(cell_value(name)) for name in across):
        return Strength.LIKELY, f"its columns are named by numbers, and {reason}"
    first = margins.corner or next(iter(across), "")
    if words.is_identifier(first) or _names_columns([first], options) or words.is_title(first):
        return Strength.POSSIBLE, reason  # or nodes with flags and counts
    if down and not worded:  # or edges to the nodes 0 and 1
        return (Strength.LIKELY, reason) if binary and width > 3 - bool(across) else None
    idle = ((values[:, 0] == 0) & (values[:, 1] == 0)).any()  # as an edge, a loop at node 0
    sure = bool(down) or (binary and max(height, width) > 3 and width > 2) or (idle and width > 3)
    return (Strength.LIKELY, reason) if sure else None


def _names_columns(names: list[str], options: Options, ends: bool = False) -> bool:
    """Whether these are the names of an edge list's columns or, unless `ends`, a node table's."""
    if len(names) > 2 and words.is_series(names):
        return False
    keyed = not ends and headers.find_key(names[:1], options.key) is not None
    return keyed or bool(headers.find_ends(names, options.key)) or "weight" in names[:3]


def _is_square(rows: Rows, margins: Margins) -> bool:
    size = margins.width - bool(margins.down) + margins.start + bool(margins.across)
    return size >= len(rows.head) and size == rows.count


def _plain(name: str) -> str:
    """R writes `Ann Berg` as `Ann.Berg` in a header."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", name).lower())
