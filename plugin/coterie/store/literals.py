"""Values as Cypher that a user can paste. Nothing that Coterie runs is made this way."""

import re
from typing import Any

from coterie.store.database import quote
from coterie.store.tagging import tagged

_ESCAPES = {ord("\\"): "\\\\", ord("'"): "\\'", ord("\n"): "\\n", ord("\r"): "\\r"}


def literal(value: Any) -> str:
    match tagged(value):
        case str(text):
            return f"'{text.translate(_ESCAPES)}'"
        case list(items):
            return f"[{', '.join(map(literal, items))}]"
        case {"$point": [srid, *place]}:
            return f"point({literal({'srid': srid} | dict(zip('xyz', place, strict=False)))})"
        case dict(entries) if entries.keys() & {"$date", "$datetime", "$localdatetime"}:
            return "".join(f"{tag[1:]}({literal(text)})" for tag, text in entries.items())
        case dict(entries):
            listed = (f"{name_literal(name)}: {literal(item)}" for name, item in entries.items())
            return f"{{{', '.join(listed)}}}"
    return {"None": "null", "True": "true", "False": "false"}.get(repr(value), repr(value))


def name_literal(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII) else quote(name)


def project_call(graph_name: str, labels: Any, types: Any, options: dict[str, Any]) -> str:
    arguments = [graph_name, labels, types, *([options] if options else [])]
    return f"CALL coterie.graph.project({', '.join(map(literal, arguments))})"
