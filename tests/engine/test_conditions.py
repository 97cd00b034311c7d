import datetime
import math
import operator
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from neo4j.spatial import CartesianPoint, WGS84Point
from neo4j.time import Date, DateTime, Duration, Time

from coterie.engine.options import Options, parse_options
from coterie.engine.properties import conditions
from coterie.engine.properties.columns import Column
from coterie.engine.properties.comparables import Comparables
from coterie.engine.properties.conditions import Condition, Selections
from coterie.errors import InputError

COMPARE = {"gt": operator.gt, "gte": operator.ge, "lt": operator.lt, "lte": operator.le}
BERLIN = datetime.timezone(datetime.timedelta(hours=1))

numbers = st.sampled_from([0, 1, 1.0, 1.5, 2, 2**53, 2**53 + 1, 2.0**53, math.inf, math.nan])
dates = st.sampled_from([Date(1, 1, 1), Date(1, 1, 2), Date(2024, 2, 29)])
scalars = numbers | dates | st.sampled_from([True, False, "1", "a", None])
values = scalars | st.lists(scalars, max_size=3)
words = st.sampled_from(list(COMPARE))
ranges = st.one_of(
    st.dictionaries(words, each, min_size=1, max_size=2) for each in (numbers, dates)
)
negations = st.fixed_dictionaries({"ne": values}) | st.fixed_dictionaries({"exists": st.booleans()})
compounds = st.builds(operator.or_, negations, negations | ranges)
any_condition = st.dictionaries(st.sampled_from("ab"), values | ranges | compounds)


class Where(Options):
    where: Condition


def column(items):
    return Column(np.fromiter(items, object, len(items)), len(items))


def selected(items, wanted):
    return Selections(len(items)).select({"x": column(items)}, {"x": wanted}).tolist()


def holds(value, wanted):
    def alike(one, other):
        return one is not None and {type(one), type(other)} in ({type(one)}, {int, float})

    if isinstance(wanted, dict) and wanted.keys() & {"ne", "exists"}:
        bounds = {word: wanted[word] for word in wanted.keys() & COMPARE.keys()}
        return (
            (value is not None) == wanted.get("exists", True)
            and ("ne" not in wanted or (value is not None and not holds(value, wanted["ne"])))
            and (not bounds or holds(value, bounds))
        )
    if isinstance(value, list):
        return any(holds(item, wanted) for item in value)
    if isinstance(wanted, list):
        return any(holds(value, item) for item in wanted)
    if isinstance(wanted, dict):
        return all(alike(value, to) and COMPARE[word](value, to) for word, to in wanted.items())
    return alike(value, wanted) and value == wanted


def has_wrong_type(column, wanted):
    bounds = [wanted[word] for word in COMPARE if isinstance(wanted, dict) and word in wanted]
    if not bounds or any(bound != bound for bound in bounds):
        return False
    items = [item for value in column for item in (value if isinstance(value, list) else [value])]
    held = {type(item) for item in items if item is not None and item == item}
    return bool(held) and not held & ({Date} if isinstance(bounds[0], Date) else {int, float})


def test_a_range_over_numbers_stored_as_text_says_so():
    with pytest.raises(InputError, match="range for 'x' .* such as '18'.*toFloat"):
        selected([None, "18", "30"], {"gte": 18})


@settings(max_examples=100)
@given(
    st.lists(st.fixed_dictionaries({"a": values, "b": values}), min_size=8, max_size=14),
    st.lists(any_condition | st.tuples(st.integers(0, 7), values), min_size=8, max_size=20),
)
def test_selections_follow_the_definition_through_reuse_and_changes(nodes, steps):
    columns = {name: column([node[name] for node in nodes]) for name in "ab"}
    selections = Selections(len(nodes))
    for step in steps * 2:
        if isinstance(step, tuple):
            number, nodes[step[0]]["a"] = step
            columns["a"] = columns["a"].patched(np.array([number], np.int32), [step[1]])
        elif any(has_wrong_type([node[name] for node in nodes], step[name]) for name in step):
            with pytest.raises(InputError, match="only values of another type"):
                selections.select(columns, step)
        else:
            assert selections.select(columns, step).tolist() == [
                number
                for number, node in enumerate(nodes)
                if all(holds(node[name], wanted) for name, wanted in step.items())
            ]


def test_every_range_after_every_other():
    items = [0, 0.5, 1, 1.5, 2, 2.5, [0, 2.5]]
    columns = {"x": column(items)}
    all_wanted = [{word: bound} for word in COMPARE for bound in (1, 2)] + [1, [1, 2], [0, 2]]
    for earlier in all_wanted:
        for wanted in all_wanted:
            selections = Selections(len(items))
            selections.select(columns, {"x": earlier})
            expected = [number for number, item in enumerate(items) if holds(item, wanted)]
            assert selections.select(columns, {"x": wanted}).tolist() == expected


def test_a_covered_condition_tests_only_the_earlier_result(monkeypatch):
    tested, original = [], conditions._filter
    monkeypatch.setattr(
        conditions,
        "_filter",
        lambda nodes, *rest: tested.append(len(nodes)) or original(nodes, *rest),
    )
    columns = {"age": column(range(100)), "side": column("lr" * 50)}
    selections = Selections(100)
    selections.select(columns, {"side": "l", "age": {"lt": 40}})
    narrower = {"side": "l", "age": {"gte": 30, "lte": 34}}
    for _ in range(2):
        assert selections.select(columns, narrower).tolist() == [30, 32, 34]
    assert tested == [100, 20]


def test_what_is_kept_is_bounded():
    columns, selections = {"x": column(range(1000))}, Selections(1000)
    for bound in range(200):
        selections.select(columns, {"x": {"gt": bound}})
    assert 0 < selections.nbytes <= 64 * 1000

    names = column(["a", "b"])
    first = names.view(Comparables)
    for number in range(50):
        names = names.patched(np.array([0], np.int32), [str(number)])
    assert len(names.view(Comparables).dictionary) < 10
    assert first.dictionary == {"a": 0, "b": 1}


def test_dates_match_only_their_own_type():
    items = [
        Date(2024, 1, 1),
        DateTime(2024, 1, 1),
        DateTime(2024, 1, 1, 0, 0, 0, 1),
        DateTime(2024, 1, 1, tzinfo=datetime.UTC),
        DateTime(2024, 1, 1, 0, 30, tzinfo=BERLIN),
        Time(0, 0, 0, 5000),
    ]
    assert selected(items, datetime.date(2024, 1, 1)) == [0]
    assert selected(items, datetime.datetime(2024, 1, 1)) == [1]
    assert selected(items, {"gt": datetime.datetime(2024, 1, 1)}) == [2]
    assert selected(items, {"lt": datetime.datetime(2024, 1, 1, tzinfo=datetime.UTC)}) == [4]


def test_points_and_numpy_values_match_by_equality():
    items = [CartesianPoint((1, 2)), WGS84Point((1, 2)), [1, 2], Duration(days=1), 2]
    assert selected(items, WGS84Point((1, 2))) == [1]
    assert selected(items, np.array([2, 7])) == selected(items, np.int32(2)) == [2, 4]


@pytest.mark.parametrize(
    ("condition", "message"),
    [
        ({"age": {"gtee": 1}}, "Did you mean 'gte'?"),
        ({"age": {}}, "is empty"),
        ({"age": {"gt": "18"}}, "must be numbers, or dates"),
        ({"age": {"gt": 1, "lt": Date(2024, 1, 1)}}, "of one type"),
        ({"age": [[1, 2]]}, "a flat list"),
        ({"age": Duration(days=1)}, "cannot be compared"),
        ({"age": 10**400}, "beyond 64 bits"),
        ({str(number): 1 for number in range(101)}, "at most 100 properties"),
        ("age > 18", "a map, such as"),
    ],
)
def test_a_malformed_condition_is_explained(condition, message):
    with pytest.raises(InputError, match=re.escape(message)):
        parse_options(Where, {"where": condition})
