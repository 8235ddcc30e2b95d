"""Alpha and loadings on factors, by least squares with Newey and West's errors."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from backtester.analysis.factor_periods import FactorPeriods
from backtester.analysis.statistics import is_ruined
from backtester.arrays import Floats
from backtester.data import RISK_FREE
from backtester.record import error_column

# Residuals below this are rounding, and a t-statistic would be one rounding error over another.
_ROUNDING = 1e-12


def factor_names(factors: pd.DataFrame) -> list[str]:
    return [name for name in factors.columns if name != RISK_FREE]


def factor_loadings(
    returns: pd.DataFrame, risk_free: Floats, invested: Mapping[str, Floats], periods: FactorPeriods
) -> pd.DataFrame:
    """A row for each strategy. `invested` has, for each row of `returns`, the share that forgoes the rate.

    If the factors have a risk-free rate, it replaces the run's, and is charged on that share alone.
    """
    names = factor_names(periods.factors)
    regressors = np.column_stack([np.ones(len(periods.starts)), periods.factors[names]])
    rows = {}
    for label, share in invested.items():
        own = returns[label].to_numpy()
        if RISK_FREE in periods.factors:
            spans = zip(periods.starts, periods.ends, strict=True)
            mean_share = np.array([share[start:end].mean() for start, end in spans])
            hurdle = mean_share * periods.factors[RISK_FREE].to_numpy()
        else:
            hurdle = periods.compounded(risk_free)
        excess = periods.compounded(own) - hurdle
        if is_ruined(own):  # its returns of 0 from then on would pass for alpha
            excess = np.full(len(excess), np.nan)
        rows[label] = _figures(excess, regressors, names, periods.per_year)
    return pd.DataFrame(list(rows.values()), index=pd.Index(list(rows), dtype="str", name="strategy"))


def _figures(excess: Floats, regressors: Floats, names: list[str], per_year: float) -> dict[str, float]:
    projection = np.linalg.pinv(regressors)
    coefficients = projection @ excess
    residuals = excess - regressors @ coefficients
    errors = _newey_west(projection.T * residuals[:, None])
    return {
        "alpha": per_year * coefficients[0],
        "alpha_t": coefficients[0] / errors[0] if residuals.std() > _ROUNDING else np.nan,
        "r_squared": 1 - residuals.var() / excess.var() if excess.std() > _ROUNDING else np.nan,
        **dict(zip(names, coefficients[1:], strict=True)),
        "alpha_error": per_year * errors[0],
        **dict(zip(map(error_column, names), errors[1:], strict=True)),
        "periods": len(excess),
    }


def _newey_west(influences: Floats) -> Floats:
    """The errors of the coefficients, from each period's influence on them.

    With Bartlett's weights over 4(n/100)^(2/9) lags, and the correction n/(n − k) for small samples.
    """
    periods, coefficients = influences.shape
    lags = int(4 * (periods / 100) ** (2 / 9))
    variances = (influences**2).sum(axis=0)
    for lag in range(1, lags + 1):
        variances += 2 * (1 - lag / (lags + 1)) * (influences[lag:] * influences[:-lag]).sum(axis=0)
    return np.asarray(np.sqrt(variances.clip(min=0) * periods / (periods - coefficients)))
