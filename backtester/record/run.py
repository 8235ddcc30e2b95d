"""A finished run: its stored tables, and what follows from them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from backtester.arrays import Floats
from backtester.data.market import Market
from backtester.dates.calendar import Calendar
from backtester.engine.history import History
from backtester.engine.ledger import Ledger, replay
from backtester.engine.terms import Terms
from backtester.errors import InputError, did_you_mean, listing
from backtester.record.columns import INDEX
from backtester.record.info import RunInfo
from backtester.settings import BacktestSettings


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
        last = int(self._history.dates.searchsorted(self.returns.index[-1]))
        return self._history.calendar.between(last - len(self.returns), last)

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

    def settings_of(self, label: str) -> BacktestSettings:
        return BacktestSettings.checked(
            {name: self.info.setting(label, name) for name in BacktestSettings.model_fields}
        )

    def cash_returns(self, label: str) -> Floats:
        """What cash earns in each period of the whole market."""
        return self._terms(label).cash_rate

    def _terms(self, label: str) -> Terms:
        terms = Terms.of(self._history, self.settings_of(label))
        return replace(terms, stale_fills=self._is_of_first_release)

    def ledger(self, label: str) -> Ledger:
        """The strategy's trades again, from its stored weights."""
        history = self._history
        windows, weights = (table[table["strategy"] == label] for table in (self.windows, self.weights))
        wide = weights.pivot(index="date", columns="asset", values="weight")
        targets = wide.reindex(index=pd.Index(windows["date"]), columns=history.assets).fillna(0.0).to_numpy()
        rows = history.dates.searchsorted(windows["trade_date"]).tolist()
        wanted = [
            (row, None if status == "held" else target)
            for row, status, target in zip(rows, windows["status"], targets, strict=True)
        ]
        return replay(history, self._terms(label), wanted, rows[0] + len(self.returns))

    @property
    def _is_of_first_release(self) -> bool:
        return self.info.data.years is None

    @cached_property
    def _history(self) -> History:
        history = History(self.market)
        if self._is_of_first_release:
            history.calendar = Calendar.counted(history.dates, self.info.data.periods_per_year)
        return history
