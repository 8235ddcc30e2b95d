"""What an investor went through: rolling returns, the deepest drawdowns, and named periods.

Each table is long, with the rows of each column of `returns`. An index with blanks gets no figure that
would need them.
"""

from collections.abc import Mapping
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from backtester.analysis.periods import is_about
from backtester.analysis.statistics import annualised, drawdowns
from backtester.arrays import Floats, Ints, growth_of_one
from backtester.dates import LONGEST_WEEKEND, Calendar, window_starts
from backtester.record import Record
from backtester.settings import Span, period_ends

_ROLLING_YEARS = (1, 3, 5, 10)
_DEEPEST = 5
# A loss this small is what rounding leaves of a price that came back to where it was.
_ROUNDING = 1e-12


class _Spans(NamedTuple):
    """Rows of the calendar, and the years by which each span's growth is annualised."""

    starts: Ints
    ends: Ints
    years: Floats


class Measured(NamedTuple):
    """The rows of the calendar between which a named period is measured. They are equal if it has none."""

    first: int
    last: int
    coverage: Literal["whole", "part", "none"]


def rolling_returns(returns: pd.DataFrame, calendar: Calendar) -> pd.DataFrame:
    """Over every span of 1, 3, 5 and 10 years that ends on a row. Beyond a year, they are annualised."""
    spans_by_years = {years: _spans(calendar, years) for years in _ROLLING_YEARS}
    rows = []
    for label, own in _without_blanks(returns).items():
        wealth = growth_of_one(own)
        for years, spans in spans_by_years.items():
            # After a total loss there is nothing left to earn a return on.
            solvent = wealth[spans.starts] > 0
            if not solvent.any():
                continue
            growth = wealth[spans.ends[solvent]] / wealth[spans.starts[solvent]]
            earned = annualised(growth, spans.years[solvent])
            losing = np.mean(earned < -_ROUNDING)
            rows.append((label, years, earned.min(), np.median(earned), earned.max(), losing, len(earned)))
    figures = dict.fromkeys(("worst", "median", "best", "losing"), "float64")
    kinds = {"strategy": "str", "years": "int64", **figures, "spans": "int64"}
    return pd.DataFrame(rows, columns=list(kinds)).astype(kinds)


def _spans(calendar: Calendar, years: int) -> _Spans:
    """As `trailing_returns` measures the last of them."""
    ends = np.arange(1, len(calendar.dates))
    starts = window_starts(calendar.dates, ends, Span(years, "y"))
    elapsed = np.append(0.0, np.cumsum(calendar.lengths))
    lengths = elapsed[ends] - elapsed[starts]
    fits = (starts >= 0) & is_about(lengths, months=12 * years)
    if years == 1:
        lengths = np.ones(len(ends))
    return _Spans(starts=starts[fits], ends=ends[fits], years=lengths[fits])


def deepest_drawdowns(returns: pd.DataFrame, calendar: Calendar) -> pd.DataFrame:
    """Each runs from a peak to the first close that is as high again, so none overlap."""
    rows = []
    for label, own in _without_blanks(returns).items():
        falls = np.append(0.0, drawdowns(own))
        is_under_water = np.append(falls < -_ROUNDING, False)
        changes = np.flatnonzero(np.diff(is_under_water))
        peaks, recoveries = changes[::2], changes[1::2] + 1
        depths = np.minimum.reduceat(falls, peaks)
        for rank, number in enumerate(np.argsort(depths, kind="stable")[:_DEEPEST], 1):
            peak, recovery = peaks[number], recoveries[number]
            trough = peak + falls[peak:recovery].argmin()
            rows.append((label, rank, depths[number], peak, trough, recovery))
    closes = ("peak", "trough", "recovery")
    kinds = {"strategy": "str", "rank": "int64", "depth": "float64", **dict.fromkeys(closes, "int64")}
    table = pd.DataFrame(rows, columns=list(kinds)).astype(kinds)
    # A recovery that has not come is on the row after the last.
    dates = np.append(calendar.dates.to_numpy(), np.datetime64("NaT"))
    for name in closes:
        table[name] = dates[table[name].to_numpy()]
    table["days_to_trough"] = (table["trough"] - table["peak"]).dt.days
    table["days_to_recover"] = (table["recovery"] - table["trough"]).dt.days.astype("float64")
    return table


def measured(period: str, dates: pd.DatetimeIndex) -> Measured:
    """From the last close on or before its start to the last on or before its end.

    A period that ends within a month, and long after a close, goes on to the next so that it misses nothing.
    """
    start, end = np.array(period_ends(period), dtype="datetime64[D]")
    days = dates.to_numpy().astype("datetime64[D]")
    first = max(0, int(days.searchsorted(start, side="right")) - 1)
    last = max(0, int(days.searchsorted(end, side="right")) - 1)
    if first == last:
        return Measured(first=first, last=last, coverage="none")
    is_cut_short = end - days[last] > np.timedelta64(LONGEST_WEEKEND, "D")
    if is_cut_short and not pd.Timestamp(end).is_month_end:
        last = min(last + 1, len(days) - 1)
    # A run that ends on a Friday has missed nothing by Sunday, unless its market trades at weekends.
    open_days = "1111100" if np.is_busday(days).all() else "1111111"
    ends_early = np.busday_count(days[-1] + 1, end + 1, weekmask=open_days) > 0
    is_part = start < days[0] or ends_early
    return Measured(first=first, last=last, coverage="part" if is_part else "whole")


def period_returns(returns: pd.DataFrame, calendar: Calendar, periods: Mapping[str, str]) -> pd.DataFrame:
    """`start` and `end` are the closes that were used. The return is not annualised."""
    rows: list[tuple[object, ...]] = []
    for name, period in periods.items():
        first, last, coverage = measured(period, calendar.dates)
        if coverage == "none":
            rows += [(label, name, None, None, coverage, np.nan, np.nan) for label in returns.columns]
            continue
        start, end = calendar.dates[[first, last]]
        inside = returns.to_numpy()[first:last]
        earned = np.prod(1 + inside, axis=0) - 1
        falls = drawdowns(inside).min(axis=0)
        was_ruined = (returns.to_numpy()[:first] <= -1).any(axis=0)
        earned[was_ruined] = falls[was_ruined] = np.nan
        for label, cumulative, fall in zip(returns.columns, earned, falls, strict=True):
            rows.append((label, name, start, end, coverage, cumulative, fall))
    kinds = {
        "strategy": "str",
        "period": "str",
        "start": "datetime64[us]",
        "end": "datetime64[us]",
        "coverage": "str",
        "cumulative": "float64",
        "max_drawdown": "float64",
    }
    return pd.DataFrame(rows, columns=list(kinds)).astype(kinds)


def named_periods(record: Record) -> dict[str, str]:
    """Up to release 1.1 a run had none."""
    return dict(record.info.settings.get("periods", {}))


def episode_tables(record: Record) -> dict[str, pd.DataFrame]:
    """For all of a run's strategies and its index, by the name of the file."""
    if "episodes" not in record.derived:
        record.derived["episodes"] = {
            "rolling_returns": rolling_returns(record.returns, record.calendar),
            "drawdowns": deepest_drawdowns(record.returns, record.calendar),
            "periods": period_returns(record.returns, record.calendar, named_periods(record)),
        }
    tables: dict[str, pd.DataFrame] = record.derived["episodes"]
    return tables


def _without_blanks(returns: pd.DataFrame) -> dict[str, Floats]:
    columns = zip(returns.columns, returns.to_numpy().T, strict=True)
    return {label: own for label, own in columns if not np.isnan(own).any()}
