"""A finished run: its stored tables, and what follows from them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from backtester.arrays import Floats
from backtester.data import Market
from backtester.dates import Calendar
from backtester.engine import Ledger, paths_of
from backtester.errors import InputError, did_you_mean, listing
from backtester.record.columns import INDEX
from backtester.record.info import RunInfo
from backtester.record.rates import Recipe, stored_rate
from backtester.record.replays import Replays


@dataclass(frozen=True, eq=False, repr=False)
class Record:
    returns: pd.DataFrame
    weights: pd.DataFrame
    windows: pd.DataFrame
    stats: pd.DataFrame
    events: pd.DataFrame
    orders: pd.DataFrame
    audit: pd.DataFrame
    offsets: pd.DataFrame
    subsets: pd.DataFrame
    info: RunInfo
    market: Market
    # The config, code and tables that repeat the run, by file name.
    recipe: Recipe

    @cached_property
    def calendar(self) -> Calendar:
        """From the first trade to the last return: a period for each row of `returns`."""
        end = self._replays.end
        return self._replays.history.calendar.between(end - len(self.returns), end)

    @cached_property
    def risk_free(self) -> Floats:
        """The risk-free return of each row of `returns`."""
        return self.calendar.per_period(stored_rate(self.info.settings["risk_free"], self.recipe))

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

    @property
    def groups(self) -> dict[str, str]:
        """Each asset's group, from the first strategy that has any."""
        given = (self.info.setting(label, "groups") for label in self.labels)
        return next((groups for groups in given if isinstance(groups, dict)), {})

    def cash_returns(self, label: str) -> Floats:
        """What cash earns in each period of the whole market."""
        return self._replays.terms(label).cash_rate

    def ledger(self, label: str) -> Ledger:
        return self._replays.ledger(label)

    def paths(self, label: str) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
        """One strategy's positions, its contributions, and those of its long and short sides, by date."""
        paths, dates = paths_of(self.ledger(label)), self.calendar.dates.rename("date")
        assets = self.market.prices.columns
        names = assets[paths.assets].tolist()
        others = [f"({name})" if name in assets else name for name in ("cash", "costs")]
        return (
            pd.DataFrame(paths.positions, dates, names),
            pd.DataFrame(
                np.column_stack([paths.gains, paths.interest, paths.costs]), dates[1:], names + others
            ),
            pd.DataFrame(paths.sides()[:, 2:4], dates[1:], ["long", "short"]),
        )

    @cached_property
    def controls(self) -> pd.DataFrame:
        """The returns of each strategy's control."""
        labels = self.returns.columns.drop(INDEX)
        return pd.DataFrame({label: self._replays.control(label) for label in labels}, self.returns.index)

    @cached_property
    def _replays(self) -> Replays:
        return Replays(
            self.info, self.market, self.windows, self.weights, self.returns.index[-1], self.recipe
        )
