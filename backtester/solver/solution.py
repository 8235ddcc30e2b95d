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
    """One portfolio, with figures per period over the scenarios it was chosen on.

    No portfolio within the limits has an objective above `objective + gap`. `status` is "optimal" only
    when the gap proves it. Both are NaN for weights that a plugin computed itself. `cvar` and `var`
    are returns, negative for a loss, at the tail share `beta`: the model's own if it has one, else 0.05.
    They are NaN without scenarios. With a covariance, `std` is by that. `variables` has the values of a
    customised model's own variables, by name.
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
