"""A problem, and what a method finds for it."""

from dataclasses import dataclass

import numpy as np

from backtester.arrays import Floats
from backtester.solver.limits.region import Region
from backtester.solver.measures import Measure, Variance
from backtester.solver.scenarios import Scenarios

# An answer is called optimal when its gap is at most this, in units of Problem.scale.
PROOF = 1e-8


@dataclass(frozen=True)
class Problem:
    """Maximise safety + mean_weight × mean − the cost of trading. A weight of −1 is the risk form."""

    scenarios: Scenarios
    measure: Measure
    region: Region
    mean_weight: float = 0.0

    @property
    def scale(self) -> float:
        """The size of a typical objective."""
        return self.scenarios.scale ** (2 if isinstance(self.measure, Variance) else 1)

    def at(self, weights: Floats) -> "Point":
        """The objective recomputed from its definition, never read from a solver."""
        outcomes = self.scenarios.returns @ weights
        safety = self.measure._safety(outcomes, self.scenarios.probabilities)
        return Point(weights, outcomes, safety + self.side_terms(weights))

    def side_terms(self, weights: Floats) -> float:
        cost = self.region.trading_cost and self.region.trading_cost * self.region.turnover(weights)
        return self.mean_weight * float(self.scenarios.mean @ weights) - cost

    def judge(self, point: "Point", bound: float, otherwise: str = "unproven") -> "Answer":
        """The one place that calls an answer optimal. No portfolio can do better than `bound`."""
        gap = abs(bound - point.objective) if np.isfinite(bound) else np.inf
        proven = gap <= PROOF * max(self.scale, abs(point.objective)) and self.region.allows(point.weights)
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


class NoPortfolio(Exception):
    """A method has proved that the region is empty."""
