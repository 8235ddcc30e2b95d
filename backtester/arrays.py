"""Names for the NumPy array types used throughout, and compounding."""

from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]
# The assets' labels, in column order.
Names = Collection[Any]


def growth_of_one(returns: Floats) -> Floats:
    """One row more than `returns`: 1, then what it has grown to."""
    return np.cumprod(np.insert(1 + returns, 0, 1.0, axis=0), axis=0, dtype=np.float64)
