"""Keeping a market's volume and share prices on the rows of its prices, and putting dated amounts there."""

from dataclasses import replace

import numpy as np
import pandas as pd

from backtester.data.market import Market
from backtester.dates import LONGEST_WEEKEND, alignment, usual_frequency
from backtester.settings import Selection
from backtester.warning import warn

_DAY = np.timedelta64(1, "D")


def trimmed(market: Market) -> Market:
    """For a market that has lost rows or columns."""

    def like_prices(table: pd.DataFrame | None) -> pd.DataFrame | None:
        return None if table is None else table.reindex_like(market.prices)

    return replace(
        market,
        volume=like_prices(market.volume),
        money_traded=like_prices(market.money_traded),
        share_prices=like_prices(market.share_prices),
    )


def following(market: Market, before: Market) -> Market:
    """For a market whose rows were merged or dated later. `before` is the same one on its old rows."""
    rows = pd.DatetimeIndex(market.prices.index)
    if rows.equals(before.prices.index):
        return market
    if before.share_prices is not None:
        last_known = before.share_prices.ffill().reindex(rows, method="ffill")
        market = replace(market, share_prices=last_known.where(market.prices.notna()))
    traded_value = before.traded_value
    if before.volume is None or traded_value is None:
        return market
    return replace(market, volume=summed(before.volume, rows), money_traded=summed(traded_value, rows))


def summed(amounts: pd.DataFrame, rows: pd.DatetimeIndex) -> pd.DataFrame:
    """Each row gets those dated after the row before it and up to its own date; NaN if there are none."""
    if amounts.index.equals(rows):
        return amounts.set_axis(rows)
    places = rows.searchsorted(amounts.index)
    return amounts.groupby(places).sum(min_count=1).reindex(range(len(rows))).set_axis(rows)


def dated_like(amounts: pd.DataFrame, rows: pd.DatetimeIndex) -> pd.DataFrame:
    """On weekly or slower rows, a date that only names a period's end becomes that of the period's row."""
    pace = usual_frequency(rows)
    if pace not in alignment.PERIOD_CODES:
        return amounts
    dates = pd.DatetimeIndex(amounts.index)
    before = rows[np.maximum(rows.searchsorted(dates, side="right") - 1, 0)]
    days, row_days = (own.to_numpy().astype("datetime64[D]") for own in (dates, before))
    just_after = (days > row_days) & (days - row_days <= LONGEST_WEEKEND * _DAY)
    same_period = alignment.period_numbers(dates, pace) == alignment.period_numbers(before, pace)
    only_a_weekend = np.busday_count(row_days + _DAY, days + _DAY) == 0
    names_its_end = only_a_weekend | (dates.is_month_end & (pace <= 12))
    return amounts.set_axis(dates.where(~(just_after & same_period & names_its_end), before))


def doubt_start_dates(market: Market, dates: pd.DatetimeIndex, settings: Selection, flag: str) -> None:
    """A month's close that is dated on its first day would meet the dividends and rates of a month before."""
    rows = market.prices.index
    if settings.bar_dates or dates[(dates > rows[0]) & (dates < rows[-1])].isin(rows).all():
        return
    # pandas ends its weeks on Sundays, so those are seldom starts.
    for kind in alignment.start_dated(market.prices).keys() - {"Sundays"}:
        warn(
            "bar-dates",
            f"The prices are dated on {kind}, unlike {flag}. If each is the close of the period that starts "
            "then, the two are a period apart: pass --bar-dates start. If not, pass --bar-dates end.",
        )
