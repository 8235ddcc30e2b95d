"""Dated numbers of any kind, each on the first date at whose close it is known."""

import datetime

import pandas as pd

from backtester.data.reading.folders import joined
from backtester.data.reading.panels.columns import dated_columns
from backtester.data.reading.panels.fields import is_field
from backtester.data.reading.panels.layouts import to_panels
from backtester.data.reading.panels.owners import find_owners
from backtester.data.reading.panels.pairs import asset_field_pairs
from backtester.data.reading.panels.panel import Panel
from backtester.data.reading.side_files.records import DESCRIPTIVE, side_file
from backtester.data.reading.source import Source, own_name
from backtester.data.reading.spelling import words
from backtester.data.reading.tables.framing import read_table
from backtester.data.reading.tables.table import Table
from backtester.dates import first_seen
from backtester.errors import InputError, listing
from backtester.settings import Reading
from backtester.warning import warn


def read_signals(given: object, reading: Reading, flag: str, close: datetime.time | None) -> pd.DataFrame:
    with side_file(given, flag) as source:
        table = dated_table(source, reading)
        panels = to_panels(
            table, reading.model_copy(update={"wide": _is_wide(table, reading)}), own_name(source)
        )
        frame = joined(table.source, {panel.assets[0]: as_known(panel, close) for panel in panels})
    left_out = [table.names[k] for panel in panels for k in panel.left_out if is_field(table.names[k])]
    if left_out and panels[0].fields:
        warn(
            "left-out",
            f"{flag} holds only '{panels[0].fields[0]}', and not {listing(dict.fromkeys(left_out))}.",
        )
    stamps = panels[0].stamps
    if stamps and stamps.timed and close is None:
        warn(
            "aligned",
            f"{flag} has times of day, so each such row is first seen on the next date. "
            "With --close-time, those before the close are seen on their own.",
        )
    elif stamps and stamps.timed and stamps.utc is not None and not reading.timezone:
        warn(
            "bar-dates",
            f"--close-time was taken to be in the time zone of {flag}. If it is not, add --timezone.",
        )
    return frame


def dated_table(source: Source, reading: Reading) -> Table:
    table = read_table(source, reading)
    if table.date_column is None:
        remedy = (
            "Give it a DatetimeIndex" if isinstance(source, pd.DataFrame) else "Give it a column named Date"
        )
        raise InputError(
            f"{table.source} has no column of dates that can be read. {remedy}, with a row per date."
        )
    return table


def as_known(panel: Panel, close: datetime.time | None = None) -> pd.DataFrame:
    """Fractions where there was a per cent sign. Of the rows first seen on one date, the latest counts."""
    assert panel.stamps is not None
    panel.values[:, panel.in_percent] /= 100
    return panel.frame(first_seen(panel.stamps.local, close), "last")


def _is_wide(table: Table, reading: Reading) -> bool:
    """Whether to keep every column. Only of a vendor's export of prices is one picked."""
    if table.block_starts:
        return False
    table, stamps, columns = dated_columns(table, reading)
    assert stamps is not None
    owners = find_owners(table, columns, stamps, reading)
    values = [
        table.names[k]
        for k in columns
        if k != owners and (owners is None or words.field_key(table.names[k]) not in DESCRIPTIVE)
    ]
    keys = [*map(words.field_key, values)]
    export = (
        all(map(is_field, values))
        and (len(values) == 1 or any(key in words.CLOSES or key == "price" for key in keys))
        and ("value" not in keys or len(keys) == 1)
    )
    if owners is None:
        return not (export or asset_field_pairs(table, columns, bare=False))
    if len(values) > 1 and not export:
        raise InputError(
            f"{table.source} has a row for each date and asset, but several columns of values: "
            f"{listing(values)}. Give each as an --extra of its own."
        )
    return False
