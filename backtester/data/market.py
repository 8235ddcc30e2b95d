"""Prices with everything that is known about them."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from backtester.arrays import blocks, in_row_order
from backtester.data.audit import audit
from backtester.dates import Calendar, frequency_name
from backtester.errors import count
from backtester.warning import Caution


@dataclass(frozen=True, eq=False)
class Market:
    """Prices with all that is known about them. `load_data` makes one, and any `data` argument takes it.

    >>> dates = pd.date_range("2024-01-05", periods=3, freq="W-FRI")
    >>> market = Market(pd.DataFrame({"A": [100.0, 110.0, 99.0]}, dates))
    >>> market.returns["A"].round(4).tolist(), market.periods_per_year
    ([0.1, -0.1], 52)

    Attributes:
        prices: A row per date and a column per asset, with NaN where there was no quote. Where dividends
            were added, they are total returns that end at each asset's last real price.
        index: The index's levels on its own calendar, or None.
        name: What messages and reports call it.
        simulated: Whether the prices are made up. Every result then says so.
        credit: Whom the data come from.
        caveats: What the data set's card says to beware of.
        warnings: What reading it raised.
        membership: By date and asset, whether it was in the index; or None.
        extra: Dated tables for plugins, by name.
        compounded: Whether the prices were made from returns. They then start at 100.
        stated_periods: The rows a year, if they were given. Read it as `periods_per_year`.
        currencies: What each asset is quoted in, where known, even after conversion.
        how_read: A line on what the source was taken for.
        stale: On weekly or slower rows, marks the prices that came too early to be their period's close.
            They value a holding, but nothing trades at them.
        rate_levels: The columns that were named as a run's rates, on the same rows.
        survivors: What the card says of being a survivor sample. With None the audit judges.
        sound_assets: Those whose extreme moves the card knows to be real, so that no run warns of them.
        expected: Forecasts of the means, as fractions per period. Each row is dated by when it was first
            known, and replaces the one before it whole.
        index_weights: The index's weights, as fractions, dated in the same way.
        volume: The shares traded in each row, or None.
        money_traded: What they were worth, where that is not volume times price. Read it as `traded_value`.
        share_prices: The real prices, where dividends were added.
        adjusted: The assets whose prices are known to include their dividends, with `*` for all.
        index_adjusted: Whether the index is known to include them.
        currency: The one that the prices were brought into, if any.
        index_currency: The index's, where known.
        levels: Whether the prices are levels of total return, at which no share ever traded.
    """

    prices: pd.DataFrame
    index: "pd.Series[float] | None" = None
    name: str = "prices"
    simulated: bool = False
    credit: str = ""
    caveats: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    membership: pd.DataFrame | None = None
    extra: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    compounded: bool = False
    stated_periods: int | None = None
    currencies: Mapping[str, str] = field(default_factory=dict)
    how_read: str = ""
    stale: pd.DataFrame | None = None
    rate_levels: Mapping[str, "pd.Series[float]"] = field(default_factory=dict)
    survivors: bool | None = None
    sound_assets: tuple[str, ...] = ()
    expected: pd.DataFrame | None = None
    index_weights: pd.DataFrame | None = None
    volume: pd.DataFrame | None = None
    money_traded: pd.DataFrame | None = None
    share_prices: pd.DataFrame | None = None
    adjusted: tuple[str, ...] = ()
    index_adjusted: bool = False
    currency: str = ""
    index_currency: str = ""
    levels: bool = False

    @property
    def returns(self) -> pd.DataFrame:
        """Simple returns since each asset's previous quote, as fractions; NaN where it has none."""
        return (self.prices / self.prices.ffill().shift() - 1).iloc[1:]

    @property
    def traded_value(self) -> pd.DataFrame | None:
        """Money traded in each row, shaped like `prices`: NaN where unknown, and None without volume."""
        if self.money_traded is not None:
            return self.money_traded.reindex_like(self.prices)
        if self.volume is None:
            return None
        prices = self.prices if self.share_prices is None else self.share_prices.reindex_like(self.prices)
        return self.volume.reindex_like(prices) * prices

    @cached_property
    def periods_per_year(self) -> int:
        """Rows a year, for annualising: as stated, or else from the dates."""
        return calendar_of(self).periods_per_year

    @cached_property
    def audit(self) -> pd.DataFrame:
        """A row per finding: kind, asset, date, end, size and detail. No price is ever altered."""
        cleared = self.survivors is False or self.membership is not None or self.simulated
        return audit(self.prices, look_for_survivors=not cleared)

    @cached_property
    def sha256(self) -> str:
        """Of the dates, names and values in use, so that it does not depend on the file's format."""
        digest = hashlib.sha256()
        for name, frame in {
            **tables_of(self),
            **{f"extra {name}": self.extra[name] for name in sorted(self.extra)},
        }.items():
            if frame is not None:
                digest.update(repr((name, frame.columns.tolist())).encode())
                digest.update(frame.index.to_numpy().astype("datetime64[D]").astype("<i8").tobytes())
                for block in _hashed_values(frame):
                    digest.update(block)
        return digest.hexdigest()

    def __repr__(self) -> str:
        return f"Market({'SIMULATED ' if self.simulated else ''}{self.name}: {summary_of(self)})"


def _hashed_values(frame: pd.DataFrame) -> Iterator[memoryview]:
    """Row by row, with the largest number for an infinite one, and −∞ for a blank."""
    values, largest = frame.to_numpy(dtype="<f8"), np.finfo(np.float64).max
    for rows in blocks(*values.shape):
        block = np.clip(in_row_order(values[rows]), -largest, largest)
        np.fmax(block, -np.inf, out=block)
        yield block.data


def tables_of(market: Market) -> dict[str, pd.DataFrame | None]:
    """Those that are stored and hashed under fixed names. The hash depends on their order."""
    index = None if market.index is None else market.index.to_frame()
    return {
        "prices": market.prices,
        "index": index,
        "membership": market.membership,
        "stale": market.stale,
        "expected": market.expected,
        "index-weights": market.index_weights,
        "volume": market.volume,
        "money-traded": market.money_traded,
        "share-prices": market.share_prices,
    }


def told(market: Market, sentence: str) -> Market:
    """With this added to the line that says how it was read."""
    if sentence in market.how_read:
        return market
    return replace(market, how_read=f"{market.how_read} {sentence}".lstrip())


def counts_shares(market: Market) -> bool:
    """Whether its prices can turn money into a number of shares."""
    return not (market.compounded or market.levels)


def tradable(market: Market) -> pd.DataFrame:
    """True where there is a price at which a trade can fill."""
    quoted = market.prices.notna()
    if market.stale is None:
        return quoted
    return quoted & ~market.stale.reindex(index=quoted.index, columns=quoted.columns, fill_value=False)


def warnings_of(market: Market) -> list[Caution]:
    """A Market that the user built may have plain texts."""
    return [text if isinstance(text, Caution) else Caution(text, "data-caveat") for text in market.warnings]


def calendar_of(market: Market) -> Calendar:
    return Calendar.of(pd.DatetimeIndex(market.prices.index), market.stated_periods)


def summary_of(market: Market) -> str:
    dates, frequency = market.prices.index, frequency_name(market.periods_per_year)
    return (
        f"{count(market.prices.shape[1], 'asset')}, {len(dates):,} {frequency} rows, "
        f"{dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}"
    )
