"""The walk-forward loop."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from backtester.arrays import Floats
from backtester.engine.history import History
from backtester.engine.ledger import Ledger, Trade
from backtester.engine.mandate import Event
from backtester.engine.orders import replayed_returns
from backtester.engine.rebalance import Choice, Manager, fault_events
from backtester.engine.schedule import Period, decisions
from backtester.errors import InputError
from backtester.settings import BacktestSettings

# A suspect move in a holding is worth a warning once it moves the portfolio by this much.
_WINDFALL = 0.02


@dataclass
class Outcome:
    """One backtest in plain values, fit for JSON. Tables have record.COLUMNS, with row numbers for dates."""

    returns: list[float] = field(default_factory=list)
    weights: list[Any] = field(default_factory=list)
    windows: list[Any] = field(default_factory=list)
    events: list[Any] = field(default_factory=list)
    orders: list[Any] = field(default_factory=list)
    error: str | None = None


def walk(manager: Manager, period: Period, tick: Callable[[float], None]) -> Outcome:
    """`tick` is told the share of the backtest that each decision finishes."""
    history, settings = manager.history, manager.settings
    ledger = Ledger(history, settings, period.first_trade)
    schedule = decisions(history.dates, settings, period)
    choices: list[Choice] = []
    trades: list[Trade] = []
    waiting: deque[tuple[int, Choice]] = deque()

    def advance(row: int) -> None:
        while waiting and waiting[0][0] <= row:
            due, choice = waiting.popleft()
            ledger.advance(due)
            trades.append(ledger.trade(None if choice.status == "held" else choice.weights))
        ledger.advance(row)

    for start, row in schedule:
        advance(row)
        if waiting and (settings.max_turnover is not None or settings.cost_weight):
            raise InputError(
                "Turnover cannot be limited or weighed while an earlier trade is pending. "
                "Use a --lag no longer than --rebalance."
            )
        choices.append(manager.choose(start, row, ledger.weights()))
        waiting.append((row + settings.lag, choices[-1]))
        tick(1 / len(schedule))
    advance(period.end)

    returns = ledger.returns(period.first_trade)
    if settings.execution == "orders":
        returns = replayed_returns(history, settings, period, trades, returns)
    outcome, previous = Outcome(returns.tolist()), np.zeros(len(history.assets))
    for (_, row), choice, trade, until in zip(
        schedule, choices, trades, [*(t.row for t in trades[1:]), period.end], strict=True
    ):
        _write_down(outcome, history, row, choice, trade, previous)
        outcome.events += [
            (trade.row, e.kind, e.asset, e.size, e.detail)
            for e in _trade_events(history, settings, choice, trade, until)
        ]
        if settings.execution == "orders":
            columns = (
                history.assets[trade.assets],
                trade.shares.tolist(),
                trade.prices.tolist(),
                trade.fees.tolist(),
            )
            outcome.orders += [(trade.row, *order) for order in zip(*columns, strict=True)]
        previous = choice.weights
    silent = ledger.weights() * (history.silence[period.end] > settings.max_gap)
    note = "Its quotes had stopped, but no rebalance followed, so it is still valued at its last price."
    outcome.events += [
        (period.end, "unsold", history.assets[k], float(silent[k]), note)
        for k in np.flatnonzero(silent).tolist()
    ]
    return outcome


def _write_down(
    outcome: Outcome, history: History, row: int, choice: Choice, trade: Trade, previous: Floats
) -> None:
    held = np.flatnonzero(choice.weights)
    shares, best = choice.weights[held].tolist(), choice.solution
    outcome.weights += [
        (row, asset, share) for asset, share in zip(history.assets[held].tolist(), shares, strict=True)
    ]
    outcome.events += [(row, event.kind, event.asset, event.size, event.detail) for event in choice.events]
    added, dropped = int((previous[held] == 0).sum()), int((choice.weights[previous > 0] == 0).sum())
    proof = (best.objective, best.gap, best.mean) if best else (np.nan,) * 3
    risk = (best.std, best.beta, best.cvar, best.var) if best else (np.nan,) * 4
    composition = len(shares), min(shares, default=np.nan), max(shares, default=np.nan), added, dropped
    outcome.windows.append(
        (row, choice.status, *proof, *composition, trade.turnover, trade.cost, trade.row, *risk)
    )


def _trade_events(
    history: History, settings: BacktestSettings, choice: Choice, trade: Trade, until: int
) -> list[Event]:
    sale = (
        f"Sold at its last price less {settings.delisting_loss:.0%}, after more than {settings.max_gap} "
        "silent rows."
    )
    events = [
        Event("delisted", sale, history.assets[asset], weight) for asset, weight in trade.delisted.items()
    ]
    for asset, weight in trade.unbought.items():
        cause = (
            "its quotes had stopped"
            if history.silence[trade.row, asset] > settings.max_gap
            else "the target is less than one lot"
        )
        events.append(Event("unbought", f"Left in cash: {cause}.", history.assets[asset], weight))

    held = np.flatnonzero(choice.weights)
    prices = history.carried[trade.row : until + 1, held]
    effects = np.zeros(len(choice.weights))
    effects[held] = choice.weights[held] * np.abs(np.diff(prices, axis=0)).max(axis=0) / prices[0]
    return events + fault_events(
        history, "windfall", trade.row, until, np.where(effects >= _WINDFALL, effects, 0.0)
    )
