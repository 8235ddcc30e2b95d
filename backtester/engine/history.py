"""A market prepared for walking through: carried prices, silences, and the universe at each row."""

from collections.abc import Sequence
from copy import copy
from functools import cached_property

import numpy as np
import pandas as pd

from backtester.arrays import Bools, Floats, Ints, blocks
from backtester.data import Finding, Market, calendar_of, counts_shares, faults, market_moves
from backtester.dates import tolerated_silence, usual_frequency
from backtester.engine.quotes import quotes_of
from backtester.settings import Universe

# An asset with a lower yearly volatility is like cash.
_CASH_VOLATILITY = 0.01


class History:
    """Row t of every array here depends on rows up to t alone."""

    def __init__(self, market: Market) -> None:
        self.market = market
        self.calendar = calendar_of(market)
        self.dates = self.calendar.dates
        self.assets = market.prices.columns
        self.frequency = usual_frequency(self.dates)
        quotes = quotes_of(market)
        # The last price, and 1 before an asset's first, when none of it can be held.
        self.closes = quotes.closes
        self.quoted = quotes.quoted
        self.listed = quotes.listed
        self.silence = quotes.silence
        self._counts = quotes.counts
        self._first_prices = quotes.first_prices
        self.whole = self
        self._named = b"", self.assets[:0]
        self._like_cash: dict[tuple[int, int], Bools] = {}
        self._usual_gap = tolerated_silence(self.dates)

    @cached_property
    def carried(self) -> Floats:
        """`closes`, with NaN before an asset's first price. It may be a copy, so prefer `carried_in`."""
        return self.carried_in(slice(None)) if self._first_prices.any() else self.closes

    def carried_in(self, rows: slice, assets: Ints | slice = slice(None)) -> Floats:
        """That part of `carried`."""
        numbers = np.arange(*rows.indices(len(self.dates)))
        return np.where(numbers[:, None] < self._first_prices[assets], np.nan, self.closes[rows, assets])

    def share_factors(self, row: int) -> Floats:
        """What one real share costs, over its entry in `closes`. It is 1 unless dividends were added."""
        if self.market.share_prices is None:
            return np.ones(len(self.assets))
        return np.asarray(self._share_factors[row])

    @cached_property
    def _share_factors(self) -> Floats:
        assert self.market.share_prices is not None
        prices = self.market.prices
        return (self.market.share_prices.reindex_like(prices) / prices).ffill().fillna(1.0).to_numpy()

    @cached_property
    def members(self) -> Bools:
        membership = self.market.membership
        if membership is None:
            return np.broadcast_to(np.ones(len(self.assets), dtype=bool), self.closes.shape)
        known = membership.reindex(columns=self.assets, fill_value=False)
        return known.reindex(self.dates, method="ffill", fill_value=False).to_numpy(dtype=bool)

    def only(self, assets: Sequence[int]) -> "History":
        """The same market, in which only these assets may be held."""
        part = copy(self)
        part.members = self.members & np.isin(np.arange(len(self.assets)), assets)
        return part

    def names(self, assets: Ints) -> pd.Index:
        """Taking them costs more than a simple decision, and the universe seldom changes."""
        if (key := assets.tobytes()) != self._named[0]:
            self._named = key, self.assets[assets]
        return self._named[1].view()

    def max_gap(self, settings: Universe) -> int:
        return self._usual_gap if settings.max_gap is None else settings.max_gap

    def available(self, rows: int | slice, settings: Universe) -> Bools:
        """The members that still trade. A month without a quote is too long to choose an asset on."""
        gap = 0 if settings.max_gap is None and self.frequency <= 12 else self.max_gap(settings)
        return np.asarray((self.silence[rows] <= gap) & self.members[rows])

    def eligible(self, start: int, row: int, settings: Universe) -> Bools:
        if start == row:  # no window is needed
            return self.available(row, settings)
        mostly_quoted = 2 * self._quotes_between(start, row) > row - start
        return np.asarray(self.listed[start] & mostly_quoted & self.available(row, settings))

    def _quotes_between(self, start: int, row: int) -> Ints:
        return np.asarray(self._counts[row] - self._counts[start], dtype=np.intp)

    def universe(self, start: int, row: int, settings: Universe) -> tuple[Ints, list[Finding]]:
        """The assets that may be held, and why the screen left others out."""
        eligible = self.eligible(start, row, settings).nonzero()[0]
        if not settings.screen:
            return eligible, []
        suspects = self.suspects(start, row, eligible)
        return np.setdiff1d(eligible, [finding.asset for finding in suspects]).astype(np.intp), suspects

    @cached_property
    def _prices(self) -> Floats:
        return self.market.prices.to_numpy()

    @cached_property
    def _moves(self) -> Floats:
        return market_moves(self._prices)

    def suspects(self, start: int, row: int, assets: Ints) -> list[Finding]:
        """The first fault of each of these assets within these rows."""
        found: dict[int, Finding] = {}
        rows = slice(start, row + 1)
        # The price that is carried after an asset's last quote is not a flat one.
        priced = ~np.isnan(self._prices[rows, assets])
        going_on = np.logical_or.accumulate(priced[::-1])[::-1]
        prices = np.where(going_on, self.carried_in(rows, assets), np.nan)
        for fault in faults(prices, self.frequency, self._moves[rows]):
            found.setdefault(
                fault.asset, fault._replace(asset=int(assets[fault.asset]), first=start + fault.first)
            )
        return list(found.values())

    def like_cash(self, first: int, last: int) -> Bools:
        """The assets with next to no risk between these rows, such as a fund of bills. No decision asks."""
        if (first, last) not in self._like_cash:
            sums = np.zeros(len(self.assets))
            squares = np.zeros(len(self.assets))
            for block in blocks(last - first, len(self.assets)):
                start, end = first + block.start, first + block.stop
                returns = self.closes[start + 1 : end + 1] / self.closes[start:end] - 1
                newcomers = np.flatnonzero((start < self._first_prices) & (self._first_prices <= end))
                returns[self._first_prices[newcomers] - start - 1, newcomers] = 0.0
                sums += returns.sum(axis=0)
                squares += np.einsum("ij,ij->j", returns, returns)
            quotes = self._quotes_between(first, last)
            counts = np.maximum(quotes, 1)
            variances = squares / counts - (sums / counts) ** 2
            calm = variances * self.calendar.periods_per_year < _CASH_VOLATILITY**2
            # A few quotes tell nothing, and a price that never moves is stale.
            self._like_cash[first, last] = calm & (quotes >= min(12, last - first)) & (squares > 0)
        return self._like_cash[first, last]

    def last_prices(self, row: int) -> Floats | None:
        """What a share costs, unless the data are returns or their levels."""
        return self.carried_in(slice(row, row + 1))[0] if counts_shares(self.market) else None

    @cached_property
    def first_members(self) -> int:
        """The first row on which any asset is a member; the last if there is none."""
        some = self.members.any(axis=1)
        return int(some.argmax()) if some.any() else len(self.dates) - 1
