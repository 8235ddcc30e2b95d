"""Returns of factors by date, such as Kenneth French's files."""

import numpy as np
import pandas as pd

from backtester.data.reading.grids.formats import keeping_errors
from backtester.data.reading.panels.layouts import to_panels
from backtester.data.reading.side_files.failures import NO_VALUE_CODES, refuse_failed_dates, refuse_failures
from backtester.data.reading.side_files.records import side_file
from backtester.data.reading.side_files.signals import as_known, dated_table
from backtester.data.reading.spelling import words
from backtester.data.reading.tables.table import Table
from backtester.dates import usual_frequency
from backtester.errors import InputError, listing
from backtester.settings import Reading
from backtester.warning import collecting, pass_on, warn

# The name of the column that is the risk-free return, and no factor.
RISK_FREE = "RF"
_FLAG = "--factors"
# Yearly volatilities. A factor's lies between the first two, so one in per cent seems to be above the third.
_LOWEST_USUAL = 0.005
_HIGHEST_USUAL = 0.6
_ONLY_IN_PERCENT = 1.5
_HIGHEST_USUAL_RATE = 0.25


def read_factors(given: object, reading: Reading) -> pd.DataFrame:
    """Fractions earned in each period, with a column per factor and perhaps RISK_FREE."""
    with side_file(given, _FLAG) as source, collecting() as raised:
        table = dated_table(source, keeping_errors(reading))
        refuse_failed_dates(table)
        values = [column for column in range(len(table.names)) if column != table.date_column]
        refuse_failures(table, values, "Correct it, or leave the cell empty to leave its period out.")
        panel = to_panels(table, reading.model_copy(update={"wide": True}), "factor")[0]
        factors = as_known(panel)
        factors = factors.mask(factors.round(4).isin(NO_VALUE_CODES))
        factors = factors.rename(columns=lambda name: RISK_FREE if words.key(name) == "rf" else name)
        _check_values(factors, table.source)

        is_french = not isinstance(source, pd.DataFrame) and _has_french_dates(table)
        unsigned = factors.columns[~panel.in_percent]
        if _is_in_percent(factors[unsigned], table.source, is_french=is_french):
            factors[unsigned] /= 100
        _check_sizes(factors, table.source)
    for caution in raised:
        # French's files have a second table, of years, that nobody misses.
        if not (is_french and "several tables" in caution):
            pass_on([caution.reworded(caution.replace("The DataFrame", f"The table for {_FLAG}"))])
    return factors


def _has_french_dates(table: Table) -> bool:
    """He writes 202401 or 20240131, and gives these no heading."""
    dates = table.date_column or 0
    return table.texts(dates)[0].isdigit() and not words.key(table.names[dates])


def _check_values(factors: pd.DataFrame, source: str) -> None:
    if factors.columns.has_duplicates:
        twice = factors.columns[factors.columns.duplicated()]
        raise InputError(f"{source} has two columns for {listing(twice)}. Keep one.")
    if list(factors.columns) == [RISK_FREE]:
        raise InputError(f"{source} has only {RISK_FREE}, which is no factor. Give it as --risk-free.")
    for name, column in factors.items():
        values = column.dropna()
        if len(values) < 3:
            raise InputError(f"{source}: '{name}' has fewer than three values. Fill it, or leave it out.")
        if np.isinf(values).any():
            raise InputError(
                f"{source}: '{name}' is infinite on {values.abs().idxmax():%Y-%m-%d}. Correct it."
            )
        if name != RISK_FREE and len(values) >= 12 and values.min() > 0 and values.median() > 0.5:
            raise InputError(
                f"{source}: '{name}' never falls below {values.min():g}, so it looks like prices or levels. "
                "Give each period's return, as from .pct_change()."
            )


def _volatilities(factors: pd.DataFrame) -> "pd.Series[float]":
    periods = usual_frequency(pd.DatetimeIndex(factors.index))
    return factors.drop(columns=RISK_FREE, errors="ignore").std().mul(np.sqrt(periods))


def _is_in_percent(factors: pd.DataFrame, source: str, *, is_french: bool) -> bool:
    volatility = _volatilities(factors).median()
    if is_french and volatility < 100 * _LOWEST_USUAL:
        warn(
            "factors",
            f"{source} is laid out like French's files, but its values are too small for per cent. "
            "They were read as fractions. If they are, head the dates with Date.",
        )
        return False
    if not is_french and volatility > _ONLY_IN_PERCENT:
        warn(
            "factors",
            f"{source} was read as per cent: as fractions, its factors would have a volatility of "
            f"{volatility:,.0%} a year. To leave no doubt, divide them by 100.",
        )
        return True
    return is_french


def _check_sizes(factors: pd.DataFrame, source: str) -> None:
    volatilities = _volatilities(factors)
    odd = volatilities[(volatilities > _HIGHEST_USUAL) | volatilities.between(1e-12, _LOWEST_USUAL)]
    if len(odd):
        sizes = listing(f"{name} {volatility:,.2%}" for name, volatility in odd.items())
        warn(
            "factors",
            f"{source}: these yearly volatilities are unusual for a factor: {sizes}. "
            "Check that each column has returns per period, as fractions.",
        )
    if RISK_FREE in factors:
        yearly = factors[RISK_FREE].median() * usual_frequency(pd.DatetimeIndex(factors.index))
        if abs(yearly) > _HIGHEST_USUAL_RATE:
            warn(
                "factors",
                f"{source}: {RISK_FREE} comes to about {yearly:,.0%} a year. "
                "It should be what each period earned, in the unit of the factors.",
            )
