"""Whether a signal ranked the returns that followed, by more than luck."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from backtester.arrays import Floats
from backtester.plugins import Spec, is_quantile
from backtester.record import Record

_FEWEST_PERIODS = 6


class MeanCorrelation(NamedTuple):
    mean: float
    error: float
    p_value: float
    periods: int


def signal_summary(rank_correlations: pd.DataFrame) -> pd.DataFrame:
    """A row for each strategy and name."""
    rows = []
    for key, own in rank_correlations.groupby(["strategy", "name"], sort=False):
        rows.append((*key, *mean_correlation(own["correlation"].dropna().to_numpy())))
    table = pd.DataFrame(rows, columns=["strategy", "name", *MeanCorrelation._fields])
    return table.set_index(["strategy", "name"])


def mean_correlation(correlations: Floats) -> MeanCorrelation:
    """The error comes from how the periods differ. The assets of one period move together, and count as one.

    Good and bad spells last, so the variance is that of the series' slowest cosine waves (Lazarus, Lewis,
    Stock and Watson, 2018), each of which gives a degree of freedom. It is never below the plain variance.
    """
    from scipy.fft import dct
    from scipy.special import stdtr

    periods = len(correlations)
    mean = float(correlations.mean()) if periods else np.nan
    if periods < _FEWEST_PERIODS:
        return MeanCorrelation(mean=mean, error=np.nan, p_value=np.nan, periods=periods)
    # Their rule has 0.4. With the floor beneath, it called too little significant on simulated markets.
    waves = max(_FEWEST_PERIODS - 1, int(0.6 * periods ** (2 / 3)))
    slow_variance = np.mean(dct(correlations, norm="ortho")[1 : waves + 1] ** 2)
    error = float(np.sqrt(max(slow_variance, correlations.var(ddof=1)) / periods))
    with np.errstate(divide="ignore", invalid="ignore"):  # a perfect signal never varies
        p_value = float(2 * stdtr(waves, -np.abs(mean) / error))
    return MeanCorrelation(mean=mean, error=error, p_value=p_value, periods=periods)


def quantile_ladders(record: Record) -> list[dict[int, str]]:
    """The labels by quantile, for each set of built-in quantile strategies that differ in nothing else."""
    ladders: dict[str, dict[int, str]] = {}
    for own in record.info.strategies:
        if own.error or not is_quantile(own.origin, own.spec.partition(":")[0].strip()):
            continue
        others = {name: str(value) for name, value in Spec.parse(own.spec).parameters.items()}
        quantile = others.pop("q", "top")
        others.setdefault("of", "5")
        quantile = {"bottom": "1", "top": others["of"]}.get(quantile, quantile)
        if quantile.isdigit():
            key = repr((sorted(others.items()), own.settings))
            ladders.setdefault(key, {})[int(quantile)] = own.label
    return [dict(sorted(ladder.items())) for ladder in ladders.values() if len(ladder) > 1]
