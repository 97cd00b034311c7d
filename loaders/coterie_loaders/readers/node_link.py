"""Graphs in JSON: the node-link data of D3, NetworkX and Cytoscape, and maps of neighbours."""

from typing import Any

from coterie_loaders.errors import LoadError
from coterie_loaders.layouts import headers
from coterie_loaders.options import Options
from coterie_loaders.readers.records import GraphRecords
from coterie_loaders.report import SourceReport
from coterie_loaders.table import Table, is_mirrored

_LINKS = ("links", "edges", "adjacency")


def find_graph(document: Any) -> dict | None:
    """The object that lists nodes and links."""
    if not isinstance(document, dict):
        return None
    for inner in (document, document.get("elements"), document.get("graph")):
        if isinstance(inner, dict) and any(
            inner.get(name) and isinstance(inner[name], list) for name in ("nodes", *_LINKS)
        ):
            return document | inner
    return None


def read_node_link(graph: dict, source: SourceReport, options: Options) -> list[Table]:
    """A line in a message is the item's number in its list."""
    source.format = "node-link JSON"
    records, directed = GraphRecords(source), graph.get("directed") is not False
    nodes = [_flat(node) for node in _list(graph, "nodes", source)]
    links = [_link(link) for name in _LINKS[:2] for link in _list(graph, name, source)]
    ends = [end for link in links for end in link[:2]]
    naming = [name for name in ("id", "key", "name", "label") if any(name in n for n in nodes)]
    name = next((name for name in naming if _are_among(ends, [n.get(name) for n in nodes])), None)
    by_position = not name and all(type(end) is int and 0 <= end < len(nodes) for end in ends)
    if not name:
        name = "id" if "id" in naming else None if by_position else next(iter(naming), None)
    keys = [node.pop(name, None) if name else number for number, node in enumerate(nodes)]
    if by_position and ends:
        source.note("Its links name nodes by their position in the list, from 0.")
        links = [(keys[start], keys[end], values) for start, end, values in links]
    for key, neighbours in zip(keys, _list(graph, "adjacency", source), strict=False):
        entries = map(_flat, neighbours if isinstance(neighbours, list) else [None])
        links += [(key, entry.pop("id", None), entry) for entry in entries]
    for number, (key, node) in enumerate(zip(keys, nodes, strict=True), 1):
        own = {name: key} if name not in (None, "id", "key") else {}
        records.nodes.add(number, _key(key), attributes=node | own)
    seen: set[tuple[str, str]] = set()
    for number, (start, end, values) in enumerate(links, 1):
        if "adjacency" in graph and not directed:  # it lists each edge from both ends
            if (str(end), str(start)) in seen and start != end:
                continue
            seen.add((str(start), str(end)))
        records.add_edge(number, _key(start), _key(end), values, directed)
    return records.to_tables(options.key)


def is_adjacency_map(document: Any) -> bool:
    """`{"a": ["b"], "b": []}` or `{"a": {"b": {"weight": 2}}, "b": {}}`."""
    if not isinstance(document, dict) or not all(
        isinstance(neighbours, list | dict) for neighbours in document.values()
    ):
        return False
    listed = {str(node) for neighbours in document.values() for node in neighbours}
    return 2 * len(listed & document.keys()) >= len(listed) > 0


def read_adjacency_map(document: dict, source: SourceReport, options: Options) -> list[Table]:
    source.format = "JSON adjacency lists"
    records = GraphRecords(source)
    for number, (node, neighbours) in enumerate(document.items(), 1):
        records.nodes.add(number, node)
        for neighbour in neighbours:
            values = neighbours[neighbour] if isinstance(neighbours, dict) else {}
            values = values if isinstance(values, dict) else {"weight": values}
            records.add_edge(number, node, _key(neighbour), values, True)
    tables = records.to_tables(options.key)
    source.undirected = is_mirrored(tables[1])
    return tables


def _list(graph: dict, name: str, source: SourceReport) -> list:
    if not isinstance(items := graph.get(name) or [], list):
        raise LoadError(f"{source.name}: its {name} are not a list. Export it as node-link data.")
    return items


def _flat(item: Any) -> dict[str, Any]:
    """Cytoscape keeps an item's values under `data`, and Graphology under `attributes`."""
    if not isinstance(item, dict):
        return {"id": item}
    values = dict(item)
    for name in ("data", "attributes"):
        if isinstance(item.get(name), dict):
            values = values.pop(name) | values
    return values


def _link(item: Any) -> tuple[Any, Any, dict[str, Any]]:
    if isinstance(item, list) and len(item) in (2, 3):
        values = item[2] if item[2:] else {}
        return item[0], item[1], values if isinstance(values, dict) else {"weight": values}
    values = _flat(item)
    names = ["source", "target"]
    if "source" not in values and (ends := headers.find_ends(list(values), "id")):
        names = [list(values)[end] for end in ends]
    start, end = (values.pop(name, None) for name in names)
    return _flat(start).get("id"), _flat(end).get("id"), values  # D3 puts whole nodes there


def _are_among(ends: list[Any], keys: list[Any]) -> bool:
    return set(map(str, ends)) <= set(map(str, keys))


def _key(value: Any) -> Any:
    """A tuple, as NetworkX has them for nodes, comes back from JSON as a list."""
    return tuple(value) if isinstance(value, list) else value
