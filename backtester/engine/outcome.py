"""The written record of one backtest."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from backtester.arrays import Floats
from backtester.engine.history import History
from backtester.engine.ledger import Trade
from backtester.engine.mandate import Event
from backtester.engine.rebalance import Choice, fault_events
from backtester.settings import BacktestSettings

# A suspect move in a holding is worth a warning once it moves the portfolio by this much.
_WINDFALL = 0.02


@dataclass
class Outcome:
    """In plain values, fit for JSON. The tables have record.COLUMNS, with row numbers for dates."""

    returns: list[float] = field(default_factory=list)
    weights: list[Any] = field(default_factory=list)
    windows: list[Any] = field(default_factory=list)
    events: list[Any] = field(default_factory=list)
    orders: list[Any] = field(default_factory=list)
    error: str | None = None


class Journal:
    """Writes the rebalances into an Outcome, in their order."""

    def __init__(self, history: History, settings: BacktestSettings, returns: Floats) -> None:
        self._history, self._settings = history, settings
        self._previous: Floats = np.zeros(len(history.assets))
        self.outcome = Outcome(returns.tolist())

    def rebalance(self, choice: Choice, trade: Trade, until: int) -> None:
        """`until` is the holding period's last row."""
        row, best, held = trade.row - self._settings.lag, choice.solution, np.flatnonzero(choice.weights)
        names, shares = self._history.assets[held].tolist(), choice.weights[held].tolist()
        self.outcome.weights += [(row, *position) for position in zip(names, shares, strict=True)]

        proof = (best.objective, best.gap, best.mean) if best else (np.nan,) * 3
        composition = len(shares), min(shares, default=np.nan), max(shares, default=np.nan)
        changes = int((self._previous[held] == 0).sum()), int((choice.weights[self._previous > 0] == 0).sum())
        risk = (best.std, best.beta, best.cvar, best.var) if best else (np.nan,) * 4
        trading = trade.turnover, trade.cost, trade.row
        self.outcome.windows.append((row, choice.status, *proof, *composition, *changes, *trading, *risk))
        self._previous = choice.weights

        self._note(row, choice.events)
        self._note(trade.row, self._trade_events(trade) + self._windfalls(choice.weights, trade.row, until))
        if self._settings.execution == "orders":
            figures = np.column_stack([trade.shares, trade.prices, trade.fees]).tolist()
            assets = self._history.assets[trade.assets]
            self.outcome.orders += [
                (trade.row, name, *own) for name, own in zip(assets, figures, strict=True)
            ]

    def close(self, row: int, weights: Floats) -> None:
        note = "Its quotes had stopped, but no rebalance followed, so it is still valued at its last price."
        silent = np.flatnonzero(
            (weights > 0) & (self._history.silence[row] > self._settings.max_gap)
        ).tolist()
        self._note(row, [Event("unsold", note, self._history.assets[k], float(weights[k])) for k in silent])

    def _note(self, row: int, events: list[Event]) -> None:
        self.outcome.events += [(row, event.kind, event.asset, event.size, event.detail) for event in events]

    def _trade_events(self, trade: Trade) -> list[Event]:
        assets, gap, loss = self._history.assets, self._settings.max_gap, self._settings.delisting_loss
        sale = f"Sold at its last price less {loss:.0%}, after more than {gap} silent rows."
        events = [Event("delisted", sale, assets[asset], weight) for asset, weight in trade.delisted.items()]
        for asset, weight in trade.unbought.items():
            stopped = self._history.silence[trade.row, asset] > gap
            cause = "its quotes had stopped" if stopped else "the target is less than one lot"
            events.append(Event("unbought", f"Left in cash: {cause}.", assets[asset], weight))
        return events

    def _windfalls(self, weights: Floats, start: int, end: int) -> list[Event]:
        held, effects = np.flatnonzero(weights), np.zeros(len(weights))
        prices = self._history.carried[start : end + 1, held]
        effects[held] = weights[held] * np.abs(np.diff(prices, axis=0)).max(axis=0) / prices[0]
        return fault_events(self._history, "windfall", start, end, effects * (effects >= _WINDFALL))
