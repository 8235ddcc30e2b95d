"""The plain content of a finished run: what run.json and the CSV files hold."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd
from pydantic import BaseModel

from backtester.arrays import Floats
from backtester.data.market import Market, calendar_of
from backtester.dates.calendar import Calendar
from backtester.errors import InputError, did_you_mean, listing

FORMAT = 1
INDEX = "index"

# The columns of each long table, after `strategy`.
COLUMNS = {
    "weights": ("date", "asset", "weight"),
    "windows": (
        *(
            "date",
            "status",
            "objective",
            "gap",
            "mean",
            "holdings",
            "min_share",
            "max_share",
            "added",
            "dropped",
        ),
        *("turnover", "cost", "trade_date", "std", "beta", "cvar", "var"),
    ),
    "events": ("date", "kind", "asset", "size", "detail"),
    "orders": ("date", "asset", "shares", "price", "fees"),
}
TEXT_COLUMNS = ("strategy", "asset", "status", "kind", "detail")
DATE_COLUMNS = ("date", "trade_date", "end")


class DataInfo(BaseModel):
    name: str
    sha256: str
    simulated: bool
    index: str
    summary: str
    periods_per_year: int
    credit: str
    caveats: list[str]
    # Of the reported returns. Release 1.0 stored none, and counted each row as 1 / periods_per_year.
    years: float | None = None


class StrategyInfo(BaseModel):
    """`family` is the strategy as listed, before any sweep, and `varied` what the sweep set."""

    label: str
    spec: str
    origin: str
    family: str
    varied: dict[str, str]
    settings: dict[str, Any]
    error: str | None
    warnings: list[str]


class RunInfo(BaseModel):
    format: int = FORMAT
    title: str
    description: str
    settings: dict[str, Any]
    data: DataInfo
    strategies: list[StrategyInfo]
    versions: dict[str, str]
    warnings: list[str]

    def setting(self, label: str, name: str) -> Any:
        own = next((strategy.settings for strategy in self.strategies if strategy.label == label), {})
        return own.get(name, self.settings[name])

    @property
    def general_warnings(self) -> list[str]:
        own = {f"{strategy.label}: {text}" for strategy in self.strategies for text in strategy.warnings}
        return [text for text in self.warnings if text not in own]


@dataclass(frozen=True, eq=False, repr=False)
class Record:
    returns: pd.DataFrame
    weights: pd.DataFrame
    windows: pd.DataFrame
    stats: pd.DataFrame
    events: pd.DataFrame
    orders: pd.DataFrame
    audit: pd.DataFrame
    info: RunInfo
    market: Market
    # The config and the plugins' code that repeat the run, by file name.
    recipe: Mapping[str, str]

    @cached_property
    def calendar(self) -> Calendar:
        """From the first trade to the last return: a period for each row of `returns`."""
        whole = calendar_of(self.market)
        last = int(whole.dates.searchsorted(self.returns.index[-1]))
        own = whole.between(last - len(self.returns), last)
        return own if self.info.data.years else Calendar.counted(own.dates, self.info.data.periods_per_year)

    @cached_property
    def risk_free(self) -> Floats:
        """The risk-free return of each row of `returns`."""
        return self.calendar.per_period(self.info.settings["risk_free"])

    @property
    def labels(self) -> list[str]:
        """The strategies that ran, best Sharpe ratio first."""
        sharpe = self.stats["sharpe"].drop(INDEX)
        return list(sharpe.sort_values(ascending=False, kind="stable").index)

    @property
    def failures(self) -> dict[str, str]:
        return {own.label: own.error for own in self.info.strategies if own.error}

    def label_of(self, strategy: str | None) -> str:
        """The strategy that a user named; the only one needs no name."""
        labels = self.labels
        if strategy in labels or (strategy is None and len(labels) == 1):
            return strategy or labels[0]
        raise InputError(
            f"Name one of this run's strategies: {listing(labels)}.{did_you_mean(strategy or '', labels)}"
        )
