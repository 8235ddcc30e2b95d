"""A region's linear rules as a program over the shares and their helpers, and the bound that it proves."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from backtester.arrays import Bools, Floats, Ints
from backtester.solver.limits.region import Region
from backtester.solver.limits.rules import Cap, Linear
from backtester.solver.programs.program import Program

SHARED = -1


class DualBound(NamedTuple):
    """No allowed portfolio gains more than `bound`. A resting asset with a reduced gain > 0 should move."""

    bound: float
    reduced_gains: Floats


class _Helpers(NamedTuple):
    assets: Ints
    columns: Ints


_NO_HELPERS = _Helpers(assets=np.zeros(0, dtype=np.intp), columns=np.zeros(0, dtype=np.intp))


class Inequalities(Program):
    """The first columns are the shares, and the first row is the budget. The costs are those of trading.

    A row or column is SHARED or belongs to one asset. Those of an asset can be left out for as long as
    it rests where the region says. With `bounds_as_rows`, no column has a bound but 0.
    """

    def __init__(self, region: Region, *, bounds_as_rows: bool = False) -> None:
        super().__init__()
        self.region = region
        self.constant_gain = 0.0
        self.row_owners: Ints = np.zeros(0, dtype=np.intp)
        self.column_owners: Ints = np.zeros(0, dtype=np.intp)
        self.rewards: Floats = np.zeros(0)
        self._constant_reward = 0.0
        self._shorts = _NO_HELPERS
        self._sales = _NO_HELPERS
        self.shares = np.arange(region.size)
        self.add_columns(np.zeros(region.size), region.lower, region.upper, owners=self.shares)
        budget_row = self.add_rows(region.budget, np.array([region.budget]))
        self.enter(budget_row, self.shares, 1.0)
        if bounds_as_rows:
            self._add_bounds()
        self._short_row = self._add_shorts() if region.limits_shorts else None
        # The bound takes these rows into account exactly, with no need of their prices.
        self._plain_rows = len(self.floors)
        for rule in region.of_kind(Linear):
            self.limit(rule.coefficients, rule.limit)
        for cap in region.sum_caps:
            self._add_cap(cap)
        if region.counts_turnover:
            self._add_turnover()

    def add_columns(
        self, costs: Floats, lower: ArrayLike, upper: ArrayLike, owners: Ints | int = SHARED
    ) -> Ints:
        self.column_owners = np.concatenate([self.column_owners, np.full(len(costs), owners)])
        return super().add_columns(costs, lower, upper)

    def add_rows(self, floors: ArrayLike, ceilings: Floats, owners: Ints | int = SHARED) -> Ints:
        self.row_owners = np.concatenate([self.row_owners, np.full(len(ceilings), owners)])
        return super().add_rows(floors, ceilings)

    def limit(self, coefficients: Floats, most: float) -> None:
        """coefficients · x ≤ most."""
        self.enter(self.add_rows(-np.inf, np.array([most])), self.shares, coefficients)

    def add_rewards(self, columns: Ints, gains: Floats, constant: float) -> None:
        """A plugin's own terms of the objective."""
        self.rewards = np.bincount(columns, gains).astype(np.float64)
        self._constant_reward = constant
        self.costs[: len(self.rewards)] -= self.rewards
        self.constant_gain += constant

    def reward(self, values: Floats) -> float:
        return float(self.rewards @ values[: len(self.rewards)]) + self._constant_reward

    def rewards_less_cost(self, values: Floats) -> float:
        """The rewards less the cost of trading, which is recomputed from the shares."""
        return self.reward(values) - self.region.cost(values[: self.region.size])

    def needed(self, in_play: Bools) -> tuple[Bools, Bools]:
        """The columns and rows that these assets call for."""
        with_shared = np.append(in_play, True)
        return with_shared[self.column_owners], with_shared[self.row_owners]

    def at_rest(self) -> Floats:
        """Each column's value while its asset rests."""
        values = np.zeros(len(self.costs))
        values[self.shares] = self.region.resting_weights
        values[self._shorts.columns] = np.maximum(-self.region.resting_weights[self._shorts.assets], 0.0)
        return values

    def dual_bound(
        self,
        gains: Floats,
        prices: Floats,
        resting: Bools,
        directions: Sequence[Floats] = (),
        values: Floats | None = None,
    ) -> DualBound:
        """Weak duality for gains·x less the costs. It holds for any prices, whatever a solver's tolerances.

        The rows of `resting` assets have no prices. `directions` price the ceilings on risk, and `values`
        give the size of columns that have no bounds.
        """
        region = self.region
        size = self.region.size
        rows, columns, coefficients = self.entries
        limits = np.where(prices > 0, self.ceilings, self.floors)
        is_priced = np.isfinite(limits)
        is_priced[: self._plain_rows] = False
        charges = np.bincount(columns, coefficients * (prices * is_priced)[rows], len(self.costs))
        bound = prices[is_priced] @ limits[is_priced] + self.constant_gain

        worth = -self.costs - charges
        # These two are views, so they change with `worth`.
        share_worth = worth[:size]
        helper_worth = worth[size:]
        share_worth += gains
        for rule, direction in zip(region.risk_limits, directions, strict=False):
            cut, reach = rule.cut(direction)
            share_worth -= cut
            bound += reach
        short_price = 0.0 if self._short_row is None else prices[self._short_row]
        break_even = prices[0] - short_price * (region.resting_weights < 0)
        if self._sales.assets.size:  # what selling costs may be all that keeps an asset where it is
            unsold = resting[self._sales.assets]
            assets = self._sales.assets[unsold]
            sales = self._sales.columns[unsold]
            keeping = np.maximum(np.minimum((break_even - share_worth)[assets], -worth[sales]), 0.0)
            worth[np.stack([assets, sales])] += keeping
            bound -= keeping @ region.held[assets]
        if helper_worth.size:
            # No helper of ours can exceed the gross weight before and after a trade.
            far = region.max_long + region.max_short + np.abs(region.held).max()
            if values is not None:
                far += 2 * np.abs(values[size:])
            ends = np.where(helper_worth > 0, self.upper[size:], self.lower[size:])
            bound += helper_worth @ np.where(np.isfinite(ends), ends, np.sign(helper_worth) * far)
        bound += share_worth @ region.best_corner(share_worth)

        from_buying = np.where(region.upper > region.resting_weights, share_worth - break_even, -np.inf)
        from_selling = break_even - share_worth - short_price * (region.resting_weights == 0)
        from_selling = np.where(region.lower < region.resting_weights, from_selling, -np.inf)
        return DualBound(bound=float(bound), reduced_gains=np.maximum(from_buying, from_selling))

    def _add_bounds(self) -> None:
        region = self.region
        implied = -region.max_short if region.limits_shorts else 0.0
        for sign, bounds, binding in (
            (1.0, region.upper, region.upper < region.max_long),
            (-1.0, region.lower, (region.lower != implied) & (region.lower != 0)),
        ):
            assets = self.shares[binding]
            if assets.size:
                self.enter(self.add_rows(-np.inf, sign * bounds[assets], assets), assets, sign)

    def _add_excess(self, assets: Ints, below: Floats, cost: Floats | float = 0.0) -> _Helpers:
        """Columns that are at least `below` − x."""
        excess = self.add_columns(np.full(len(assets), cost), 0.0, np.inf, assets)
        self.enter(self.add_rows(-np.inf, -below, assets), np.stack([assets, excess]), -1.0)
        return _Helpers(assets, excess)

    def _add_shorts(self) -> int:
        assets = self.shares[self.region.lower < 0]
        self._shorts = self._add_excess(assets, np.zeros(len(assets)))
        total = self.add_rows(-np.inf, np.array([self.region.max_short]))
        self.enter(total, self._shorts.columns, 1.0)
        return int(total[0])

    def _add_cap(self, cap: Cap) -> None:
        """k·s + Σd ≤ c and d ≥ |x| − s."""
        threshold = self.add_columns(np.zeros(1), 0.0, np.inf)
        excess = self.add_columns(np.zeros(self.region.size), 0.0, np.inf, self.shares)
        total = self.add_rows(-np.inf, np.array([cap.limit]))
        self.enter(total, np.append(threshold, excess), np.append(cap.largest, np.ones(len(excess))))
        for sign, assets in ((1.0, self.shares), (-1.0, self.shares[self.region.lower < 0])):
            if assets.size:
                columns = np.stack([assets, np.full(len(assets), threshold[0]), excess[assets]])
                each = self.add_rows(-np.inf, np.zeros(len(assets)), assets)
                self.enter(each, columns, np.array([[sign], [-1.0], [-1.0]]))

    def _add_turnover(self) -> None:
        """Purchases follow from sales and the budget, so only assets that can be sold need a helper."""
        region = self.region
        unavoidable = region.sold + region.budget - float(region.held.sum())
        assets = self.shares[region.held > np.minimum(region.lower, 0.0)]
        self._sales = self._add_excess(assets, region.held[assets], 2 * region.rates[assets])
        self.costs[self.shares] = region.rates
        self.constant_gain = float(region.rates @ region.held) - region.sunk
        if region.max_turnover < np.inf:
            total = self.add_rows(-np.inf, np.array([region.max_turnover - unavoidable]))
            self.enter(total, self._sales.columns, 2.0)
