"""A load from end to end: read every source, check it, and only then write."""

import time
from collections.abc import Sequence
from typing import Any

import neo4j
from neo4j.exceptions import DriverError, Neo4jError

from coterie_loaders.cells.storable import type_name
from coterie_loaders.checks import check_table, note_lookalikes
from coterie_loaders.database import Database
from coterie_loaders.errors import SKIP_ADVICE, BadRowsError, LoadError
from coterie_loaders.graph import Graph, join_tables
from coterie_loaders.keys import is_text
from coterie_loaders.options import Options
from coterie_loaders.projection import advise_projection
from coterie_loaders.readers import read_source
from coterie_loaders.report import LoadReport, SourceReport
from coterie_loaders.table import Table
from coterie_loaders.writer import Progress, Writer

_FEW = 0.1  # the share of a file's rows that may be bad by accident
_MEMORY_REMEDY = "Free some, or split the files and load them one by one."


def load(
    driver: neo4j.Driver | None,
    *sources: Any,
    nodes: Any = (),
    label: str = "Node",
    type: str = "LINK",
    key: str = "id",
    columns: Sequence[str] | None = None,
    node_columns: Sequence[str] | None = None,
    database: str | None = None,
    append: bool = False,
    skip_bad_rows: bool = False,
    known_nodes_only: bool = False,
    dry_run: bool = False,
    progress: Progress | None = None,
    format: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    header: bool | None = None,
    skip_lines: int = 0,
    decimal: str | None = None,
    date_order: str | None = None,
    sheet: str | None = None,
    member: str | None = None,
    source_label: str | None = None,
    target_label: str | None = None,
) -> LoadReport:
    """Load graphs and node tables into Neo4j, adding only what is not there yet.

    A source is a path, `'-'` for standard input, a pandas frame, a NetworkX graph or a SciPy
    sparse matrix. `nodes` is a node table (a path or a frame), or several. The other arguments
    are the flags of `coterie load`; those from `format` to `member` are detected unless given.
    `progress(stage, done, total)` is called as the work advances. A dry run needs no `driver`.

    Raises `LoadError`. A fault in the sources is raised before anything is written.
    """
    began = time.perf_counter()
    options = Options(
        label=label,
        type=type,
        key=key,
        columns=columns,
        node_columns=node_columns,
        known_nodes_only=known_nodes_only,
        format=format,
        encoding=encoding,
        delimiter=delimiter,
        header=header,
        skip_lines=skip_lines,
        decimal=decimal,
        date_order=date_order,
        sheet=sheet,
        member=member,
        source_label=source_label,
        target_label=target_label,
    )
    if not dry_run and not hasattr(driver, "execute_query"):
        raise LoadError("The first argument must be a Neo4j driver, or None with dry_run=True.")
    progress = progress or (lambda *_: None)
    node_sources = list(nodes) if isinstance(nodes, list | tuple) else [nodes] * (nodes is not None)
    try:
        graph, report = read_graph(sources, node_sources, options, progress)
    except MemoryError:
        raise LoadError(f"The memory ran out, and nothing was loaded. {_MEMORY_REMEDY}") from None
    if report.skipped_rows and not skip_bad_rows:
        examples = [row for source in report.sources for row in source.bad_rows]
        raise BadRowsError(examples, report.skipped_rows, _bad_row_advice(report))
    report.dry_run = dry_run
    if driver and not dry_run:
        try:
            Writer(Database(driver, database), report, progress).write(graph, append)
        except (Neo4jError, DriverError) as error:
            raise LoadError(_stopped(report, error, append)) from error
        except MemoryError:
            raise LoadError(
                f"The memory ran out after {report.nodes_created:,} new nodes and "
                f"{report.relationships_created:,} new relationships, which stay. {_MEMORY_REMEDY}"
            ) from None
        report.key_type = _key_type(graph)
    report.seconds = time.perf_counter() - began
    return report


def read_graph(
    sources: Sequence[Any], node_sources: Sequence[Any], options: Options, progress: Progress
) -> tuple[Graph, LoadReport]:
    """All that the sources hold, less their bad rows, and the report so far."""
    inputs = [(source, True) for source in node_sources] + [(source, False) for source in sources]
    if not inputs:
        raise LoadError("There is nothing to load. Name a file, or - for standard input.")
    tables: list[Table] = []
    for done, (source, as_nodes) in enumerate(inputs):
        progress("Reading", done, len(inputs))
        tables += read_source(source, options, as_nodes)
    for table in tables:
        check_table(table, options.key)
    graph = join_tables(tables, options)
    reports = _count_rows(tables)
    del tables, table
    progress("Reading", len(inputs), len(inputs))

    report = LoadReport(
        sources=reports,
        labels=[nodes.label for nodes in graph.nodes],
        types=list(dict.fromkeys(edges.type for edges in graph.edges if len(edges.sources))),
        key=options.key,
        key_type=_key_type(graph),
        nodes=sum(len(nodes.keys) for nodes in graph.nodes),
        relationships=sum(len(edges.sources) for edges in graph.edges),
        skipped_rows=sum(source.skipped_rows for source in reports),
        undirected=False,
        notes=[],
    )
    for nodes in graph.nodes:
        note_lookalikes(nodes.keys, report.notes)
    advise_projection(graph, report)
    return graph, report


def _count_rows(tables: list[Table]) -> list[SourceReport]:
    for table in tables:
        source = table.source
        types = {name: type_name(values) for name, values in table.properties.items()}
        if table.holds_edges:
            source.edge_rows += len(table.lines)
            source.edge_properties |= types
        else:
            source.node_rows += len(table.lines)
            source.node_properties |= types
        source.bad_rows.sort()
    return list({id(table.source): table.source for table in tables}.values())


def _bad_row_advice(report: LoadReport) -> str:
    """Many bad rows mean that the file was misread, and then the rest is no graph either."""
    advice, doubts = SKIP_ADVICE, []
    for source in report.sources:
        bad, good = source.skipped_rows, source.edge_rows or source.node_rows
        doubts += source.doubts if bad else []
        slip = bad == 1 and good > 1 and not source.doubts
        if bad > _FEW * (bad + good) and not slip:
            advice = (
                f"That is {bad:,} of the {bad + good:,} rows of {source.name}, read as "
                f"{source.layout or source.format}. Mend them, or if that reading is wrong, set "
                "--format, --delimiter, --skip-lines or --columns."
            )
    return "\n".join([advice, *doubts])


def _key_type(graph: Graph) -> str:
    return "text" if any(is_text(nodes.keys) for nodes in graph.nodes) else "integer"


def _stopped(report: LoadReport, error: Exception, append: bool) -> str:
    cause = getattr(error, "message", None) or error
    remedy = "Once that is mended, run the same load again to add the rest."
    if append:
        remedy = "Those stay, and a second run with --append would add them again."
    return (
        f"Neo4j stopped the load after {report.nodes_created:,} new nodes and "
        f"{report.relationships_created:,} new relationships: {cause}\n{remedy}"
    )
