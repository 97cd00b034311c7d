"""A property's values as the costs of picking nodes."""

import copy
import math

import numpy as np

from coterie.algorithms.structures.arrays import Int32s


class Costs:
    """A view of a column. A list of one number is that number, and any other value is NaN."""

    def __init__(self, values: np.ndarray) -> None:
        self.amounts = np.fromiter(map(_amount, values), float, len(values))

    @property
    def nbytes(self) -> int:
        return self.amounts.nbytes

    def patched(self, numbers: Int32s, values: np.ndarray) -> "Costs":
        successor = copy.copy(self)
        successor.amounts = self.amounts.copy()
        successor.amounts[numbers] = Costs(values[numbers]).amounts
        return successor


def _amount(value: object) -> float:
    if isinstance(value, list) and len(value) == 1:
        [value] = value
    return value if isinstance(value, int | float) and not isinstance(value, bool) else math.nan
