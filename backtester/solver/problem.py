"""A problem, and what a method finds for it."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from backtester.arrays import Floats, Ints
from backtester.solver.limits.region import SLACK, Region
from backtester.solver.measures.safeties import Parity, Quadratic, Safety
from backtester.solver.ranking import tail_mean
from backtester.solver.scenarios import Scenarios

# An answer is called optimal when its gap is at most this, in units of Problem.scale.
OPTIMALITY_TOLERANCE = 1e-8
# Less than this, in units of a typical return, is rounding: a mean's lead, a risk, or a CVaR's excess.
NEGLIGIBLE = 1e-9


def unproven_status(deadline: float) -> str:
    """What an answer is called if its gap is too large."""
    return "time_limit" if time.monotonic() > deadline else "unproven"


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

    @property
    def max_cvar(self) -> float | None:
        """A variance model's ceiling on the CVaR loss, if it has one."""
        return self.measure.max_cvar if isinstance(self.measure, Quadratic) else None

    def at(self, weights: Floats, outcomes: Floats | None = None) -> "Point":
        """The objective recomputed from its definition, never read from a solver."""
        if outcomes is None:
            outcomes = self.scenarios.returns @ weights
        if self.hurdle is None:
            safety = self.measure.at(self.scenarios, weights, outcomes)
            return Point(weights, outcomes, safety + self.mean_and_cost_terms(weights))
        gain = self.gain(weights)
        risk = self.risk(weights, outcomes)
        if risk > 0:
            return Point(weights, outcomes, gain / risk)
        gains_without_risk = gain > 1e3 * NEGLIGIBLE * self.scenarios.scale
        return Point(weights, outcomes, np.inf if gains_without_risk else -np.inf)

    def taking(self, point: "Point") -> "Point":
        """The point of a problem that differs in its objective, with this one's."""
        return replace(self.at(point.weights, point.outcomes), variables=point.variables)

    def mean_and_cost_terms(self, weights: Floats) -> float:
        return self.mean_weight * float(self.scenarios.mean @ weights) - self.region.cost(weights)

    def gain(self, weights: Floats) -> float:
        """A ratio's numerator."""
        return float(self.scenarios.mean @ weights) - self.region.cost(weights) - (self.hurdle or 0.0)

    def risk(self, weights: Floats, outcomes: Floats) -> float:
        """A ratio's denominator; 0 if it is lost in rounding."""
        measure = self.measure
        typical = self.scenarios.scale
        mean = float(self.scenarios.mean @ weights)
        risk = measure.mean_part * mean - measure.at(self.scenarios, weights, outcomes)
        if isinstance(measure, Quadratic):
            return float(np.sqrt(risk)) if risk > 1e-12 * typical**2 else 0.0
        return risk if risk > NEGLIGIBLE * typical else 0.0

    def cvar_loss(self, point: "Point") -> float:
        assert self.measure.beta is not None
        return -tail_mean(point.outcomes, self.scenarios.probabilities, self.measure.beta)

    def under_ceiling(self, point: "Point") -> bool:
        ceiling = self.max_cvar
        return ceiling is None or self.cvar_loss(point) <= ceiling + 10 * NEGLIGIBLE * self.scenarios.scale

    def allows(self, point: "Point") -> bool:
        return self.region.allows(point.weights) and self.under_ceiling(point)

    def risk_slack(self, weights: Floats) -> float:
        """How far to ease a floor or ceiling that only this portfolio meets.

        Where a ceiling on risk binds too, it would just touch the cone and leave no multipliers to prove by.
        """
        binds = any(rule.deviation(weights) > rule.limit * (1 - 1e-6) for rule in self.region.risk_limits)
        return 1e-5 * self.scenarios.scale if binds else 0.0

    def scaled_to_limits(self, point: "Point") -> "Point":
        """With no budget or hurdle, every size of a portfolio has the same ratio. The largest is meant."""
        region = self.region
        if self.hurdle != 0 or region.budget or not point.weights.any():
            return point
        # Only from cash, and without impact, does the cost of trading grow in step with the portfolio.
        if region.has_costs and (region.sunk or region.held.any() or region.has_impact):
            return point
        # Bisection on the factor that the weights are multiplied by.
        fits = 1.0
        too_large = 2 * region.max_short / float(point.weights.clip(0.0).sum())
        for _ in range(45):
            middle = (fits + too_large) / 2
            if self.allows(self.at(point.weights * middle)):
                fits = middle
            else:
                too_large = middle
        # That has used up the slack which the limits leave for rounding.
        return self.at(point.weights * max(1.0, fits * (1 - 3 * SLACK)))

    def subset(self, assets: Ints) -> "Problem":
        return replace(self, scenarios=self.scenarios.subset(assets), region=self.region.subset(assets))

    def proves(self, objective: float, bound: float) -> bool:
        if objective == np.inf:
            return True
        allowed_gap = OPTIMALITY_TOLERANCE * max(self.scale, abs(objective))
        return allowed_gap < np.inf and abs(bound - objective) <= allowed_gap

    def judge(self, point: "Point", bound: float, otherwise: str = "unproven") -> "Answer":
        """The one place that calls an answer optimal. No portfolio can do better than `bound`."""
        if point.objective == np.inf:
            gap = 0.0
        elif np.isfinite(bound):
            gap = abs(bound - point.objective)
        else:
            gap = np.inf
        proven = self.proves(point.objective, bound) and self.allows(point)
        return Answer(point, gap, "optimal" if proven else otherwise)


@dataclass(frozen=True)
class Point:
    """A portfolio with its return in each scenario, and the values of a plugin's own variables."""

    weights: Floats
    outcomes: Floats
    objective: float
    variables: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Answer:
    """A method's best portfolio. No other has an objective that is more than `gap` higher."""

    point: Point
    gap: float
    status: str

    @property
    def bound(self) -> float:
        return self.point.objective + self.gap
