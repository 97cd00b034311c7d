"""The budget's running sums against the plain sum of what is cached."""

import numpy as np
import pytest

from coterie import MemoryLimitError
from coterie.engine.resources.memory import Budget, Claim

MB = 2**20


def block(megabytes):
    return [np.empty(megabytes * MB, np.uint8)]


def use(budget, name, make):
    claim = Claim(budget)
    value = claim.fetch((name,), make)
    claim.close()
    return value


def test_a_value_that_grew_while_pinned_is_counted_and_evicted():
    budget = Budget(10 * MB)
    oldest = use(budget, "oldest", lambda: block(3))
    claim = Claim(budget)
    claim.fetch(("growing",), lambda: block(1)).extend(block(5))
    with pytest.raises(MemoryLimitError, match="leaves 4.0 MB"):
        claim.reserve(5 * MB, "more")
    assert use(budget, "oldest", list) is oldest
    claim.reserve(2 * MB, "more")
    assert use(budget, "oldest", list) == []


def test_forgetting_a_pinned_value_frees_its_room_once():
    budget = Budget(10 * MB)
    claim = Claim(budget)
    claim.fetch(("old",), lambda: block(6))
    budget.forget(lambda key: key == ("old",))
    assert Claim(budget).limit == 10 * MB
    claim.close()
    assert Claim(budget).limit == 10 * MB
