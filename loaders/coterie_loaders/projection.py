"""The report's last word: a `graph.project` call that suits what was loaded."""

import re

import numpy as np
import pandas as pd

from coterie_loaders.graph import Edges, Graph, lists_pairs_one_way
from coterie_loaders.layouts import sides
from coterie_loaders.report import LoadReport

_WEIGHTS = ("weight", "rating", "stars", "strength", "value", "count")
_UNDIRECTED = ", {orientation: 'UNDIRECTED'}"
_LISTED_TYPES = 10


def advise_projection(graph: Graph, report: LoadReport) -> None:
    edges = [each for each in graph.edges if len(each.sources)]
    with_edges = [source for source in report.sources if source.edge_rows]
    declared = bool(with_edges) and all(source.undirected for source in with_edges)
    report.undirected = declared or lists_pairs_one_way(graph)
    if not edges:
        return
    labels, types = _one_or_list(list(map(_text, report.labels))), _types(edges, report)
    ends = {(each.source_nodes.label, each.target_nodes.label) for each in edges}
    (first, second), *others = ends
    prefixed = all(source.layout == sides.LAYOUT for source in with_edges)
    if not others and (first != second or prefixed):
        shared = _one_or_list([f"{{shared: {_text(each.type)}}}" for each in edges])
        report.notes += [
            _call("To walk across both sides, as for recommendations, use", labels, types, True),
            _call(f"To link the {first} nodes that share a neighbour, use", _text(first), shared),
        ]
    elif declared:
        mirrored = any(source.layout.startswith("an adjacency") for source in with_edges)
        reason = "is symmetric" if mirrored else "declares itself undirected"
        reason = f"The graph {reason}. Project it with"
        report.notes.append(_call(reason, labels, types, True))
    elif report.undirected:
        reason = "No pair is listed both ways. If the graph is undirected, use"
        report.notes.append(_call(reason, labels, types, True))
    else:
        report.notes.append(_call("Project it with", labels, types))


def _call(reason: str, labels: str, types: str, undirected: bool = False) -> str:
    options = _UNDIRECTED if undirected else ""
    return f"{reason}:\n  CALL coterie.graph.project('graph', {labels}, {types}{options})"


def _types(edges: list[Edges], report: LoadReport) -> str:
    items = []
    for name in report.types:
        weight = _weight([each for each in edges if each.type == name], report)
        items.append(f"{{type: {_text(name)}, {weight}}}" if weight else _text(name))
    plain = not any(item.startswith("{") for item in items)
    return "'*'" if plain and len(items) > _LISTED_TYPES else _one_or_list(items)


def _weight(edges: list[Edges], report: LoadReport) -> str:
    """The entries that declare a weight, if some property can be one."""
    names = {name.lower(): name for each in edges for name in each.properties}
    if not (name := next((names[word] for word in _WEIGHTS if word in names), None)):
        return ""
    complete = True
    for each in edges:
        values = each.properties.get(name, np.array([None]))
        if values.dtype == object:
            given = values[pd.notna(values)]
            complete &= len(given) == len(values)
            if not set(map(type, given)) <= {int, float}:
                return ""
            values = given.astype(float)
        if values.dtype == bool:
            return ""
        if not (np.isfinite(values) & (values >= 0)).all():
            note = f"Some values of {name} are negative or infinite, so it cannot be the weight."
            report.notes += [note] * (note not in report.notes)
            return ""
    return f"weight: {_text(name)}" + ("" if complete else ", defaultWeight: 1")


def _one_or_list(items: list[str]) -> str:
    return items[0] if len(items) == 1 else f"[{', '.join(items)}]"


def _text(name: str) -> str:
    """A Cypher string. Neo4j resolves `\\u` escapes before it looks for the closing quote."""
    escaped = re.sub(r"[\\']", r"\\\g<0>", name).replace("\\\\u", "\\\\\\u0075")
    return "'" + re.sub(r"[\x00-\x1f\x7f]", lambda match: f"\\u{ord(match[0]):04x}", escaped) + "'"
