"""Dated tables by asset, of which a decision takes the last row: forecasts, index weights and loadings."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from backtester.arrays import Floats, Ints
from backtester.data.market import Market
from backtester.data.reading.side_files import read_signals
from backtester.dates import LONGEST_WEEKEND
from backtester.errors import InputError, did_you_mean, listing
from backtester.settings import DataSettings
from backtester.warning import warn

# Published weights are rounded, and leave out a little cash.
_ROUNDING = 0.02
_FEWEST_ROWS_FOR_BETA = 3


def with_forecasts(market: Market, settings: DataSettings, left_out: Collection[str]) -> Market:
    """With --expected and --index-weights read in. `left_out` are columns that the user chose not to hold."""
    assets = market.prices.columns
    if settings.expected is not None:
        expected = read_dated(settings.expected, settings, "--expected")
        check_forecast_names(expected.columns, assets, left_out)
        market = replace(market, expected=expected)
    if settings.index_weights is not None:
        weights = as_index_weights(read_dated(settings.index_weights, settings, "--index-weights"))
        check_members(weights, assets, left_out)
        market = replace(market, index_weights=weights)
    return market


def read_dated(given: object, settings: DataSettings, flag: str) -> pd.DataFrame:
    """Without the rows that are wholly blank, such as a rolling estimate's first."""
    table = read_signals(given, settings.for_side_files(), flag, settings.close_time).dropna(how="all")
    if table.empty:
        raise InputError(f"{flag} has no values. Give a row per date and a column per asset.")
    return table


def check_forecast_names(named: pd.Index, assets: pd.Index, left_out: Collection[str] = ()) -> None:
    if unknown := unknown_assets(named, assets, "--expected", left_out):
        hint = did_you_mean(unknown[0], map(str, assets.difference(named, sort=False)), 0.7)
        warn(
            "forecast-coverage", f"--expected has assets that are not in the data: {listing(unknown)}.{hint}"
        )


def check_members(weights: pd.DataFrame, assets: pd.Index, left_out: Collection[str] = ()) -> None:
    members = weights.columns[weights.any()]
    if unknown := unknown_assets(members, assets, "--index-weights", left_out):
        share = float(weights.rename(columns=str)[unknown].sum(axis=1).max())
        warn(
            "forecast-coverage",
            f"Up to {share:.1%} of --index-weights is in assets outside the data: {listing(unknown)}. "
            "They cannot be held, so the others are overweight by that much.",
            size=share,
        )


def unknown_assets(named: pd.Index, assets: pd.Index, flag: str, left_out: Collection[str] = ()) -> list[str]:
    """It is an error if all are."""
    known = set(map(str, assets))
    if known.isdisjoint(map(str, named)):
        raise InputError(
            f"{flag} names {listing(named, 3)}, and none of the data's assets ({listing(assets, 3)}). "
            "Spell them alike."
        )
    known.update(left_out)
    return [name for name in map(str, named) if name not in known]


def as_index_weights(given: pd.DataFrame) -> pd.DataFrame:
    """As fractions, with 0 for a blank."""
    weights = given.fillna(0.0)
    if len(negative := weights.columns[(weights < 0).any()]):
        raise InputError(f"--index-weights is negative for {listing(negative)}. Give weights of 0 or more.")
    totals = weights.sum(axis=1)
    if totals.between(50, 100 * (1 + _ROUNDING)).all() and totals.max() >= 100 * (1 - _ROUNDING):
        warn("reading", "--index-weights adds up to 100, and was read as per cent.")
        weights = weights / 100
        totals = totals / 100
    if totals.max() > 1 + _ROUNDING:
        raise InputError(
            f"--index-weights adds up to {totals.max():.6g}{_on(totals.idxmax())}. "
            "Give fractions that add up to 1: divide each date's values by their sum."
        )
    if totals.min() < 1 - _ROUNDING:
        warn(
            "forecast-coverage",
            f"--index-weights adds up to only {totals.min():.1%}{_on(totals.idxmin())}, and is used as it "
            "stands. Give all of the index's members at each date.",
        )
    return weights


def _on(label: object) -> str:
    return f" on {label:%Y-%m-%d}" if isinstance(label, pd.Timestamp) else ""


def last_known(table: pd.DataFrame, date: pd.Timestamp) -> "pd.Series[float]":
    """A copy of the last row up to this date. Its blanks go, as their names could tell of the future."""
    rows = int(table.index.searchsorted(date, side="right"))
    values = np.full(table.shape[1], np.nan)
    if rows:
        values = table.iloc[rows - 1].to_numpy(dtype=np.float64)
    known = ~np.isnan(values)
    return pd.Series(values[known], index=table.columns[known])


def with_index_drift(market: Market) -> Market:
    if market.index_weights is None:
        raise InputError("--index-drift moves the index's weights. Give them with --index-weights.")
    return replace(market, index_weights=drifted(market.index_weights, market.prices))


def drifted(weights: pd.DataFrame, prices: pd.DataFrame) -> pd.DataFrame:
    """On each row of the prices, as if the last weights known had been bought and held.

    A member without prices keeps its share, so it moves like the rest.
    """
    dates = pd.DatetimeIndex(prices.index)
    in_force = weights.index.searchsorted(dates, side="right") - 1
    rows = np.flatnonzero(in_force >= 0)
    if not rows.size:
        return weights
    stated = weights.to_numpy()[in_force[rows]]
    closes = prices.reindex(columns=weights.columns).ffill().to_numpy()
    bought = _rows_of_purchase(pd.DatetimeIndex(weights.index), dates)[in_force[rows]]
    growth = closes[rows] / closes[bought]
    priced = np.isfinite(growth)
    grown = np.where(priced, stated * growth, 0.0)
    before = np.where(priced, stated, 0.0).sum(axis=1, keepdims=True)
    after = grown.sum(axis=1, keepdims=True)
    scaled = grown * np.divide(before, after, out=np.ones_like(after), where=after > 0)
    return pd.DataFrame(np.where(priced, scaled, stated), index=dates[rows], columns=weights.columns)


def _rows_of_purchase(stated: pd.DatetimeIndex, dates: pd.DatetimeIndex) -> Ints:
    """The close that weights are taken to be of: the one just before their date, or else the nearest."""
    earlier = dates.get_indexer(stated, method="ffill", tolerance=pd.Timedelta(days=LONGEST_WEEKEND))
    return np.where(earlier >= 0, earlier, dates.get_indexer(stated, method="nearest"))


def betas(returns: pd.DataFrame, index: Floats, probabilities: Floats | None = None) -> "pd.Series[float]":
    """Each asset's slope on the index, over the rows where that has a return. NaN if those are too few."""
    chances = np.ones(len(returns)) if probabilities is None else probabilities
    rows = np.isfinite(index) & (chances > 0)
    if rows.sum() < _FEWEST_ROWS_FOR_BETA or not np.ptp(index[rows]):
        return pd.Series(np.nan, index=returns.columns)
    deviations = index[rows] - np.average(index[rows], weights=chances[rows])
    weighted = chances[rows] * deviations
    return pd.Series(weighted @ returns.to_numpy()[rows] / (weighted @ deviations), index=returns.columns)
