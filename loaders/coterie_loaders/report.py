"""What a load detected, read, created and skipped."""

from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

EXAMPLES = 10  # bad rows quoted for each source; the rest are counted


class BadRow(NamedTuple):
    source: str
    line: int  # from 1; a row's number where the source has no lines
    cause: str

    def __str__(self) -> str:
        return f"{self.source}, line {self.line}: {self.cause}"


@dataclass
class SourceReport:
    """One file, archive member, sheet or object. Readers fill it in as they go."""

    name: str
    format: str = ""
    detected: dict[str, str] = field(default_factory=dict)  # encoding, delimiter, header, ...
    node_rows: int = 0
    edge_rows: int = 0
    node_properties: dict[str, str] = field(default_factory=dict)  # name to type
    edge_properties: dict[str, str] = field(default_factory=dict)
    undirected: bool = False  # by its own word
    skipped_rows: int = 0
    bad_rows: list[BadRow] = field(default_factory=list)  # the first few
    notes: list[str] = field(default_factory=list)
    layout: str = ""  # what a table's rows were taken for
    reason: str = ""  # and why
    doubts: list[str] = field(default_factory=list)  # the notes that name another reading

    def reject(self, line: int, cause: str) -> None:
        self.skipped_rows += 1
        if len(self.bad_rows) < EXAMPLES:
            self.bad_rows.append(BadRow(self.name, int(line), cause))

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def doubt(self, text: str) -> None:
        self.note(text)
        self.doubts += [text] * (text not in self.doubts)


@dataclass
class LoadReport:
    """The outcome of `load`. A dry run creates nothing, and does not look at what exists."""

    sources: list[SourceReport]
    labels: list[str]  # those that identify nodes, together with `key`
    types: list[str]
    key: str
    key_type: str  # "integer" or "text"
    nodes: int  # distinct, in the sources
    relationships: int  # good rows, in the sources
    skipped_rows: int
    undirected: bool  # declared so, or no pair is listed both ways
    notes: list[str]
    dry_run: bool = False
    nodes_created: int = 0
    nodes_existing: int = 0
    relationships_created: int = 0
    relationships_existing: int = 0
    seconds: float = 0.0

    def to_dict(self) -> dict[str, Any]:
        """The report as JSON would hold it, with keys in camelCase."""
        return asdict(self, dict_factory=_camel_case)

    def __str__(self) -> str:
        lines = [line for source in self.sources for line in _describe(source)]
        nodes = f"{self.nodes:,} nodes ({', '.join(self.labels)}; {self.key_type} key {self.key})"
        relationships = f"{self.relationships:,} relationships"
        relationships += f" ({', '.join(self.types)})" if self.types else ""
        lines.append(f"Read {nodes} and {relationships}.")
        if self.skipped_rows:
            lines.append(f"Skipped {self.skipped_rows:,} bad rows.")
        if self.dry_run:
            lines.append("Dry run: nothing was written.")
        else:
            lines.append(
                f"Created {self.nodes_created:,} nodes and {self.relationships_created:,} "
                f"relationships in {self.seconds:.1f} s."
            )
        if self.nodes_existing or self.relationships_existing:
            lines.append(
                f"Already there: {self.nodes_existing:,} nodes and "
                f"{self.relationships_existing:,} relationships"
                + (" (--append adds those again)." if self.relationships_existing else ".")
            )
        return "\n".join(lines + self.notes)


def _describe(source: SourceReport) -> list[str]:
    facts = [source.format, *(f"{name} {value}" for name, value in source.detected.items())]
    lines = [f"{source.name}: {', '.join(facts)}"]
    lines += [f"  Read as {source.layout}, because {source.reason}."] * bool(source.reason)
    for kind, count, properties in (
        ("node", source.node_rows, source.node_properties),
        ("edge", source.edge_rows, source.edge_properties),
    ):
        if count:
            typed = ", ".join(f"{name} ({type_name})" for name, type_name in properties.items())
            lines.append(f"  {count:,} {kind} rows" + (f" with {typed}" if typed else ""))
    lines += [f"  skipped line {row.line}: {row.cause}" for row in source.bad_rows]
    if hidden := source.skipped_rows - len(source.bad_rows):
        lines.append(f"  skipped {hidden:,} more")
    return lines + [f"  {note}" for note in source.notes]


def _camel_case(fields: list[tuple[str, Any]]) -> dict[str, Any]:
    result = {}
    for name, value in fields:
        first, *rest = name.split("_")
        camel = first + "".join(word.title() for word in rest)
        result[camel] = [row._asdict() for row in value] if name == "bad_rows" else value
    return result
