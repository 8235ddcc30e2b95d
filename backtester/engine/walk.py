"""The walk-forward loop."""

from collections import deque
from collections.abc import Callable

from backtester.engine.ledger import Ledger, Trade
from backtester.engine.orders import replayed_returns
from backtester.engine.outcome import Journal, Outcome
from backtester.engine.rebalance import Choice, Manager
from backtester.engine.schedule import Period, decisions
from backtester.errors import InputError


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
    journal, ends = Journal(history, settings, returns), [*(trade.row for trade in trades[1:]), period.end]
    for choice, trade, until in zip(choices, trades, ends, strict=True):
        journal.rebalance(choice, trade, until)
    journal.close(period.end, ledger.weights())
    return journal.outcome
