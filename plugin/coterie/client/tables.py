"""Rows as a pandas frame, and their nodes as a NetworkX graph."""

from collections.abc import Container, Sequence
from typing import TYPE_CHECKING, Any

from coterie.client.arguments import KEY_COLUMNS, keys_in
from coterie.client.nodes import ProjectedNodes
from coterie.errors import InputError
from coterie.rows import Edge, Key, Row

if TYPE_CHECKING:
    import pandas as pd

Values = dict[str, dict[Key, Any]]  # by property, then by key


def distinct_keys(rows: Sequence[Row]) -> list[Key]:
    return list(dict.fromkeys(key for row in rows for key in keys_in(row)))


def read_values(graph: ProjectedNodes, rows: Sequence[Row], names: Sequence[str]) -> Values:
    keys = distinct_keys(rows)
    return {name: dict(zip(keys, graph.values(name, keys), strict=True)) for name in names}


def to_frame(
    rows: Sequence[Row], columns: list[str], values: Values, members: bool
) -> "pd.DataFrame":
    import pandas as pd

    records = [dict(vars(row)) for row in rows]
    if members and "keys" in columns:
        columns = ["community", *("key" if name == "keys" else name for name in columns)]
        records = [
            record | {"community": place, "key": key}
            for place, record in enumerate(records)
            for key in record["keys"]
        ]
    added: list[str] = []
    for source in [name for name in columns if name in (*KEY_COLUMNS, "keys")]:
        prefix = "" if source == "keys" else source.removesuffix("key")
        for name, by_key in values.items():
            added.append(column := _unclaimed(prefix + name, [*columns, *added]))
            for record in records:
                held = record[source]
                record[column] = [by_key[key] for key in held] if source == "keys" else by_key[held]
    return pd.DataFrame(records, columns=[*columns, *added])


def to_network(graph: ProjectedNodes, rows: Sequence[Row], values: Values) -> Any:
    try:
        import networkx as nx
    except ImportError:
        raise InputError("to_networkx needs NetworkX. Run `pip install networkx`.") from None
    network = nx.DiGraph() if graph.is_directed else nx.Graph()
    network.add_nodes_from(keys := distinct_keys(rows))
    for place, row in enumerate(rows):
        columns = {name: value for name, value in vars(row).items() if value is not None}
        for key in columns.get("keys", ()):
            network.nodes[key].setdefault("communities", []).append(place)
        if "key" in columns:
            network.nodes[columns.pop("key")].update(columns)
    for name, by_key in values.items():
        taken = {each for _, attributes in network.nodes(data=True) for each in attributes}
        present = {key: value for key, value in by_key.items() if value is not None}
        nx.set_node_attributes(network, present, _unclaimed(name, taken))
    edges = [row for row in rows if isinstance(row, Edge)] or graph.edges(keys)
    network.add_weighted_edges_from((e.source_key, e.target_key, e.weight) for e in edges)
    return network


def _unclaimed(name: str, taken: Container[str]) -> str:
    """A property that is named as a column is, such as `size`, must not replace it."""
    return _unclaimed(f"node_{name}", taken) if name in taken else name
