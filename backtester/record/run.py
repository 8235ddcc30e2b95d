"""A finished run: its stored tables, and what follows from them."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd

from backtester.arrays import Bools, Floats
from backtester.data import Market
from backtester.dates import Calendar
from backtester.engine import History, Ledger, Script
from backtester.errors import InputError, did_you_mean, listing
from backtester.record.columns import INDEX
from backtester.record.controls import Control, controls_of
from backtester.record.info import RunInfo
from backtester.record.rates import Recipe, stored_rate
from backtester.record.replays import Replays
from backtester.savings import (
    Accounts,
    Projected,
    SavingsPlan,
    accounts_of,
    methods_for,
    project,
    stored_plan,
)
from backtester.settings import Span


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
    records: pd.DataFrame
    rank_correlations: pd.DataFrame
    factors: pd.DataFrame
    info: RunInfo
    market: Market
    # The config, code and tables that repeat the run, by file name.
    recipe: Recipe
    # What the layers above have worked out from it, by name, as several pages ask for the same.
    derived: dict[str, Any] = field(default_factory=dict, init=False)

    @property
    def history(self) -> History:
        return self._replays.history

    @cached_property
    def calendar(self) -> Calendar:
        """From the first trade to the last return: a period for each row of `returns`."""
        period = self._replays.period
        return self._replays.history.calendar.between(period.first_trade, period.end)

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

    @cached_property
    def savings(self) -> SavingsPlan:
        return stored_plan(self.info.settings, self.recipe)

    @property
    def capitals(self) -> dict[str, float]:
        """What each strategy that ran started with."""
        return {label: self.info.setting(label, "capital") for label in self.returns.columns.drop(INDEX)}

    @cached_property
    def accounts(self) -> Accounts:
        capitals = [self.info.setting(label, "capital") for label in self.returns.columns]
        return accounts_of(self.savings, self.returns, self.calendar, capitals)

    @cached_property
    def projections(self) -> list[Projected]:
        """Those that --project asked for: by each method that the run is long enough for."""
        if not self.info.settings.get("project"):
            return []
        years, seed = Span.parse(self.info.settings["project"]).size, self.info.settings["seed"]
        return [
            project(
                self.savings,
                self.returns,
                self.calendar,
                self.capitals,
                years=years,
                method=method,
                seed=seed,
            )
            for method in methods_for(self.calendar, years)
        ]

    @cached_property
    def unfilled(self) -> dict[str, float]:
        """By strategy: the orders that the participation limit held back on an average row, over wealth."""
        waited = self.events[self.events["kind"] == "waited"].groupby("strategy")["size"].sum()
        return {label: float(waited.get(label, 0.0)) / len(self.returns) for label in self.labels}

    def cash_returns(self, label: str) -> Floats:
        """What cash earns in each period of the whole market."""
        return self._replays.terms(label).cash_rate

    def ledger(self, label: str) -> Ledger:
        return self.script(label).replay()

    def script(self, label: str) -> Script:
        return self._replays.script(label)

    @cached_property
    def like_cash(self) -> Bools:
        """By asset: whether it had next to no risk over the run."""
        period = self._replays.period
        return self._replays.history.like_cash(period.first_trade, period.end)

    def control_of(self, label: str) -> Control:
        return self._control_by_label[label]

    def control_script(self, label: str) -> Script | None:
        """None for the index and for cash, which make no trades, and for a control that failed."""
        control = self.control_of(label)
        if control.kind == "equal weight":
            return self._replays.equal_weight(label)[0]
        return self.script(control.label) if control.label in self.returns else None

    @cached_property
    def controls(self) -> pd.DataFrame:
        """The returns of each strategy's control. They are blank if it failed."""
        labels = self.returns.columns.drop(INDEX)
        return pd.DataFrame({label: self._control_returns(label) for label in labels}, self.returns.index)

    def _control_returns(self, label: str) -> Floats:
        control = self.control_of(label)
        if control.kind == "equal weight":
            return self._replays.equal_weight(label)[1]
        if control.kind == "cash":
            return self.risk_free
        column = INDEX if control.kind == "index" else control.label
        return self.returns.reindex(columns=[column]).to_numpy()[:, 0]

    @cached_property
    def _control_by_label(self) -> dict[str, Control]:
        return controls_of(self.info.strategies, self.info.settings.get("control"))

    @cached_property
    def _replays(self) -> Replays:
        return Replays(self.info, self.market, self.windows, self.weights, self.returns.index, self.recipe)
