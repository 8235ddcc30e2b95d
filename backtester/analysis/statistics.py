"""Ex-post statistics of out-of-sample returns. All are fractions."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from backtester.arrays import Floats
from backtester.dates.calendar import Calendar
from backtester.record import INDEX
from backtester.solver.measures import CVaR
from backtester.solver.ranking import quantile
from backtester.solver.solution import USUAL_BETA

PAPER = ("r_min", "r_av", "r_med", "r_max", "std", "s_std", "mad", "s_mad", "d_dev")
_OWN = ("cumulative", "annual_return", "volatility", "sharpe", "sortino", "max_drawdown", "var", "cvar")
_TRADING = ("turnover", "cost")
_RELATIVE = ("beta", "tracking_error", "information_ratio")


def annualised(growth: Floats | float, years: Floats | float) -> Floats:
    """The yearly return that compounds to this growth."""
    with np.errstate(over="ignore"):
        return np.asarray(np.power(growth, 1 / years) - 1)


def per_period(yearly_rate: float, periods: int) -> float:
    return float((1 + yearly_rate) ** (1 / periods) - 1)


def paper_statistics(returns: Floats, periods: float, target: float) -> list[float]:
    """Mansini, Ogryczak and Speranza's nine. Dispersion is about the target, and is not annualised."""
    levels = np.array([returns.min(), returns.mean(), np.median(returns), returns.max()])
    deviations, shortfalls = returns - target, np.maximum(target - returns, 0.0)
    spread = [
        np.sqrt(np.mean(deviations**2)),
        np.sqrt(np.mean(shortfalls**2)),
        np.abs(deviations).mean(),
        shortfalls.mean(),
        shortfalls.max(),
    ]
    return [*annualised(1 + levels, 1 / periods).tolist(), *map(float, spread)]


def drawdowns(returns: Floats) -> Floats:
    """The fall from the highest wealth so far, the starting wealth included."""
    wealth = np.cumprod(1 + returns, axis=0)
    return np.asarray(wealth / np.maximum(1.0, np.maximum.accumulate(wealth, axis=0)) - 1)


def tail_mean(returns: Floats, beta: float = USUAL_BETA) -> float:
    """The historical CVaR, as a return."""
    return CVaR(beta)._safety(returns, np.full(len(returns), 1 / len(returns)))


def summarise(
    returns: pd.DataFrame,
    windows: pd.DataFrame,
    calendar: Calendar,
    targets: Mapping[str, float],
    risk_free: Floats,
) -> pd.DataFrame:
    """A row per column of `returns`.

    An index with blanks gets none: its figures would be for another period.
    """
    periods, years, index = calendar.periods_per_year, calendar.years, returns[INDEX].to_numpy()
    trading = windows.groupby("strategy")[list(_TRADING)].sum().reindex(returns.columns).to_numpy() / years
    columns = (*PAPER, *_OWN, *_TRADING, *_RELATIVE)
    rows = [
        [np.nan] * len(columns)
        if np.isnan(series).any()
        else [
            *paper_statistics(series, periods, targets[label]),
            *_own(series, calendar, risk_free),
            *traded,
            *_relative(series, index, periods),
        ]
        for label, series, traded in zip(
            returns.columns, np.ascontiguousarray(returns.to_numpy().T), trading, strict=True
        )
    ]
    return pd.DataFrame(rows, pd.Index(returns.columns, name="strategy"), columns)


def _own(returns: Floats, calendar: Calendar, risk_free: Floats) -> list[float]:
    growth, excess, root = (
        float(np.prod(1 + returns)),
        returns - risk_free,
        np.sqrt(calendar.periods_per_year),
    )
    return [
        growth - 1,
        float(annualised(growth, calendar.years)),
        _deviation(returns) * root,
        _ratio(excess.mean(), _deviation(excess)) * root,
        _ratio(excess.mean(), np.sqrt(np.mean(np.minimum(excess, 0.0) ** 2))) * root,
        float(drawdowns(returns).min()),
        quantile(returns, np.full(len(returns), 1 / len(returns)), USUAL_BETA),
        tail_mean(returns),
    ]


def _relative(returns: Floats, index: Floats, periods: int) -> list[float]:
    covered = ~np.isnan(index)
    returns, index = returns[covered], index[covered]
    if len(index) < 2:
        return [np.nan] * len(_RELATIVE)
    covariance, active = np.cov(returns, index), returns - index
    beta = covariance[0, 1] / covariance[1, 1] if _deviation(index) > 1e-14 else np.nan
    return [
        beta,
        _deviation(active) * np.sqrt(periods),
        _ratio(active.mean(), _deviation(active)) * np.sqrt(periods),
    ]


def _deviation(values: Floats) -> float:
    return float(values.std(ddof=1)) if len(values) > 1 else np.nan


def _ratio(above: float, below: float) -> float:
    """Blank when the divisor is mere rounding, as for a portfolio all in cash."""
    return float(above / below) if below > 1e-14 else np.nan
