"""From what the user gave for --flows and --inflation to a plan that fits the run's dates."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from backtester.data import named_table, read_flows, read_price_index
from backtester.dates import LONGEST_WEEKEND, Calendar, on_closing_rows, typical_gap
from backtester.errors import InputError, count
from backtester.savings.payments import booking_rows, paying_periods, paying_rows
from backtester.savings.plan import SavingsPlan, no_amounts, values_in_force
from backtester.settings import RULE_EXAMPLES, FlowRule, Reading, is_rule
from backtester.warning import warn

_HIGHEST_USUAL_INFLATION = 0.2
# An index that moves less than this a year, for years, may hold each month's change.
_LEAST_USUAL_CHANGE, _YEARS_TO_TELL = 0.0005, 3
# A value holds for its month and is published some weeks later, so an index often ends before the prices.
_USUAL_AGE_DAYS = 126


def read_plan(
    flows: Sequence[object], inflation: object, reading: Reading, calendar: Calendar, data: object = None
) -> SavingsPlan:
    """`calendar` starts at the first trade. The rest are checked settings; `inflation` may name a column."""
    rules = tuple(FlowRule.parse(str(given)) for given in flows if is_rule(given))
    for rule in rules:
        _warn_of_unit(rule)
    tables = [_amounts(given, reading, calendar.dates) for given in flows if not is_rule(given)]
    return SavingsPlan(
        rules=rules,
        amounts=pd.concat(tables).groupby(level=0).sum() if tables else no_amounts(),
        inflation=_inflation(inflation, reading, calendar, data),
    )


def check_rules(plan: SavingsPlan, dates: pd.DatetimeIndex, years_projected: int | None) -> None:
    """Each should pay at some time: in the run, or else in the projection."""
    for rule in plan.rules:
        rows = paying_rows(rule, dates)
        if len(np.unique(rows)) < len(rows):
            warn(
                "aligned",
                f"The rows are further apart than the payments of '{rule.text}', so several fall on one row.",
            )
        pays_when_projected = bool(years_projected and len(paying_periods(rule, dates, years_projected)))
        if not len(rows):
            _check_idle_rule(rule, dates, pays_when_projected=pays_when_projected)
        elif years_projected and not pays_when_projected:
            warn(
                "projection",
                f"'{rule.text}' is not in the projection, as it starts more than "
                f"{count(years_projected, 'year')} after the first trade, {dates[0]:%Y-%m-%d}. "
                "Count from the start, as in 'after 10y'.",
            )


def _check_idle_rule(rule: FlowRule, dates: pd.DatetimeIndex, *, pays_when_projected: bool) -> None:
    never = f"--flows '{rule.text}' never pays in the run, from {_span(dates)}."
    if rule.is_dated:
        raise InputError(f"{never} Give it dates within the run, or count from the start, as in 'after 20y'.")
    if pays_when_projected:
        return
    if rule.after:
        raise InputError(f"{never} Let it start sooner, or look further ahead with --project.")
    warn("no-effect", f"{never} A rule pays at the last close of each whole calendar period.")


def check_capital(plan: SavingsPlan, capital: float) -> None:
    if capital == 0 and not plan.pays_in:
        raise InputError("With --capital 0 there is nothing to invest. Raise it, or add --flows 500/month.")


def _warn_of_unit(rule: FlowRule) -> None:
    if rule.is_share and rule.amount > 0:
        warn(
            "setting-unit", f"'{rule.text}' pays that share in. To take it out, write a minus sign before it."
        )
    elif not rule.is_share and abs(rule.amount) < 1:
        warn(
            "setting-unit",
            f"'{rule.text}' is a sum of money. For a share of the balance, write {100 * rule.amount:g}%.",
        )


def _amounts(given: object, reading: Reading, dates: pd.DatetimeIndex) -> "pd.Series[float]":
    if isinstance(given, str) and not Path(given).expanduser().exists():
        raise InputError(f"--flows '{given}' is neither a file nor a rule {RULE_EXAMPLES}.")
    amounts = read_flows(given, reading)
    if periods := amounts.attrs.pop("periods_per_year"):
        amounts.index = on_closing_rows(pd.DatetimeIndex(amounts.index), dates, periods).rename("date")
    amounts = amounts[amounts != 0]
    name = given if isinstance(given, str) else "--flows"
    days, rows = pd.DatetimeIndex(amounts.index), booking_rows(amounts, dates)

    # Money that comes on the holiday before the first trade is in time for it.
    early = days[days < dates[0] - pd.Timedelta(days=LONGEST_WEEKEND)]
    if len(early):
        raise InputError(
            f"{name} has {count(len(early), 'flow')} before the first trade, from {early[0]:%Y-%m-%d}. "
            f"The run is from {_span(dates)}. Count that money in --capital, or start the run earlier."
        )
    late = days[rows == len(dates)]
    if len(late):
        raise InputError(
            f"{name} has {count(len(late), 'flow')} after the last row, from {late[0]:%Y-%m-%d}. "
            f"The run is from {_span(dates)}. Leave them out, or give later prices."
        )
    waits = (dates[rows] - days).days
    if (waits > LONGEST_WEEKEND).any():
        warn(
            "aligned",
            f"Flows that are dated between rows count from the next close, up to {waits.max()} days later.",
        )
    return amounts


def _inflation(
    given: object, reading: Reading, calendar: Calendar, data: object
) -> "float | pd.Series[float] | None":
    if given is None:
        return None
    if isinstance(given, float):
        if abs(given) > _HIGHEST_USUAL_INFLATION:
            warn(
                "setting-unit",
                f"--inflation {given:g} is {given:.0%} a year. For {given:g}%, give {given / 100:g}.",
            )
        return given
    index = _price_index(given, reading, data)
    _check_cover(index, calendar.dates)
    _warn_of_pace(index, calendar)
    return index


def _price_index(given: object, reading: Reading, data: object) -> "pd.Series[float]":
    source = named_table(given, "inflation", "--inflation")
    if not isinstance(source, str) or Path(source).expanduser().exists():
        return read_price_index(source, reading)
    if isinstance(data, pd.DataFrame) or (isinstance(data, str) and Path(data).expanduser().is_file()):
        return read_price_index(data, reading, heading=source)
    raise InputError(
        f"--inflation '{source}' is neither a file nor a data set. "
        "Give a price index, or a yearly fraction such as 0.025."
    )


def _check_cover(index: "pd.Series[float]", dates: pd.DatetimeIndex) -> None:
    known = pd.DatetimeIndex(index.index)
    positions = values_in_force(index, dates)
    ages = (dates - known[positions]).days
    if positions[0] < 0 or known[-1] < dates[0] - pd.Timedelta(days=_USUAL_AGE_DAYS + typical_gap(known)):
        raise InputError(
            f"--inflation: the price index is from {known[0]:%Y-%m} to {known[-1]:%Y-%m}, and the run needs "
            f"it from {dates[0]:%Y-%m}. Give an index that covers the run, or a later --start."
        )
    if ages.max() > _USUAL_AGE_DAYS:
        row = int(np.argmax(ages))
        warn(
            "inflation",
            f"The price index has no value after {known[positions[row]]:%Y-%m} until {dates[row]:%Y-%m}. "
            "Prices count as unchanged for that time, so the real figures lag. Give a value for each month.",
        )


def _warn_of_pace(index: "pd.Series[float]", calendar: Calendar) -> None:
    rise = SavingsPlan(inflation=index).price_levels(calendar)[-1]
    yearly = rise ** (1 / calendar.years) - 1
    is_flat = abs(yearly) < _LEAST_USUAL_CHANGE and calendar.years >= _YEARS_TO_TELL
    if is_flat or abs(yearly) > _HIGHEST_USUAL_INFLATION:
        warn(
            "inflation",
            f"The price index gives inflation of {yearly:z.2%} a year. "
            "Check that it holds levels on one base, and not each period's change.",
        )


def _span(dates: pd.DatetimeIndex) -> str:
    return f"{dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}"
