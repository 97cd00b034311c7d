"""GraphML, with typed attributes, defaults and nested graphs, and the labels that yEd draws.

NetworkX's reader is not used: it refuses mixed graphs, merges edges that share an id, and
does not keep an undirected edge's ends in order.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

from coterie_loaders.cells.declared import parse_attribute
from coterie_loaders.errors import LoadError, shown
from coterie_loaders.options import Options
from coterie_loaders.readers.records import GraphRecords
from coterie_loaders.readers.xml import Element, elements
from coterie_loaders.report import SourceReport
from coterie_loaders.table import Table


class _Key(NamedTuple):
    name: str
    type: str
    domain: str
    default: str | None


def read_graphml(data: bytes, source: SourceReport, options: Options) -> list[Table]:
    source.format = "GraphML"
    records = GraphRecords(source)
    keys: dict[str, _Key] = {}
    graphs = 0
    for element in elements(data, {"key", "graph", "node", "edge", "hyperedge"}, source):
        get = element.attributes.get
        if element.tag == "key":
            default = next((child.text for child in element.find_all("default")), None)
            type_name = "list" if get("attr.list") else get("attr.type", "string")
            name = get("attr.name") or get("id", "")
            keys[get("id", "")] = _Key(name, type_name, get("for", "all"), default)
        elif element.tag == "graph":
            graphs += bool(element.parent and not element.parent.parent)
            if graphs > 1:
                raise LoadError(
                    f"{source.name}, line {element.line}: a second graph begins, whose ids may "
                    "mean other nodes. Put each graph in a file of its own."
                )
        elif element.tag == "hyperedge":
            source.reject(element.line, "a hyperedge cannot be a relationship")
        else:
            try:
                attributes = _attributes(element, keys)
            except ValueError as error:
                source.reject(element.line, str(error))
                continue
            if element.tag == "node":
                records.nodes.add(element.line, get("id"), attributes=attributes)
            else:
                usual = element.inherited("edgedefault") != "undirected"
                directed = get("directed", str(usual)).lower() in ("true", "1")
                records.add_edge(element.line, get("source"), get("target"), attributes, directed)
    if not graphs:
        raise LoadError(f"{source.name} has no <graph> element. Check that it is GraphML.")
    return records.to_tables(options.key)


def _drawn_labels(data: Element, owner: str) -> Iterator[str]:
    """As the desktop yEd writes them, and as yEd Live does."""
    yield from (label.text for label in data.find_all(f"{owner.title()}Label"))
    for label in data.find_all("Label"):
        yield label.attributes.get("Text", "")
        yield from (text.text for text in label.find_all("Label.Text"))


def _attributes(element: Element, keys: dict[str, _Key]) -> dict[str, Any]:
    texts = {
        key: key.default
        for key in keys.values()
        if key.default is not None and key.domain in (element.tag, "all")
    }
    attributes: dict[str, Any] = {}
    for child in element.children:
        if child.tag == "data" and child.children:
            for text in filter(None, map(str.strip, _drawn_labels(child, element.tag))):
                attributes.setdefault("label", text)
        elif child.tag == "data":
            name = child.attributes.get("key", "")
            texts[keys.get(name) or _Key(name, "string", "all", None)] = child.text
    for key, text in texts.items():
        if not key.name:
            raise ValueError(f"the value {shown(text)} has no key")
        attributes[key.name] = parse_attribute(key.name, key.type, text)
    return attributes
