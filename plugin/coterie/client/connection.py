"""`Coterie`: a connection to one database."""

from dataclasses import replace
from functools import partial
from typing import Any, Self, TypedDict, Unpack, cast

import neo4j

from coterie.client import namespaces, signatures
from coterie.client.arguments import as_list, plain
from coterie.client.nodes import ProjectedNodes
from coterie.client.progress import showing_jobs
from coterie.client.results import Origin, RowMaker, Rows, SomeRow
from coterie.client.routes import Embedded, Procedures, Route
from coterie.errors import InputError
from coterie.server.target import Target
from coterie.store.database import Database

_LONG_OPERATIONS = {"graph.project", "graph.refresh", "index.build", "index.verify", "graph.sweep"}
# Their second argument is what a drawing marks.
_ABOUT_NODES = {
    *(f"community.{name}" for name in ("truss", "clique", "local", "characteristic")),
    "group.nearest",
    "rank.diverse",
}


class _Settings(TypedDict, total=False):
    embedded: bool | None
    memory: int | str | None
    spark: Any
    progress: bool | None


class Coterie:
    """Calls the procedures where the server has them, and otherwise runs the engine here.

    `embedded` forces either way. `memory` (bytes, or text such as "4GB") and `spark` (a
    `SparkSession`) are for the embedded engine. `progress` turns the bars of long calls on or
    off; by default they show in a terminal or a notebook.
    """

    def __init__(
        self,
        driver: neo4j.Driver,
        database: str | None = None,
        *,
        embedded: bool | None = None,
        memory: int | str | None = None,
        spark: Any = None,
        progress: bool | None = None,
    ) -> None:
        self.driver = driver
        self._database = Database(driver, database)
        self._progress = progress
        self._owns_driver = False
        has_plugin = not embedded and self._database.has_procedure("coterie.job.list")
        if embedded is False and not has_plugin:
            raise InputError(
                "This server has no Coterie plugin. Run `coterie plugin install`, or leave out "
                "embedded=False."
            )
        if has_plugin and (memory is not None or spark is not None):
            raise InputError(
                "memory= and spark= are for the embedded engine. Pass embedded=True too, or give "
                "the worker --memory and --spark."
            )
        self.embedded = not has_plugin
        self._route: Route = (
            Procedures(self._database) if has_plugin else Embedded(self._database, memory, spark)
        )
        self.graph: signatures.Graphs = namespaces.Graphs(self._send)
        self.index: signatures.Indexes = namespaces.Indexes(self._send)
        self.job: signatures.Jobs = namespaces.Jobs(self._send)
        self.community: signatures.Communities = namespaces.Communities(self._send)
        self.group: signatures.Groups = namespaces.Groups(self._send)
        self.influence: signatures.Influence = namespaces.Influence(self._send)
        self.rank: signatures.Ranking = namespaces.Ranking(self._send)

    @classmethod
    def connect(
        cls,
        uri: str | None = None,
        auth: Any = None,
        database: str | None = None,
        **settings: Unpack[_Settings],
    ) -> Self:
        """Connect to `uri`, else to `NEO4J_URI`, else to the server of `coterie up`.

        The settings are `embedded`, `memory`, `spark` and `progress`, as for `Coterie`.
        """
        target = Target.find(uri, database=database)
        driver = (replace(target, auth=auth) if auth else target).driver()
        try:
            client = cls(driver, target.database, **settings)
        except BaseException:
            driver.close()
            raise
        client._owns_driver = True
        return client

    def close(self) -> None:
        """Close the driver, if `connect` opened it."""
        if self._owns_driver:
            self.driver.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _send(self, operation: str, row_type: type[SomeRow], *arguments: Any) -> Rows[SomeRow]:
        origin = None
        if arguments and isinstance(name := arguments[0], str):
            graph = ProjectedNodes(self._database, name, self.graph, has_plugin=not self.embedded)
            # One by one, since rows among the items of a list give way to their keys.
            given = [graph.plain(each, _skips_missing(arguments[-1])) for each in arguments]
            origin = Origin(graph, as_list(given[1]) if operation in _ABOUT_NODES else [])
        else:
            given = [*map(plain, arguments)]
        call = partial(self._route.call, operation, RowMaker(row_type), given)
        if operation in _LONG_OPERATIONS:
            with showing_jobs(self.job.list, self._progress):
                found = call()
        else:
            found = call()
        return Rows(row_type, cast(list[SomeRow], found), origin=origin)


def _skips_missing(options: object) -> bool:
    return isinstance(options, dict) and str(options.get("onMissing")).casefold() == "skip"
