"""The top of a concave quadratic within the limits, found on a working set of assets.

A concave function lies below its tangent, so the tangent's maximum over all assets bounds the optimum.
"""

import time
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from backtester.arrays import Bools, Floats, Ints
from backtester.solver.conic.curvature import Curvature
from backtester.solver.failures import NoPortfolio, Stalled
from backtester.solver.limits.inequalities import Inequalities
from backtester.solver.limits.vertices import mended
from backtester.solver.problem import NEGLIGIBLE
from backtester.solver.programs.highs import solve_simplex
from backtester.solver.programs.interior import solve_interior
from backtester.solver.ranking import smallest

# An interior-point method never quite reaches a bound. The first is how near it usually comes, and the
# others how near when nothing pushes it there.
_DUST, _LINGERING = 1e-10, (1e-5, 1e-8)
# Assets leave the working set in the first rounds only, so that it cannot cycle.
_PRUNING_ROUNDS = 6
_GRACE = 0.5


class Hill(NamedTuple):
    """gains·x − ½·x·curvature·x, a sum of about `unit`."""

    gains: Floats
    curvature: Curvature
    unit: float


class Summit(NamedTuple):
    """`values` has every column of the limits. `height` includes their costs; none is above height + gap.

    `appeal` is each asset's reduced gain.
    """

    weights: Floats
    values: Floats
    height: float
    gap: float
    appeal: Floats


def climb(hill: Hill, limits: Inequalities, likely: Ints, deadline: float, *, rough: bool = False) -> Summit:
    """Under a ceiling on tracking error, the `likely` assets must be able to meet it.

    A `rough` climb stays with the likely assets if they allow a portfolio, and proves nothing.
    """
    if (limits.lower > limits.upper).any():
        raise NoPortfolio
    ascent, rest = _Ascent(hill, limits, deadline), limits.region.rest
    in_play, rounds = ascent.restless.copy(), 0
    in_play[likely] = True
    while True:
        try:
            top = ascent.among(in_play)
        except Stalled:
            # The simplex tells whether there is any portfolio, and which assets one needs.
            top = ascent.vertex(rest)
            if in_play[top.weights != rest].all():
                if in_play.all():
                    return top if rough else ascent.finished(top)
                in_play[:] = True
            in_play |= top.weights != rest
            continue
        outside = np.flatnonzero(~in_play & (top.appeal > 1e-11 * hill.unit))
        if not np.isposinf(top.appeal).any():
            if rough or time.monotonic() > deadline:
                return top
            if not outside.size or ascent.closes(top):
                return ascent.finished(top)
        moved = top.weights != rest
        if (rounds := rounds + 1) <= _PRUNING_ROUNDS:
            in_play &= moved | ascent.restless
        in_play[outside[smallest(-top.appeal[outside], 30 + int(moved.sum()))]] = True


class _Ascent:
    def __init__(self, hill: Hill, limits: Inequalities, deadline: float) -> None:
        self._hill, self._limits, self._region, self._deadline = hill, limits, limits.region, deadline
        self._direction: Floats | None = None
        self._prices = np.zeros(len(limits.floors))
        region = limits.region
        self.restless = (region.rest < region.lower) | (region.rest > region.upper)

    def among(self, in_play: Bools) -> Summit:
        """The best portfolio in which the other assets rest. One that breaks a cap has endless appeal."""
        (gains, curvature, unit), limits, tracking = self._hill, self._limits, self._region.tracking
        columns, rows = limits.needed(in_play)
        assets, values, others = np.flatnonzero(in_play), limits.at_rest(), self._region.rest * ~in_play
        program = limits.part(columns, rows, values if others.any() else None)
        program.costs[: len(assets)] -= (gains - curvature @ others if others.any() else gains)[assets]
        program.costs /= unit
        program.curvature = curvature.block(assets) / unit
        if tracking:
            basis, program.cone = tracking.cone(assets, others)
        found = solve_interior(program, max(self._deadline, time.monotonic() + _GRACE))
        if tracking:
            self._direction = basis @ found.pull[1:] * unit
        prices = np.zeros(len(rows))
        values[columns], prices[rows] = found.values, -unit * found.duals
        top = self._judged(values, prices, resting=~in_play)
        if others.any() and self._region.sum_caps:
            top.appeal[limits.row_owners[~rows & (limits.sums(values) > limits.ceilings + _DUST)]] = np.inf
        return top

    def vertex(self, weights: Floats) -> Summit:
        """Where the tangent at these weights is highest. Keeps its prices, the best for that tangent."""
        limits, unit, tracking = self._limits, self._hill.unit, self._region.tracking
        program = limits.zoomed(1.0)  # a copy
        program.costs[limits.shares] -= self._slopes(weights)
        program.costs /= unit
        if tracking:
            misses = tracking.tangent(weights)
            cut, reach = tracking.cut(misses)
            program.enter(program.add_rows(-np.inf, np.array([reach])), limits.shares, cut)
        found = solve_simplex(program, max(self._deadline, time.monotonic() + _GRACE))
        self._prices = -unit * found.duals[: len(limits.floors)]
        self._direction = -unit * found.duals[-1] * misses if tracking else None
        return self._judged(found.values, self._prices)

    def closes(self, top: Summit) -> bool:
        return abs(top.gap) <= NEGLIGIBLE * max(self._hill.unit, abs(top.height))

    def finished(self, top: Summit) -> Summit:
        """Without dust, and with a second try at the proof if the first fell short."""
        rest = self._region.rest
        for dust in _LINGERING:
            lingering = (top.weights != 0) & (np.abs(top.weights) < dust) & (rest == 0) & ~self.restless
            kept = (top.weights != 0) & ~lingering | self.restless | (rest != 0)
            with suppress(Stalled):
                if lingering.any():
                    nothing = np.zeros(len(top.values)), np.zeros(len(self._prices))
                    cleaner = self._proven(self.among(kept) if kept.any() else self._judged(*nothing))
                    if self._rank(cleaner) <= self._rank(top) or self._sound(cleaner):
                        return cleaner
        return self._proven(top)

    def _proven(self, top: Summit) -> Summit:
        """Where the limits leave no room, interior prices are poor. The top is then often a vertex."""
        if not self._region.allows(top.weights):
            values = np.append(mended(self._region, top.weights), top.values[len(top.weights) :])
            top = self._judged(values, np.zeros(len(self._limits.floors)), dust=0.0)
        tried = [top]
        with suppress(Stalled, NoPortfolio):
            for _ in range(2):
                if self._sound(min(tried, key=self._rank)):
                    break
                point = tried[-1]
                corner = self.vertex(point.weights)
                tried += [self._judged(point.values, self._prices, dust=0.0), corner]
        return min(tried, key=self._rank)

    def _sound(self, top: Summit) -> bool:
        return self.closes(top) and self._region.allows(top.weights)

    def _rank(self, top: Summit) -> tuple[bool, float]:
        return not self._region.allows(top.weights), abs(top.gap)

    def _slopes(self, weights: Floats) -> Floats:
        return self._hill.gains - self._hill.curvature @ weights

    def _judged(
        self, values: Floats, prices: Floats, dust: float = _DUST, resting: Bools | None = None
    ) -> Summit:
        limits, size = self._limits, self._region.size
        weights = self._region.tidy(values[:size], dust) if dust else values[:size]
        values, slopes = np.append(weights, values[size:]), self._slopes(weights)
        side = limits.side_value(values)
        bound, appeal = limits.priced(
            slopes,
            prices,
            np.zeros(size, dtype=bool) if resting is None else resting,
            self._direction,
            values,
        )
        height = float((self._hill.gains + slopes) @ weights) / 2 + side
        return Summit(weights, values, height, bound - float(slopes @ weights) - side, appeal)
