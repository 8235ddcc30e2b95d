"""Tables of weights: wide, long, or a run's own weights.csv."""

import numpy as np
import pandas as pd

from backtester.data.reading.grids.formats import keeping_errors
from backtester.data.reading.panels.layouts import to_panels
from backtester.data.reading.side_files.failures import NO_VALUES, refuse_failed_dates, refuse_failures
from backtester.data.reading.side_files.periods import stated_periods
from backtester.data.reading.side_files.records import (
    asset_column,
    column_of,
    doubt_percent,
    find_records,
    is_remarks,
    names_in,
    refuse_others,
    says_percent,
    side_file,
)
from backtester.data.reading.side_files.signals import as_known, dated_table
from backtester.data.reading.source import Source
from backtester.data.reading.spelling import words
from backtester.data.reading.spelling.numerals import looks_like_number
from backtester.data.reading.tables.table import Table
from backtester.dates import first_seen
from backtester.errors import InputError
from backtester.settings import Reading

# No portfolio is levered this far, so such weights are in per cent.
MOST_GROSS = 20
_WEIGHTS = words.keys(
    "weight weights targetweight target allocation peso waga gewicht poids value "
    "weightpct weightpercent weightinpercent pctweight percentweight"
)
_ONLY_BLANKS = "Give the weight, or leave the cell empty for 0."
_SHAPES = "A table of weights has a column per asset, or the columns date, asset and weight."


def read_weights(given: object, reading: Reading) -> dict[str, pd.DataFrame]:
    """Signed weights by date and asset, for each label in a column `strategy`, or else under "".

    A table that is dated by periods has their last days, and `attrs["periods_per_year"]`. One with times of
    day has the dates on which its rows are first seen, and `attrs["timed"]`.
    """
    with side_file(given.rename("weight") if isinstance(given, pd.Series) else given, "--strategy") as source:
        table = find_records(source, reading)
        assets = None if table is None else asset_column(table)
        tables = (
            {"": _wide(source, reading)}
            if table is None or assets is None
            else _long(source, table, assets, reading)
        )
        for weights in tables.values():
            if (gross := weights.abs().sum(axis=1)).max() > MOST_GROSS:
                raise InputError(
                    f"{'The table of weights' if isinstance(source, pd.DataFrame) else source} adds up to "
                    f"{gross.max():g} on {gross.idxmax():%Y-%m-%d}. Give fractions, 0.6 for 60%, "
                    "or add % signs."
                )
    return tables


def _wide(source: Source, reading: Reading) -> pd.DataFrame:
    table = dated_table(source, keeping_errors(reading))
    dates = table.date_column or 0
    columns = [
        k for k in range(len(table.names)) if k != dates and not is_remarks(table, k, looks_like_number)
    ]
    refuse_failed_dates(table)
    refuse_failures(table, columns, _ONLY_BLANKS, also=NO_VALUES)
    panel = to_panels(table, reading.model_copy(update={"wide": True}), "asset")[0]
    unread = [k for k in panel.left_out if words.key(table.names[k]) not in words.REMARKS]
    if strange := table.block_starts[1:] or unread or [k for k in panel.columns if not table.names[k]]:
        raise InputError(f"{table.source}: {table.label(strange[0])} is not an asset's weights. {_SHAPES}")
    # A later row replaces an earlier one whole, so its blanks must be zeros already.
    np.nan_to_num(panel.values, copy=False)
    assert panel.stamps is not None
    return _with_dating(as_known(panel), panel.stamps.local, stated_periods(source, table, dates))


def _with_dating(weights: pd.DataFrame, stamps: pd.DatetimeIndex, periods: int | None) -> pd.DataFrame:
    if periods is not None:
        weights.attrs["periods_per_year"] = periods
    if not stamps.is_normalized:
        weights.attrs["timed"] = True
    return weights


def _long(source: Source, table: Table, assets: int, reading: Reading) -> dict[str, pd.DataFrame]:
    date, weight, strategy = (column_of(table, names) for names in (words.DATES, _WEIGHTS, ("strategy",)))
    if date is None or weight is None or not len(table.lines):
        raise InputError(f"{table.source} has no {'dates' if date is None else 'weights'}. {_SHAPES}")
    refuse_others(table, [assets, date, weight, strategy], _SHAPES)
    refuse_failures(table, [weight], _ONLY_BLANKS, also=NO_VALUES)
    refuse_failures(table, [k for k in (date, assets, strategy) if k is not None], "Correct it.")
    numbers = table.numbers([weight], reading.decimal)
    stamps = table.stamps([date], reading.date_order).in_zone(reading.timezone).local
    signed, headed = numbers.in_percent[0], says_percent(table.names[weight])
    rows = pd.DataFrame(
        {
            "strategy": "" if strategy is None else names_in(table, strategy, blanks=True),
            "stamp": stamps,
            "date": first_seen(stamps, None),
            "asset": names_in(table, assets, blanks=True),
            "weight": np.nan_to_num(numbers.values[:, 0]) / (100 if signed or headed else 1),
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
    if headed and not signed:
        gross = rows["weight"].abs().groupby([rows["strategy"], rows["date"]]).sum()
        doubt_percent(table, weight, float(gross.max()))
    periods = stated_periods(source, table, date)
    tables = {}
    for label, own in rows.groupby("strategy", sort=False):
        wide = own.pivot(index="date", columns="asset", values="weight").drop(columns="", errors="ignore")
        tables[str(label)] = _with_dating(wide.fillna(0.0).rename_axis(columns=None), stamps, periods)
    return tables
