"""The measures that users name. Each checks its parameters and holds a safety for the methods."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from numbers import Integral, Real
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from backtester.arrays import Floats
from backtester.errors import InputError, brief
from backtester.solver.measures.curve import Curve, split, trace
from backtester.solver.measures.safeties import Drawdown, Goal, Parity, Quadratic, Safety, Shortfall, Spectral
from backtester.solver.measures.shrinkage import ledoit_wolf
from backtester.solver.scenarios import Scenarios

Form = Literal["safety", "risk", "ratio"]


class Measure:
    """The base of all measures. To define your own, use Spectrum."""

    _safety: Safety

    def _goal(self, form: Form, scenarios: Scenarios, hurdle: float) -> Goal:
        if form == "ratio":
            return Goal(self._safety, hurdle=hurdle)
        if form == "risk":
            return Goal(self._safety, mean_weight=-self._safety.mean_part)
        return Goal(self._safety)


def goal_of(measure: Measure, form: Form, scenarios: Scenarios, hurdle: float) -> Goal:
    """`hurdle` is the return that a ratio has to beat, over one scenario's span."""
    return measure._goal(form, scenarios, hurdle)  # noqa: SLF001


class Minimax(Measure):
    """The worst outcome: a return per period, negative for a loss.

    >>> returns = pd.DataFrame({"A": [0.04, -0.02, 0.01, 0.03]})
    >>> round(optimize(returns, Minimax()).objective, 4)
    -0.02
    """

    def __init__(self) -> None:
        self._safety = Spectral(tails=((0.0, 1.0),))


class WeightedCVaR(Measure):
    """Σ weight × CVaR(β), plus the mean with whatever the weights leave of 1: a return per period.

    >>> returns = pd.DataFrame({"A": [0.04, -0.02, 0.01, 0.03]})
    >>> round(optimize(returns, WeightedCVaR([0.25, 0.5], [0.6, 0.4])).objective, 4)
    -0.014

    Attributes:
        betas: The tails' shares of the outcomes, each above 0 and at most 1.
        weights: One for each tail. They sum to at most 1.
    """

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
        levels = [*zip(self.betas, self.weights, strict=True), (1.0, max(0.0, 1 - sum(weights)))]
        self._safety = replace(Spectral.of_levels(levels), beta=self.betas[0] if len(betas) == 1 else None)

    @staticmethod
    def wide(betas: Sequence[float]) -> "WeightedCVaR":
        """The trapezoid approximation to Gini's safety: Mansini, Ogryczak and Speranza's (18)."""
        return WeightedCVaR(betas, _trapezoids([0.0, *_rising(betas), 1.0]))

    @staticmethod
    def tail(betas: Sequence[float]) -> "WeightedCVaR":
        """The trapezoid approximation to the tail Gini safety at the last beta: their (20)."""
        areas = _trapezoids([0.0, *_rising(betas), betas[-1]])
        return WeightedCVaR(betas, [area / betas[-1] ** 2 for area in areas])


class CVaR(WeightedCVaR):
    """The mean of the worst `beta` share of outcomes: a return per period, negative for a loss.

    Write 0.05 for the worst 5%, where some libraries write 0.95.

    >>> returns = pd.DataFrame({"A": [0.04, -0.02, 0.01, 0.03]})
    >>> round(optimize(returns, CVaR(0.5)).objective, 4)  # the mean of -0.02 and 0.01
    -0.005
    """

    def __init__(self, beta: float = 0.05) -> None:
        super().__init__([beta], [1.0])


class TailGini(Measure):
    """The expected worse of two outcomes drawn from the worst `beta` share: a return per period.

    Its spectrum is 2(β − α)⁺/β².

    >>> returns = pd.DataFrame({"A": [0.04, -0.02, 0.01, 0.03]})
    >>> round(optimize(returns, TailGini(0.5)).objective, 4)
    -0.0125
    """

    def __init__(self, beta: float = 0.25) -> None:
        beta = _tail_share(beta)
        self._safety = Spectral(curve=Curve(np.array([0.0, beta]), np.array([2 / beta, 0.0])))


class Gini(TailGini):
    """The mean less Gini's mean difference: a return per period.

    It is the expected worse of two independent outcomes.

    >>> returns = pd.DataFrame({"A": [0.04, -0.02, 0.01, 0.03]})
    >>> round(optimize(returns, Gini()).objective, 4)
    0.0025
    """

    def __init__(self) -> None:
        super().__init__(1.0)


class Spectrum(Measure):
    """Your own measure: ∫ φ(α)·quantile(α) dα, for a `function` φ that never rises on [0, 1].

    α = 0 is the worst outcome. φ is scaled to an area of 1, so the measure is a return per period.

    >>> returns = pd.DataFrame({"A": [0.04, -0.02, 0.01, 0.03]})
    >>> round(optimize(returns, Spectrum(lambda level: (1 - level) ** 2)).objective, 4)
    -0.0047
    """

    def __init__(self, function: Callable[[Floats], ArrayLike]) -> None:
        levels, heights = trace(function)
        steps, curve = split(levels, heights)
        self._safety = Spectral.of_levels(steps, curve)

    @classmethod
    def from_points(cls, levels: Sequence[float], heights: Sequence[float]) -> Self:
        """Straight lines through the points, from level 0 to 1. Repeat a level for a step."""
        knots = np.asarray(levels, dtype=np.float64)
        if len(levels) != len(heights) or len(levels) < 2:
            raise InputError("A spectrum needs two or more levels, and one height for each.")
        if not (knots[0] == 0 and knots[-1] == 1 and (np.diff(knots) >= 0).all()):
            raise InputError("A spectrum's levels must rise from 0 to 1, as in 0/0.25/1.")
        spectrum = cls.__new__(cls)
        steps, curve = split(knots, np.asarray(heights, dtype=np.float64))
        spectrum._safety = Spectral.of_levels(steps, curve)  # noqa: SLF001
        return spectrum


class MAD(Measure):
    """The mean less the mean shortfall below it, E(mean − y)⁺: a return per period.

    >>> returns = pd.DataFrame({"A": [0.04, -0.02, 0.01, 0.03]})
    >>> round(optimize(returns, MAD()).objective, 4)  # a mean of 0.015, less 0.01
    0.005
    """

    _safety = Shortfall()


class Omega(Measure):
    """(mean − h) / E(h − y)⁺, where h is the risk-free rate × the budget. The Omega ratio is this plus 1.

    It has no unit, and is not annualised.

    >>> returns = pd.DataFrame({"A": [0.04, -0.02, 0.01, 0.03]})
    >>> round(optimize(returns, Omega()).objective, 4)  # a mean of 0.015, over 0.005
    3.0
    """

    def _goal(self, form: Form, scenarios: Scenarios, hurdle: float) -> Goal:
        if form == "risk":
            raise InputError("Omega is a ratio already, and has no risk form. Leave out form.")
        return Goal(Shortfall(hurdle), hurdle=hurdle)


class CDaR(Measure):
    """Minus the mean of the deepest `beta` share of the drawdowns: 0 is the deepest, and 1 their average.

    Drawdowns are of the summed returns, without compounding, and the start counts as a peak.
    They are fractions.

    >>> returns = pd.DataFrame({"A": [0.04, -0.02, 0.01, 0.03]})
    >>> round(optimize(returns, CDaR(0)).objective, 4)
    -0.02
    """

    def __init__(self, beta: float = 0.05) -> None:
        self._safety = Drawdown(0.0 if beta == 0 else _tail_share(beta))

    def _goal(self, form: Form, scenarios: Scenarios, hurdle: float) -> Goal:
        if not scenarios.equally_likely or not scenarios.whole:
            raise InputError(
                "Drawdowns follow the rows as one path, so they take no probabilities. Drop them."
            )
        return super()._goal(form, scenarios, hurdle)


class Variance(Measure):
    """Minus the variance Σp(y − mean)². With `aversion`, mean − aversion × variance / 2.

    `max_cvar` is a ceiling on the CVaR loss at `beta`. Or `position` places it between the least CVaR (0)
    and the CVaR of the portfolio without a ceiling (1). `shrink` uses Ledoit and Wolf's covariance.
    `components` uses a factor model of so many principal components. The ratio form is the Sharpe ratio.

    The variance and the ratio are per period, of returns as fractions.

    >>> returns = pd.DataFrame({"A": [0.03, -0.02, 0.01, 0.02], "B": [-0.01, 0.02, 0.01, -0.01]})
    >>> optimize(returns, Variance()).weights.round(3).to_dict()
    {'A': 0.406, 'B': 0.594}

    Attributes:
        beta: The tail's share for the ceiling, such as 0.05.
        max_cvar: The ceiling as a loss per period, such as 0.03; or None.
        position: Its place from 0 to 1; or None.
    """

    def __init__(
        self,
        *,
        beta: float = 0.05,
        max_cvar: float | None = None,
        position: float | None = None,
        aversion: float | None = None,
        shrink: bool = False,
        components: int | None = None,
    ) -> None:
        if max_cvar is not None and position is not None:
            raise InputError("Both max_cvar and position set the CVaR ceiling. Give one of them.")
        if position is not None and not 0 <= position <= 1:
            raise InputError(f"position is {position}. It must lie between 0 and 1.")
        if max_cvar is not None and not np.isfinite(max_cvar):
            raise InputError(f"max_cvar is {max_cvar}. Give a loss per period, such as 0.03.")
        if aversion is not None and not 0 <= aversion < np.inf:
            raise InputError(f"aversion is {aversion}. Give a number that is not negative, such as 5.")
        self.beta = _tail_share(beta)
        self.max_cvar = max_cvar
        self.position = position
        self._aversion = aversion
        self._shrink = shrink
        self._components = _checked_components(components, shrink)

    def _goal(self, form: Form, scenarios: Scenarios, hurdle: float) -> Goal:
        if form == "risk":
            raise InputError("Variance is a risk already, and has no risk form. Leave out form.")
        kept, ridge = ledoit_wolf(scenarios) if self._shrink else (1.0, 0.0)
        safety = Quadratic(
            kept=kept, ridge=ridge, beta=self.beta, max_cvar=self.max_cvar, position=self.position
        )
        if self._aversion is None:
            return Goal(
                safety,
                hurdle=hurdle if form == "ratio" else None,
                shrinks=self._shrink,
                components=self._components,
            )
        if form == "ratio":
            raise InputError("The Sharpe ratio has no aversion. Leave out aversion or form.")
        return Goal(
            replace(safety, weight=self._aversion / 2),
            mean_weight=1.0,
            shrinks=self._shrink,
            components=self._components,
        )


class RiskParity(Measure):
    """Each asset bears an equal share of the variance, or one in proportion to its entry in `shares`.

    The name `*` stands for each asset that has no entry, as in `RiskParity(shares={"ENI": 2, "*": 1})`.
    `shrink` and `components` are as for Variance.

    >>> covariance = [[0.0001, 0], [0, 0.0009]]  # deviations of 1% and 3% a period
    >>> optimize(None, RiskParity(), covariance=covariance).weights.round(3).tolist()
    [0.75, 0.25]
    """

    def __init__(
        self,
        *,
        shrink: bool = False,
        components: int | None = None,
        shares: Mapping[Any, float] | None = None,
    ) -> None:
        self._shares = None if shares is None else _checked_shares(shares)
        self._shrink = shrink
        self._components = _checked_components(components, shrink)

    def _goal(self, form: Form, scenarios: Scenarios, hurdle: float) -> Goal:
        if form != "safety":
            raise InputError("Risk parity has one form only. Leave out form.")
        kept, ridge = ledoit_wolf(scenarios) if self._shrink else (1.0, 0.0)
        return Goal(
            Parity(kept=kept, ridge=ridge),
            shrinks=self._shrink,
            components=self._components,
            shares=self._shares,
        )


def _checked_components(components: object, shrink: bool) -> int | None:
    if components is None:
        return None
    if not isinstance(components, Integral) or isinstance(components, bool) or int(components) < 1:
        raise InputError(f"components is {components}. Give a number of factors, such as 5.")
    if shrink:
        raise InputError("Both shrink and components estimate the covariance. Give one of them.")
    return int(components)


def _checked_shares(shares: Mapping[Any, float]) -> dict[str, float]:
    if not hasattr(shares, "items"):
        raise InputError(f"shares is {brief(shares)}. Give them by asset, as in {{'ENI': 2, '*': 1}}.")
    checked: dict[str, float] = {}
    for asset, share in shares.items():
        if not (isinstance(share, int | float | np.number) and 0 <= share < np.inf):
            raise InputError(f"The share of risk of {asset} is {share}. Give a number that is not negative.")
        checked[str(asset)] = float(share)
    if not any(checked.values()):
        raise InputError("The shares of risk are all 0. Give some asset a positive one.")
    return checked


def _tail_share(beta: object) -> float:
    if not isinstance(beta, Real) or not 0 < float(beta) <= 1:
        raise InputError(f"beta is {beta}. It is the tail's share, above 0 and at most 1, such as 0.05.")
    return float(beta)


def _trapezoids(grid: list[float]) -> list[float]:
    return [(grid[k + 1] - grid[k - 1]) * grid[k] for k in range(1, len(grid) - 1)]


def _rising(betas: Sequence[float]) -> list[float]:
    shares = [_tail_share(beta) for beta in betas]
    if not shares or (np.diff(shares) <= 0).any():
        raise InputError("The betas must rise, as in 0.1/0.25/0.5.")
    return shares
