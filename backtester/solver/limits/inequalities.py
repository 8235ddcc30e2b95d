"""A region's continuous rules as sparse rows A·v ≤ b, over the shares and their helper variables."""

import numpy as np
from numpy.typing import ArrayLike

from backtester.arrays import Floats, Ints
from backtester.solver.limits.region import Region
from backtester.solver.limits.rules import Linear

SHARED = -1


class Inequalities:
    """All variables lie in [0, 1], and the first are the shares. The budget row is not included.

    A row or variable is SHARED or belongs to one asset. Those of an asset outside `required` can be
    left out for as long as its share is 0.
    """

    def __init__(self, region: Region, *, with_bounds: bool) -> None:
        assets = np.arange(region.size)
        self.rows: Ints = np.zeros(0, dtype=np.intp)
        self.variables: Ints = np.zeros(0, dtype=np.intp)
        self.values: Floats = np.zeros(0)
        self.limits: Floats = np.zeros(0)
        self.row_owners: Ints = np.zeros(0, dtype=np.intp)
        self.variable_owners: Ints = assets
        self.gains: Floats = np.zeros(region.size)
        self.constant_gain = 0.0
        self.required = region.lower > 0

        for rule in region.of_kind(Linear):
            self._enter(self._add_rows([rule.limit], SHARED), assets, rule.coefficients)
        if with_bounds:
            for sign, bounds, binding in (
                (1, region.upper, region.upper < 1),
                (-1, region.lower, region.lower > 0),
            ):
                self._enter(self._add_rows(sign * bounds[binding], assets[binding]), assets[binding], sign)
        for cap in region.sum_caps:
            self._add_cap(assets, cap.largest, cap.limit)
        if region.counts_turnover:
            self._add_turnover(region)

    def _add_cap(self, assets: Ints, largest: int, limit: float) -> None:
        """k·s + Σd ≤ c and d ≥ x − s."""
        threshold, excess = self._add_variables(np.array([SHARED])), self._add_variables(assets)
        total = self._add_rows([limit], SHARED)
        self._enter(total, threshold, largest)
        self._enter(total, excess, 1)
        each = self._add_rows(np.zeros(len(assets)), assets)
        for variables, value in ((assets, 1), (threshold, -1), (excess, -1)):
            self._enter(each, variables, value)

    def _add_turnover(self, region: Region) -> None:
        """Purchases follow from sales and the budget, so only held assets need a helper."""
        held = np.flatnonzero(region.held > 0)
        self.required[held] = True
        unavoidable = region.sold + region.budget - float(region.held.sum())
        sales = self._add_variables(held, gain=-2 * region.trading_cost)
        self.constant_gain = -region.trading_cost * unavoidable
        each = self._add_rows(-region.held[held], held)
        self._enter(each, held, -1)
        self._enter(each, sales, -1)
        if region.max_turnover < np.inf:
            self._enter(self._add_rows([region.max_turnover - unavoidable], SHARED), sales, 2)

    def _add_variables(self, owners: Ints, gain: float = 0.0) -> Ints:
        first = len(self.gains)
        self.variable_owners = np.append(self.variable_owners, owners)
        self.gains = np.append(self.gains, np.full(len(owners), gain))
        return np.arange(first, len(self.gains))

    def _add_rows(self, limits: ArrayLike, owners: Ints | int) -> Ints:
        first = len(self.limits)
        self.limits = np.append(self.limits, limits)
        self.row_owners = np.append(self.row_owners, owners)
        return np.arange(first, len(self.limits))

    def _enter(self, rows: Ints, variables: Ints, values: Floats | float) -> None:
        spread = np.broadcast_arrays(rows, variables, values)
        self.rows = np.append(self.rows, spread[0])
        self.variables = np.append(self.variables, spread[1])
        self.values = np.append(self.values, spread[2])
