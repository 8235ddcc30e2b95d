"""The walk-forward loop."""

from collections import deque
from collections.abc import Callable, Sequence

from backtester.arrays import Floats
from backtester.engine.journal import write_up
from backtester.engine.ledger import Ledger
from backtester.engine.orders import replayed_returns
from backtester.engine.outcome import Outcome
from backtester.engine.rebalance import UNTRADED, Choice, Manager
from backtester.engine.schedule import Period
from backtester.engine.terms import Terms
from backtester.errors import InputError

Tick = Callable[[float], None]


def walk(manager: Manager, period: Period, tick: Tick = lambda _: None) -> Outcome:
    """`tick` is told the share of the backtest that each decision finishes."""
    settings = manager.settings
    ledger, choices = live_through(
        manager, manager.timetable.decisions(manager.history.dates, period), period.end, tick
    )
    ledger.finish(period.end)
    returns = replayed_returns(ledger) if settings.execution == "orders" else ledger.returns()
    return write_up(ledger, choices, settings, returns)


def live_through(
    manager: Manager, schedule: Sequence[tuple[int, int]], end: int, tick: Tick = lambda _: None
) -> tuple[Ledger, list[Choice]]:
    """Decide at each (window start, row), and make the trades that fall due up to the row `end`."""
    history, settings = manager.history, manager.settings
    ledger = Ledger(history, Terms.of(history, settings), schedule[0][1] + settings.lag)
    choices: list[Choice] = []
    pending: deque[Choice] = deque()

    def trade_until(row: int) -> None:
        while pending and pending[0].row + settings.lag <= row:
            choice = pending.popleft()
            ledger.advance(choice.row + settings.lag)
            ledger.rebalance(choice.target)

    for start, row in schedule:
        trade_until(row)
        ledger.advance(row)
        if ledger.ruin is not None:
            break
        ordered = next((own.weights for own in reversed(pending) if own.status not in UNTRADED), None)
        if ordered is not None and (settings.max_turnover is not None or settings.cost_weight):
            raise InputError(
                "Turnover cannot be limited or weighed while an earlier trade is pending. "
                "Use a --lag no longer than --rebalance."
            )
        choices.append(manager.choose(start, row, ledger.weights(), ordered))
        pending.append(choices[-1])
        tick(1 / len(schedule))
    trade_until(end)
    return ledger, choices


def standing_weights(ledger: Ledger, choices: Sequence[Choice], row: int, lag: int) -> Floats:
    """What the backtest holds at this close, or has ordered and will hold."""
    ledger.advance(row)
    pending = [choice.target for choice in choices if choice.row + lag > row and choice.target is not None]
    return pending[-1] if pending else ledger.weights()
