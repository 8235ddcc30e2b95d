"""When a plan pays: on the rows of a run, or on the steps of a projection."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from pandas.tseries.holiday import EasterMonday, GoodFriday, Holiday, USMemorialDay

from backtester.arrays import Bools, Floats, Ints
from backtester.dates import Calendar, on_closing_rows, usual_frequency
from backtester.savings.plan import SavingsPlan, years_elapsed
from backtester.settings import FlowRule

_PERIOD_CODES = {52: "W", 12: "M", 4: "Q", 1: "Y"}
# A last row that comes sooner than this share of the usual gap was cut short.
_WHOLE_GAP = 0.85
_ROUNDING = 1e-9
# Those of the large markets that can be a month's last weekday, in the order of the year.
_CLOSING_HOLIDAYS = (
    GoodFriday,
    EasterMonday,
    USMemorialDay,
    Holiday("Summer bank holiday", month=8, day=1, offset=pd.offsets.LastWeekOfMonth(weekday=0)),
    Holiday("New Year's Eve", month=12, day=31),
)


@dataclass(frozen=True, eq=False)
class Payments:
    """Each has an entry for the start, and for every row or step after it.

    `spending` is what the rules take out, as positive sums, and `other` is all other money, signed.
    `shares` are of the balance before any of them.
    """

    spending: Floats
    other: Floats
    shares: Floats

    @classmethod
    def none(cls, length: int) -> "Payments":
        return cls(spending=np.zeros(length), other=np.zeros(length), shares=np.zeros(length))

    def add(self, rule: FlowRule, places: Ints, price_levels: Floats | float = 1.0) -> None:
        """A place that is listed twice pays twice."""
        times = np.bincount(places, minlength=len(self.other))
        if rule.is_share:
            self.shares[:] = np.maximum(self.shares + (1 + rule.amount) ** times - 1, -1.0)
        elif rule.amount < 0:
            self.spending[:] -= rule.amount * times * price_levels
        else:
            self.other[:] += rule.amount * times * price_levels


def payments_by_row(plan: SavingsPlan, calendar: Calendar) -> Payments:
    """In money of each row's date."""
    dates, price_levels = calendar.dates, plan.price_levels(calendar)
    payments = Payments.none(len(dates))
    for rule in plan.rules:
        payments.add(rule, paying_rows(rule, dates), price_levels)
    np.add.at(payments.other, booking_rows(plan.amounts, dates), plan.amounts.to_numpy())
    return payments


def payments_by_step(plan: SavingsPlan, calendar: Calendar, *, years: int, steps_a_year: int) -> Payments:
    """In money of the start. A rule's periods count from the start, not by the calendar.

    Dates keep their distance from the run's first trade.
    """
    payments = Payments.none(years * steps_a_year + 1)
    for rule in plan.rules:
        numbers = paying_periods(rule, calendar.dates, years)
        payments.add(rule, np.ceil(numbers * steps_a_year / rule.per_year).astype(np.intp))

    rows = booking_rows(plan.amounts, calendar.dates)
    amounts = plan.amounts.to_numpy() / plan.price_levels(calendar)[rows]
    steps = np.rint(years_elapsed(calendar)[rows] * steps_a_year).astype(np.intp)
    within = steps < len(payments.other)
    np.add.at(payments.other, steps[within], amounts[within])
    return payments


def paying_periods(rule: FlowRule, dates: pd.DatetimeIndex, years: int) -> Ints:
    """Those that it pays in, of so many years from the first trade. The first is number 1."""
    periods = pd.period_range(_first_period(rule, dates), periods=years * rule.per_year)
    return 1 + np.flatnonzero(_is_due(rule, periods))


def booking_rows(amounts: "pd.Series[float]", dates: pd.DatetimeIndex) -> Ints:
    """The first close on or after each amount's date, as no one can buy at a price that has passed."""
    if amounts.empty:
        return np.empty(0, dtype=np.intp)
    return np.asarray(dates.searchsorted(on_closing_rows(pd.DatetimeIndex(amounts.index), dates)))


def paying_rows(rule: FlowRule, dates: pd.DatetimeIndex) -> Ints:
    """For each period that the rule pays in, its last row; or the next row, if it has none."""
    of_rows = dates.to_period(_PERIOD_CODES[rule.per_year])
    last = of_rows[-1] if _closes_its_period(dates, of_rows[-1]) else of_rows[-1] - 1
    periods = pd.period_range(_first_period(rule, dates), last)
    periods = periods[_is_due(rule, periods)]
    last_rows = of_rows.searchsorted(periods, side="right") - 1
    return np.where(of_rows[last_rows] == periods, last_rows, last_rows + 1)


def _first_period(rule: FlowRule, dates: pd.DatetimeIndex) -> pd.Period:
    """No rule pays at the first trade, where the balance is the capital."""
    first, second = dates[:2].to_period(_PERIOD_CODES[rule.per_year])
    return first if first == second else first + 1


def _is_due(rule: FlowRule, periods: pd.PeriodIndex) -> Bools:
    """`periods` start with the first that could pay."""
    years = np.arange(1, len(periods) + 1) / rule.per_year
    due = (years > rule.after + _ROUNDING) & (years <= rule.until + _ROUNDING)
    ends = periods.end_time.to_numpy().astype("datetime64[D]")
    if rule.first_day:
        due &= ends >= np.datetime64(rule.first_day)
    if rule.last_day:
        due &= np.busday_offset(ends, 0, roll="backward") <= np.datetime64(rule.last_day)
    return due


def _closes_its_period(dates: pd.DatetimeIndex, period: pd.Period) -> bool:
    """Whether the row after the last, if the data went on, would be in a later period."""
    pace = usual_frequency(dates)
    if pace > 52:
        return _next_trading_day(dates) > period.end_time
    if dates[-1] + pd.offsets.BDay() > period.end_time:
        return True
    gap = pd.DateOffset(months=12 // pace) if pace <= 12 else pd.DateOffset(weeks=52 // pace)
    usual_last = dates[-2] + gap
    is_cut_short = dates[-1] - dates[-2] < _WHOLE_GAP * (usual_last - dates[-2])
    next_row = usual_last if is_cut_short else dates[-1] + gap
    return bool(next_row > period.end_time)


def _next_trading_day(dates: pd.DatetimeIndex) -> pd.Timestamp:
    """A holiday counts as one if the rows have skipped it before, and never had it."""
    if usual_frequency(dates) == 365:
        return dates[-1] + pd.offsets.Day()
    day = dates[-1] + pd.offsets.BDay()
    for holiday in _CLOSING_HOLIDAYS:
        days = holiday.dates(dates[0], day)
        earlier = days[(days < day) & (days.day_of_week < 5)]
        if day in days and len(earlier) and not earlier.isin(dates).any():
            day += pd.offsets.BDay()
    return day
