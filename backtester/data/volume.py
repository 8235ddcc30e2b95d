"""The shares traded in each row, and what they were worth."""

from dataclasses import replace

import numpy as np
import pandas as pd

from backtester.data.forecasts import unknown_assets
from backtester.data.market import Market, counts_shares, told
from backtester.data.reading.choice import Choice
from backtester.data.reading.side_files.amounts import read_amounts
from backtester.data.rows import dated_like, doubt_start_dates, summed
from backtester.dates import alignment, frequency_name, usual_frequency
from backtester.errors import InputError, listing
from backtester.settings import DataSettings
from backtester.warning import warn


def with_volume(market: Market, settings: DataSettings, choice: Choice) -> Market:
    """With --volume read in, on the rows of the prices."""
    if settings.volume is None:
        return market
    rows, own = pd.DatetimeIndex(market.prices.index), choice.beside.tables
    if settings.volume is not True:
        table, _ = read_amounts(settings.volume, settings.for_side_files(), "volume", market.prices.columns)
        unknown_assets(table.columns, market.prices.columns, "--volume")
        doubt_start_dates(market, pd.DatetimeIndex(table.index), settings, "--volume")
        volume, source = _on_rows(table, rows), "a table"
    elif "volume" in own:
        volume, source = summed(own["volume"], rows), choice.beside.headings_of("volume")
    elif market.volume is not None:
        return market
    else:
        raise InputError(
            f"{market.name} has no column known as a volume. Name it Volume, or give --volume a table of "
            "the shares traded, with a column for each asset."
        )
    market = replace(market, volume=volume.reindex_like(market.prices), money_traded=None)
    if "close" not in own:
        return told(market, f"Volume from {source}.")
    market = replace(market, money_traded=volume.reindex_like(market.prices) * _closes(market, own["close"]))
    return told(market, f"Volume from {source}, valued at {choice.beside.headings_of('close')}.")


def _on_rows(table: pd.DataFrame, rows: pd.DatetimeIndex) -> pd.DataFrame:
    pace, own_pace = usual_frequency(rows), usual_frequency(pd.DatetimeIndex(table.index))
    if own_pace < min(pace, 252):
        raise InputError(
            f"--volume is {frequency_name(own_pace)}, and the prices are {frequency_name(pace)}. "
            "Give the shares traded in each row of the prices."
        )
    if pace >= 252:
        return table.reindex(rows)
    table = dated_like(table, rows)
    # The first row has no row before it to say where it begins.
    if pace in alignment.PERIOD_CODES:
        begins = rows[0].to_period(alignment.PERIOD_CODES[pace]).start_time
    else:
        begins = rows[0] - (rows[1] - rows[0]) + pd.Timedelta(days=1)
    return summed(table[table.index >= begins], rows)


def _closes(market: Market, unadjusted: pd.DataFrame) -> pd.DataFrame:
    """On the rows of the prices, which stand in for an asset that has no other."""
    rows = pd.DatetimeIndex(market.prices.index)
    last = unadjusted.groupby(rows.searchsorted(unadjusted.index)).last()
    closes = last.reindex(range(len(rows))).set_axis(rows)
    if not counts_shares(market):
        return closes.reindex_like(market.prices)
    others = market.prices.drop(columns=closes.columns, errors="ignore")
    return pd.concat([closes, others], axis=1).reindex_like(market.prices)


def check_volume(market: Market, *, is_new: bool) -> None:
    """Of a market with its final rows and columns. Only volume that `is_new` is warned of."""
    if market.volume is None:
        return
    if not counts_shares(market) and market.money_traded is None:
        raise InputError(
            f"Volume is valued at prices, and {market.name} has only returns. "
            "Give prices, or a file that has a close beside each return and volume."
        )
    volume = market.volume.to_numpy(dtype=float)
    if (wrong := np.argwhere((volume < 0) | np.isinf(volume))).size:
        row, column = wrong[0]
        raise InputError(
            f"The volume of {market.prices.columns[column]} on {market.prices.index[row]:%Y-%m-%d} is "
            f"{volume[row, column]:g}. Give a number of shares that is not negative, or leave it blank."
        )
    if not is_new:
        return
    if np.isnan(volume).all():
        first, last = market.prices.index[[0, -1]]
        raise InputError(
            f"--volume has no value for these assets from {first:%Y-%m-%d} to {last:%Y-%m-%d}. "
            "Date it like the prices."
        )
    untraded = np.count_nonzero(volume > 0, axis=0) == 0
    if len(names := market.prices.columns[untraded]):
        warn(
            "no-volume",
            f"There is no volume at all for {listing(names)}. Add it, or leave them out with --exclude.",
            assets=names,
        )
    priced = market.prices.notna().to_numpy()
    blanks = (np.isnan(volume) & priced).sum(axis=0)
    if len(names := market.prices.columns[(2 * blanks > priced.sum(axis=0)) & ~untraded]):
        warn(
            "no-volume",
            f"Most rows with a price have no volume in {listing(names)}. Check the dates of --volume.",
            assets=names,
        )
