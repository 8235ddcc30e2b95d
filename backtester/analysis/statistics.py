"""Ex-post statistics of out-of-sample returns. All are fractions."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from backtester.arrays import Floats, growth_of_one
from backtester.dates import Calendar
from backtester.record import INDEX
from backtester.solver import USUAL_BETA, quantile, tail_mean

PAPER = ("r_min", "r_av", "r_med", "r_max", "std", "s_std", "mad", "s_mad", "d_dev")
_OWN = ("cumulative", "annual_return", "volatility", "sharpe", "sortino", "max_drawdown", "var", "cvar")
_TRADING = ("turnover", "cost")
_RELATIVE = ("beta", "tracking_error", "information_ratio", "alpha")
ONGOING = ("ongoing_turnover", "ongoing_cost")
_SIDES = ("gross_exposure", "net_exposure", "long_contribution", "short_contribution")
# A return this small is what rounding leaves of none.
_ROUNDING = 1e-14


def annualised(growth: Floats | float, years: Floats | float) -> Floats:
    """The yearly return that compounds to this growth."""
    with np.errstate(over="ignore"):
        return np.asarray(np.power(growth, 1 / years) - 1)


def varies(returns: Floats) -> bool:
    """By more than rounding, unlike a portfolio that is all in cash."""
    return _deviation(returns) > _ROUNDING


def differs_by_more_than_a_fee(returns: Floats, other: Floats) -> bool:
    """A fee takes a share of the grown wealth, so it leaves a steady ratio but not a steady difference."""
    if is_ruined(other):
        return varies(returns - other)
    return varies(returns - other) and varies((1 + returns) / (1 + other))


def takes_risk(returns: Floats, risk_free: Floats, gross_exposure: Floats | None = None) -> bool:
    """Whether a ratio of return to risk means anything.

    Cash has none, though its return moves a little with the rate and with the length of each period.
    `gross_exposure` is at each row's start.
    """
    if gross_exposure is not None and not gross_exposure.any():
        return False
    return varies(returns) and differs_by_more_than_a_fee(returns, risk_free)


def without_rounding(returns: Floats) -> Floats:
    """So that interest which a fee cancels counts as neither a gain nor a loss."""
    return np.where(np.abs(returns) <= _ROUNDING, 0.0, returns)


def rolling_sharpe(
    returns: Floats, risk_free: Floats, gross_exposure: Floats | None, *, rows: int, periods: int
) -> Floats:
    """Over the `rows` up to each row. NaN until there are so many, and where they took no risk."""
    ratios = np.full(len(returns), np.nan)
    if len(returns) < rows or rows < 2:
        return ratios

    def deviations(values: Floats) -> Floats:
        return np.asarray(sliding_window_view(values, rows).std(axis=1, ddof=1))

    # `takes_risk`, for all windows at once.
    excess = returns - risk_free
    spreads = deviations(excess)
    beyond_a_fee = deviations((1 + returns) / (1 + risk_free))
    risky = (deviations(returns) > _ROUNDING) & (spreads > _ROUNDING) & (beyond_a_fee > _ROUNDING)
    if gross_exposure is not None:
        risky &= sliding_window_view(gross_exposure, rows).any(axis=1)
    means = sliding_window_view(excess, rows).mean(axis=1)
    ratios[rows - 1 :][risky] = means[risky] / spreads[risky] * np.sqrt(periods)
    return ratios


def is_ruined(returns: Floats) -> bool:
    return bool(returns.min() <= -1)


def paper_statistics(returns: Floats, periods: float, target: float) -> list[float]:
    """Mansini, Ogryczak and Speranza's nine. Dispersion is about the target, and is not annualised."""
    levels = np.array([returns.min(), returns.mean(), np.median(returns), returns.max()])
    deviations = returns - target
    shortfalls = np.maximum(target - returns, 0.0)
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

    `sides` has five columns for each strategy: the long and short exposure at each row's start, both
    positive, each side's contribution to the row's return, and the fees.
    """
    index = returns[INDEX].to_numpy()
    trading = (windows.groupby("strategy")[list(_TRADING)].sum() / calendar.years).to_dict("index")
    after_buying = trading_after_buying(windows)
    periods = calendar.periods_per_year
    rows = []
    for label, series in zip(returns.columns, np.ascontiguousarray(returns.to_numpy().T), strict=True):
        row: dict[Any, float] = {}
        gross_exposure = None
        if sides and label in sides:
            row |= _by_side(sides[label], series, calendar.years)
            gross_exposure = sides[label][:, :2].sum(axis=1)
            row |= ongoing(after_buying.get(label, (0.0, 0.0)), sides[label][:, 4], calendar.years)
        if not np.isnan(series).any():
            row |= zip(PAPER, paper_statistics(series, periods, targets[label]), strict=True)
            row |= performance(series, calendar, risk_free)
            row |= trading.get(label, {})
            row |= against_index(series, index, periods, risk_free)
        if not takes_risk(series, risk_free, gross_exposure):
            row |= {"sharpe": np.nan, "sortino": np.nan}
        rows.append(row)
    columns = [*PAPER, *_OWN, *_TRADING, *_RELATIVE, *_SIDES, *ONGOING]
    labels = pd.Index(returns.columns, name="strategy")
    return pd.DataFrame(rows, index=labels, columns=columns, dtype=np.float64)


def trading_after_buying(windows: pd.DataFrame) -> dict[Any, tuple[float, float]]:
    """By strategy, the total turnover and cost without those of its first purchase."""
    totals: dict[Any, tuple[float, float]] = {}
    columns = (windows[name].tolist() for name in ("strategy", "turnover", "cost", "added", "holdings"))
    for label, turnover, cost, added, holdings in zip(*columns, strict=True):
        if not turnover:
            continue
        is_first_purchase = label not in totals and added == holdings
        total_turnover, total_cost = totals.setdefault(label, (0.0, 0.0))
        if not is_first_purchase:
            totals[label] = total_turnover + turnover, total_cost + cost
    return totals


def ongoing(after_buying: tuple[float, float], fees: Floats, years: float) -> dict[str, float]:
    """What it takes a year to go on running a strategy."""
    turnover, cost = after_buying
    return {"ongoing_turnover": turnover / years, "ongoing_cost": (cost + float(fees.sum())) / years}


def performance(returns: Floats, calendar: Calendar, risk_free: Floats) -> dict[str, float]:
    """The statistics that need nothing but the returns."""
    periods = calendar.periods_per_year
    growth = float(np.prod(1 + returns))
    excess = returns - risk_free
    downside = np.sqrt(np.mean(np.minimum(excess, 0.0) ** 2))
    return {
        "cumulative": growth - 1,
        "annual_return": float(annualised(growth, calendar.years)),
        "volatility": _deviation(returns) * np.sqrt(periods),
        "sharpe": sharpe_ratio(excess, periods),
        "sortino": _ratio(excess.mean(), downside) * np.sqrt(periods),
        "max_drawdown": float(drawdowns(returns).min()),
        "var": quantile(returns, np.full(len(returns), 1 / len(returns)), USUAL_BETA),
        "cvar": historical_cvar(returns),
    }


def sharpe_ratio(excess: Floats, periods: int) -> float:
    return float(_ratio(excess.mean(), _deviation(excess)) * np.sqrt(periods))


def against_index(returns: Floats, index: Floats, periods: int, risk_free: Floats) -> dict[str, float]:
    """Over the rows that the index covers."""
    covered = ~np.isnan(index)
    returns, index, rate = returns[covered], index[covered], risk_free[covered]
    if len(index) < 2:
        return dict.fromkeys(_RELATIVE, np.nan)
    covariance = np.cov(returns, index)
    beta = covariance[0, 1] / covariance[1, 1] if varies(index) else np.nan
    active = returns - index
    is_active = differs_by_more_than_a_fee(returns, index)
    return {
        "beta": beta,
        "tracking_error": _deviation(active) * np.sqrt(periods),
        "information_ratio": sharpe_ratio(active, periods) if is_active else np.nan,
        "alpha": periods * np.mean(returns - rate - beta * (index - rate)),
    }


def yearly_contributions(parts: Floats, returns: Floats, years: float, rows: slice = slice(None)) -> Floats:
    """Each column's share of the annual return, from its share of each row's.

    Rows are linked by logarithms (Cariño), so that an early gain counts as much as a late one. After a
    total loss there is no logarithm, and each column has the money that it made or lost.
    If `parts` cover only some `rows` of the returns, it is what those rows add.
    """
    if is_ruined(returns):
        return np.asarray(growth_of_one(returns)[:-1][rows] @ parts)
    logs = np.log1p(returns)
    yearly = logs.sum() / years
    weights = np.divide(logs, returns, out=np.ones(len(logs)), where=returns != 0)
    with np.errstate(over="ignore", invalid="ignore"):
        compounding = np.expm1(yearly) / yearly if yearly else 1.0
        return np.asarray(weights[rows] @ parts / years * compounding)


def _by_side(sides: Floats, returns: Floats, years: float) -> dict[str, float]:
    """Exposures are averaged over the rows that began with any wealth."""
    solvent = growth_of_one(returns)[:-1] > 0
    long, short = sides[solvent, :2].mean(axis=0)
    from_longs, from_shorts = yearly_contributions(sides[:, 2:4], returns, years)
    return {
        "gross_exposure": long + short,
        "net_exposure": long - short,
        "long_contribution": from_longs,
        "short_contribution": from_shorts,
    }


def _deviation(values: Floats) -> float:
    return float(values.std(ddof=1)) if len(values) > 1 else np.nan


def _ratio(above: float, below: float) -> float:
    return float(above / below) if below > _ROUNDING else np.nan
