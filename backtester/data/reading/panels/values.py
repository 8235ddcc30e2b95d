"""Checking that values are what they were said to be: prices, or returns as fractions."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from backtester.arrays import Bools, Floats, growth_of_one
from backtester.data.reading.panels.panel import Panel
from backtester.data.reading.panels.strays import WAYS_OUT
from backtester.dates import pace_of, period_numbers, typical_gap, usual_frequency
from backtester.errors import InputError
from backtester.settings import Reading
from backtester.warning import warn

# Kenneth French's library marks missing returns so.
_SENTINELS = (-99.99, -999.0)
# Fewer values than this say too little about their kind.
_ENOUGH = 20
# Typical values above this are no returns, even in per cent.
_LARGEST_RETURN = 10


def check_prices(panel: Panel) -> None:
    values = panel.values
    if not (panel.in_percent.any() or (values <= 0).any()):
        return
    others = WAYS_OUT if panel.is_wide else "If another column holds the prices, choose it with --column."
    percentages = ~np.isnan(values) & panel.in_percent
    _refuse(
        panel, percentages, f"has a % sign, so it is no price. If these are returns, add --returns. {others}"
    )
    if (values < 0).sum() > 0.1 * np.isfinite(values).sum():
        more = " --percent" if _typical_size(np.minimum(values, 0)) > 0.25 else ""
        _refuse(
            panel,
            values < 0,
            f"is not a price, and many are negative. If these are returns, add --returns{more}. {others}",
        )
    advice = "Correct it, or pass it to --missing if it means no quote."
    if panel.is_wide:
        advice = (
            "If the column holds no prices, leave it out with --exclude or --assets. "
            "Otherwise correct the value, or pass it to --missing if it means no quote."
        )
    if _typical_size(values) < _LARGEST_RETURN:
        advice += " If these are returns, add --returns."
    _refuse(panel, values <= 0, f"is not a positive price. {advice}")


def doubt_prices(prices: pd.DataFrame, source: str) -> None:
    """A price remembers its last value; a return, even plus 1, does not."""
    if len(prices) < 3 or _typical_size(prices.to_numpy()[:500, :50]) > 1.3:
        return
    sample = prices.iloc[:500, :50]
    # A few rows must also leap about, and not start from 1 as a growth of wealth does.
    if len(sample) < _ENOUGH / 2 and (
        sample.iloc[0].eq(1).any() or _typical_size(np.diff(sample.to_numpy(), axis=0)) < 0.03
    ):
        return
    with np.errstate(invalid="ignore", divide="ignore"):
        memory = 1 - (sample.diff().var() / sample.var() / 2).median()
    # A short series says little, unless it also keeps crossing 1.
    crossing = ((sample > 1).any() & (sample < 1).any()).mean() > 0.5
    least_memory = 0.45 if crossing else -0.2
    if len(sample) > 2 * _ENOUGH:
        least_memory = 0.3
    if memory < least_memory and (crossing or len(sample) >= _ENOUGH / 2):
        warn(
            "data-unit",
            f"{source}: the values do not move like prices. "
            "If they are returns, add --returns, and take 1 off gross returns first.",
        )


def blank_sentinels(panel: Panel, reading: Reading) -> None:
    """Among returns. Only a scenario can lose so much, if --no-percent insists."""
    values = panel.values
    if panel.stamps is None and reading.percent is False:
        return
    if (missing := np.isin(values, _SENTINELS)).any():
        values[missing] = np.nan
        warn(
            "reading", f"{panel.table.source}: {missing.sum()} values of -99.99 or -999 were read as missing."
        )
    if panel.stamps is None or panel.owners is not None or reading.percent:
        return
    # A table that was divided by 100 has them too. As an asset's last return, it may be a real loss.
    divided = np.abs(values + 0.9999) < 1e-9
    for position in np.flatnonzero(divided.any(axis=0)).tolist():
        last = panel.stamps.local[~np.isnan(values[:, position])].max()
        if (panel.stamps.local[divided[:, position]] < last).any():
            values[divided[:, position], position] = np.nan
            warn("reading", f"{panel.table.source}: -0.9999 was read as missing, like -99.99 in per cent.")


def to_fractions(panel: Panel, reading: Reading, stated: Collection[str]) -> None:
    """The user has said what the `stated` columns are."""
    values = panel.values
    values /= np.where(panel.in_percent | bool(reading.percent), 100.0, 1.0)
    in_fractions = not (reading.percent or panel.in_percent.all())
    _refuse_ruin(panel, reading, in_fractions)
    if reading.percent is False:
        return

    periods = 52
    if panel.stamps is not None:
        periods = usual_frequency(panel.stamps.local.normalize().unique().sort_values())
    enough = np.count_nonzero(~np.isnan(values)) >= _ENOUGH
    # A rate in per cent would be taken for a level, so the unit is settled first, by the columns that lose.
    losing = (values < 0).any(axis=0)
    size = _typical_size(values[:, losing] if losing.any() else values)
    too_large = enough and in_fractions and size * np.sqrt(periods) > 1.5
    if not losing.any():
        _refuse_prices(panel, reading, _levels(panel, periods))
    elif not too_large:
        levels = _levels(panel, periods) | _yields(panel, periods, stated)
        _refuse(
            panel,
            levels & (values > 0),
            f"looks like a level among returns: its column never loses. {WAYS_OUT}",
        )
    if too_large:
        _refuse(
            panel,
            np.abs(values) >= size,
            f"would be a return of {100 * size:.0f}% or more, as half of them would. "
            "Add --percent, or insist with --no-percent.",
        )
    if enough and reading.percent and 0 < size * np.sqrt(periods) < 0.003:
        warn(
            "data-unit",
            f"{panel.table.source}: the returns are tiny for per cent. "
            "If they are fractions, leave out --percent.",
        )


def _refuse_ruin(panel: Panel, reading: Reading, in_fractions: bool) -> None:
    """Only a scenario may lose everything, and more if --no-percent insists."""
    values = panel.values
    beyond = values < -1
    if beyond.any() and (panel.stamps is not None or reading.percent is not False):
        remedy = "If the returns are in per cent, add --percent." if in_fractions else "Correct it."
        if panel.is_wide and not beyond.any(axis=0).all():
            remedy += " If this column holds something else, leave it out with --exclude."
        _refuse(panel, beyond, f"is a loss of more than 100%. {remedy}")
    if panel.stamps is not None:
        _refuse(
            panel,
            values == -1,
            "is a total loss, which leaves no price. End the series there and use --delisting-loss 1.",
        )


def _levels(panel: Panel, periods: int) -> Bools:
    """The columns that gain more on every row than an asset can."""
    lowest, highest = np.fmin.reduce(panel.values, axis=0), np.fmax.reduce(panel.values, axis=0)
    counts = np.count_nonzero(~np.isnan(panel.values), axis=0)
    # Read as per cent, a price of 20 is a gain that hardly varies.
    steady = (lowest > 0.1) & (lowest * periods > 1) & (lowest < highest) & (highest < 1.1 * lowest)
    mostly_large = (lowest > 0) & (counts >= _ENOUGH) & (2 * (panel.values > 0.5).sum(axis=0) > counts)
    levels: Bools = (counts >= 3) & ((lowest > 0.5) | steady | mostly_large)
    return levels


def _yields(panel: Panel, periods: int, stated: Collection[str]) -> Bools:
    """The columns that never lose and would double each year, as a yearly rate does on daily rows."""
    lowest, highest = np.fmin.reduce(panel.values, axis=0), np.fmax.reduce(panel.values, axis=0)
    counts = np.count_nonzero(~np.isnan(panel.values), axis=0)
    doubling = (counts >= _ENOUGH) & (np.nansum(panel.values, axis=0) * periods > counts)
    doubted = np.array([panel.stamps is not None and name not in stated for name in panel.assets])
    yields: Bools = doubted & doubling & (lowest > 0) & (lowest < highest)
    return yields


def _refuse_prices(panel: Panel, reading: Reading, levels: Bools) -> None:
    """In a table of returns that has no loss at all."""
    remedy = "Leave out --returns. Only if the returns are so large, insist with --no-percent."
    if reading.percent:
        remedy = "Leave out --returns and --percent."
    if panel.is_wide:
        remedy += f" {WAYS_OUT}"
    _refuse(panel, levels & (panel.values > 0), f"looks like a price: no value is negative. {remedy}")


def compound(returns: pd.DataFrame) -> pd.DataFrame:
    """Prices that start at 100, on the row of the period before each asset's first return.

    Only the row before all others may have to be made up. An empty first row, as of pct_change(), is it.
    """
    known = returns.notna().any(axis=1).to_numpy()
    first = int(known.argmax())
    returns, dates = returns[known], pd.DatetimeIndex(returns.index)
    fullest = pd.DatetimeIndex(returns.iloc[:, int(returns.count().argmax())].dropna().index)
    pace = pace_of(returns)
    spacing = fullest if pace else dates[known]
    before = dates[first - 1] if first else _date_before(dates[0], spacing)
    padded = returns.reindex(dates[known].insert(0, before))
    # Weekly series on other weekdays will share a row, so each must start in the week before.
    periods = period_numbers(pd.DatetimeIndex(padded.index), pace) if pace else np.arange(len(padded))
    quoted = padded.notna().to_numpy(copy=True)
    starts = np.maximum(np.searchsorted(periods, periods[quoted.argmax(axis=0)]) - 1, 0)
    quoted[starts, np.arange(len(starts))] = True
    return (100 * (1 + padded.fillna(0.0)).cumprod()).where(quoted)


def growth_of_100(returns: pd.DataFrame) -> pd.DataFrame:
    """For rows without dates or gaps."""
    growth = growth_of_one(returns.to_numpy(), start=100.0)
    if (growth <= 0).any():
        raise InputError("A return of -100% or less leaves no price. If they are in per cent, add --percent.")
    return pd.DataFrame(growth, columns=returns.columns)


def _date_before(first: pd.Timestamp, dates: pd.DatetimeIndex) -> pd.Timestamp:
    """One of these dates' periods earlier."""
    gap = typical_gap(dates)
    if gap >= 28:
        months = round(gap / 30.4)
        return first - (pd.offsets.MonthEnd(months) if first.is_month_end else pd.DateOffset(months=months))
    return first - (pd.offsets.BDay() if usual_frequency(dates) == 252 else pd.Timedelta(days=round(gap)))


def _typical_size(values: Floats) -> float:
    sample = np.abs(values[:: 1 + len(values) // 2000, :200])
    sample = sample[sample > 0]
    return float(np.median(sample)) if sample.size else 0.0


def _refuse(panel: Panel, bad: Bools, cause: str) -> None:
    if bad.any():
        row, position = np.argwhere(bad)[0].tolist()
        raise InputError(
            f"{panel.where(row, position)}: {panel.table.texts(panel.columns[position])[row]} {cause}"
        )
