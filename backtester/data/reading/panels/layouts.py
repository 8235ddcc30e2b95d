"""Turning a table into panels of dates by assets: wide, long, a vendor's export, or blocks side by side."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from backtester.arrays import Bools
from backtester.data.reading.choice import Choice
from backtester.data.reading.panels import crsp
from backtester.data.reading.panels.blocks import blocks_of
from backtester.data.reading.panels.columns import (
    UnreadColumn,
    refuse_dates_across,
    sorted_columns,
    without_remarks,
)
from backtester.data.reading.panels.fields import is_field, is_one_asset, unique, value_column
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
    own_fields: dict[str, dict[int, str]] = field(default_factory=dict)


def to_panels(table: Table, reading: Reading, own_name: str, choice: Choice | None = None) -> list[Panel]:
    """`own_name` names the asset of a file that holds one and does not say which.

    There are no panels if `choice` leaves nothing of this table.
    """
    choice = choice or Choice()
    if not table.block_starts:
        return _panels(table, range(len(table.names)), reading, own_name, choice)
    panels = []
    for block, span, name in blocks_of(table):
        if not name or choice.to_read([name]):
            panels += _panels(block, span, reading, name, choice, one_asset=bool(name))
    unique(table, [pair for panel in panels for pair in zip(panel.assets, panel.columns, strict=True)])
    return panels


def _panels(
    table: Table,
    span: Sequence[int],
    reading: Reading,
    own_name: str,
    choice: Choice,
    *,
    one_asset: bool = False,
) -> list[Panel]:
    table, stamps, columns, fillers = sorted_columns(table, reading, span, choice.named(table.names))
    owners = None if stamps is None else find_owners(table, columns, stamps, reading)
    if owners is None and not one_asset and choice.is_made:
        columns, fillers, stated = _by_heading(table, columns, fillers, choice)
        if stated:
            reading = reading.model_copy(update={"wide": True, "column": None})
    if not columns:
        return []
    layout = _layout(
        table, columns, stamps, owners=owners, reading=reading, own_name=own_name, one_asset=one_asset
    )
    unused = sorted({*columns, *fillers} - {*layout.chosen.values(), owners})
    # The index or the rate may stand beside an export's fields, or on every row of a long table.
    beside = {table.names[k]: k for k in unused if table.names[k] in choice.also}
    beside = {name: k for name, k in beside.items() if not is_field(name) and name not in layout.chosen}
    unused = [k for k in unused if k not in beside.values()]

    panels = []
    if owners is not None:
        if (rows := _chosen_rows(table, owners, choice)).any():
            assert stamps is not None
            panels.append(_panel(*_only(table, stamps, rows), layout, unused, reading))
    elif kept := choice.to_read(layout.chosen, _about_scenarios(table, choice)):
        layout = replace(layout, chosen={name: layout.chosen[name] for name in kept})
        panels.append(_panel(table, stamps, layout, unused, reading))
    if beside and panels:
        choice.borrowed.update(beside)
        panels.append(_panel(table, stamps, _Layout(layout.name, beside), [], reading))
    return panels


def _by_heading(
    table: Table, columns: list[int], fillers: list[int], choice: Choice
) -> tuple[list[int], list[int], bool]:
    """The columns and fillers that remain, and whether --assets says that each column is an asset.

    This comes before the layout is judged, as a column that is left out must have no say in it.
    """
    grouped = {asset for asset, _ in (asset_field_pairs(table, columns) or {}).values()}
    labels = {k: table.names[k] or f"column {k + 1}" for k in sorted([*columns, *fillers])}
    headings = set(labels.values()) - grouped
    stated = not headings.isdisjoint(choice.named(headings))
    judged = set(labels.values()) if stated else headings.intersection(choice.excluded(headings))
    if table.date_column is None:  # the order of the columns tells a research set's index
        choice.offered.update(dict.fromkeys(name for name in table.names if name in headings))
    in_order = [label for label in labels.values() if label in judged]
    dropped = judged.difference(choice.to_read(in_order, _about_scenarios(table, choice)))
    return (
        [k for k in columns if labels[k] not in dropped],
        [k for k in fillers if labels[k] not in dropped],
        stated,
    )


def _about_scenarios(table: Table, choice: Choice) -> list[str]:
    """Columns of a table without dates that --assets need not name: its probabilities and its index."""
    if table.date_column is not None:
        return []
    names = [name for name in table.names if words.key(name) in (*words.PROBABILITIES, "p", "index")]
    return [name for name in names if name not in choice.excluded(table.names)]


def _chosen_rows(table: Table, owners: int, choice: Choice) -> Bools:
    """Of a long table."""
    if not choice.is_made:
        return np.ones(len(table.lines), dtype=bool)
    codes, names = read_owners(table, owners)
    kept = set(choice.to_read(names))
    return np.array([name in kept for name in names])[codes]


def _only(table: Table, stamps: Stamps, rows: Bools) -> tuple[Table, Stamps]:
    if rows.all():
        return table, stamps
    utc = None if stamps.utc is None else stamps.utc[rows]
    return table.only(np.flatnonzero(rows)), replace(stamps, local=stamps.local[rows], utc=utc)


def _panel(
    table: Table, stamps: Stamps | None, layout: _Layout, unused: list[int], reading: Reading
) -> Panel:
    missing = [*(reading.missing.split(",") if reading.missing else ())]
    missing += crsp.missing_codes(layout.fields[0]) if layout.fields else ()
    try:
        numbers = table.numbers(list(layout.chosen.values()), reading.decimal, missing)
    except InputError as error:
        if layout.fields or len(layout.chosen) == 1:
            raise
        if stamps is None or not (kept := without_remarks(table, layout.chosen, reading)):
            raise UnreadColumn(str(error)) from None
        unused = sorted([*unused, *(k for name, k in layout.chosen.items() if name not in kept)])
        layout = replace(layout, chosen=kept)
        numbers = table.numbers(list(kept.values()), reading.decimal, missing)
    if layout.fields:
        crsp.mend(table, layout.fields[0], numbers.values)
    return Panel(
        table=table,
        values=numbers.values,
        in_percent=numbers.in_percent,
        columns=list(layout.chosen.values()),
        assets=list(layout.chosen),
        stamps=stamps,
        owners=None if layout.owners is None else read_owners(table, layout.owners),
        layout="blocks side by side, each with its own dates" if table.block_starts else layout.name,
        fields=layout.fields,
        left_out=unused,
        signs=numbers.signs,
        own_fields=layout.own_fields,
    )


def _layout(
    table: Table,
    columns: list[int],
    stamps: Stamps | None,
    owners: int | None,
    reading: Reading,
    own_name: str,
    one_asset: bool,
) -> _Layout:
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
    own_fields = {k: table.names[k] for k in values}
    column = value_column(head, own_fields, reading)
    name = "one asset" if owners is None else f"a row for each date and asset, named in {table.label(owners)}"
    return _Layout(
        name=name,
        chosen={own_name: column},
        fields=[table.names[column] or f"column {column + 1}"],
        owners=owners,
        own_fields={own_name: own_fields},
    )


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
    return _Layout("several fields for each asset", chosen, names, own_fields=by_asset)


def _wide_names(table: Table, columns: list[int], own_name: str, reading: Reading) -> list[tuple[str, int]]:
    unnamed = len(columns) == 1 or table.date_column is None or not reading.header
    if unnamed and not any(table.names[k] for k in columns):
        return [(own_name if len(columns) == 1 else f"asset{n}", k) for n, k in enumerate(columns, 1)]
    for column in columns:
        if not table.names[column]:
            raise UnreadColumn(
                f"{table.source}, column {column + 1} has values but no name. Name it in the header.",
                f"column {column + 1}",
            )
    return [(table.names[k], k) for k in columns]
