"""What the caller may say about the sources, checked once."""

import codecs
from collections.abc import Sequence
from dataclasses import dataclass

from coterie_loaders.errors import LoadError, shown

FILE_FORMATS: tuple[str, ...] = (
    "table",
    "xlsx",
    "parquet",
    "graphml",
    "gexf",
    "gml",
    "pajek",
    "mtx",
    "networkx",
)
FILE_FORMATS += ("json", "apoc", "lgl", "tgf", "multiline-adjlist")
COLUMN_LAYOUTS = ("edges", "nodes", "two-mode", "triples")
LAYOUTS = (*COLUMN_LAYOUTS, "matrix", "incidence", "adjlist", "metis", "sif")
FORMATS = (*FILE_FORMATS, *LAYOUTS)
_CHOICES = {"format": FORMATS, "decimal": (".", ","), "date_order": ("dmy", "mdy")}
_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


@dataclass
class Options:
    """The arguments of `load` that bear on reading. None means "detect it"."""

    label: str = "Node"
    type: str = "LINK"
    key: str = "id"
    columns: Sequence[str] | None = None
    node_columns: Sequence[str] | None = None
    known_nodes_only: bool = False
    format: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    header: bool | None = None
    skip_lines: int = 0
    decimal: str | None = None
    date_order: str | None = None
    sheet: str | None = None
    member: str | None = None
    source_label: str | None = None
    target_label: str | None = None

    @property
    def has_sides(self) -> bool:
        return bool(self.source_label or self.target_label)

    def __post_init__(self) -> None:
        for name in ("label", "type", "key", "source_label", "target_label"):
            value = getattr(self, name)
            if not is_name(value) and not (value is None and name.endswith("_label")):
                raise LoadError(f"--{name.replace('_', '-')} needs a name, not {shown(value)}.")
        for name, choices in _CHOICES.items():
            if getattr(self, name) not in (None, *choices):
                flag = name.replace("_", "-")
                raise LoadError(f"--{flag} is one of {', '.join(map(repr, choices))}.")
        if self.skip_lines < 0:
            raise LoadError("--skip-lines cannot be negative.")
        self.columns, self.node_columns = _names(self.columns), _names(self.node_columns)
        if self.delimiter is not None:
            self.delimiter = _DELIMITERS.get(self.delimiter.lower(), self.delimiter)
            if len(self.delimiter) != 1 or self.delimiter in '"\r\n':
                raise LoadError("--delimiter is one character, 'tab' or 'space'.")
        if self.encoding is not None:
            try:
                "".encode(codecs.lookup(self.encoding).name)
            except (LookupError, ValueError):
                raise LoadError(
                    f"--encoding {shown(self.encoding)} is unknown. Try utf-8, cp1252 or gbk."
                ) from None


def is_name(text: object) -> bool:
    """Whether Neo4j takes `text` as a label, a type or a property name."""
    return isinstance(text, str) and 0 < len(text.strip()) <= 16_000 and "\0" not in text


def _names(names: Sequence[str] | None) -> list[str] | None:
    if names is None:
        return None
    return [name.strip() for name in (names.split(",") if isinstance(names, str) else names)]
