"""The nodes that callers pass, and why one of them is not in a graph."""

from dataclasses import dataclass

from coterie.engine.projections.catalog import Entry
from coterie.engine.projections.keys import Keys, LabelledKeys
from coterie.engine.projections.slots import Numbering, SlotKeys
from coterie.errors import InputError, NotFoundError
from coterie.store.literals import literal, name_literal


@dataclass(frozen=True)
class NodeReference:
    """A Neo4j node that a Cypher caller passed."""

    labels: list[str]
    covered: bool = False  # whether it meets one of the projection's label items
    key: object = None
    holders: int = 0  # the covered nodes that have this key

    def __repr__(self) -> str:
        """As errors show it, in Cypher's notation."""
        return f"({''.join(f':{name_literal(label)}' for label in self.labels)})"


def key_of(entry: Entry, node: NodeReference) -> object:
    labels = entry.record.labels
    if not node.covered:
        is_filtered = "Coterie" not in node.labels and any(each in labels for each in node.labels)
        raise NotFoundError(
            f"A node with the labels {node.labels} does not meet the `where` of graph "
            f"'{entry.name}'. Pass one that does, or {{onMissing: 'skip'}}."
            if is_filtered
            else f"A node with the labels {node.labels} is outside graph '{entry.name}', which "
            f"holds {labels}. Pass one of those, or project this label too."
        )
    if node.key is None or node.holders > 1:
        fault = "has no" if node.key is None else f"shares {literal(node.key)} with another as its"
        names = [each.key for each in entry.scope.spaces if each.label in (None, *node.labels)]
        remedy = (
            "To number it," if entry.projection.assign_keys else "Give it a key of its own, and"
        )
        raise NotFoundError(
            f"A node {fault} key '{names[0]}', so graph '{entry.name}' cannot tell it apart. "
            f"{remedy} CALL coterie.graph.refresh({literal(entry.name)})."
        )
    return node.key


def unknown_key(entry: Entry, keys: Numbering, key: object) -> InputError:
    is_map = isinstance(key, dict) and len(key) == 1
    value = next(iter(key.values())) if isinstance(key, dict) and is_map else key
    shown = f"{literal(key):.80}"
    if not isinstance(value, str | int | float) or isinstance(value, bool):
        return InputError(f"{shown} is no node. Pass a node or its key.")
    base = keys.base if isinstance(keys, SlotKeys) else keys
    if isinstance(base, LabelledKeys):
        if not isinstance(keys, Keys) and len(holders := keys.holders(key)) > 1:
            forms = " or ".join(f"{literal(each):.80}" for each in keys.of(holders))
            return InputError(
                f"Several nodes of graph '{entry.name}' have the key {shown}. Pass {forms}."
            )
        forms = ", ".join(f"{{{each.label}: its {each.key}}}" for each in entry.scope.spaces[:5])
        fault = f"with the key {shown}. Its keys are {forms}."
    elif is_map:
        return InputError(f"Graph '{entry.name}' has plain keys. Pass {literal(value):.80} alone.")
    else:
        if entry.projection.assign_keys:
            hint = "It numbers its nodes itself, so MATCH the node and pass that."
        elif base.are_text and isinstance(key, str):
            hint = "Keys match exactly, letter case included."
        else:
            hint = f"Its keys are {'text' if base.are_text else 'integers'}, never id(n)."
        fault = f"whose '{entry.projection.node_key}' is {key!r:.80}. {hint}"
    remedy = (
        f"If the node is new, commit it, and CALL coterie.graph.list({literal(entry.name)}) to see "
        "whether the graph is stale."
        if entry.projection.refresh == "live"
        else f"If the node is new, CALL coterie.graph.refresh({literal(entry.name)})."
    )
    return NotFoundError(f"Graph '{entry.name}' has no node {fault} {remedy}")
