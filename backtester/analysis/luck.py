"""Is a difference between strategies more than luck?"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from backtester.analysis import bootstrap
from backtester.analysis.bootstrap import Bootstrap
from backtester.analysis.overfitting import deflated_sharpe, overfitting_probability
from backtester.analysis.statistics import per_period
from backtester.arrays import Floats
from backtester.record import INDEX

ALARM_RATE = 0.05
_COLUMNS = (
    *("return_low", "return_high", "sharpe_low", "sharpe_high"),
    *("sharpe_difference", "difference_error", "p_value", "adjusted_p_value", "confidence_set_p_value"),
)


@dataclass(frozen=True)
class Luck:
    """`table` is by strategy, in yearly terms, and blank where a test does not apply."""

    table: pd.DataFrame
    too_short: bool
    deflated_sharpe: float = np.nan
    overfitting: float = np.nan


def least_returns(periods: int) -> int:
    """With fewer than 36 returns, or less than a year of them, nothing is tested."""
    return max(36, periods)


def assess_luck(
    returns: pd.DataFrame, periods: int, risk_free: float, seed: int, *, swept: bool, resamples: int = 1999
) -> Luck:
    labels = returns.columns.drop(INDEX)
    table = pd.DataFrame(np.nan, pd.Index(labels, name="strategy"), _COLUMNS)
    least = least_returns(periods)
    if len(returns) < least:
        return Luck(table, too_short=True)
    # A portfolio that stayed in cash has no Sharpe ratio.
    labels = labels[returns[labels].std().to_numpy() > 1e-14]
    if labels.empty:
        return Luck(table, too_short=False)
    rate, raw = per_period(risk_free, periods), returns[labels].to_numpy()
    excess, index = raw - rate, returns[INDEX].to_numpy() - rate

    resampler = Bootstrap(len(raw), resamples, seed)
    table.loc[labels, list(_COLUMNS[:4])] = [_intervals(resampler, series, rate, periods) for series in raw.T]
    covered = ~np.isnan(index)
    if covered.sum() >= least and index[covered].std() > 1e-14:
        resampler = resampler if covered.all() else Bootstrap(int(covered.sum()), resamples, seed)
        table.loc[labels, list(_COLUMNS[4:8])] = _against_index(
            resampler, excess[covered], index[covered], periods
        )

    # Limits that never bind make exact copies of a strategy. They count as one trial.
    _, first, copies = np.unique(excess.round(10), axis=1, return_index=True, return_inverse=True)
    distinct = excess[:, first]
    if distinct.shape[1] < 2:
        return Luck(table, too_short=False)
    table.loc[labels, _COLUMNS[8]] = _confidence_set(distinct, resamples, seed)[copies.ravel()]
    return (
        Luck(table, False, deflated_sharpe(distinct), overfitting_probability(distinct))
        if swept
        else Luck(table, False)
    )


def _with_squares(series: Floats) -> Floats:
    return np.column_stack([series, series**2])


def _intervals(resampler: Bootstrap, returns: Floats, rate: float, periods: int) -> list[float]:
    growth = resampler.estimate(np.log(np.maximum(1 + returns, 1e-12))[:, None], bootstrap.mean).interval(
        1 - ALARM_RATE
    )
    sharpe = resampler.estimate(_with_squares(returns - rate), bootstrap.sharpe).interval(1 - ALARM_RATE)
    with np.errstate(over="ignore"):
        return [*np.expm1(periods * np.array(growth)), *(_yearly(len(returns), periods) * np.array(sharpe))]


def _against_index(resampler: Bootstrap, excess: Floats, index: Floats, periods: int) -> Floats:
    """The adjusted p-value compares each |t| with the largest of all strategies' in each resample."""
    estimates = [
        resampler.estimate(
            np.hstack([_with_squares(series), _with_squares(index)]), bootstrap.sharpe_difference
        )
        for series in excess.T
    ]
    differing = [estimate for estimate in estimates if estimate.error > 1e-10]
    largest = np.max([estimate.spread for estimate in differing] or [np.zeros(1)], axis=0)
    scale = _yearly(len(index), periods)
    return np.array(
        [
            (scale * e.value, scale * e.error, e.p_value(e.spread), e.p_value(largest))
            if e.error > 1e-10
            else (0.0, 0.0, 1.0, 1.0)
            for e in estimates
        ]
    )


def _yearly(rows: int, periods: int) -> float:
    """From a per-period ratio of moments to the yearly Sharpe ratio with the sample deviation."""
    return float(np.sqrt(periods * (rows - 1) / rows))


def _confidence_set(excess: Floats, resamples: int, seed: int) -> Floats:
    """Hansen, Lunde and Nason's p-values, with each period's influence on the Sharpe ratio as its gain."""
    from arch.bootstrap import MCS, optimal_block_length  # slow to import

    deviation = excess.std(axis=0)
    ratio, scores = excess.mean(axis=0) / deviation, (excess - excess.mean(axis=0)) / deviation
    gains = ratio + scores - ratio / 2 * (scores**2 - 1)
    # This test does not studentise its resamples, so blocks longer than the data need raise false alarms.
    relative = (gains - gains.mean(axis=1, keepdims=True))[:, :: 1 + gains.shape[1] // 20]
    block = max(1, int(np.nan_to_num(optimal_block_length(relative)["circular"].median())))
    # The range statistic is the keener, but needs resamples × strategies² numbers.
    method: Literal["r", "max"] = "r" if excess.shape[1] <= 50 else "max"
    test = MCS(-gains, ALARM_RATE, resamples, block, method, "circular", seed=seed)
    test.compute()
    # In simulation its false alarms came at up to twice the stated rate, on samples as short as ours.
    return np.array((2 * test.pvalues["Pvalue"].sort_index()).clip(upper=1.0), dtype=np.float64)
