"""One decision: build the window, call the strategy, and check what it returns.

Backtests, `optimize` and `target` all decide here.
"""

import sys
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from backtester.arrays import Ints
from backtester.engine.history import History
from backtester.engine.index import index_returns
from backtester.engine.mandate import Mandate
from backtester.engine.past import Past
from backtester.engine.weights import BadWeights, checked_weights
from backtester.engine.window import Window
from backtester.errors import InfeasibleError, StrategyError
from backtester.plugins.blame import explain_exception, return_line
from backtester.plugins.registry import Callees, Plugin, tracking_calls
from backtester.plugins.strategy import Strategy
from backtester.settings import Universe
from backtester.solver.scenarios import Scenarios
from backtester.solver.solution import Solution, describe


@dataclass(frozen=True)
class Caller:
    """A loaded strategy with its parameters. `files` hold its own code."""

    label: str
    strategy: Strategy
    parameters: Mapping[str, Any]
    files: Collection[str]
    callees: Callees

    @property
    def _all_files(self) -> set[str]:
        called = (plugin.file_names for plugin, _ in self.callees.found.values() if not plugin.is_built_in)
        return set(self.files).union(*called)

    def decide(self, past: Past, mandate: Mandate, state: dict[str, Any]) -> Solution:
        """Raises InfeasibleError if no portfolio meets the limits, and StrategyError for any other fault."""
        window = Window(past, mandate, state)
        who = self.label if pd.isna(window.date) else f"{self.label} on {window.date:%Y-%m-%d}"
        try:
            returned = self.strategy(window, **self.parameters)
        except InfeasibleError:
            raise
        except (Exception, SystemExit) as error:
            raise StrategyError(f"{who}: {explain_exception(error, self._all_files)}") from error
        try:
            weights = checked_weights(returned, mandate.assets)
        except BadWeights as problem:
            raise StrategyError(f"{who} returned {problem} ({return_line(self.strategy)})") from None

        for solved in reversed(mandate.solved):
            if np.array_equal(solved.weights, weights):
                return solved.solution
        scenarios = Scenarios.checked(past.returns.to_numpy(), past.probabilities, mandate.assets)
        admitted = mandate.admit(weights, scenarios.mean)
        status = "given" if admitted is weights else "adjusted"
        return describe(
            admitted, mandate.assets, scenarios.returns @ admitted, scenarios.probabilities, status
        )


@contextmanager
def calling(
    label: str, plugin: Plugin, parameters: Mapping[str, Any], pinned: Mapping[str, Plugin] | None = None
) -> Iterator[Caller]:
    """The plugin freshly loaded. What it prints goes to stderr, as stdout is for results."""
    with redirect_stdout(sys.stderr), tracking_calls(pinned or {}) as callees, plugin.loaded() as strategy:
        yield Caller(label, strategy, parameters, plugin.file_names, callees)


def past_at(history: History, start: int, row: int, assets: Ints, settings: Universe | None = None) -> Past:
    prices = np.take(history.carried[start : row + 1], assets, axis=1)
    dates, names = history.dates[start : row + 1].copy(deep=True), history.assets[assets]
    return Past(
        pd.DataFrame(prices[1:] / prices[:-1] - 1, dates[1:], names, copy=False),
        pd.DataFrame(prices, dates, names, copy=False),
        index_returns(history, settings or Universe())[start + 1 : row + 1].copy(),
        {name: _until(table, dates[-1]) for name, table in history.market.extra.items()},
        periods_per_year=history.calendar.periods_per_year,
    )


def _until(table: pd.DataFrame, date: pd.Timestamp) -> pd.DataFrame:
    """A column that has no value yet is left out, as its name alone would tell of the future."""
    known = table.loc[:date].dropna(axis=1, how="all").copy()
    return known.set_axis(known.index.copy(deep=True))
