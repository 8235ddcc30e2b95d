"""The decision on the data's last row, for `backtest target`."""

from datetime import date
from typing import NamedTuple

import numpy as np

from backtester.arrays import Floats
from backtester.engine.book import Book
from backtester.engine.events import Event
from backtester.engine.rebalance import Choice, Manager
from backtester.engine.schedule import Period, close_before
from backtester.engine.terms import Terms
from backtester.engine.tranches import Sleeves


class Latest(NamedTuple):
    """`standing` is what the backtest holds or has ordered, if it had to be run."""

    choice: Choice
    standing: Floats | None


def decide_latest(
    manager: Manager, held: Floats, test_start: date | None, *, wealth: float, has_state: bool
) -> Latest:
    """A strategy that may have state first lives through the earlier rebalances.

    So do tranches, as the weights that are `held` do not tell which sleeve has what.
    """
    history, timetable, lag = manager.history, manager.timetable, manager.settings.lag
    row = len(history.dates) - 1
    first_trade = max(history.first_members, timetable.first_decision(history.dates)) + lag
    if test_start:
        first_trade = close_before(test_start, history.dates, first_trade)
    start = timetable.starts(history.dates, [row])[0]

    if manager.settings.tranches > 1:
        manager.wealth = wealth
        choice = Sleeves(manager, Period(first_trade, end=row + lag + 1)).latest(start, row)
        return Latest(_for_the_account(choice, held, manager), standing=choice.weights)

    standing = None
    # Up to this end come all the decisions before the last row, even those whose trades are still pending.
    earlier = timetable.decisions(history.dates, Period(first_trade, end=row + lag))
    if has_state and earlier:
        book = Book(manager, Terms.of(history, manager.settings), first_decision=earlier[0][1])
        for window in earlier:
            book.decide(*window)
        standing = book.standing_weights(row)
    manager.wealth = wealth
    return Latest(manager.choose(start, row, held), standing)


def _for_the_account(choice: Choice, held: Floats, manager: Manager) -> Choice:
    """The sleeves judged their band and turnover limit by their own books."""
    if choice.status == "hold" and manager.band and manager.band.is_breached(held, choice.weights):
        choice = choice._replace(status="given")
    limit, turnover = manager.settings.max_turnover, float(np.abs(choice.weights - held).sum())
    if choice.target is not None and limit is not None and turnover > limit + 1e-6:
        detail = f"max_turnover {limit:g} holds each sleeve, but the account trades {turnover:.4g}."
        choice = choice._replace(events=[*choice.events, Event("limit_eased", detail)])
    return choice
