"""GEXF 1.1 to 1.3, with typed attributes, defaults, and the position, size and colour drawn."""

import re
from typing import Any, NamedTuple

from coterie_loaders.cells.declared import parse_attribute
from coterie_loaders.errors import LoadError, shown
from coterie_loaders.options import Options
from coterie_loaders.readers.records import GraphRecords
from coterie_loaders.readers.xml import Element, elements
from coterie_loaders.report import SourceReport
from coterie_loaders.table import Table

_OWN_TYPES = {"label": "string", "weight": "double", "kind": "string", "pid": "string"}
_OWN_TYPES |= {"start": "string", "end": "string"}


class _Attribute(NamedTuple):
    name: str
    type: str
    default: str | None


def read_gexf(data: bytes, source: SourceReport, options: Options) -> list[Table]:
    source.format = "GEXF"
    records = GraphRecords(source)
    declared: dict[str, dict[str, _Attribute]] = {"node": {}, "edge": {}}
    has_graph = False
    for element in elements(data, {"attribute", "graph", "node", "edge"}, source):
        get = element.attributes.get
        if element.tag == "graph":
            has_graph = True
        elif element.tag == "attribute":
            default = next((child.text for child in element.find_all("default")), None)
            attribute = _Attribute(get("title") or get("id", ""), get("type", "string"), default)
            declared.setdefault(element.inherited("class") or "node", {})[get("id", "")] = attribute
        else:
            try:
                attributes = _attributes(element, declared[element.tag], source)
            except ValueError as error:
                source.reject(element.line, str(error))
                continue
            if element.tag == "node":
                records.nodes.add(element.line, get("id"), attributes=attributes)
            else:
                directed = (get("type") or element.inherited("defaultedgetype")) == "directed"
                records.add_edge(element.line, get("source"), get("target"), attributes, directed)
    if not has_graph:
        raise LoadError(f"{source.name} has no <graph> element. Check that it is GEXF.")
    if weights := records.edges.attributes.get("weight"):  # Gephi leaves out a weight of 1
        weights += [None] * (len(records.edges.lines) - len(weights))
        if None in weights:
            weights[:] = [1.0 if weight is None else weight for weight in weights]
            source.note("Edges without a weight got GEXF's default, 1.")
    return records.to_tables(options.key)


def _attributes(
    element: Element, declared: dict[str, _Attribute], source: SourceReport
) -> dict[str, Any]:
    values = {
        name: parse_attribute(name, type_name, element.attributes[name])
        for name, type_name in _OWN_TYPES.items()
        if name in element.attributes
    }
    for child in element.children:
        get = child.attributes.get
        if child.tag == "position":
            values |= {
                axis: parse_attribute(axis, "double", get(axis, "")) for axis in "xyz" if get(axis)
            }
        elif child.tag in ("size", "thickness"):
            values[child.tag] = parse_attribute(child.tag, "double", get("value", ""))
        elif child.tag == "color":
            channels = [parse_attribute("color", "int", get(name) or "0") or 0 for name in "rgb"]
            values["color"] = get("hex") or "#{:02x}{:02x}{:02x}".format(*channels)
    texts = {}
    for given in element.find_all("attvalue"):
        name = given.attributes.get("for") or given.attributes.get("id", "")
        if name not in declared and name not in _OWN_TYPES:
            raise ValueError(f"the attribute {shown(name)} is not declared")
        attribute = declared.get(name) or _Attribute(name, _OWN_TYPES[name], None)
        if attribute in texts:
            source.note(f"{attribute.name} changes over time: only its last value is stored.")
        texts[attribute] = given.attributes.get("value", "")
    defaults = {each: each.default for each in declared.values() if each.default is not None}
    return values | {each.name: _value(each, text) for each, text in (defaults | texts).items()}


def _value(attribute: _Attribute, text: str) -> Any:
    name, type_name, _ = attribute
    if not type_name.startswith("list"):
        return parse_attribute(name, type_name, text)
    if text.startswith("["):  # from version 1.3 on
        items = [
            "".join(groups).strip()
            for groups in re.findall(r"""\s*(?:"([^"]*)"|'([^']*)'|([^,]+))""", text[1:-1])
        ]
    else:
        items = [item.strip() for item in text.split("|")]
    return [parse_attribute(name, type_name.removeprefix("list"), item) for item in items if item]
