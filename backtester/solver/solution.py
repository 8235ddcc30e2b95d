"""What a solve returns."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from backtester.arrays import Floats, Names
from backtester.solver.covariance import Covariance
from backtester.solver.ranking import tail_and_quantile
from backtester.solver.scenarios import Scenarios

USUAL_BETA = 0.05


@dataclass(frozen=True, eq=False)
class Solution:
    """One portfolio. Its figures are fractions per period, over the scenarios that it was chosen on.

    >>> returns = pd.DataFrame({"A": [0.03, -0.02, 0.01, 0.02], "B": [-0.01, 0.02, 0.01, -0.01]})
    >>> best = optimize(returns, CVaR(0.25))
    >>> best.status, round(best.mean, 4), round(best.cvar, 4)
    ('optimal', 0.0057, 0.0029)

    Attributes:
        weights: Fractions of wealth, by asset.
        objective: What the model maximised, in its measure's unit. NaN for a plugin's own weights.
        gap: No portfolio within the limits has an objective above `objective + gap`.
        status: "optimal" only when the gap proves it. The manual lists the others.
        mean: The mean return.
        std: The standard deviation; by the covariance, if one was given.
        beta: The tail's share for `cvar` and `var`. It is the model's own if it has one, else 0.05.
        cvar: The mean return in that tail, negative for a loss. NaN without scenarios.
        var: The return at the tail's edge, likewise.
        variables: The values of a customised model's own variables, by name.
    """

    weights: "pd.Series[float]"
    objective: float
    gap: float
    status: str
    mean: float
    std: float
    beta: float
    cvar: float
    var: float
    variables: dict[str, float] = field(default_factory=dict)

    @property
    def holdings(self) -> int:
        """How many assets are held, long or short."""
        return int(np.count_nonzero(self.weights))

    def __repr__(self) -> str:
        return (
            f"Solution({self.status}, objective={self.objective:.8g}, "
            f"gap={self.gap:.1e}, mean={self.mean:.6g}, holdings={self.holdings})"
        )


def describe(
    weights: Floats,
    assets: Names,
    outcomes: Floats,
    scenarios: Scenarios,
    covariance: Covariance | None,
    status: str,
    beta: float | None = None,
    objective: float = np.nan,
    gap: float = np.nan,
) -> Solution:
    beta = beta or USUAL_BETA
    probabilities = scenarios.probabilities
    mean = float(probabilities @ outcomes) if scenarios.has_means else np.nan
    cvar = var = variance = np.nan
    if scenarios.has_rows:
        cvar, var = tail_and_quantile(outcomes, probabilities, beta)
        variance = float(probabilities @ (outcomes - mean) ** 2)
    if covariance:
        variance = covariance.variance(weights)
    names = assets if isinstance(assets, pd.Index) else list(assets)
    return Solution(
        weights=pd.Series(weights, index=names, name="weight", copy=False),
        objective=objective,
        gap=gap,
        status=status,
        mean=mean,
        std=variance**0.5,
        beta=beta,
        cvar=cvar,
        var=var,
    )
