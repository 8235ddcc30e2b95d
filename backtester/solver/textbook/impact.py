"""Impact in a linear model: a variable for each asset, which stays above tangents to the true cost."""

from typing import Any

import numpy as np

from backtester.arrays import Floats, Ints
from backtester.solver.limits.impact import impact_missed, impact_tangents
from backtester.solver.limits.region import Region

# The first tangents are at these trades, bought or sold.
_FIRST_TRADES = (0.002, 0.008, 0.03, 0.1, 0.3, 1.0)
# An asset's impact is known well enough when the tangents miss this share of a typical objective.
_CLOSE = 1e-11


class ImpactTangents:
    """Added to PuLP's `lp`, they make a relaxation, whose bound holds for the true cost.

    `unit` is the size of a typical objective.
    """

    def __init__(self, lp: Any, shares: list[Any], region: Region, unit: float) -> None:
        self._lp = lp
        self._shares = shares
        self._region = region
        self._unit = unit
        self._impacts = region.impacts / unit
        self._costs = [lp.add_variable(f"impact{number}", 0) for number in range(1, region.size + 1)]
        self._touched: list[Floats] = [np.zeros(region.size)]  # no cost is below 0
        self._spread = 0.3
        for cost in self._costs:
            lp.objective.addterm(cost, -unit)
        priced = np.flatnonzero(self._impacts)
        may_be_sold = priced[(region.lower < region.held)[priced]]
        for size in _FIRST_TRADES:
            self._touch(priced, np.full(region.size, size))
            self._touch(may_be_sold, np.full(region.size, -size))

    @property
    def is_weighed(self) -> bool:
        """False if a plugin has put its own objective in place of the model's."""
        return self._costs[0] in self._lp.objective

    def missed(self, weights: Floats) -> float:
        """The part of these weights' impact that the model does not see."""
        return float(self._shortfalls(weights).sum()) * self._unit

    def tighten_at(self, weights: Floats) -> bool:
        """Add tangents at these weights, and ever closer on either side. False if none is needed."""
        assets = np.flatnonzero(self._shortfalls(weights) > _CLOSE)
        trades = weights - self._region.held
        for factor in (1 - self._spread, 1.0, 1 + self._spread):
            self._touch(assets, factor * trades)
        self._spread /= 2.5
        return bool(assets.size)

    def _shortfalls(self, weights: Floats) -> Floats:
        trades = weights - self._region.held
        return np.asarray(impact_missed(self._impacts, np.array(self._touched), trades).min(axis=0))

    def _touch(self, assets: Ints, trades: Floats) -> None:
        touched = np.zeros(len(trades))
        touched[assets] = trades[assets]
        self._touched.append(touched)
        slopes, drops = impact_tangents(self._impacts, touched)
        constants = slopes * self._region.held + drops
        for asset in assets.tolist():
            tangent = float(slopes[asset]) * self._shares[asset] - float(constants[asset])
            self._lp.addConstraint(self._costs[asset] >= tangent)
