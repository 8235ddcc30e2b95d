"""Interest rates by date, in the unit that the user gives or that their name settles."""

import numpy as np
import pandas as pd

from backtester.data.reading.grids.formats import keeping_errors
from backtester.data.reading.panels.layouts import to_panels
from backtester.data.reading.side_files.failures import (
    DASHES,
    NO_VALUE_CODES,
    NO_VALUES,
    first_failure,
    refuse_failed_dates,
    refuse_failures,
)
from backtester.data.reading.side_files.rate_names import (
    HIGHEST_USUAL,
    Clues,
    Meaning,
    bill_days,
    meaning_of,
)
from backtester.data.reading.side_files.records import side_file
from backtester.data.reading.side_files.signals import as_known, dated_table
from backtester.data.reading.source import Source
from backtester.data.reading.spelling import words
from backtester.data.reading.tables.table import Table
from backtester.dates import dated_at_end, eves_of_periods, start_dated, usual_frequency
from backtester.errors import InputError, count, listing
from backtester.settings import Reading
from backtester.warning import collecting, pass_on, warn

_IN_WORDS = {
    "fraction": "yearly fractions",
    "percent": "yearly rates in per cent",
    "period-fraction": "fractions earned in each period",
    "period-percent": "per cent earned in each period",
}
_UNITS = {words.key(unit): unit for unit in _IN_WORDS}
_CHOICES = (
    "Say what they are with --rate-unit: fraction or percent for yearly rates, "
    "period-fraction or period-percent for what each period earned."
)
_OWN_UNIT = "To keep one source out of --rate-unit, name its column for its own unit"
# What FRED and the Federal Reserve write on holidays.
_HOLIDAYS = frozenset({".", "nd"})


def read_rates(given: object, reading: Reading, flag: str = "--risk-free") -> "pd.Series[float]":
    """Yearly rates as fractions, each dated by when it is known."""
    if isinstance(given, pd.Series) and given.name is None:
        given = given.rename("rate")
    with side_file(given, flag) as source, collecting() as raised:
        table = dated_table(source, keeping_errors(reading))
        clues = _clues(table, source, reading)
        meaning = meaning_of(clues)
        subject = f"{table.source}: '{clues.name}'"
        unit = _unit(clues, meaning, reading.rate_unit, subject)
        rates = _yearly(clues, unit, meaning)
        if not (rates > -1).all() or np.isinf(rates).any():
            raise InputError(
                f"{subject} has {_largest(clues.rates)}. As {_IN_WORDS[unit]}, these rates "
                f"come to -100% a year or less, or to no number. Correct them. {_CHOICES}"
            )
        if words.key(clues.name) not in _UNITS:
            _check_size(clues, rates, unit, subject, meaning, stated=bool(reading.rate_unit))
    for caution in raised:
        # French's files have a second table, of years, that nobody misses.
        if meaning.publisher != "French" or "several tables" not in caution:
            pass_on([caution.reworded(caution.replace("The DataFrame", f"The table for {flag}"))])
    rates = rates.rename("rate").rename_axis("date")
    rates.attrs["named_for_unit"] = words.key(clues.name) in _UNITS
    return rates


def _clues(table: Table, source: Source, reading: Reading) -> Clues:
    dates = table.date_column or 0
    values = [k for k in range(len(table.names)) if k != dates]
    named_rf = [k for k in values if words.key(table.names[k]) == "rf"]
    heading = words.key(table.names[dates])
    _check_gaps(table, named_rf or values, fred_heading=heading == "observationdate")
    panel = to_panels(table, reading.model_copy(update={"wide": True}), "rate")[0]
    frame = as_known(panel)
    columns = {words.key(name): name for name in frame.columns}
    if len(frame.columns) > 1 and "rf" not in columns:
        raise InputError(
            f"{table.source} has several columns ({listing(frame.columns)}). Give it the dates and one rate."
        )
    name = columns.get("rf", frame.columns[0])
    filled = frame[name].dropna()
    rates = _without_codes(filled, table)
    if rates.empty:
        raise InputError(f"{table.source} has dates but no rates. Check the export.")
    in_file = not isinstance(source, pd.DataFrame)
    # French writes 202401 or 20240131, and gives these no heading.
    first = table.texts(dates)[0]
    french_dates = first.isdigit() and (len(first) == 6 or (in_file and not heading))
    return Clues(
        rates=rates,
        periods=_periods(pd.DatetimeIndex(filled.index)),
        signed=bool(panel.in_percent[panel.assets.index(name)]),
        in_file=in_file,
        fred_heading=heading == "observationdate",
        french_dates=french_dates,
        market=frame[columns["mktrf"]] if "mktrf" in columns else None,
    )


def _periods(dates: pd.DatetimeIndex) -> int:
    if len(dates) == 1:
        return 12 if dates[0].is_month_end else 252
    return usual_frequency(dates)


def _check_gaps(table: Table, columns: list[int], *, fred_heading: bool) -> None:
    """A missing rate leaves the last one in force, which is right on a holiday."""
    # In FRED's workbooks a holiday is #N/A.
    holidays = {*_HOLIDAYS, "#n/a"} if fred_heading else _HOLIDAYS
    remedy = "Correct it, or leave the cell empty to keep the last rate."
    refuse_failed_dates(table)
    refuse_failures(table, columns, remedy, but=holidays)
    if gap := first_failure(table, columns, also=NO_VALUES, but={*holidays, *DASHES}):
        warn(
            "rate-gaps",
            f"{table.where(*gap)}: '{table.cell(*gap)}' is no rate, so the last one stays in force there, "
            "and at any other such cell.",
        )


def _without_codes(rates: "pd.Series[float]", table: Table) -> "pd.Series[float]":
    coded = rates.round(4).isin(NO_VALUE_CODES).to_numpy()
    if coded.any():
        warn(
            "rate-gaps",
            f"{table.source}: {rates[coded].iloc[0]:g} was taken to mean no rate, on "
            f"{count(int(coded.sum()), 'date')} from {rates.index[coded][0]:%Y-%m-%d}. "
            "The last rate stays in force.",
        )
    return rates[~coded]


def _unit(clues: Clues, meaning: Meaning, stated: str | None, subject: str) -> str:
    """A column that is named for a unit comes first, as one flag cannot describe two sources."""
    if own := _UNITS.get(words.key(clues.name)):
        return own
    if stated is None:
        if meaning.unit is None:
            raise InputError(f"{subject} {meaning.doubt}. {_CHOICES}")
        return meaning.unit
    settled = meaning.unit if meaning.sure else None
    if settled is None or not (meaning.publisher or settled == "percent"):
        return stated
    by_name, by_flag = (_yearly(clues, unit, meaning) for unit in (settled, stated))
    if by_name.equals(by_flag):
        return stated
    # Then the flag is meant for another of the run's rates.
    if by_name.abs().median() <= HIGHEST_USUAL < by_flag.abs().median():
        warn(
            "rate-unit",
            f"{subject} was read as {_IN_WORDS[settled]}, as its name says. "
            f"--rate-unit {stated} would make it {_typical(by_flag)}. To insist, name the column {stated}.",
        )
        return settled
    if meaning.publisher:
        warn(
            "rate-unit",
            f"{subject} was read as {_IN_WORDS[stated]}, {_typical(by_flag)}, though its name suggests "
            f"{_IN_WORDS[settled]}, {_typical(by_name)}. {_OWN_UNIT}, such as {settled}.",
        )
    return stated


def _check_size(
    clues: Clues,
    rates: "pd.Series[float]",
    unit: str,
    subject: str,
    meaning: Meaning,
    *,
    stated: bool,
) -> None:
    """Says how an unsure unit was read, and refuses fractions that look like per cent."""
    largest = rates.abs().max()
    found = f"{subject} has a rate of {_largest(clues.rates)}, or {largest:.0%} a year."
    assumed = unit == "fraction" and not stated and not clues.signed and "fraction" not in clues.name.lower()
    if assumed and (largest > 1 or rates.abs().median() > HIGHEST_USUAL):
        raise InputError(f"{found} These may be in per cent, and not fractions. {_CHOICES}")
    if assumed and largest > HIGHEST_USUAL:
        warn("rate-unit", f"{found} If the rates are in per cent, pass --rate-unit percent.")
    elif stated and rates.abs().median() > 1:
        warn("rate-unit", f"{subject} comes to {_typical(rates)} under --rate-unit {unit}. {_OWN_UNIT}.")
    elif not stated and not meaning.sure:
        warn("rate-unit", f"{subject} was read as {_IN_WORDS[unit]}, {_typical(rates)}. {_CHOICES}")


def _largest(rates: "pd.Series[float]") -> str:
    row = int(np.abs(rates.to_numpy()).argmax())
    return f"{rates.iloc[row]:g} on {rates.index[row]:%Y-%m-%d}"


def _typical(rates: "pd.Series[float]") -> str:
    return f"about {100 * rates.median():,.3g}% a year"


def _yearly(clues: Clues, unit: str, meaning: Meaning) -> "pd.Series[float]":
    rates = clues.rates
    if unit.endswith("percent") and not clues.signed:
        rates = rates / 100
    if unit.startswith("period"):
        return _from_periods(rates, clues.periods, calendar=meaning.publisher == "French")
    if meaning.publisher != "FRED":
        return rates
    # FRED dates a month's average by its first day.
    if "the first days of months" in start_dated(rates.to_frame()):
        rates = dated_at_end(rates.to_frame()).iloc[:, 0]
    if days := bill_days(clues.name):
        # A bill is quoted by its discount from face value, for a year of 360 days.
        price = (1 - rates * days / 360).clip(lower=0)
        return price ** (-365 / days) - 1
    return rates


def _from_periods(earned: "pd.Series[float]", periods: int, *, calendar: bool) -> "pd.Series[float]":
    """A bill's return over a period is fixed when it is bought, at the close of the period before.

    With `calendar`, a date at the start of a month stands for that month.
    """
    ends = pd.DatetimeIndex(earned.index)
    known = eves_of_periods(ends, periods)
    if periods <= 12 and not (calendar and ends.day.max() <= 4):
        # Rows dated on the 15th, say, begin on the row before and not with their month.
        length = pd.DateOffset(months=12 // periods)
        starts = ends.to_series().shift()
        # Elsewhere a row is missing, and its date is estimated.
        follows = starts >= ends - length - pd.Timedelta(days=10)
        estimated = (ends - length).where(~ends.is_month_end, known)
        known = pd.DatetimeIndex(np.minimum(known, starts.where(follows, estimated.to_numpy())))
    yearly = (1 + earned).clip(lower=0) ** periods - 1
    return yearly.set_axis(known).groupby(level=0).last()
