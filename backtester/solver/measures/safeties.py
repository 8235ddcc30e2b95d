"""The measures as the methods see them. Each turns a portfolio into one number, its safety."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from backtester.arrays import Floats, Ints
from backtester.solver.measures.curve import Curve
from backtester.solver.ranking import tail_mean, worst_first
from backtester.solver.scenarios import Scenarios


class Safety(ABC):
    # Risk is mean_part × mean − safety.
    mean_part: ClassVar[float] = 1.0
    # The tail share of its CVaR, if it has just one.
    beta: float | None = None

    @abstractmethod
    def of(self, outcomes: Floats, probabilities: Floats) -> float:
        """The safety of these returns."""

    def at(self, scenarios: Scenarios, weights: Floats, outcomes: Floats) -> float:
        """The safety of a portfolio. Few measures need more than its outcomes."""
        return self.of(outcomes, scenarios.probabilities)


class Goal(NamedTuple):
    """Maximise safety + mean_weight × mean; or, with a `hurdle`, (mean − hurdle) / risk.

    `shrinks` and `components` tell how a covariance is estimated. `shares` of risk are by the assets' names.
    """

    safety: Safety
    mean_weight: float = 0.0
    hurdle: float | None = None
    shrinks: bool = False
    components: int | None = None
    shares: Mapping[str, float] | None = None


@dataclass(frozen=True)
class Spectral(Safety):
    """mean_weight × mean + Σ weight × M(β) over the tails + the curve's share. M(0) is the worst."""

    mean_weight: float = 0.0
    tails: tuple[tuple[float, float], ...] = ()
    curve: Curve | None = None
    beta: float | None = None

    @classmethod
    def of_levels(cls, levels: list[tuple[float, float]], curve: Curve | None = None) -> "Spectral":
        """From pairs of β and weight. M(1) is the mean."""
        return cls(
            mean_weight=sum(weight for beta, weight in levels if beta == 1),
            tails=tuple((beta, weight) for beta, weight in levels if beta < 1 and weight > 0),
            curve=curve,
        )

    @classmethod
    def cvar(cls, beta: float, weight: float = 1.0) -> "Spectral":
        """weight × M(β), and the mean with the rest."""
        blend = cls.of_levels([(beta, weight), (1.0, 1 - weight)])
        return cls(mean_weight=blend.mean_weight, tails=blend.tails, beta=beta)

    @property
    def reach(self) -> float:
        """The share of outcomes, from the worst, that count for more than their part in the mean."""
        return max([self.curve.reach if self.curve else 0.0, *(beta for beta, _ in self.tails)])

    def of(self, outcomes: Floats, probabilities: Floats) -> float:
        rows = worst_first(outcomes, probabilities, self.reach)
        ranked = self.by_rank(probabilities[rows]) @ outcomes[rows]
        return float(ranked + self.mean_weight * (probabilities @ outcomes))

    def by_rank(self, chances: Floats) -> Floats:
        """The weights of scenarios with these chances, from the worst, beyond their part in the mean."""
        edges = np.concatenate([[0.0], np.cumsum(chances)])
        total = self.curve.area(edges) if self.curve else np.zeros(len(edges))
        for beta, weight in self.tails:
            total += weight * (np.minimum(edges / beta, 1.0) if beta else edges > 0)
        return total[1:] - total[:-1]


MEAN = Spectral(mean_weight=1.0)


@dataclass(frozen=True)
class Shortfall(Safety):
    """mean − E(target − y)⁺. Without a target, the mean itself is the target."""

    target: float | None = None

    def threshold(self, outcomes: Floats, probabilities: Floats) -> float:
        return float(probabilities @ outcomes) if self.target is None else self.target

    def of(self, outcomes: Floats, probabilities: Floats) -> float:
        short = np.maximum(self.threshold(outcomes, probabilities) - outcomes, 0.0)
        return float(probabilities @ (outcomes - short))


@dataclass(frozen=True)
class Drawdown(Safety):
    """Minus the mean of the deepest `share` of the drawdowns. A share of 0 is the deepest alone."""

    mean_part = 0.0
    share: float

    def of(self, outcomes: Floats, probabilities: Floats) -> float:
        path = np.cumsum(outcomes)
        falls = path - np.maximum.accumulate(np.maximum(path, 0.0))
        return tail_mean(falls, probabilities, max(self.share, 1 / len(falls)))


def peaks_of(outcomes: Floats) -> tuple[Floats, Ints]:
    """Each row's drawdown, and the number of rows up to its peak. The start is a peak."""
    path = np.concatenate([[0.0], np.cumsum(outcomes)])
    highs = np.maximum.accumulate(path)
    peaks = np.maximum.accumulate(np.where(path == highs, np.arange(len(path)), 0))
    return (highs - path)[1:], peaks[1:]


@dataclass(frozen=True)
class SecondMoment(Safety):
    """Built on the covariance matrix `kept` × the sample's + `ridge` × I, or on the scenarios' own `risk`."""

    mean_part = 0.0
    kept: float = 1.0
    ridge: float = 0.0

    def of(self, outcomes: Floats, probabilities: Floats) -> float:
        return -float(probabilities @ (outcomes - probabilities @ outcomes) ** 2)


@dataclass(frozen=True)
class Quadratic(SecondMoment):
    """Minus `weight` × the variance of the outcomes, less those of `index` if there is one.

    `max_cvar` is a ceiling on the CVaR loss at `beta`. A `position` stands for one that is yet to be found.
    """

    weight: float = 1.0
    beta: float = 0.05
    max_cvar: float | None = None
    position: float | None = None
    index: Floats | None = None

    def at(self, scenarios: Scenarios, weights: Floats, outcomes: Floats) -> float:
        if scenarios.risk:
            return -self.weight * scenarios.risk.variance(weights)
        sample = self.of(outcomes if self.index is None else outcomes - self.index, scenarios.probabilities)
        return self.weight * (self.kept * sample - self.ridge * float(weights @ weights))


@dataclass(frozen=True)
class Parity(SecondMoment):
    """Minus the largest distance of a holding's share of the variance from its due.

    That is in proportion to `shares`, or equal.
    """

    shares: Floats | None = None

    def at(self, scenarios: Scenarios, weights: Floats, outcomes: Floats) -> float:
        if scenarios.risk:
            factors = scenarios.risk.factors
            marginal_risks = (factors @ weights) @ factors + scenarios.risk.specific * weights
        else:
            centred = scenarios.probabilities * (outcomes - scenarios.probabilities @ outcomes)
            marginal_risks = self.kept * (centred @ scenarios.returns) + self.ridge * weights
        parts = (weights * marginal_risks)[weights != 0]
        due = np.ones(len(parts)) if self.shares is None else self.shares[weights != 0]
        return -float(np.abs(parts / parts.sum() - due / due.sum()).max())
