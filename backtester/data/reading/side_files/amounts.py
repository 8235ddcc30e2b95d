"""A table of volumes or dividends by date and asset, in any layout that prices may have."""

from pathlib import Path

import pandas as pd

from backtester.data.reading.choice import Field
from backtester.data.reading.folders import data_files, joined
from backtester.data.reading.panels.beside import column_of, panel_beside, refuse_negative
from backtester.data.reading.panels.columns import dated_columns
from backtester.data.reading.panels.layouts import to_panels
from backtester.data.reading.panels.money import currencies_of
from backtester.data.reading.panels.owners import find_owners
from backtester.data.reading.panels.pairs import asset_field_pairs
from backtester.data.reading.panels.panel import Panel
from backtester.data.reading.reader import trading_days
from backtester.data.reading.side_files.records import side_file
from backtester.data.reading.side_files.signals import dated_table
from backtester.data.reading.source import Source, own_name
from backtester.data.reading.spelling import words
from backtester.data.reading.tables.framing import read_table
from backtester.data.reading.tables.table import Table
from backtester.errors import InputError, listing
from backtester.settings import Reading

_EX_DATES = words.keys("exdate exdt exeffdate exdividenddate exdivdate")
_AMOUNTS = words.keys("amount cashamount value")


def read_amounts(
    given: object, reading: Reading, field: Field, assets: pd.Index
) -> tuple[pd.DataFrame, dict[str, str]]:
    """NaN where it has no value. With the table come the currencies that it states, by asset.

    `assets` are those of the prices. If there is only one, a DataFrame need not name it.
    """
    frames, currencies = {}, dict[str, str]()
    with side_file(given, f"--{field}") as source:
        files: list[tuple[Source, str]] = [(source, own_name(source))]
        if isinstance(source, Path) and source.is_dir():
            files = list(data_files(source).items())
        elif len(assets) == 1 and isinstance(source, pd.DataFrame):
            files = [(source, str(assets[0]))]
        for file, asset in files:
            for panel in _panels(file, asset, reading, field, assets):
                name = f"{panel.table.source}, column {panel.columns[0] + 1}"
                frames[name] = panel.frame(trading_days(panel, reading), "sum")
                currencies.update(currencies_of(panel))
        return joined(f"--{field}", frames), currencies


def _panels(source: Source, asset: str, reading: Reading, field: Field, assets: pd.Index) -> list[Panel]:
    table = read_table(source, reading)
    # A list of dividends may also say when they were declared and paid.
    if ex_dates := [name for name in table.names if words.key(name) in _EX_DATES]:
        reading = reading.model_copy(update={"date_column": ex_dates[0]})
    if ex_dates or table.date_column is None:
        table = dated_table(source, reading)
    # An asset may be called DIV, or High Dividend.
    is_wide = assets.isin(table.names).any() and not (table.upper or table.block_starts)
    if not is_wide and (table.block_starts or _is_export(table, reading, field)):
        exports = to_panels(table, reading, asset)
        found = [panel for own in exports if (panel := panel_beside(own, field, reading))]
        if found:
            return found
    layout = {"wide": True} if is_wide else _layout(table, reading, field)
    panels = to_panels(table, reading.model_copy(update=layout), asset)
    for panel in panels:
        if panel.in_percent.any():
            raise InputError(f"{table.source} is in per cent. Give shares, or money per share.")
        refuse_negative(panel, field)
    return panels


def _fields(table: Table, reading: Reading) -> dict[int, str]:
    table, _, columns = dated_columns(table, reading)
    if pairs := asset_field_pairs(table, columns):
        return {column: name for column, (_, name) in pairs.items()}
    return {column: table.names[column] for column in columns}


def _is_export(table: Table, reading: Reading, field: Field) -> bool:
    """Whether it has this field beside prices."""
    fields = _fields(table, reading)
    keys = {words.field_key(name) for name in fields.values()}
    if column_of(field, fields) is None:
        if not keys.isdisjoint(words.CLOSES):
            raise InputError(f"{table.source} has prices, but no column of {field}. Give a table that has.")
        return False
    return not keys.isdisjoint(set(words.PRICES) - {"value"})


def _layout(table: Table, reading: Reading, field: Field) -> dict[str, object]:
    """How to read it: by the one column of values, or else with a column for each asset."""
    fields = _fields(table, reading)
    table, stamps, columns = dated_columns(table, reading)
    assert stamps is not None
    owners = find_owners(table, columns, stamps, reading)
    column = column_of(field, fields)
    if column is None:
        column = next((k for k, name in fields.items() if words.field_key(name) in _AMOUNTS), None)
    if column is not None:
        return {"column": fields[column]}
    if owners is not None and len(fields) > 2:
        raise InputError(
            f"{table.source} has several columns: {listing(fields.values())}. "
            f"Name the one that is meant '{field}'."
        )
    return {"wide": owners is None and not table.block_starts}
