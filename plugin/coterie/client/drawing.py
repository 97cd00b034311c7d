"""Draw a result's nodes in a notebook, with neo4j-viz."""

from typing import Any

from coterie.client.namespaces import Graphs
from coterie.errors import InputError
from coterie.rows import Key, LabelledKey
from coterie.store import schema
from coterie.store.database import Database
from coterie.store.filters import Source
from coterie.store.values import pull_some

_MOST_NODES = 2000


def draw_nodes(
    database: Database, graphs: Graphs, graph_name: str, keys: list[Key], caption: str | None
) -> Any:
    try:
        from neo4j_viz import Node, Relationship, VisualizationGraph
    except ImportError:
        raise InputError("Drawing needs neo4j-viz. Install Coterie with the extra `viz`.") from None
    if len(keys) > _MOST_NODES:
        raise InputError(
            f"These rows hold {len(keys):,} nodes, and at most {_MOST_NODES:,} can be drawn. "
            "Ask for a smaller answer."
        )
    captions = _captions(database, graphs, graph_name, keys, caption)
    relationships = [
        Relationship(source=str(edge.source_key), target=str(edge.target_key))
        for edge in graphs.edges(graph_name, keys, on_missing="skip")
    ]
    nodes = [Node(id=str(key), caption=str(name)) for key, name in captions.items()]
    return VisualizationGraph(nodes=nodes, relationships=relationships).render()


def _captions(
    database: Database, graphs: Graphs, graph_name: str, keys: list[Key], caption: str | None
) -> dict[Key, Any]:
    """A node without that property shows its key."""
    from coterie.engine.projections.declaration import Projection
    from coterie.engine.projections.scoping import build_scope

    scope = build_scope(graph_name, Projection.from_stored(graphs.list(graph_name).configuration))
    labels, captions = scope.label_names or schema.labels_in_use(database), {}
    for space in scope.spaces:
        own = [key for key in keys if getattr(key, "label", None) == space.label]
        values = [key.value if isinstance(key, LabelledKey) else key for key in own]
        found = pull_some(database, space, labels, Source((caption or space.key,)), values)
        for key, value, name in zip(own, values, found, strict=True):
            captions[key] = value if name is None else name
    return captions
