"""Names for the NumPy array types used throughout, and a few steps that many packages need."""

from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]
# The assets' labels, in column order.
Names = Collection[Any]

# Few enough to stay in the processor's cache from one step to the next.
_CELLS_IN_A_BLOCK = 200_000
_COLUMNS_IN_A_TILE = 256


def blocks(lines: int, cells_each: int) -> Iterator[slice]:
    """The rows or columns of a matrix, a few at a time. A pass over them needs no large temporary array."""
    step = max(1, _CELLS_IN_A_BLOCK // max(1, cells_each))
    for start in range(0, lines, step):
        yield slice(start, min(start + step, lines))


def in_row_order(block: Floats) -> Floats:
    """As np.ascontiguousarray, which is five times as slow for a few rows of a table stored by columns."""
    if block.flags.c_contiguous:
        return block
    ordered = np.empty(block.shape, dtype=block.dtype)
    for start in range(0, block.shape[1], _COLUMNS_IN_A_TILE):
        columns = slice(start, start + _COLUMNS_IN_A_TILE)
        ordered[:, columns] = block[:, columns]
    return ordered


def growth_of_one(returns: Floats, start: float = 1.0) -> Floats:
    """One row more than `returns`: `start`, then what it has grown to."""
    return np.cumprod(np.insert(1 + returns, 0, start, axis=0), axis=0, dtype=np.float64)


def longs_cut_to(budget: float, weights: Floats) -> Floats:
    """The weights, with the long ones scaled down if the sum is above the budget."""
    over = float(weights.sum()) - budget
    if over <= 1e-12:
        return weights
    return np.where(weights > 0, weights * (1 - over / weights[weights > 0].sum()), weights)
