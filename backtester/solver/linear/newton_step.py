"""max g·x − ½xᵀHx over a region, quickly and roughly. Only the guess uses it."""

import numpy as np

from backtester.arrays import Bools, Floats
from backtester.solver.limits.program import Program
from backtester.solver.limits.region import Region
from backtester.solver.limits.rules import Linear
from backtester.solver.problem import NoPortfolio
from backtester.solver.ranking import smallest

_MOST_PIVOTS, _ROUGH_PIVOTS = 16, 2


class NewtonStep:
    """Block pivoting: fix the shares that the multipliers push to a bound, solve for the rest, repeat.

    The pattern carries over from step to step, so later steps take one or two linear solves. Where
    pivoting cycles, as it may with many binding limits, HiGHS's slower QP solver takes over.
    """

    def __init__(self, region: Region, *, rough: bool) -> None:
        """A `rough` step stops after a few pivots, whether or not it meets the limits."""
        self._region, self._rough = region, rough
        self._pivoting = rough or not region.counts_turnover
        linear = region.of_kind(Linear)
        # Row 0 is the budget. Caps join as cuts when they are broken.
        self._rows = np.array([np.ones(region.size), *(rule.coefficients for rule in linear)])
        self._limits = np.array([region.budget, *(rule.limit for rule in linear)])
        self._active = np.arange(len(self._limits)) == 0
        self._free: Bools = np.zeros(region.size, dtype=bool)
        self._fixed = region.lower.copy()

    def solve(self, weights: Floats, gradient: Floats, curvature: Floats) -> Floats:
        """The best point of the quadratic with this gradient at `weights`."""
        unit = float(np.median(curvature.diagonal()))
        gains = gradient + curvature @ weights
        if self._pivoting:
            if not self._free.any():
                self._free[smallest(-gradient, 30 + int(2 / max(self._region.upper.mean(), 1e-6)))] = True
            for _ in range(_ROUGH_PIVOTS if self._rough else _MOST_PIVOTS):
                target, prices = self._solve_pattern(gains, curvature, unit)
                if not self._pivot(target, prices, (gains - curvature @ target) / unit):
                    break
            if self._rough:
                return self._region.tidy(self._fixed) if self._fixed.any() else weights
            if self._region.allows(target):
                return target
            self._pivoting = False
        return self._solve_with_highs(weights, gradient, gains, curvature, unit)

    def _solve_pattern(self, gains: Floats, curvature: Floats, unit: float) -> tuple[Floats, Floats]:
        free, active = np.flatnonzero(self._free), np.flatnonzero(self._active)
        weights = np.where(self._free, 0.0, self._fixed)
        rows, size, block = self._rows[active], len(free), curvature[free]
        system = -1e-14 * np.eye(size + len(active))  # keeps redundant rows from making it singular
        system[:size, :size] = block[:, free] / unit
        system[size:, :size] = rows[:, free]
        system[:size, size:] = system[size:, :size].T
        known = np.concatenate(
            [(gains[free] - block @ weights) / unit, self._limits[active] - rows @ weights]
        )
        solved = np.linalg.solve(system, known)
        weights[free] = solved[:size]
        prices = np.zeros(len(self._limits))
        prices[active] = solved[size:]
        return weights, prices

    def _pivot(self, weights: Floats, prices: Floats, slopes: Floats) -> bool:
        """Choose the next pattern. False if it is the same."""
        lower, upper = self._region.lower, self._region.upper
        pull = slopes - prices @ self._rows
        inward = np.where(self._fixed == lower, pull, -pull) * (lower < upper)
        entering = np.flatnonzero(~self._free & (inward > 1e-13))
        free = self._free & (weights >= lower) & (weights <= upper)
        free[entering[smallest(-inward[entering], 10 + int(self._free.sum()) // 2)]] = True
        if not free.any():
            return False
        active = np.where(self._active, prices > 0, self._rows @ weights > self._limits + 1e-12)
        active[0] = True
        changed = bool((free != self._free).any() or (active != self._active).any())
        self._free, self._fixed, self._active = free, np.clip(weights, lower, upper), active
        return changed or self._cut(weights)

    def _cut(self, weights: Floats) -> bool:
        for cap in self._region.sum_caps:
            top = smallest(-weights, cap.largest)
            if weights[top].sum() > cap.limit + 1e-11:
                self._rows = np.vstack([self._rows, np.bincount(top, minlength=len(weights))])
                self._limits = np.append(self._limits, cap.limit)
                self._active = np.append(self._active, True)
                return True
        return False

    def _solve_with_highs(
        self, weights: Floats, gradient: Floats, gains: Floats, curvature: Floats, unit: float
    ) -> Floats:
        region = self._region
        likely = (region.lower > 0) | (region.held > 0) & region.counts_turnover
        held = int(np.count_nonzero(weights))
        if held < region.size:  # all are held only at the start, which says nothing
            likely |= weights > 0
        likely[smallest(-gradient, 30 + held % region.size)] = True
        assets = np.flatnonzero(likely)
        target = np.zeros(region.size)
        try:
            target[assets] = Program(region.subset(assets)).approach(
                gains[assets], curvature[np.ix_(assets, assets)], unit / 100
            )
        except NoPortfolio:
            return Program(region).approach(gains, curvature, unit / 100)
        return target
