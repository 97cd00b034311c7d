"""Draw a result's nodes in a notebook, with neo4j-viz."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from neo4j.graph import Node

from coterie.client.nodes import ProjectedNodes
from coterie.client.tables import distinct_keys
from coterie.errors import InputError
from coterie.rows import Key, Row, Seed

Caption = str | Mapping[str, str] | None

_MOST_NODES = 2000
_MOST_EXPLAINED_EDGES = 5000  # each brings up to three paths
_SIZE, _MARKED_SIZE, _BETWEEN_SIZE = 30, 45, 22
_COLOURS = ("#56C7E4", "#F79767", "#8DCC93", "#C990C0", "#4D8DDA", "#ECB4C9", "#579380", "#F16767")
_OVERLAP, _MARKED, _BETWEEN = "in several communities", "★ asked about", "links them"
_OWN_COLOURS = {_OVERLAP: "#FFDF81", _MARKED: "#FFC354", _BETWEEN: "#D5D5D5"}


class _Shown(NamedTuple):
    node: Node
    key: Key | None  # None for a node on the way between two of the result's
    group: str  # its line in the legend
    is_marked: bool = False


def draw_rows(
    graph: ProjectedNodes, rows: Sequence[Row], marked: list[Any], caption: Caption
) -> Any:
    try:
        import neo4j_viz as viz
    except ImportError:
        raise InputError("Drawing needs neo4j-viz. Install Coterie with the extra `viz`.") from None
    keys = distinct_keys(rows)
    if (count := max(len(keys), len(marked))) > _MOST_NODES:
        raise InputError(
            f"These rows hold {count:,} nodes, and at most {_MOST_NODES:,} can be drawn. "
            "Ask for a smaller answer."
        )
    shown = _members(graph, rows, keys, marked)
    links = _links(graph, shown)
    groups = dict.fromkeys(each.group for each in shown.values() if each.group not in _OWN_COLOURS)
    colours = {group: _COLOURS[place % len(_COLOURS)] for place, group in enumerate(groups)}
    colours |= _OWN_COLOURS
    declared = _declared_captions(graph, shown.values(), caption)
    nodes = [
        viz.Node(
            id=element_id,
            caption="★ " * each.is_marked + _caption(each, caption, declared),
            caption_size=2,  # smaller ones vanish once a few dozen nodes share the view
            color=colours[each.group],
            size=_MARKED_SIZE if each.is_marked else _BETWEEN_SIZE if each.key is None else _SIZE,
            properties={"labels": sorted(each.node.labels), "key": _key_text(each)},
        )
        for element_id, each in shown.items()
    ]
    relationships = [viz.Relationship(source=a, target=b, caption=text) for a, b, text in links]
    picture = viz.VisualizationGraph(nodes=nodes, relationships=relationships)
    if hasattr(picture, "set_legend"):  # newer than the oldest neo4j-viz that is allowed
        used = {each.group for each in shown.values()}
        picture.set_legend(nodes={group: colours[group] for group in colours if group in used})
    return picture.render()


def _members(
    graph: ProjectedNodes, rows: Sequence[Row], keys: list[Key], marked: list[Any]
) -> dict[str, _Shown]:
    """By element id. A node that is in no community is grouped by its labels."""
    communities = defaultdict(list)
    for place, row in enumerate(rows):
        for key in vars(row).get("keys", ()):
            communities[key].append(f"community {place}")
    are_seeds, shown = any(isinstance(row, Seed) for row in rows), {}
    for key, node in zip(keys, graph.nodes(keys), strict=True):
        if node is not None:
            group, *others = communities.get(key) or [":".join(sorted(node.labels))]
            shown[node.element_id] = _Shown(node, key, _OVERLAP if others else group, are_seeds)
    for key, node in zip(marked, graph.nodes(marked), strict=True):
        if node is not None:
            member = shown.get(node.element_id) or _Shown(node, key, _MARKED)
            shown[node.element_id] = member._replace(is_marked=True)
    return shown


def _links(graph: ProjectedNodes, shown: dict[str, _Shown]) -> list[tuple[str, str, str | None]]:
    """The real relationships, whose further nodes join `shown`; or else the graph's edges."""
    keys = [each.key for each in shown.values()]
    edges = graph.edges(keys)
    paths = graph.paths(keys) if len(edges) <= _MOST_EXPLAINED_EDGES else None
    on_paths = {node.element_id: node for path in paths or () for node in path.nodes}
    if paths is not None and len(on_paths.keys() | shown.keys()) <= _MOST_NODES:
        for element_id, node in on_paths.items():
            shown.setdefault(element_id, _Shown(node, None, _BETWEEN))
        steps = {step.element_id: step for path in paths for step in path.relationships}
        has_one_type = len({step.type for step in steps.values()}) == 1
        return [
            (start.element_id, end.element_id, None if has_one_type else step.type)
            for step in steps.values()
            for start, end in [step.nodes]
            if start is not None and end is not None
        ]
    ends = distinct_keys(edges)
    found = zip(ends, graph.nodes(ends), strict=True)
    ids = {key: node.element_id for key, node in found if node is not None}
    return [
        (ids[edge.source_key], ids[edge.target_key], None)
        for edge in edges
        if edge.source_key in ids and edge.target_key in ids
    ]


def _declared_captions(
    graph: ProjectedNodes, shown: Iterable[_Shown], caption: Caption
) -> dict[str, Any]:
    if not (isinstance(caption, str) and graph.declares(caption)):
        return {}
    keys = {each.node.element_id: each.key for each in shown if each.key is not None}
    return dict(zip(keys, graph.values(caption, [*keys.values()]), strict=True))


def _caption(shown: _Shown, caption: Caption, declared: dict[str, Any]) -> str:
    """The property asked for; else a name or title; else the key; else a value, or the label."""
    node = shown.node
    if isinstance(caption, Mapping):
        asked = [caption[label] for label in sorted(node.labels) if label in caption]
    else:
        asked = [caption] if caption else []
    own = sorted((name for name in node if not name.startswith("coterie_")), key=_by_length)
    names = [name for name in own if name.casefold().endswith(("name", "title"))]
    texts = [name for name in own if isinstance(node[name], str)]
    choices = [
        declared.get(node.element_id),
        *map(node.get, asked + names if caption is not None else ()),
        _key_text(shown),
        *map(node.get, texts + own),
        ":".join(sorted(node.labels)),
    ]
    return str(next(choice for choice in choices if choice is not None))


def _by_length(name: str) -> tuple[int, str]:
    return len(name), name


def _key_text(shown: _Shown) -> str | None:
    key = next(iter(shown.key.values())) if isinstance(shown.key, dict) else shown.key
    return None if key is None else str(key)
