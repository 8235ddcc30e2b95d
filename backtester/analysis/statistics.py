"""Ex-post statistics of out-of-sample returns. All are fractions."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from backtester.arrays import Floats, growth_of_one
from backtester.dates import Calendar
from backtester.record import INDEX
from backtester.solver import USUAL_BETA, quantile, tail_mean

PAPER = ("r_min", "r_av", "r_med", "r_max", "std", "s_std", "mad", "s_mad", "d_dev")
_OWN = ("cumulative", "annual_return", "volatility", "sharpe", "sortino", "max_drawdown", "var", "cvar")
_TRADING = ("turnover", "cost")
_RELATIVE = ("beta", "tracking_error", "information_ratio", "alpha")
_SIDES = ("gross_exposure", "net_exposure", "long_contribution", "short_contribution")
_ROUNDING = 1e-14


def annualised(growth: Floats | float, years: Floats | float) -> Floats:
    """The yearly return that compounds to this growth."""
    with np.errstate(over="ignore"):
        return np.asarray(np.power(growth, 1 / years) - 1)


def varies(returns: Floats) -> bool:
    """By more than rounding, unlike a portfolio that is all in cash."""
    return _deviation(returns) > _ROUNDING


def is_ruined(returns: Floats) -> bool:
    return bool(returns.min() <= -1)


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


def returns_of(wealth: Floats) -> Floats:
    """Wealth at or below 0 is ruin: a return of −100%, and then zeros."""
    left = np.where(np.logical_or.accumulate(wealth <= 0), 0.0, wealth)
    return np.divide(np.diff(left), left[:-1], out=np.zeros(len(left) - 1), where=left[:-1] > 0)


def drawdowns(returns: Floats) -> Floats:
    """The fall from the highest wealth so far, the starting wealth included."""
    wealth = growth_of_one(returns)
    return np.asarray(wealth / np.maximum.accumulate(wealth, axis=0) - 1)[1:]


def historical_cvar(returns: Floats, beta: float = USUAL_BETA) -> float:
    """As a return."""
    return tail_mean(returns, np.full(len(returns), 1 / len(returns)), beta)


def summarise(
    returns: pd.DataFrame,
    windows: pd.DataFrame,
    calendar: Calendar,
    targets: Mapping[str, float],
    risk_free: Floats,
    sides: Mapping[str, Floats] | None = None,
) -> pd.DataFrame:
    """A row per column of `returns`. An index with blanks gets none, as they would be for another period.

    `sides` has four columns for each strategy: the long and short exposure at each row's start, both
    positive, and each side's contribution to the row's return.
    """
    index = returns[INDEX].to_numpy()
    trading = (windows.groupby("strategy")[list(_TRADING)].sum() / calendar.years).to_dict("index")
    rows = []
    for label, series in zip(returns.columns, np.ascontiguousarray(returns.to_numpy().T), strict=True):
        row: dict[Any, float] = {}
        if not np.isnan(series).any():
            row |= zip(
                PAPER, paper_statistics(series, calendar.periods_per_year, targets[label]), strict=True
            )
            row |= performance(series, calendar, risk_free) | trading.get(label, {})
            row |= against_index(series, index, calendar.periods_per_year, risk_free)
        if sides and label in sides:
            row |= _by_side(sides[label], series, calendar.years)
        rows.append(row)
    columns = [*PAPER, *_OWN, *_TRADING, *_RELATIVE, *_SIDES]
    return pd.DataFrame(rows, pd.Index(returns.columns, name="strategy"), columns, dtype=np.float64)


def performance(returns: Floats, calendar: Calendar, risk_free: Floats) -> dict[str, float]:
    """The statistics that need nothing but the returns."""
    growth, excess = float(np.prod(1 + returns)), returns - risk_free
    figures = [
        growth - 1,
        float(annualised(growth, calendar.years)),
        _deviation(returns) * np.sqrt(calendar.periods_per_year),
        sharpe_ratio(excess, calendar.periods_per_year),
        _ratio(excess.mean(), np.sqrt(np.mean(np.minimum(excess, 0.0) ** 2)))
        * np.sqrt(calendar.periods_per_year),
        float(drawdowns(returns).min()),
        quantile(returns, np.full(len(returns), 1 / len(returns)), USUAL_BETA),
        historical_cvar(returns),
    ]
    return dict(zip(_OWN, figures, strict=True))


def sharpe_ratio(excess: Floats, periods: int) -> float:
    return float(_ratio(excess.mean(), _deviation(excess)) * np.sqrt(periods))


def against_index(returns: Floats, index: Floats, periods: int, risk_free: Floats) -> dict[str, float]:
    """Over the rows that the index covers."""
    covered = ~np.isnan(index)
    returns, index, rate = returns[covered], index[covered], risk_free[covered]
    if len(index) < 2:
        return dict.fromkeys(_RELATIVE, np.nan)
    covariance, active = np.cov(returns, index), returns - index
    beta = covariance[0, 1] / covariance[1, 1] if varies(index) else np.nan
    figures = [
        beta,
        _deviation(active) * np.sqrt(periods),
        sharpe_ratio(active, periods),
        periods * np.mean(returns - rate - beta * (index - rate)),
    ]
    return dict(zip(_RELATIVE, figures, strict=True))


def yearly_contributions(parts: Floats, returns: Floats, years: float) -> Floats:
    """Each column's share of the annual return, from its share of each row's.

    Rows are linked by logarithms (Cariño), so that an early gain counts as much as a late one. After a
    total loss there is no logarithm, and each column has the money that it made or lost.
    """
    if is_ruined(returns):
        return np.asarray(growth_of_one(returns)[:-1] @ parts)
    logs = np.log1p(returns)
    yearly = logs.sum() / years
    weights = np.divide(logs, returns, out=np.ones(len(logs)), where=returns != 0)
    with np.errstate(over="ignore", invalid="ignore"):
        return np.asarray(weights @ parts / years * (np.expm1(yearly) / yearly if yearly else 1.0))


def _by_side(sides: Floats, returns: Floats, years: float) -> dict[str, float]:
    """Exposures are averaged over the rows that began with any wealth."""
    long, short = sides[growth_of_one(returns)[:-1] > 0, :2].mean(axis=0)
    figures = [long + short, long - short, *yearly_contributions(sides[:, 2:], returns, years)]
    return dict(zip(_SIDES, figures, strict=True))


def _deviation(values: Floats) -> float:
    return float(values.std(ddof=1)) if len(values) > 1 else np.nan


def _ratio(above: float, below: float) -> float:
    return float(above / below) if below > _ROUNDING else np.nan
