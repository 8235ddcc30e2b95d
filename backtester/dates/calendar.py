"""How much time a set of dates spans. Statistics, interest, luck and tearsheets all ask here."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from backtester.arrays import Floats
from backtester.dates.rates import DatedRate, yearly_at

YEAR = 365.25
DAY = np.timedelta64(1, "D")
# Periods a year: the days in one, and the fewest that a whole last one can have.
_EVEN = {52: (7.0, 6), 12: (YEAR / 12, 26), 4: (YEAR / 4, 86), 1: (YEAR, 358)}
_DAILY = (252, 365)
# A longer gap in daily data is no holiday.
_LONGEST_CLOSURE = 14
_FEWEST_ROWS, _ROWS_BETWEEN_COUNTS = 12, 16


@dataclass(frozen=True, eq=False)
class Calendar:
    """`lengths` and `accruals` have an entry for each period between two dates, in years.

    They differ on daily data alone, where time passes by the calendar and interest accrues by the row.
    """

    dates: pd.DatetimeIndex
    periods_per_year: int
    lengths: Floats
    accruals: Floats
    stated: bool = False
    _paces: dict[int, int] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(cls, dates: pd.DatetimeIndex, stated: int | None = None) -> "Calendar":
        """`stated` is the user's number of periods a year."""
        plain = dates.to_numpy().astype("datetime64[D]")
        days = np.diff(plain.astype(np.int64)).astype(np.float64)
        even = next((periods for periods in _EVEN if _evenly_spaced(days, periods)), None)
        if even and days[-1] >= _EVEN[even][1]:
            return cls.counted(dates, stated or even, stated=bool(stated))
        # An unfinished last period keeps the frequency, and counts for the time that it took.
        even = even or next((periods for periods in _EVEN if _has_stub(days, periods)), None)
        periods, lengths = stated or even or _observed(plain), days / YEAR
        by_row = bool(stated) | ((periods in _DAILY) & (days <= _LONGEST_CLOSURE))
        return cls(dates, periods, lengths, np.where(by_row, 1 / periods, lengths), bool(stated))

    @classmethod
    def counted(cls, dates: pd.DatetimeIndex, periods: int, *, stated: bool = True) -> "Calendar":
        """Each row is the same share of a year."""
        lengths = np.full(len(dates) - 1, 1 / periods)
        return cls(dates, periods, lengths, lengths, stated)

    @property
    def years(self) -> float:
        # N/P is exact where a sum of N fractions is not.
        counted = (self.lengths == 1 / self.periods_per_year).all()
        return len(self.lengths) / self.periods_per_year if counted else float(self.lengths.sum())

    def between(self, first: int, last: int) -> "Calendar":
        """These rows by their own pace, if they are enough to tell it. Interest accrues as before."""
        dates, lengths = self.dates[first : last + 1], self.lengths[first:last]
        periods, usual = self.periods_per_year, self.periods_per_year in (*_EVEN, *_DAILY)
        if not self.stated and (lengths.sum() >= 1 or (not usual and len(lengths) >= 12)):
            own = Calendar.of(dates)
            periods, lengths = own.periods_per_year, own.lengths
        return Calendar(dates, periods, lengths, self.accruals[first:last], self.stated)

    def pace_at(self, row: int) -> int:
        """The periods a year as the last year of rows shows them, so that later rows cannot change it."""
        if self.stated:
            return self.periods_per_year
        row -= row % _ROWS_BETWEEN_COUNTS if row > 4 * _ROWS_BETWEEN_COUNTS else 0
        if row not in self._paces:
            dates = self.dates.to_numpy()
            first = min(row - _FEWEST_ROWS, int(dates.searchsorted(dates[row] - 372 * DAY)))
            self._paces[row] = Calendar.of(self.dates[max(0, first) : row + 1]).periods_per_year
        return self._paces[row]

    def per_period(self, rate: float | DatedRate) -> Floats:
        """What a yearly rate earns in each period, as it was known at the period's start."""
        return np.asarray(np.power(1 + yearly_at(rate, self.dates[:-1]), self.accruals) - 1)


def _evenly_spaced(days: Floats, periods: int) -> bool:
    """Holidays move a row by a few days, but the next row makes up for it."""
    length, shortest = _EVEN[periods]
    return bool(
        len(days) > 0
        and abs(days.sum() - len(days) * length) <= max(4, 0.2 * length)
        and np.abs(days / length - 1).max() < 0.6
        and np.median(days) >= shortest
    )


def _has_stub(days: Floats, periods: int) -> bool:
    """A short period at either end of even ones."""
    if len(days) < 2:
        return False
    first, last = days[[0, -1]] < _EVEN[periods][1]
    return bool(first or last) and _evenly_spaced(days[int(first) : len(days) - int(last)], periods)


def _observed(dates: NDArray[np.datetime64]) -> int:
    if len(dates) < 2:
        return _DAILY[0]
    years = float((dates[-1] - dates[0]) / DAY) / YEAR
    rows = (len(dates) - 1) / years
    if np.is_busday(dates).all():
        weekdays = np.busday_count(dates[0], dates[-1])
        # Within a year, one weekend or holiday more or less would decide the count.
        if years < 1 and len(dates) - 1 >= 0.75 * weekdays:
            return _DAILY[0]
        rows = min(rows, YEAR * 5 / 7)
    return next((usual for usual in _DAILY if abs(rows / usual - 1) <= 0.04), max(1, round(rows)))
