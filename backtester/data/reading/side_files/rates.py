"""Interest rates by date: plain, or as FRED and Kenneth French publish them."""

import re

import numpy as np
import pandas as pd

from backtester.data.reading.panels.layouts import to_panels
from backtester.data.reading.panels.panel import Panel
from backtester.data.reading.side_files.records import side_file
from backtester.data.reading.side_files.signals import as_known, dated_table
from backtester.data.reading.source import Source
from backtester.data.reading.spelling import words
from backtester.dates import dated_at_end, eves_of_periods, start_dated, usual_frequency
from backtester.errors import InputError, listing
from backtester.settings import Reading

_FRED_SERIES = re.compile(
    r"[DW]TB\w+|TB\d\w+|[DW]?GS\d\w*|DFF|FF|FEDFUNDS|EFFR|OBFR|SOFR\w*|IOR[BR]|IR[3SL]T\w+|INT[DG]S\w+|ECB\w+|IUDSOIA"
)
# Few rates stay above this for long, and few lists in per cent stay below it.
_HIGHEST_USUAL = 0.3


def read_rates(
    given: object, reading: Reading, notes: list[str], flag: str = "--risk-free"
) -> "pd.Series[float]":
    """Yearly rates as fractions, each dated by when it is known."""
    with side_file(given, flag) as source:
        table = dated_table(source, reading)
        panel = to_panels(table, reading.model_copy(update={"wide": True}), "rate")[0]
        signed, frame = panel.in_percent.any(), as_known(panel)
        columns = {words.key(name): name for name in frame.columns}
        french = "rf" in columns and ("mktrf" in columns or _has_bare_dates(panel, source))
        if len(frame.columns) > 1 and not french:
            raise InputError(
                f"{table.source} has several columns ({listing(frame.columns)}). "
                "Give it the dates and one rate."
            )
        rates = frame[columns["rf"] if french else frame.columns[0]].dropna()
        if rates.empty:
            raise InputError(f"{table.source} has dates but no rates. Check the export.")
        if french:
            in_percent = _has_bare_dates(panel, source) or _factors_in_percent(frame[columns["mktrf"]])
            rates = _from_french(rates / (100 if in_percent and not signed else 1))
        else:
            notes += table.notes
            rates = _from_plain(rates, panel, source, notes, signed=bool(signed))
        if (rates <= -1).any():
            raise InputError(
                f"{table.source} has a rate of -100% or less on {rates.idxmin():%Y-%m-%d}. Correct it."
            )
    return rates.rename("rate").rename_axis("date")


def _has_bare_dates(panel: Panel, source: Source) -> bool:
    """French's files leave their dates, such as 202401, without a heading."""
    table = panel.table
    at = table.date_column or 0
    return not isinstance(source, pd.DataFrame) and not table.names[at] and table.texts(at)[0].isdigit()


def _factors_in_percent(market: "pd.Series[float]") -> bool:
    """For a copy of French's table: the market's usual yearly move is near 0.1, or 10 in per cent."""
    return bool(market.abs().median() * np.sqrt(usual_frequency(pd.DatetimeIndex(market.index))) > 0.7)


def _from_french(earned: "pd.Series[float]") -> "pd.Series[float]":
    """A bill's return over a period is fixed when it is bought, at the close of the period before."""
    dates = pd.DatetimeIndex(earned.index)
    periods = min(usual_frequency(dates), 252) if len(dates) > 1 or not dates[0].is_month_end else 12
    return ((1 + earned) ** periods - 1).set_axis(eves_of_periods(dates, periods))


def _from_plain(
    rates: "pd.Series[float]", panel: Panel, source: Source, notes: list[str], *, signed: bool
) -> "pd.Series[float]":
    table, name = panel.table, str(rates.name)
    heading = words.key(table.names[table.date_column or 0])
    fred = not isinstance(source, pd.DataFrame) and (
        heading == "observationdate" or _FRED_SERIES.fullmatch(name)
    )
    if (
        fred
        and rates.abs().max() < _HIGHEST_USUAL
        and not np.allclose(rates, rates.round(2), rtol=0, atol=1e-9)
        and not signed
    ):
        raise InputError(
            f"{table.source}: '{name}' is named as FRED's rates in per cent are, but looks like fractions. "
            "Name the columns date and rate for fractions, or date and rate (%)."
        )
    # FRED dates a month's average by its first day.
    if (fred or _FRED_SERIES.fullmatch(name)) and "the first days of months" in start_dated(rates.to_frame()):
        rates = dated_at_end(rates.to_frame()).iloc[:, 0]
    if signed or "fraction" in name.lower():
        return rates
    if fred or re.search(r"%|per ?cent|pct", name, re.IGNORECASE):
        return rates / 100
    largest, day = rates.abs().max(), rates.abs().idxmax()
    found = f"{table.source} has a rate of {largest:g} on {day:%Y-%m-%d}, or {largest:.0%} a year."
    if largest > 1 or rates.abs().median() > _HIGHEST_USUAL:
        raise InputError(
            f"{found} Rates are fractions: if these are in per cent, divide them by 100 or put % in the "
            "column's name. If they are right, name it fraction."
        )
    if largest > _HIGHEST_USUAL:
        notes.append(f"{found} If the rates are in per cent, divide them by 100.")
    return rates
