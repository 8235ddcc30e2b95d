"""The walk-forward loop."""

from collections.abc import Callable, Sequence

from backtester.arrays import Floats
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


def walk(manager: Manager, period: Period, tick: Tick = lambda _: None) -> Outcome:
    """`tick` is told the share of the backtest that each decision finishes."""
    settings = manager.settings
    if settings.tranches > 1:
        ledger, choices = _in_tranches(manager, period, tick)
    else:
        schedule = manager.timetable.decisions(manager.history.dates, period)
        ledger, choices = live_through(manager, schedule, period.end, tick)
    ledger.finish(period.end)
    returns = replayed_returns(ledger) if settings.execution == "orders" else ledger.returns()
    return write_up(ledger, choices, settings, returns)


def live_through(
    manager: Manager, schedule: Sequence[tuple[int, int]], end: int, tick: Tick = lambda _: None
) -> tuple[Ledger, list[Choice]]:
    """Decide at each (window start, row), and make the trades that fall due up to the row `end`."""
    book = Book(manager, Terms.of(manager.history, manager.settings), first_decision=schedule[0][1])
    for start, row in schedule:
        if book.decide(start, row) is None:
            break
        tick(1 / len(schedule))
    book.trade_until(end)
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


def standing_weights(ledger: Ledger, choices: Sequence[Choice], row: int, lag: int) -> Floats:
    """What the backtest holds at this close, or has ordered and will hold."""
    ledger.advance(row)
    pending = [choice.target for choice in choices if choice.row + lag > row and choice.target is not None]
    return pending[-1] if pending else ledger.weights()
