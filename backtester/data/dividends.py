"""Adding dividends to prices that lack them, once."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from backtester.arrays import Floats
from backtester.data.forecasts import unknown_assets
from backtester.data.market import Market, told
from backtester.data.reading.choice import Choice
from backtester.data.reading.side_files.amounts import read_amounts
from backtester.data.rows import dated_like, doubt_start_dates, summed
from backtester.dates import usual_frequency
from backtester.errors import InputError, count, did_you_mean, listing
from backtester.settings import EVERY, DataSettings
from backtester.warning import warn

_NOT_IN_THE_INDEX = "The stocks include dividends and the index does not"
_HIGHEST_LIKELY_YIELD = 0.15
_FEWEST_PAYMENTS, _STANDARD_ERRORS = 8, 4


def includes_dividends(market: Market, asset: str) -> bool:
    """As far as is known."""
    return market.share_prices is not None or EVERY in market.adjusted or asset in market.adjusted


def with_known_adjustments(market: Market) -> Market:
    """Data that release 1.1 stored say only in words that they include dividends."""
    if market.adjusted:
        return market
    if "Yahoo's daily adjusted closes" in market.how_read:
        return replace(market, adjusted=(EVERY,), index_adjusted=True)
    by_caveat = any(caveat.startswith(_NOT_IN_THE_INDEX) for caveat in market.caveats)
    if by_caveat or "prices from 'Adj Close'" in market.how_read:
        return replace(market, adjusted=(EVERY,))
    return market


def with_dividends(market: Market, settings: DataSettings, choice: Choice) -> Market:
    """With --dividends reinvested, in the assets and in an index that the table names."""
    if settings.dividends is None:
        return market
    _refuse_market(market)
    paid, source = _payments(market, settings, choice)
    paying = paid.columns[(paid > 0).any()]
    _refuse_twice(market, [name for name in paying if name in market.prices.columns])
    yields = _yields(market.prices, paid)
    if market.index is not None and not market.index_adjusted:
        market = _with_index_paid(market, paid, paying)
    payments = int(np.count_nonzero(yields))
    if not payments:
        first, last = market.prices.index[[0, -1]]
        warn(
            "no-effect",
            f"--dividends has no payment by these assets after {first:%Y-%m-%d} and up to {last:%Y-%m-%d}.",
        )
        return market
    _doubt_size(market.prices, yields)
    _doubt_ex_dates(market.prices, yields)
    if market.index is not None and not market.index_adjusted:
        caveat = f"{_NOT_IN_THE_INDEX}, unless it is a total return. That flatters any strategy."
        market = replace(market, caveats=(*market.caveats, caveat))
    market = replace(market, prices=_reinvested(market.prices, yields), share_prices=market.prices)
    payers = count(int(yields.any(axis=0).sum()), "asset")
    return told(market, f"Added {count(payments, 'dividend')} of {payers}, from {source}.")


def with_own_dividends(market: Market, paid: pd.DataFrame) -> Market:
    """For the index's file: its dividends, in each column that lacks them."""
    lacking = [name for name in paid.columns if not includes_dividends(market, name)]
    if market.compounded or not lacking:
        return market
    prices = _reinvested(market.prices, _yields(market.prices, paid[lacking]))
    warn("reading", "The dividends in the index's own file were added to it.")
    return replace(market, prices=prices, adjusted=(*market.adjusted, *lacking))


def ending_at_share_prices(market: Market) -> Market:
    """Orders are sized at the last prices, so those must stay the real ones when later rows are cut off."""
    if market.share_prices is None:
        return market
    scale = (market.share_prices / market.prices).ffill().iloc[-1]
    return replace(market, prices=market.prices * scale.fillna(1.0))


def _refuse_market(market: Market) -> None:
    if market.share_prices is not None:
        raise InputError(
            f"The dividends of {market.name} were added already, and would count twice. "
            "Leave out --dividends."
        )
    if market.compounded:
        raise InputError(
            f"--dividends are money per share, and {market.name} has returns, which may include them "
            "already. Give prices, or leave out --dividends."
        )
    if market.currency and set(market.currencies.values()) - {market.currency}:
        raise InputError(
            f"{market.name} was converted to {market.currency}, and dividends are in each asset's own "
            "currency. Give --dividends with the prices as they were."
        )


def _refuse_twice(market: Market, assets: Collection[str]) -> None:
    if twice := [name for name in assets if includes_dividends(market, name)]:
        raise InputError(
            f"The prices of {listing(twice, 3)} include their dividends already, so --dividends would count "
            "them twice. Leave it out, or choose an unadjusted close with --column. yfinance adjusts its "
            "Close unless it gives an Adj Close too."
        )


def _payments(market: Market, settings: DataSettings, choice: Choice) -> tuple[pd.DataFrame, str]:
    """By ex-date and asset, and where they come from."""
    assets, own = market.prices.columns, choice.beside.tables
    if settings.dividends is True and "dividends" in own:
        _refuse_twice(market, assets.intersection(own["dividends"].columns))
        unlisted = [name for name in assets if name not in own["dividends"]]
        if lacking := [name for name in unlisted if not includes_dividends(market, name)]:
            warn("unadjusted", f"There is no column of dividends for {listing(lacking)}.", assets=lacking)
        return own["dividends"], choice.beside.headings_of("dividends")
    if settings.dividends is True:
        _refuse_twice(market, assets)
        raise InputError(
            f"{market.name} has no column known as dividends. Name it Dividends and the prices Close, or "
            "give --dividends a table of money per share by ex-date, with a column for each asset."
        )
    names = assets if market.index is None else assets.append(pd.Index([market.index.name]))
    table, currencies = read_amounts(settings.dividends, settings.for_side_files(), "dividends", names)
    if unknown := unknown_assets(table.columns, names, "--dividends", choice.offered):
        hint = did_you_mean(unknown[0], map(str, assets.difference(table.columns)), 0.7)
        warn("left-out", f"--dividends has assets that are not in the data: {listing(unknown)}.{hint}")
    for name, currency in currencies.items():
        if market.currencies.get(name, currency) != currency:
            raise InputError(
                f"The dividends of {name} are in {currency}, and its prices in {market.currencies[name]}. "
                "Give them in the unit of the prices."
            )
    doubt_start_dates(market, pd.DatetimeIndex(table.index), settings, "--dividends")
    return dated_like(table, pd.DatetimeIndex(market.prices.index)), "a table"


def _with_index_paid(market: Market, paid: pd.DataFrame, paying: pd.Index) -> Market:
    assert market.index is not None
    name = market.index.name
    if name not in paying:
        return market
    levels = market.index.to_frame()
    index = _reinvested(levels, _yields(levels, paid)).iloc[:, 0]
    return told(replace(market, index=index, index_adjusted=True), "Added the index's dividends.")


def _yields(prices: pd.DataFrame, paid: pd.DataFrame) -> Floats:
    """Each payment over the price at which it is reinvested: its asset's first on or after the ex-date.

    One that comes with the first quote or before it is part of no return.
    """
    closes, yields = prices.to_numpy(), np.zeros(prices.shape)
    amounts = summed(paid.reindex(columns=prices.columns), pd.DatetimeIndex(prices.index)).to_numpy()
    for column in np.flatnonzero((amounts > 0).any(axis=0)):
        quoted = np.flatnonzero(~np.isnan(closes[:, column]))
        due = np.flatnonzero(amounts[:, column] > 0)
        places = np.searchsorted(quoted, due)
        earned = (places > 0) & (places < len(quoted))
        due, rows = due[earned], quoted[places[earned]]
        large = amounts[due, column] >= closes[quoted[places[earned] - 1], column]
        if large.any():
            row = int(due[large][0])
            raise InputError(
                f"The dividend of {prices.columns[int(column)]} by {prices.index[row]:%Y-%m-%d} is "
                f"{amounts[row, column]:g}, which is more than a share cost. Give money per share in the "
                "unit of the prices, and adjusted for the same splits."
            )
        np.add.at(yields[:, column], rows, amounts[due, column] / closes[rows, column])
    return yields


def _reinvested(prices: pd.DataFrame, yields: Floats) -> pd.DataFrame:
    """Levels that grow by (price + dividend) / last price, and end at the last price."""
    shares = np.cumprod(1 + yields, axis=0)
    return prices.mul(shares / shares[-1])


def _doubt_size(prices: pd.DataFrame, yields: Floats) -> None:
    quoted = prices.notna().to_numpy()
    first, last = quoted.argmax(axis=0), len(quoted) - 1 - quoted[::-1].argmax(axis=0)
    years = np.maximum((prices.index[last] - prices.index[first]).days.to_numpy() / 365.25, 1)
    yearly = yields.sum(axis=0) / years
    if len(names := prices.columns[yearly > _HIGHEST_LIKELY_YIELD]):
        warn(
            "data-unit",
            f"The dividends of {listing(names)} come to as much as {yearly.max():.0%} of the price a year. "
            "Each should be one payment and no yearly rate, in the unit of the prices, and adjusted for "
            "the same splits.",
            assets=names,
        )


def _doubt_ex_dates(prices: pd.DataFrame, yields: Floats) -> None:
    """A price falls by about its dividend on the ex-date, unless it was adjusted for it."""
    paying = np.flatnonzero(yields.any(axis=0))
    if np.count_nonzero(yields) < _FEWEST_PAYMENTS or usual_frequency(pd.DatetimeIndex(prices.index)) < 252:
        return
    moves = prices.iloc[:, paying].ffill().pct_change()
    spread = moves.std().clip(lower=1e-4)
    falls = np.nan_to_num(((moves.mean() - moves) / spread).to_numpy())
    expected = np.nan_to_num(yields[:, paying] / spread.to_numpy())
    # The slope of the falls on the dividends, by weighted least squares.
    precision = float((expected**2).sum())
    slope = float((falls * expected).sum()) / precision
    if slope < 0.3 and (1 - slope) * np.sqrt(precision) > _STANDARD_ERRORS:
        warn(
            "unadjusted",
            "The prices do not fall on the dates of the dividends. If they are adjusted closes, the "
            "dividends now count twice: leave them out. If not, check that the dates are ex-dates.",
        )
