"""What a backtest returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from backtester.data.market import Market
from backtester.engine.history import History
from backtester.engine.orders import portfolio, retrade
from backtester.engine.schedule import Period
from backtester.errors import InputError, did_you_mean, listing
from backtester.record import Record
from backtester.report import terminal
from backtester.settings import BacktestSettings, Output
from backtester.study.saving import save_run


@dataclass(frozen=True, eq=False, repr=False)
class Result(Record):
    """A finished run. Each table is the content of the CSV file of the same name.

    `returns` is indexed by date and `stats` by strategy; `weights`, `windows`, `events` and `orders` are
    long tables with a `strategy` column.
    """

    _market: Market
    _recipe: Mapping[str, str]

    @property
    def warnings(self) -> list[str]:
        return list(self._info.warnings)

    @property
    def failures(self) -> dict[str, str]:
        """The error of each strategy that has no results."""
        return {own.label: own.error for own in self._info.strategies if own.error}

    @property
    def simulated(self) -> bool:
        return self._info.data.simulated

    def save(self, folder: str | Path, *, report: bool = True) -> Path:
        """Write the run's folder, which `load_run` reads back."""
        return save_run(self, self._market, self._recipe, Path(folder).expanduser(), Output(report=report))

    def plot_wealth(self) -> Any:
        """A plotly figure, as the other plot methods give."""
        from backtester.report import charts

        return charts.titled(charts.wealth(self), "Wealth", self._info.data)

    def plot_drawdown(self) -> Any:
        from backtester.report import charts

        return charts.titled(charts.drawdown(self), "Drawdown", self._info.data)

    def plot_weights(self, strategy: str | None = None) -> Any:
        from backtester.report import charts

        label = self._one(strategy)
        return charts.titled(charts.weights(self, label), f"Weights of {label}", self._info.data)

    def to_vectorbt(self, strategy: str | None = None) -> Any:
        """The vectorbt Portfolio that holds this strategy's orders. Its returns are `returns`."""
        label, history = self._one(strategy), History(self._market)
        settings = BacktestSettings.checked(
            {name: self._info.setting(label, name) for name in BacktestSettings.model_fields}
        )
        windows, weights = (table[table["strategy"] == label] for table in (self.windows, self.weights))
        wide = weights.pivot(index="date", columns="asset", values="weight")
        targets = wide.reindex(index=pd.Index(windows["date"]), columns=history.assets).fillna(0.0).to_numpy()
        rows = history.dates.searchsorted(windows["trade_date"]).tolist()
        wanted = [
            (row, None if status == "held" else target)
            for row, status, target in zip(rows, windows["status"], targets, strict=True)
        ]
        return portfolio(
            history,
            settings,
            Period(rows[0], rows[0] + len(self.returns)),
            retrade(history, settings, wanted),
        )

    def __repr__(self) -> str:
        return terminal.as_text(self)

    def _repr_html_(self) -> str:
        from backtester.report.page import notebook_summary

        return notebook_summary(self)

    def _one(self, strategy: str | None) -> str:
        labels = self._labels
        if strategy in labels or (strategy is None and len(labels) == 1):
            return strategy or labels[0]
        raise InputError(
            f"Name one of this run's strategies: {listing(labels)}.{did_you_mean(strategy or '', labels)}"
        )
