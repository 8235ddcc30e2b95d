"""A market prepared for walking through: carried prices, silences, and the universe at each row."""

from functools import cached_property

import numpy as np
import pandas as pd

from backtester.arrays import Bools, Floats, Ints
from backtester.data.audit import Finding, faults
from backtester.data.market import Market, calendar_of
from backtester.dates.frequency import frequency_name, usual_frequency
from backtester.dates.stepping import rows_since_quote
from backtester.settings import Universe

EQUAL_WEIGHT = "equal-weight index of the assets"


class History:
    """Row t of every array here depends on rows up to t alone."""

    def __init__(self, market: Market) -> None:
        self.market = market
        self.calendar = calendar_of(market)
        self.dates = self.calendar.dates
        self.assets = market.prices.columns
        self.carried: Floats = np.ascontiguousarray(market.prices.ffill().to_numpy())
        quoted = market.prices.notna().to_numpy()
        self._quotes = np.cumsum(quoted, axis=0, dtype=np.int32)
        self.silence = rows_since_quote(quoted)

    @cached_property
    def _members(self) -> Bools:
        membership = self.market.membership
        if membership is None:
            return np.broadcast_to(True, self.carried.shape)
        known = membership.reindex(columns=self.assets, fill_value=False)
        return known.reindex(self.dates, method="ffill", fill_value=False).to_numpy(dtype=bool)

    def universe(self, start: int, row: int, settings: Universe) -> tuple[Ints, list[Finding]]:
        """The assets that may be held, and why the screen left others out."""
        listed = self._quotes[start] > 0
        mostly_quoted = 2 * (self._quotes[row] - self._quotes[start]) > row - start
        eligible = np.flatnonzero(
            listed & mostly_quoted & (self.silence[row] <= settings.max_gap) & self._members[row]
        )
        if not settings.screen:
            return eligible, []
        suspects = self.suspects(start, row, eligible)
        return np.setdiff1d(eligible, [finding.asset for finding in suspects]).astype(np.intp), suspects

    def suspects(self, start: int, row: int, assets: Ints) -> list[Finding]:
        """The first fault of each of these assets within these rows."""
        found: dict[int, Finding] = {}
        for fault in faults(self.carried[start : row + 1, assets], self.market.periods_per_year):
            found.setdefault(
                fault.asset, fault._replace(asset=int(assets[fault.asset]), first=start + fault.first)
            )
        return list(found.values())

    def last_prices(self, row: int) -> Floats | None:
        """What a share costs, unless the data were returns."""
        return None if self.market.compounded else self.carried[row]

    @property
    def index_name(self) -> str:
        return EQUAL_WEIGHT if self.market.index is None else str(self.market.index.name)

    @cached_property
    def index_returns(self) -> Floats:
        """The index's return up to each row, and NaN where it has no fresh quote at either end."""
        if self.market.index is None:
            return self._equal_weight_returns()
        if self._index_is_coarser:
            return np.full(len(self.dates), np.nan)
        # A daily index may be on holiday for a week; a slower one must be dated within a weekend.
        levels = self.market.index.reindex(
            self.dates, method="ffill", tolerance=pd.Timedelta(days=7 if self._index_periods > 52 else 3)
        )
        return (levels / levels.shift() - 1).to_numpy()

    def reported_index(self, first: int, last: int) -> tuple[Floats, list[str]]:
        """The index's returns in these rows, blank after its last quote, and a warning if any are blank."""
        returns, dates, index = (
            self.index_returns[first : last + 1].copy(),
            self.dates[first : last + 1],
            self.market.index,
        )
        if index is None:
            return returns, []
        returns[dates >= index.index[-1] + pd.offsets.BDay()] = np.nan
        blank = dates[np.isnan(returns)]
        if not len(blank):
            return returns, []
        if self._index_is_coarser:
            frequency = frequency_name(self._index_periods)
            return returns, [
                f"The index is {frequency} and does not cover the strategies' shorter periods, "
                f"so it is left blank. Use --resample {frequency}."
            ]
        return returns, [
            f"The index does not cover {len(blank)} of the {len(dates)} periods, "
            f"between {blank[0]:%Y-%m-%d} and {blank[-1]:%Y-%m-%d}. "
            "They and its own statistics are left blank, and comparisons use the rest."
        ]

    @cached_property
    def _index_periods(self) -> int:
        index = self.market.index
        return (
            self.market.periods_per_year if index is None else usual_frequency(pd.DatetimeIndex(index.index))
        )

    @property
    def _index_is_coarser(self) -> bool:
        return self._index_periods < min(self.market.periods_per_year, 252)

    def _equal_weight_returns(self) -> Floats:
        """Rebalanced every row among the members that were still trading at the row before."""
        trading = (self.silence[:-1] <= Universe().max_gap) & self._members[:-1]
        gains = np.where(trading, self.carried[1:] / self.carried[:-1] - 1, 0.0).sum(axis=1)
        held = trading.sum(axis=1)
        return np.append(np.nan, np.where(held > 0, gains / np.maximum(held, 1), np.nan))
