"""Tables of weights: wide, long, or a run's own weights.csv."""

import numpy as np
import pandas as pd

from backtester.data.reading.panels.layouts import to_panels
from backtester.data.reading.side_files.records import (
    asset_column,
    column_of,
    find_records,
    names_in,
    refuse_others,
    side_file,
)
from backtester.data.reading.side_files.signals import as_known, dated_table
from backtester.data.reading.source import Source
from backtester.data.reading.spelling import words
from backtester.data.reading.tables.table import Table
from backtester.dates import first_seen
from backtester.errors import InputError
from backtester.settings import Reading

# No portfolio is levered this far, so such weights are in per cent.
MOST_GROSS = 20
_WEIGHTS = words.keys("weight weights targetweight target allocation peso waga gewicht poids value")
_SHAPES = "A table of weights has a column per asset, or the columns date, asset and weight."


def read_weights(given: object, reading: Reading, notes: list[str]) -> dict[str, pd.DataFrame]:
    """Signed weights by date and asset, for each label in a column `strategy`, or else under ""."""
    with side_file(given.rename("weight") if isinstance(given, pd.Series) else given, "--strategy") as source:
        table = find_records(source, reading, notes)
        assets = None if table is None else asset_column(table)
        tables = (
            {"": _wide(source, reading, notes)}
            if table is None or assets is None
            else _long(table, assets, reading)
        )
        for weights in tables.values():
            if (gross := weights.abs().sum(axis=1)).max() > MOST_GROSS:
                raise InputError(
                    f"{'The table of weights' if isinstance(source, pd.DataFrame) else source} adds up to "
                    f"{gross.max():g} on {gross.idxmax():%Y-%m-%d}. Give fractions, 0.6 for 60%, "
                    "or add % signs."
                )
    return tables


def _wide(source: Source, reading: Reading, notes: list[str]) -> pd.DataFrame:
    table = dated_table(source, reading)
    panel = to_panels(table, reading.model_copy(update={"wide": True}), "asset")[0]
    unread = [k for k in panel.left_out if words.key(table.names[k]) not in words.REMARKS]
    if strange := table.block_starts[1:] or unread or [k for k in panel.columns if not table.names[k]]:
        raise InputError(f"{table.source}: {table.label(strange[0])} is not an asset's weights. {_SHAPES}")
    notes += table.notes
    # A later row replaces an earlier one whole, so its blanks must be zeros already.
    np.nan_to_num(panel.values, copy=False)
    return as_known(panel)


def _long(table: Table, assets: int, reading: Reading) -> dict[str, pd.DataFrame]:
    date, weight, strategy = (column_of(table, names) for names in (words.DATES, _WEIGHTS, ("strategy",)))
    if date is None or weight is None or not len(table.lines):
        raise InputError(f"{table.source} has no {'dates' if date is None else 'weights'}. {_SHAPES}")
    refuse_others(table, [assets, date, weight, strategy], _SHAPES)
    numbers, stamps = (
        table.numbers([weight], reading.decimal),
        table.stamps([date], reading.date_order).in_zone(reading.timezone).local,
    )
    rows = pd.DataFrame(
        {
            "strategy": "" if strategy is None else names_in(table, strategy, blanks=True),
            "stamp": stamps,
            "date": first_seen(stamps, None),
            "asset": names_in(table, assets, blanks=True),
            "weight": np.nan_to_num(numbers.values[:, 0]) / (100 if numbers.in_percent[0] else 1),
        }
    )
    if len(nameless := rows.index[(rows["asset"] == "") & (rows["weight"] != 0)]):
        raise InputError(f"{table.where(nameless[0], assets)} is empty. Name the asset, or delete the row.")
    if len(twice := rows.index[rows.duplicated(["strategy", "stamp", "asset"])]):
        raise InputError(
            f"{table.where(twice[0], assets)}: {rows['asset'][twice[0]]} has two weights on "
            f"{stamps[twice[0]]:%Y-%m-%d}. Keep one, or add them up."
        )
    rows = rows[rows["stamp"] == rows.groupby(["strategy", "date"])["stamp"].transform("max")]
    return {
        str(label): own.pivot(index="date", columns="asset", values="weight")
        .drop(columns="", errors="ignore")
        .fillna(0.0)
        .rename_axis(columns=None)
        for label, own in rows.groupby("strategy", sort=False)
    }
