"""The walk-forward loop."""

from collections.abc import Callable

import numpy as np

from backtester.engine.book import Book
from backtester.engine.journal import write_up
from backtester.engine.ledger import Ledger
from backtester.engine.orders import replayed_returns
from backtester.engine.outcome import Outcome
from backtester.engine.rebalance import Choice, Manager
from backtester.engine.schedule import Period
from backtester.engine.terms import Terms
from backtester.engine.tranches import Sleeves

Tick = Callable[[float], None]

_REUSED_BYTES = 16_000_000


def walk(manager: Manager, period: Period, tick: Tick = lambda _: None) -> Outcome:
    """`tick` is told the share of the backtest that each decision finishes."""
    _keep_freed_memory()
    settings = manager.settings
    live_through = _in_tranches if settings.tranches > 1 else _in_one_book
    ledger, choices = live_through(manager, period, tick)
    ledger.finish(period.end)
    returns = replayed_returns(ledger) if settings.execution == "orders" else ledger.returns()
    return write_up(ledger, choices, settings, returns)


def _keep_freed_memory() -> None:
    """glibc keeps freed blocks for reuse only up to the largest that it has seen freed, so show it one.

    Else a wide window's arrays are fetched from the system anew for each decision, in a fifth of its time.
    """
    np.empty(_REUSED_BYTES, dtype=np.uint8)


def _in_one_book(manager: Manager, period: Period, tick: Tick) -> tuple[Ledger, list[Choice]]:
    schedule = manager.timetable.decisions(manager.history.dates, period)
    book = Book(manager, Terms.of(manager.history, manager.settings), first_decision=schedule[0][1])
    for start, row in schedule:
        if book.decide(start, row) is None:
            break
        tick(1 / len(schedule))
    book.trade_until(period.end)
    return book.ledger, book.choices


def _in_tranches(manager: Manager, period: Period, tick: Tick) -> tuple[Ledger, list[Choice]]:
    """The sleeves decide in the order of time, so that a plugin's globals cannot carry the future."""
    sleeves, lag = Sleeves(manager, period), manager.settings.lag
    account = Ledger(manager.history, Terms.of(manager.history, manager.settings), min(sleeves.due) + lag)
    choices: list[Choice] = []
    for row in sorted({*sleeves.due, *(row + lag for row in sleeves.due)}):
        account.advance(row)
        if account.ruin is not None:
            break
        if row in sleeves.due:
            sleeves.decide(row)
            tick(1 / len(sleeves.due))
        if row - lag in sleeves.due:
            choices.append(sleeves.traded(row - lag))
            account.rebalance(choices[-1].target)
    return account, choices
