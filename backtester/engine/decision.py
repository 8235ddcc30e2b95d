"""One decision: build the window, call the strategy, and check what it returns.

Backtests, `optimize` and `target` all decide here.
"""

import sys
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from backtester.arrays import Floats, Ints
from backtester.data import Market, betas, last_known
from backtester.engine.asset_names import DataNames, Outsiders, refuse_unknown_bounds, unknown_asset_events
from backtester.engine.events import Event
from backtester.engine.history import History
from backtester.engine.index import index_returns
from backtester.engine.liquidity import liquidity_of
from backtester.engine.mandate import Mandate
from backtester.engine.own_weights import adopt
from backtester.engine.weights import HOLD, BadWeights, as_weights, within_budget
from backtester.engine.window import Window
from backtester.engine.window_data import WindowData
from backtester.errors import InfeasibleError, InputError, StrategyError
from backtester.plugins import Callees, Plugin, Strategy, explain_exception, return_line, tracking_calls
from backtester.settings import Exposing, Universe
from backtester.solver import Exposures, Solution


class NoTrade(InputError):
    """The strategy returned HOLD."""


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

    def decide(self, data: WindowData, mandate: Mandate, state: dict[str, Any]) -> Solution:
        """Raises NoTrade, InfeasibleError if no portfolio meets the limits, or StrategyError for a fault."""
        names = data.all_names or DataNames(mandate.assets)
        data = replace(data, all_names=None)
        outsiders: Outsiders = {}
        window = Window(data, mandate, state, outsiders)
        limits = mandate.limits
        try:
            returned = self.strategy(window, **self.parameters)
        except InfeasibleError:
            self._check_names(window, outsiders, names)
            raise
        except (Exception, SystemExit) as error:
            raise StrategyError(
                f"{self._who(window)}: {explain_exception(error, self._all_files)}"
            ) from error
        self._check_names(window, outsiders, names)
        mandate.note(*unknown_asset_events(outsiders, names))
        if returned is HOLD:
            raise NoTrade(f"{self.label} returned HOLD, which gives no portfolio. Use it in a backtest.")
        try:
            weights = as_weights(returned, mandate.assets)
            for solved in reversed(mandate.solved):
                if np.array_equal(solved.weights, weights):
                    return solved.solution
            weights = within_budget(weights, mandate.assets, limits.max_short, limits.budget)
        except BadWeights as problem:
            raise StrategyError(
                f"{self._who(window)} returned {problem} ({return_line(self.strategy)})"
            ) from None
        # `window.expected` is cached once it has been read.
        if data.expected is not None and not (
            mandate.solved or limits.min_return or "expected" in vars(window)
        ):
            mandate.note(
                Event("unused_forecast", "The strategy optimises nothing, and does not read --expected.")
            )
        return adopt(mandate, weights, data)

    def _check_names(self, window: Window, outsiders: Outsiders, names: DataNames) -> None:
        try:
            refuse_unknown_bounds(outsiders, names)
        except InputError as error:
            raise StrategyError(f"{self._who(window)}: {error}") from None

    def _who(self, window: Window) -> str:
        return self.label if pd.isna(window.date) else f"{self.label} on {window.date:%Y-%m-%d}"


@contextmanager
def calling(
    label: str, plugin: Plugin, parameters: Mapping[str, Any], pinned: Mapping[str, Plugin] | None = None
) -> Iterator[Caller]:
    """The plugin freshly loaded. What it prints goes to stderr, as stdout is for results."""
    with redirect_stdout(sys.stderr), tracking_calls(pinned or {}) as callees, plugin.loaded() as strategy:
        yield Caller(label, strategy, parameters, plugin.file_names, callees)


def window_data_at(
    history: History,
    start: int,
    row: int,
    assets: Ints,
    settings: Universe | None = None,
    *,
    risk_free: float = 0.0,
    seed: int = 0,
) -> WindowData:
    prices = history.closes[start : row + 1].take(assets, axis=1)  # all of them are listed by `start`
    names = history.names(assets)
    dates = history.dates.take(np.arange(start, row + 1))  # a copy, where a slice would be a view
    market = history.market
    changes = prices[1:] / prices[:-1]
    changes -= 1  # in place, as a wide window is megabytes
    returns = pd.DataFrame(changes, dates[1:], names, copy=False)
    if market.share_prices is not None:  # or their level would tell of dividends still to come
        prices *= history.share_factors(row)[assets]
    index = index_returns(history, settings or Universe())[start + 1 : row + 1].copy()
    traded_value = None
    if market.volume is not None:
        traded = liquidity_of(history).traded[start + 1 : row + 1, assets]
        traded_value = partial(pd.DataFrame, traded, dates[1:], names, copy=False)
    return WindowData(
        returns=returns,
        traded_value=traded_value,
        prices=partial(pd.DataFrame, prices, dates, names, copy=False),
        index=index,
        extra={name: _until(table, dates[-1]) for name, table in market.extra.items()},
        periods_per_year=history.calendar.pace_at(row),
        risk_free=risk_free,
        seed=seed,
        expected=None if market.expected is None else last_known(market.expected, dates[-1]),
        index_weights=_index_weights(market, dates[-1]),
        exposures=_exposures(market, settings, returns, index, dates[-1]),
        all_names=DataNames.of(market),
    )


def _index_weights(market: Market, date: pd.Timestamp) -> "pd.Series[float] | None":
    """Of the members alone, as the other names could tell who will join."""
    if market.index_weights is None:
        return None
    weights = last_known(market.index_weights, date)
    return weights[weights != 0]


def _exposures(
    market: Market, settings: Universe | None, returns: pd.DataFrame, index: Floats, date: pd.Timestamp
) -> Exposures:
    """Planning has made sure that a name without a table is beta."""
    if not isinstance(settings, Exposing):
        return {}
    exposures = {}
    for name, (lower, upper) in settings.exposures.items():
        table = market.extra.get(name)
        loadings = betas(returns, index) if table is None else last_known(table, date)
        exposures[name] = (loadings, lower, upper)
    return exposures


def _until(table: pd.DataFrame, date: pd.Timestamp) -> pd.DataFrame:
    """A column that has no value yet is left out, as its name alone would tell of the future."""
    known = table.loc[:date].dropna(axis=1, how="all").copy()
    return known.set_axis(known.index.copy(deep=True))
