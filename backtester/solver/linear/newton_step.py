"""max g·x − ½xᵀHx over a region, quickly and roughly. Only the guess uses it."""

import numpy as np

from backtester.arrays import Bools, Floats
from backtester.solver.conic.curvature import Curvature
from backtester.solver.conic.quadratic_program import ConcaveQuadratic, maximise_quadratic
from backtester.solver.limits.inequalities import Inequalities
from backtester.solver.limits.region import Region
from backtester.solver.limits.rules import Linear
from backtester.solver.ranking import median, smallest

_MOST_PIVOTS = 16
_ROUGH_PIVOTS = 2
_BUDGET = 0
_SHORTS = 1


class NewtonStep:
    """Block pivoting: fix the shares that the multipliers push to a bound, solve for the rest, repeat.

    The pattern carries over from step to step, so later steps take one or two linear solves. Where
    pivoting cycles, as it may with many binding limits, the slower interior-point method takes over.
    """

    def __init__(self, region: Region, deadline: float, start: Floats | None, *, rough: bool) -> None:
        """A `rough` step stops after a few pivots, whether or not it meets the limits."""
        self._region = region
        self._rough = rough
        self._deadline = deadline
        self._pivoting = rough or not (region.counts_turnover or region.risk_limits)
        linear = region.of_kind(Linear)
        # Caps join as cuts when they are broken.
        self._rows = np.array(
            [np.ones(region.size), np.zeros(region.size), *(rule.coefficients for rule in linear)]
        )
        self._limits = np.array([region.budget, region.max_short, *(rule.limit for rule in linear)])
        self._active = np.arange(len(self._limits)) == _BUDGET
        self._lower, self._upper = region.lower, region.upper
        self._fixed = np.clip(0.0 if start is None else start, region.lower, region.upper)
        self._free: Bools = (region.lower < self._fixed) & (self._fixed < region.upper)
        self._informed = start is not None
        if region.limits_shorts:
            self._free &= self._fixed != 0
            self._take_sides(self._fixed < 0)

    def solve(self, weights: Floats, gradient: Floats, curvature: Floats) -> Floats:
        """The best point of the quadratic with this gradient at `weights`."""
        unit = median(curvature.diagonal())
        gains = gradient + curvature @ weights
        weights_are_informed = self._informed
        self._informed = True
        if self._pivoting:
            if not self._free.any():
                self._free[smallest(-gradient, self._room())] = True
            for _ in range(_ROUGH_PIVOTS if self._rough else _MOST_PIVOTS):
                target, prices = self._solve_pattern(gains, curvature, unit)
                if not self._pivot(target, prices, (gains - curvature @ target) / unit):
                    break
            if self._rough:
                return self._region.tidy(self._fixed) if self._fixed.any() else weights
            if self._region.allows(target):
                return target
            self._pivoting = False
        held = self._region.resting_weights != 0
        if weights_are_informed:  # and not just the equal weights that a guess begins with
            held |= weights != 0
        likely = np.union1d(np.flatnonzero(held), smallest(-gradient, self._room()))
        quadratic = ConcaveQuadratic(gains=gains, curvature=Curvature(curvature), unit=unit / 100)
        return maximise_quadratic(
            quadratic, Inequalities(self._region), likely, self._deadline, rough=True
        ).weights

    def _room(self) -> int:
        """Enough assets to begin with."""
        return 30 + int(2 * self._region.max_long / max(self._region.upper.mean(), 1e-6))

    def _solve_pattern(self, gains: Floats, curvature: Floats, unit: float) -> tuple[Floats, Floats]:
        free = np.flatnonzero(self._free)
        active = np.flatnonzero(self._active)
        weights = np.where(self._free, 0.0, self._fixed)
        rows = self._rows[active]
        size = len(free)
        block = curvature[free]
        system = -1e-14 * np.eye(size + len(active))  # keeps redundant rows from making it singular
        system[:size, :size] = block[:, free] / unit
        system[size:, :size] = rows[:, free]
        system[:size, size:] = system[size:, :size].T
        slopes = (gains[free] - block @ weights) / unit
        room = self._limits[active] - rows @ weights
        solved = np.linalg.solve(system, np.concatenate([slopes, room]))
        weights[free] = solved[:size]
        prices = np.zeros(len(self._limits))
        prices[active] = solved[size:]
        return weights, prices

    def _pivot(self, weights: Floats, prices: Floats, slopes: Floats) -> bool:
        """Choose the next pattern. False if it is the same."""
        if self._region.limits_shorts:  # an asset at 0 may leave it on either side
            reduced_gains = slopes - prices @ self._rows + prices[_SHORTS] * self._rows[_SHORTS]
            self._take_sides(
                np.where(~self._free & (self._fixed == 0), reduced_gains < 0, self._rows[_SHORTS] < 0)
            )
        lower, upper = self._lower, self._upper
        reduced_gains = slopes - prices @ self._rows
        inward = np.where(self._fixed == lower, reduced_gains, -reduced_gains) * (lower < upper)
        entering = np.flatnonzero(~self._free & (inward > 1e-13))
        free = self._free & (weights >= lower) & (weights <= upper)
        free[entering[smallest(-inward[entering], 10 + int(self._free.sum()) // 2)]] = True
        if not free.any():
            return False
        active = np.where(self._active, prices > 0, self._rows @ weights > self._limits + 1e-12)
        active[_BUDGET] = True
        changed = bool((free != self._free).any() or (active != self._active).any())
        self._free = free
        self._fixed = np.clip(weights, lower, upper)
        self._active = active
        return changed or self._cut(weights)

    def _take_sides(self, short: Bools) -> None:
        """Once each asset keeps to one side of 0, the total of the shorts is linear."""
        lower, upper = self._region.lower, self._region.upper
        short = short & (lower < 0)
        self._lower = np.where(short, lower, np.clip(0.0, lower, upper))
        self._upper = np.where(short, np.minimum(upper, 0.0), upper)
        self._rows[_SHORTS] = np.where(short, -1.0, 0.0)

    def _cut(self, weights: Floats) -> bool:
        for cap in self._region.sum_caps:
            top = smallest(-np.abs(weights), cap.largest)
            if np.abs(weights[top]).sum() > cap.limit + 1e-11:
                self._rows = np.vstack([self._rows, np.bincount(top, np.sign(weights[top]), len(weights))])
                self._limits = np.append(self._limits, cap.limit)
                self._active = np.append(self._active, True)
                return True
        return False
