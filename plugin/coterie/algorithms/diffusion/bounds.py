"""Chernoff bounds for a count of samples, which is a sum of independent coin flips.

Each fails at most once in exp(`surprise`). They take a number or an array.
"""

from typing import Any

import numpy as np


def lower_bound(count: Any, surprise: float) -> Any:
    """The least that the mean of this count may be. It can be negative."""
    return (np.sqrt(count + surprise * 2 / 9) - np.sqrt(surprise / 2)) ** 2 - surprise / 18


def upper_bound(count: Any, surprise: float) -> Any:
    """The most that the mean of this count may be."""
    return (np.sqrt(count + surprise / 2) + np.sqrt(surprise / 2)) ** 2


def least_count(mean: Any, surprise: float) -> Any:
    """A count whose mean is `mean` or more comes out above this."""
    return mean - np.sqrt(2 * mean * surprise)


def most_count(mean: Any, surprise: float) -> Any:
    """A count whose mean is `mean` or less stays at or below this."""
    return mean + surprise / 3 + np.sqrt(surprise**2 / 9 + 2 * mean * surprise)
