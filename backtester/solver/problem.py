"""A problem, and what a method finds for it."""

from dataclasses import dataclass, replace

import numpy as np

from backtester.arrays import Floats, Ints
from backtester.solver.limits.region import SLACK, Region
from backtester.solver.measures.safeties import Parity, Quadratic, Safety
from backtester.solver.ranking import tail_mean
from backtester.solver.scenarios import Scenarios

# An answer is called optimal when its gap is at most this, in units of Problem.scale.
PROOF = 1e-8
# Less than this, in units of a typical return, is rounding: a mean's lead, a risk, or a CVaR's excess.
NEGLIGIBLE = 1e-9


@dataclass(frozen=True)
class Problem:
    """Maximise safety + mean_weight × mean − the cost of trading. A weight of −1 is the risk form.

    With a `hurdle`, maximise the ratio (mean − cost − hurdle) / risk.
    """

    scenarios: Scenarios
    measure: Safety
    region: Region
    mean_weight: float = 0.0
    hurdle: float | None = None

    @property
    def scale(self) -> float:
        """The size of a typical objective."""
        if self.hurdle is not None or isinstance(self.measure, Parity):
            return 1.0
        typical = self.scenarios.scale
        if isinstance(self.measure, Quadratic):
            return self.measure.weight * typical**2 + abs(self.mean_weight) * typical / 10
        return typical

    @property
    def quadratic(self) -> Quadratic:
        """The measure of a problem that is known to be about variance."""
        assert isinstance(self.measure, Quadratic)
        return self.measure

    def at(self, weights: Floats, outcomes: Floats | None = None) -> "Point":
        """The objective recomputed from its definition, never read from a solver."""
        outcomes = self.scenarios.returns @ weights if outcomes is None else outcomes
        if self.hurdle is None:
            safety = self.measure.at(self.scenarios, weights, outcomes)
            return Point(weights, outcomes, safety + self.side_terms(weights))
        gain, risk = self.gain(weights), self.risk(weights, outcomes)
        if risk > 0:
            return Point(weights, outcomes, gain / risk)
        return Point(weights, outcomes, np.inf if gain > 1e3 * NEGLIGIBLE * self.scenarios.scale else -np.inf)

    def side_terms(self, weights: Floats) -> float:
        return self.mean_weight * float(self.scenarios.mean @ weights) - self.region.cost(weights)

    def gain(self, weights: Floats) -> float:
        """A ratio's numerator."""
        return float(self.scenarios.mean @ weights) - self.region.cost(weights) - (self.hurdle or 0.0)

    def risk(self, weights: Floats, outcomes: Floats) -> float:
        """A ratio's denominator; 0 if it is lost in rounding."""
        measure, typical = self.measure, self.scenarios.scale
        risk = measure.mean_part * float(self.scenarios.mean @ weights) - measure.at(
            self.scenarios, weights, outcomes
        )
        if isinstance(measure, Quadratic):
            return float(np.sqrt(risk)) if risk > 1e-12 * typical**2 else 0.0
        return risk if risk > NEGLIGIBLE * typical else 0.0

    def cvar_loss(self, point: "Point") -> float:
        assert self.measure.beta is not None
        return -tail_mean(point.outcomes, self.scenarios.probabilities, self.measure.beta)

    def under_ceiling(self, point: "Point") -> bool:
        ceiling = self.measure.max_cvar if isinstance(self.measure, Quadratic) else None
        return ceiling is None or self.cvar_loss(point) <= ceiling + 10 * NEGLIGIBLE * self.scenarios.scale

    def allows(self, point: "Point") -> bool:
        return self.region.allows(point.weights) and self.under_ceiling(point)

    def elbow_room(self, weights: Floats) -> float:
        """How far to ease a floor or ceiling that only this portfolio meets.

        Where the tracking error binds too, it would just touch the cone and leave no multipliers to prove by.
        """
        tracking = self.region.tracking
        binds = tracking and tracking.error(weights) > tracking.limit * (1 - 1e-6)
        return 1e-5 * self.scenarios.scale if binds else 0.0

    def stretched(self, point: "Point") -> "Point":
        """With no budget or hurdle, every size of a portfolio has the same ratio. The largest is meant."""
        region = self.region
        if self.hurdle != 0 or region.budget or not point.weights.any():
            return point
        # Only from cash does the cost of trading grow in step with the portfolio.
        if region.has_costs and (region.sunk or region.held.any()):
            return point
        fits, too_large = 1.0, 2 * self.region.max_short / float(point.weights.clip(0.0).sum())
        for _ in range(45):
            middle = (fits + too_large) / 2
            fits, too_large = (
                (middle, too_large) if self.allows(self.at(point.weights * middle)) else (fits, middle)
            )
        # That has used up the slack which the limits leave for rounding.
        return self.at(point.weights * max(1.0, fits * (1 - 3 * SLACK)))

    def subset(self, assets: Ints) -> "Problem":
        return replace(self, scenarios=self.scenarios.subset(assets), region=self.region.subset(assets))

    def proves(self, objective: float, bound: float) -> bool:
        return (
            objective == np.inf or abs(bound - objective) <= PROOF * max(self.scale, abs(objective)) < np.inf
        )

    def judge(self, point: "Point", bound: float, otherwise: str = "unproven") -> "Answer":
        """The one place that calls an answer optimal. No portfolio can do better than `bound`."""
        gap = (
            0.0
            if point.objective == np.inf
            else abs(bound - point.objective)
            if np.isfinite(bound)
            else np.inf
        )
        proven = self.proves(point.objective, bound) and self.allows(point)
        return Answer(point, gap, "optimal" if proven else otherwise)


@dataclass(frozen=True)
class Point:
    """A portfolio with its return in each scenario."""

    weights: Floats
    outcomes: Floats
    objective: float


@dataclass(frozen=True)
class Answer:
    point: Point
    gap: float
    status: str

    @property
    def bound(self) -> float:
        return self.point.objective + self.gap
