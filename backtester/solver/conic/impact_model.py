"""Impact as a series of quadratics, for the libraries that take nothing else.

Newton's method on |z|^1.5 swings about 0 for ever. So the steps are taken in the root of the trade, ±√|z|,
which is in proportion to the marginal cost, and in which the trade is smooth.
"""

import numpy as np

from backtester.arrays import Floats, Ints
from backtester.solver.limits.impact import impact_below, impact_missed, root_of, trade_of
from backtester.solver.limits.region import Region

# The curvature has no limit at a trade of 0. It is taken at a root that shrinks with each step, to this.
_LEAST_ROOT = 1e-5


class ImpactModel:
    """A quadratic that touches each asset's impact at some trade, and a tangent to prove by."""

    def __init__(self, region: Region) -> None:
        self._region = region
        self._roots = np.zeros(region.size)
        self._least_root = 0.5 / np.sqrt(region.size)
        self._touching = np.zeros(region.size)

    def forget_all_but(self, assets: Ints) -> None:
        """The others are not traded."""
        roots = np.zeros(self._region.size)
        roots[assets] = self._roots[assets]
        self._roots = roots

    def quadratic(self) -> tuple[Floats, Floats]:
        """At weights x, the model's marginal cost is the first plus the second × x."""
        region = self._region
        roots = self._roots
        curvatures = 0.75 * region.impacts / np.maximum(np.abs(roots), self._least_root)
        centres = region.held + trade_of(roots)
        return 1.5 * region.impacts * roots - curvatures * centres, curvatures

    def step_to(self, weights: Floats, settled: Floats) -> None:
        """`weights` are the best under the quadratic, and `settled` the same without their dust."""
        region = self._region
        before = self._roots
        missed = weights - region.held - trade_of(before)
        roots = before + missed / (2 * np.maximum(np.abs(before), self._least_root))
        # The tangent with the quadratic's own marginal cost fits the prices that came with these weights.
        self._touching = trade_of(roots)
        # A bound or a kink settles the trade, whatever its marginal cost.
        trades = settled - region.held
        is_stopped = (settled == region.lower) | (settled == region.upper) | (trades == 0)
        self._roots = np.where(is_stopped, root_of(trades), roots)
        self._least_root = max(self._least_root / 4, _LEAST_ROOT)

    def touch(self, weights: Floats) -> None:
        self._touching = weights - self._region.held

    def tangent(self) -> tuple[Floats, float]:
        """The impact of any weights x is at least slopes·x − drop."""
        return impact_below(self._region.impacts, self._touching, self._region.held)

    def shortfall(self, weights: Floats) -> float:
        """How far the tangent lies below the impact of these weights."""
        trades = weights - self._region.held
        return float(impact_missed(self._region.impacts, self._touching, trades).sum())
