"""What an error suggests, and how it shows a value."""

import re

import pytest

from coterie import InputError
from coterie.engine.calls.nodes import NodeReference
from coterie.engine.dispatch import OPERATIONS
from coterie.engine.options import parse_options
from coterie.engine.projections.declaration import Projection
from coterie.engine.projections.scoping import build_scope
from coterie.errors import suggest


def refusal(operation, options):
    with pytest.raises(InputError) as refused:
        parse_options(OPERATIONS[operation].options, options)
    return str(refused.value)


@pytest.mark.parametrize(
    "operation, wrong, meant",
    [
        ("rank.diverse", "divrsity", ["diversity"]),
        ("rank.diverse", "damping_factor", ["dampingFactor"]),
        ("rank.diverse", "seed", ["randomSeed"]),
        ("group.nearest", "location", ["locationProperty"]),
        ("group.nearest", "maxSize", []),
        ("influence.spread", "exclude", []),
        ("community.truss", "depth", []),
    ],
)
def test_only_a_close_option_is_suggested(operation, wrong, meant):
    message = refusal(operation, {wrong: 1})
    assert re.findall(r"Did you mean '(\w+)'", message) == meant
    assert "The options are" in message and "  " not in message


def test_without_a_close_name_the_known_ones_are_listed():
    assert suggest("aeg", ["id", "age"]) == "Did you mean 'age'?"
    assert suggest("location", ["name", "id"]) == "There are 'id', 'name'."
    assert suggest("location", ["id"]) == "There is only 'id'."
    assert suggest("location", map(str, range(100, 125))).endswith("'109' and 15 more.")


def test_an_option_of_gds_is_told_its_counterpart():
    assert "weight: 'stars'" in refusal("rank.diverse", {"relationshipWeightProperty": "w"})
    assert "among: {labels" in refusal("influence.seeds", {"nodeLabels": ["Person"]})
    types = [{"KNOWS": {"orientation": "UNDIRECTED"}}]
    with pytest.raises(InputError, match="Write {type: 'KNOWS', orientation: 'UNDIRECTED'}"):
        build_scope("g", Projection.from_stored({"labels": "*", "types": types, "nodeKey": "id"}))


def test_values_show_as_in_cypher():
    node = NodeReference(["Person"], True, 7, 1)
    assert "cannot be [(:Person), null, true]" in refusal(
        "group.nearest", {"k": [node, None, True]}
    )
    assert "compared with (:Person)" in refusal("influence.seeds", {"where": {"age": node}})
