"""The declaration of an operation: a function whose annotations say how it is called.

A query takes a `GraphView`, which the caller names, then its arguments, then `options`. Any other
operation takes the `Call`, then its arguments.
"""

from collections.abc import Callable, Sequence
from typing import Annotated, Any, TypeVar, get_type_hints

from pydantic import ConfigDict, Field, TypeAdapter, ValidationError

from coterie.engine.calls.call import Call
from coterie.engine.calls.live_views import open_view
from coterie.engine.calls.view import GraphView, NoNodeLeftError, Policy
from coterie.engine.options import Options, coerce, explain, parse_options
from coterie.engine.projections.catalog import Entry
from coterie.errors import StorageError
from coterie.rows import Row, camel_case

Function = TypeVar("Function", bound=Callable[..., Sequence[Row]])

GraphName = Annotated[str, Field(min_length=1, max_length=200, pattern=r"^[^\x00]*$")]

OPERATIONS: dict[str, "Operation"] = {}


def operation(name: str) -> Callable[[Function], Function]:
    """Serve `coterie.<name>` with this function."""

    def declare(function: Function) -> Function:
        OPERATIONS[name] = Operation(function)
        return function

    return declare


class Operation:
    def __init__(self, function: Callable[..., Sequence[Row]]) -> None:
        self._function = function
        annotations = get_type_hints(function, include_extras=True)
        del annotations["return"]
        (_, first), *parameters = annotations.items()
        self.is_query = first is GraphView
        if self.is_query:
            parameters.insert(0, ("graph_name", GraphName))
        self.options: type[Options] | None = annotations.get("options")
        self._checks = [_check_of(name, annotation) for name, annotation in parameters]

    def run(self, call: Call, arguments: Sequence[Any]) -> Sequence[Row]:
        values = [check(value) for check, value in zip(self._checks, arguments, strict=True)]
        if not self.is_query:
            return self._function(call, *values)
        entry = call.entry(values[0])
        while True:
            try:
                return self._query(call, entry, values[1:])
            except StorageError:
                # A rebuild may have swept away the generation that this call set out to read.
                latest = call.services.catalog.reread()
                if entry.name in latest and latest[entry.name].generations == entry.generations:
                    raise
                entry = call.entry(entry.name)

    def _query(self, call: Call, entry: Entry, values: list[Any]) -> Sequence[Row]:
        options = values[-1]
        policy = Policy(options.on_stale == "fail", options.on_missing == "skip")
        graph = open_view(call, entry, policy)
        if call.caller.identity != graph.identity["id"]:
            call.caller.right_identity = graph.identity
        try:
            return self._function(graph, *values)
        except NoNodeLeftError:
            return []
        finally:
            while call.releases:
                call.releases.pop()()


def _check_of(name: str, annotation: Any) -> Callable[[Any], Any]:
    if name == "options":
        return lambda given: parse_options(annotation, given)
    adapter = TypeAdapter(annotation, config=ConfigDict(strict=True))

    def check(given: Any) -> Any:
        try:
            return adapter.validate_python(coerce(annotation, given))
        except ValidationError as error:
            raise explain(error, f"The argument '{camel_case(name)}'") from None

    return (lambda given: given) if annotation is Any else check
