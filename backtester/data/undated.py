"""Rows without dates: scenarios for one portfolio, or a history on made-up dates."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from backtester.data.excess import doubt_rates_as_assets
from backtester.data.market import Market
from backtester.data.reading.choice import Choice
from backtester.data.reading.panels.values import growth_of_100
from backtester.data.reading.spelling import words
from backtester.errors import InputError
from backtester.settings import DataSettings, flag
from backtester.warning import Caution, warn

_STEPS = {252: "B", 52: "W-FRI", 12: "ME", 4: "QE", 1: "YE"}
_FIRST_YEAR, _MOST_YEARS = 1900, 8000
_NEED_DATES = (
    *("start", "end", "resample", "membership", "extra", "expected", "index_weights"),
    *("volume", "dividends", "fx", "currency"),
)


@dataclass(frozen=True)
class ScenarioFile:
    """Returns without dates. `index` and `rate_returns` have the index's and the rates' in the same rows."""

    returns: pd.DataFrame
    probabilities: "pd.Series[float] | None"
    name: str
    warnings: tuple[Caution, ...] = ()
    index: "pd.Series[float] | None" = None
    how_read: str = ""
    rate_returns: Mapping[str, "pd.Series[float]"] = field(default_factory=dict)


def with_own_index(read: Market, offered: list[str]) -> Market:
    """The research sets put a column named Index before the stocks S1, S2 and so on.

    `offered` are the file's columns, before any were left out.
    """
    first, *stocks = offered or read.prices.columns
    if first not in read.prices.columns:
        return read
    if words.key(first) != "index" or not stocks or stocks != [f"S{k + 1}" for k in range(len(stocks))]:
        return read
    how_read = f"{read.how_read} The column '{first}' is the index."
    return replace(read, prices=read.prices.drop(columns=first), index=read.prices[first], how_read=how_read)


def as_scenarios(
    read: Market, settings: DataSettings, aside: Collection[str], rates: list[str]
) -> ScenarioFile:
    """`read` holds returns if they were given, and else prices. The columns set `aside` are no assets."""
    returns, index, probabilities = read.prices, _index_rows(read, settings), None
    if not settings.returns:
        warn(
            "no-dates",
            f"{read.name} has no dates, so its rows were read as prices, oldest first. "
            "For scenarios, add --returns.",
        )
        returns, index = returns.pct_change().iloc[1:], None if index is None else index.pct_change().iloc[1:]
    # Returns are never all positive with a sum of exactly 1 (or 1%, if they were read as per cent).
    likely = (returns >= 0).all() & (
        np.isclose(returns.sum(), 1) | np.isclose(returns.sum(), 0.01) & bool(settings.percent)
    )
    named = [name for name in returns.columns if words.key(name) in words.PROBABILITIES]
    if not named and likely.any() and returns.shape[1] > 1:
        named = list(returns.columns[likely])
        warn("reading", f"The column '{named[0]}' sums to 1, and was taken for the scenarios' probabilities.")
    if named:
        returns, probabilities = returns.drop(columns=named[0]), returns[named[0]]
        if settings.percent and probabilities.sum() < 0.5:  # they were fractions beside returns in per cent
            probabilities = probabilities * 100
    assets = returns.drop(columns=list(aside), errors="ignore")
    if settings.returns:
        doubt_rates_as_assets(assets, Choice(settings.assets).named(assets.columns))
    return ScenarioFile(
        returns=assets,
        probabilities=probabilities,
        name=read.name,
        index=index,
        how_read=read.how_read,
        rate_returns={name: returns[name] for name in rates if name in returns.columns},
    )


def on_made_up_dates(read: Market, settings: DataSettings) -> Market:
    periods, prices, index = settings.periods_per_year, read.prices, _index_rows(read, settings)
    if periods is None:
        remedy = "Name it with --date-column" if isinstance(settings.data, str) else "Give it a DatetimeIndex"
        raise InputError(
            f"{read.name} has no column of dates that can be read. {remedy}. If its rows are only "
            "numbered, oldest first, say how many make a year, as in --periods-per-year 52."
        )
    if len(prices) > _MOST_YEARS * min(periods, 365):
        raise InputError(f"{read.name} would span over {_MOST_YEARS:,} years. Check --periods-per-year.")
    if settings.returns:
        prices, index = (
            growth_of_100(prices),
            None if index is None else growth_of_100(index.to_frame()).iloc[:, 0],
        )
    step = _STEPS.get(periods, f"{max(1, round(365.25 / periods))}D")
    dates = pd.date_range(str(_FIRST_YEAR), periods=len(prices), freq=step, name="date", unit="us")
    caveat = f"The rows have no dates. Those shown are made up, {periods} a year from {_FIRST_YEAR}."
    return replace(
        read,
        prices=prices.set_axis(dates),
        index=None if index is None else index.set_axis(dates),
        caveats=(*read.caveats, caveat),
    )


def _index_rows(read: Market, settings: DataSettings) -> "pd.Series[float] | None":
    """Also refuses what needs dates."""
    for name in _NEED_DATES:
        value = getattr(settings, name)
        if value is not None and (name != "extra" or value):
            raise InputError(f"{flag(name)} needs dates, and {read.name} has none. Leave it out.")
    if read.index is not None and len(read.index) != len(read.prices):
        raise InputError(
            f"--index has {len(read.index):,} rows and {read.name} has {len(read.prices):,}. "
            "Without dates, they must have the same rows."
        )
    return read.index
