"""A consumer price index, told apart from a table of inflation rates."""

import numpy as np
import pandas as pd

from backtester.data.reading.grids.formats import keeping_errors
from backtester.data.reading.panels.layouts import to_panels
from backtester.data.reading.side_files.failures import refuse_failed_dates, refuse_failures
from backtester.data.reading.side_files.records import column_of, says_percent, side_file
from backtester.data.reading.side_files.signals import dated_table
from backtester.data.reading.spelling import words
from backtester.dates import YEAR
from backtester.errors import InputError, listing
from backtester.settings import Reading
from backtester.warning import warn

_NAMES = words.keys("cpi hicp consumerpriceindex priceindex obsvalue")
# The yearly size of the falls. Even deflation stays well below this, and a table of rates goes far above.
_LARGEST_FALLS = 0.1
# Rates are seldom above this in per cent, or above that as fractions.
_HIGHEST_PERCENT, _HIGHEST_FRACTION = 30, 0.3
_FASTEST_RISE = 1.5


def read_price_index(given: object, reading: Reading, heading: str | None = None) -> "pd.Series[float]":
    """Its levels, on the dates that the source gives. `heading` names the column, if that is known."""
    with side_file(given, "--inflation") as source:
        table = dated_table(source, keeping_errors(reading))
        values = [column for column in range(len(table.names)) if column != table.date_column]
        if heading is not None and heading not in table.names:
            raise InputError(
                f"--inflation '{heading}' is neither a file nor a data set, nor a column of the data. "
                "Give a price index, or a yearly fraction such as 0.025."
            )
        named = column_of(table, _NAMES) if heading is None else table.names.index(heading)
        refuse_failed_dates(table)
        refuse_failures(table, values if named is None else [named], "Correct it, or empty the cell.")
        panel = to_panels(table, reading.model_copy(update={"wide": True}), "index")[0]
        assert panel.stamps is not None
        frame = panel.frame(panel.stamps.local.normalize(), "last")
        if len(frame.columns) > 1 and named not in panel.columns:
            raise InputError(
                f"{table.source} has several columns ({listing(frame.columns)}). "
                "Give it the dates and one price index, or name that column CPI."
            )
        position = panel.columns.index(named) if named in panel.columns else 0
        levels = _without_padding(frame.iloc[:, position].dropna(), table.source)
        if len(levels) < 2:
            raise InputError(f"{table.source} has fewer than two values. Give a price index, or one rate.")
        in_percent = panel.in_percent[position] or says_percent(str(levels.name))
        sign = "it is in per cent" if in_percent else _sign_of_rates(levels)
        if sign:
            raise InputError(
                f"{table.source}: '{levels.name}' is no price index, as {sign}. Give the index's levels, "
                "such as 100, 100.3, 100.5, and not rates of inflation. "
                "In pandas, (1 + rates).cumprod() makes them from each period's fraction."
            )
    return levels.rename("cpi")


def _without_padding(levels: "pd.Series[float]", source: str) -> "pd.Series[float]":
    """Some files write 0 for the months that are not published yet."""
    length = len(np.trim_zeros(levels.to_numpy(), "b"))
    if length < len(levels):
        warn(
            "reading",
            f"{source}: the zeros from {levels.index[length]:%Y-%m} on were taken to mean no value.",
        )
    return levels.iloc[:length]


def _sign_of_rates(levels: "pd.Series[float]") -> str | None:
    values, dates = levels.to_numpy(), pd.DatetimeIndex(levels.index)
    unusable = (values <= 0) | np.isinf(values)
    if unusable.any():
        return f"it is {values[unusable][0]:g} on {dates[unusable][0]:%Y-%m-%d}"
    if values.max() < _HIGHEST_FRACTION:
        return f"it never exceeds {values.max():g}"

    years = (dates[-1] - dates[0]).days / YEAR
    changes = np.diff(np.log(values))
    if np.sqrt(np.square(changes.clip(max=0)).sum() / years) > _LARGEST_FALLS:
        row = int(changes.argmin())
        return f"it falls from {values[row]:g} to {values[row + 1]:g} on {dates[row + 1]:%Y-%m-%d}"
    if values.max() < _HIGHEST_PERCENT and changes.sum() / years > np.log(_FASTEST_RISE):
        return f"it leaps from {values[0]:g} to {values[-1]:g} by {dates[-1]:%Y-%m-%d}"
    if values.max() < _HIGHEST_PERCENT and not changes.any():
        return f"it is always {values[0]:g}"
    return None
