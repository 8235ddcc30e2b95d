"""Dated amounts of money, paid in or taken out."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from backtester.data.reading.grids.formats import keeping_errors
from backtester.data.reading.side_files.failures import NO_VALUES, refuse_failed_dates, refuse_failures
from backtester.data.reading.side_files.periods import stated_periods
from backtester.data.reading.side_files.records import column_of, refuse_others, says_percent, side_file
from backtester.data.reading.side_files.signals import dated_table
from backtester.data.reading.spelling import words
from backtester.data.reading.tables.table import Table
from backtester.errors import InputError
from backtester.settings import Reading
from backtester.warning import warn

_AMOUNTS = words.keys("amount amounts flow flows cashflow cashflows netflow importo kwota betrag montant")
_SHAPE = "A table of flows has the columns date and amount. Paid in is positive, and taken out negative."


def read_flows(given: object, reading: Reading) -> "pd.Series[float]":
    """The sum of each date's amounts. A table dated by periods has `attrs["periods_per_year"]`."""
    if isinstance(given, Mapping):
        given = pd.Series(given)
    if isinstance(given, pd.Series) and given.name is None:
        given = given.rename("amount")
    with side_file(given, "--flows") as source:
        table = dated_table(source, keeping_errors(reading))
        dates = table.date_column or 0
        column = _column_of_amounts(table, dates)
        refuse_failed_dates(table)
        refuse_failures(table, [column], "Give the amount, or leave the cell empty.", also=NO_VALUES)
        numbers = table.numbers([column], reading.decimal)
        if numbers.in_percent[0] or says_percent(table.names[column]):
            raise InputError(
                f"{table.source}: {table.label(column)} is in per cent. "
                "Give amounts of money, or a rule such as -4%/year."
            )
        days = table.stamps([dates], reading.date_order).in_zone(reading.timezone).local.normalize()
        amounts = pd.Series(numbers.values[:, 0], days.rename("date"), name="amount")
        _check_amounts(amounts, table, column)
        summed = amounts.dropna().groupby(level="date").sum()
        summed.attrs["periods_per_year"] = stated_periods(source, table, dates)
    return summed


def _column_of_amounts(table: Table, dates: int) -> int:
    others = [column for column in range(len(table.names)) if column != dates]
    column = others[0] if len(others) == 1 else column_of(table, _AMOUNTS, but=[dates])
    if column is None:
        raise InputError(f"{table.source} has no column named amount. {_SHAPE}")
    refuse_others(table, [dates, column], _SHAPE)
    return column


def _check_amounts(amounts: "pd.Series[float]", table: Table, column: int) -> None:
    if not amounts.any():
        raise InputError(f"{table.source} has dates but no amounts. {_SHAPE}")
    if np.isinf(amounts).any():
        raise InputError(f"{table.source}: {table.label(column)} has an infinite amount. Correct it.")
    if "withdraw" in table.names[column].lower() and not (amounts < 0).any():
        raise InputError(
            f"{table.source}: the amounts in {table.label(column)} are positive, so they would be paid in. "
            "Give withdrawals a minus sign."
        )
    blanks = np.flatnonzero(amounts.isna())
    if len(blanks):
        warn("left-out", f"{table.where(blanks[0], column)} is empty. Rows without an amount move no money.")
