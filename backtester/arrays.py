"""Names for the NumPy array types used throughout, and two sums that many packages need."""

from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]
# The assets' labels, in column order.
Names = Collection[Any]


def growth_of_one(returns: Floats, start: float = 1.0) -> Floats:
    """One row more than `returns`: `start`, then what it has grown to."""
    return np.cumprod(np.insert(1 + returns, 0, start, axis=0), axis=0, dtype=np.float64)


def longs_cut_to(budget: float, weights: Floats) -> Floats:
    """The weights, with the long ones scaled down if the sum is above the budget."""
    over = float(weights.sum()) - budget
    if over <= 1e-12:
        return weights
    return np.where(weights > 0, weights * (1 - over / weights[weights > 0].sum()), weights)
