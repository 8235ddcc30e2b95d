"""Turning a table into panels of dates by assets: wide, long, a vendor's export, or blocks side by side."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from backtester.data.reading.panels import crsp
from backtester.data.reading.panels.blocks import blocks_of
from backtester.data.reading.panels.columns import dated_columns, refuse_dates_across, without_remarks
from backtester.data.reading.panels.fields import is_one_asset, unique, value_column
from backtester.data.reading.panels.owners import find_owners, read_owners
from backtester.data.reading.panels.pairs import asset_field_pairs
from backtester.data.reading.panels.panel import Panel
from backtester.data.reading.spelling import words
from backtester.data.reading.spelling.clocks import Stamps
from backtester.data.reading.tables.table import SAMPLE_ROWS, Table
from backtester.errors import InputError
from backtester.settings import Reading


@dataclass(frozen=True)
class _Layout:
    """`chosen` has each asset's column. In a long table it has one, and `owners` is the assets' column."""

    name: str
    chosen: dict[str, int]
    fields: list[str] = field(default_factory=list)
    owners: int | None = None


def to_panels(table: Table, reading: Reading, own_name: str) -> list[Panel]:
    """`own_name` names the asset of a file that holds one and does not say which."""
    if not table.block_starts:
        return [_panel(table, range(len(table.names)), reading, own_name)]
    panels = [
        _panel(block, span, reading, name, one_asset=bool(name)) for block, span, name in blocks_of(table)
    ]
    unique(table, [pair for panel in panels for pair in zip(panel.assets, panel.columns, strict=True)])
    return panels


def _panel(
    table: Table, span: Sequence[int], reading: Reading, own_name: str, *, one_asset: bool = False
) -> Panel:
    table, stamps, columns = dated_columns(table, reading, span)
    layout = _layout(table, columns, stamps, reading, own_name, one_asset)
    missing = [*(reading.missing.split(",") if reading.missing else ())]
    missing += crsp.missing_codes(layout.fields[0]) if layout.fields else ()
    try:
        numbers = table.numbers(list(layout.chosen.values()), reading.decimal, missing)
    except InputError:
        if layout.fields or stamps is None or not (kept := without_remarks(table, layout.chosen, reading)):
            raise
        layout = replace(layout, chosen=kept)
        numbers = table.numbers(list(kept.values()), reading.decimal, missing)
    if layout.fields:
        crsp.mend(table, layout.fields[0], numbers.values)
    picked = list(layout.chosen.values())
    return Panel(
        table,
        numbers.values,
        numbers.in_percent,
        picked,
        list(layout.chosen),
        stamps,
        None if layout.owners is None else read_owners(table, layout.owners),
        "blocks side by side, each with its own dates" if table.block_starts else layout.name,
        layout.fields,
        sorted(set(columns) - {*picked, layout.owners}),
    )


def _layout(
    table: Table, columns: list[int], stamps: Stamps | None, reading: Reading, own_name: str, one_asset: bool
) -> _Layout:
    owners = None if stamps is None else find_owners(table, columns, stamps, reading)
    # Values are judged on one asset's first rows, oldest first.
    rows = np.arange(len(table.lines)) if owners is None else np.flatnonzero(table.coded(owners)[0] == 0)
    rows = rows if stamps is None else rows[np.argsort(stamps.local[rows], kind="stable")]
    head = table.only(rows[:SAMPLE_ROWS])

    if owners is None and not reading.wide and (pairs := asset_field_pairs(table, columns)):
        return _by_pairs(head, pairs, reading)
    if (
        owners is None
        and not (one_asset or reading.column)
        and (reading.wide or not is_one_asset(head, columns, reading))
    ):
        if not reading.wide:
            refuse_dates_across(table, columns)
        only = table.names[columns[0]] if len(columns) == 1 else ""
        fields = [only] if crsp.missing_codes(only) else []
        return _Layout(
            "a column for each asset", unique(table, _wide_names(table, columns, own_name, reading)), fields
        )
    values = [k for k in columns if k != owners]
    # A long table may describe each asset beside its one column of values.
    values = [
        k for k in values if reading.column or words.field_key(table.names[k]) not in words.TICKERS
    ] or values
    if not values:
        raise InputError(f"{table.source} has dates and assets, but no column of values. Add the prices.")
    if not own_name and owners is None:
        raise InputError(
            f"{table.source}, column {values[0] + 1} names no asset. "
            "Put its ticker in the row above the header."
        )
    column = value_column(head, {k: table.names[k] for k in values}, reading)
    name = "one asset" if owners is None else f"a row for each date and asset, named in {table.label(owners)}"
    return _Layout(name, {own_name: column}, [table.names[column] or f"column {column + 1}"], owners)


def _by_pairs(table: Table, pairs: dict[int, tuple[str, str]], reading: Reading) -> _Layout:
    """Each asset's best field. One that has only a volume, say, is left out."""
    by_asset: dict[str, dict[int, str]] = {}
    for column, (asset, name) in pairs.items():
        by_asset.setdefault(asset, {})[column] = name
    chosen, kinds = {}, {name for _, name in pairs.values()}
    for asset, fields in by_asset.items():
        if len(fields) == 1 < len(kinds) and not reading.column:
            fields = {k: name for k, name in fields.items() if words.field_key(name) in words.PRICES}
        if fields:
            chosen[asset] = value_column(table, fields, reading)
    if not chosen:
        raise InputError(f"{table.source} has no column known as a close. Choose one with --column.")
    names = list(dict.fromkeys(pairs[column][1] for column in chosen.values()))
    return _Layout("several fields for each asset", chosen, names)


def _wide_names(table: Table, columns: list[int], own_name: str, reading: Reading) -> list[tuple[str, int]]:
    unnamed = len(columns) == 1 or table.date_column is None or not reading.header
    if unnamed and not any(table.names[k] for k in columns):
        return [(own_name if len(columns) == 1 else f"asset{n}", k) for n, k in enumerate(columns, 1)]
    for column in columns:
        if not table.names[column]:
            raise InputError(
                f"{table.source}, column {column + 1} has values but no name. Name it in the header."
            )
    return [(table.names[k], k) for k in columns]
