"""What a model maximises. Each measure turns portfolio returns into one number, its safety."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from numbers import Real
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from backtester.arrays import Floats
from backtester.errors import InputError
from backtester.solver.curve import JUMP_WIDTH, Curve, trace
from backtester.solver.ranking import worst_first


class Measure(ABC):
    """The base of all measures. To define your own, use Spectrum."""

    @abstractmethod
    def _safety(self, outcomes: Floats, probabilities: Floats) -> float: ...


class Spectral(Measure):
    """mean_weight × mean + Σ weight × M(β) over the tails + the curve's share. M(0) is the worst."""

    def __init__(
        self, mean_weight: float = 0.0, tails: Sequence[tuple[float, float]] = (), curve: Curve | None = None
    ) -> None:
        self._mean_weight = mean_weight + sum(weight for beta, weight in tails if beta == 1)
        self._tails = tuple((beta, weight) for beta, weight in tails if beta < 1 and weight > 0)
        self._curve = curve

    @property
    def _reach(self) -> float:
        """The share of outcomes, from the worst, that count for more than their part in the mean."""
        return max([self._curve.reach if self._curve else 0.0, *(beta for beta, _ in self._tails)])

    def _rank_weights(self, sorted_probabilities: Floats) -> Floats:
        """The weight of each outcome, worst first, without the mean's part."""
        edges = np.concatenate([[0.0], np.cumsum(sorted_probabilities)])
        total = self._curve.area(edges) if self._curve else np.zeros(len(edges))
        for beta, weight in self._tails:
            total += weight * (np.minimum(edges / beta, 1.0) if beta else edges > 0)
        return np.diff(total)

    def _safety(self, outcomes: Floats, probabilities: Floats) -> float:
        rows = worst_first(outcomes, probabilities, self._reach)
        ranked = self._rank_weights(probabilities[rows]) @ outcomes[rows]
        return float(ranked + self._mean_weight * (probabilities @ outcomes))


class Minimax(Spectral):
    """The worst outcome."""

    def __init__(self) -> None:
        super().__init__(tails=[(0.0, 1.0)])


class WeightedCVaR(Spectral):
    """Σ weight × M(β), plus the mean with whatever the weights leave of 1."""

    def __init__(self, betas: Sequence[float], weights: Sequence[float]) -> None:
        if len(betas) != len(weights) or not len(betas):
            raise InputError(
                f"There are {len(betas)} betas and {len(weights)} weights. Give one weight per beta."
            )
        if not (all(weight >= 0 for weight in weights) and sum(weights) <= 1 + 1e-9):
            raise InputError(
                f"The weights {'/'.join(f'{weight:g}' for weight in weights)} will not do. "
                "None may be negative, and they must sum to at most 1."
            )
        self.betas = tuple(_tail_share(beta) for beta in betas)
        self.weights = tuple(float(weight) for weight in weights)
        super().__init__(max(0.0, 1 - sum(weights)), list(zip(self.betas, self.weights, strict=True)))

    @staticmethod
    def wide(betas: Sequence[float]) -> "WeightedCVaR":
        """The trapezoid approximation to Gini's safety: Mansini, Ogryczak and Speranza's (18)."""
        grid = [0.0, *_rising(betas), 1.0]
        return WeightedCVaR(betas, [(grid[k + 1] - grid[k - 1]) * grid[k] for k in range(1, len(grid) - 1)])

    @staticmethod
    def tail(betas: Sequence[float]) -> "WeightedCVaR":
        """The trapezoid approximation to the tail Gini safety at the last beta: their (20)."""
        grid = [0.0, *_rising(betas), betas[-1]]
        areas = [(grid[k + 1] - grid[k - 1]) * grid[k] for k in range(1, len(grid) - 1)]
        return WeightedCVaR(betas, [area / betas[-1] ** 2 for area in areas])


class CVaR(WeightedCVaR):
    """M(β): the mean of the worst `beta` share of outcomes."""

    def __init__(self, beta: float = 0.05) -> None:
        super().__init__([beta], [1.0])


class TailGini(Spectral):
    """The spectrum 2(β − α)⁺/β²."""

    def __init__(self, beta: float = 0.25) -> None:
        beta = _tail_share(beta)
        super().__init__(curve=Curve(np.array([0.0, beta]), np.array([2 / beta, 0.0])))


class Gini(TailGini):
    """The mean less Gini's mean difference: the expected worse of two independent outcomes."""

    def __init__(self) -> None:
        super().__init__(1.0)


class Spectrum(Spectral):
    """Your own measure: ∫ φ(α)·quantile(α) dα, for a `function` φ that never rises on [0, 1].

    α = 0 is the worst outcome. φ is scaled to an area of 1.
    """

    def __init__(self, function: Callable[[Floats], ArrayLike]) -> None:
        self._split(*trace(function))

    @classmethod
    def from_points(cls, levels: Sequence[float], heights: Sequence[float]) -> Self:
        """Straight lines through the points, from level 0 to 1. Repeat a level for a step."""
        knots = np.asarray(levels, dtype=np.float64)
        if len(levels) != len(heights) or len(levels) < 2:
            raise InputError("A spectrum needs two or more levels, and one height for each.")
        if not (knots[0] == 0 and knots[-1] == 1 and (np.diff(knots) >= 0).all()):
            raise InputError("A spectrum's levels must rise from 0 to 1, as in 0/0.25/1.")
        spectrum = cls.__new__(cls)
        spectrum._split(knots, np.asarray(heights, dtype=np.float64))
        return spectrum

    def _split(self, levels: Floats, heights: Floats) -> None:
        """Part the spectrum into its constant, its steps and its slopes: each has its own method."""
        area = float(np.trapezoid(heights, levels))
        if not (np.isfinite(area) and area > 0 and heights.min() >= 0):
            raise InputError("A spectrum's heights must be finite, not negative, and not all 0.")
        falls = -np.diff(heights) / area
        if falls.min() < -1e-12:
            raise InputError(
                f"The spectrum rises after level {levels[np.argmax(falls < -1e-12)]:.4g}. "
                "Worse outcomes must weigh at least as much as better ones."
            )
        falls = np.maximum(falls, 0.0)
        sudden = np.diff(levels) < JUMP_WIDTH
        steps = [
            (float(beta), float(beta * fall))
            for beta, fall in zip(levels[1:][sudden], falls[sudden], strict=True)
        ]
        slopes = np.append(np.cumsum(np.where(sudden, 0.0, falls)[::-1])[::-1], 0.0)
        knots = np.append(~sudden, True) & (levels <= levels[np.argmax(slopes == 0)])
        knots[np.argmax(slopes == 0)] = True
        curve = Curve(levels[knots], slopes[knots]) if slopes[0] > 0 else None
        super().__init__(float(heights[-1] / area), steps, curve)


class MAD(Measure):
    """The mean less the mean shortfall below it, E(mean − y)⁺."""

    def _safety(self, outcomes: Floats, probabilities: Floats) -> float:
        return float(probabilities @ np.minimum(outcomes, probabilities @ outcomes))


class Variance(Measure):
    """Minus the variance Σp(y − mean)², optionally with a ceiling on the CVaR loss at `beta`.

    `max_cvar` is that ceiling, as a loss. Or `position` places it between the least CVaR (0) and the
    CVaR of the least-variance portfolio (1).
    """

    def __init__(
        self, *, beta: float = 0.05, max_cvar: float | None = None, position: float | None = None
    ) -> None:
        if max_cvar is not None and position is not None:
            raise InputError("Both max_cvar and position set the CVaR ceiling. Give one of them.")
        if position is not None and not 0 <= position <= 1:
            raise InputError(f"position is {position}. It must lie between 0 and 1.")
        if max_cvar is not None and not np.isfinite(max_cvar):
            raise InputError(f"max_cvar is {max_cvar}. Give a loss per period, such as 0.03.")
        self.beta, self.max_cvar, self.position = _tail_share(beta), max_cvar, position

    def _safety(self, outcomes: Floats, probabilities: Floats) -> float:
        return -float(probabilities @ (outcomes - probabilities @ outcomes) ** 2)


def _tail_share(beta: object) -> float:
    if not isinstance(beta, Real) or not 0 < float(beta) <= 1:
        raise InputError(f"beta is {beta}. It is the tail's share, above 0 and at most 1, such as 0.05.")
    return float(beta)


def _rising(betas: Sequence[float]) -> list[float]:
    shares = [_tail_share(beta) for beta in betas]
    if not shares or (np.diff(shares) <= 0).any():
        raise InputError("The betas must rise, as in 0.1/0.25/0.5.")
    return shares
