"""One strategy in several sleeves, which rebalance in turn.

Each sleeve keeps a book of its own, which tells what it holds and what it is worth. Whenever one trades, the
account trades to the sum of them all. So the account is one ordinary ledger, with one table of weights.
"""

from dataclasses import replace

import numpy as np

from backtester.arrays import Floats
from backtester.engine.book import Book
from backtester.engine.rebalance import UNTRADED, Choice, Manager
from backtester.engine.schedule import Period
from backtester.engine.terms import Terms


class Sleeves:
    """`due` has, by the row of each decision, its window's start and the sleeves that decide."""

    def __init__(self, manager: Manager, period: Period) -> None:
        self._manager = manager
        history, settings = manager.history, manager.settings
        schedules = manager.timetable.sleeve_decisions(history.dates, period)
        # Lots, fixed fees and volume belong to the account's orders, and the yearly fee moves no weight.
        terms = Terms.of(history, settings).at_no_size()
        terms = replace(terms, budget=settings.budget, lot=0.0, fixed_fee=0.0, fee=np.zeros_like(terms.fee))
        first = period.first_trade - settings.lag + manager.timetable.offset
        self._books = [Book(manager.afresh(), terms, first) for _ in schedules]
        self.due: dict[int, tuple[int, list[Book]]] = {}
        for book, schedule in zip(self._books, schedules, strict=True):
            for start, row in schedule:
                self.due.setdefault(row, (start, []))[1].append(book)
        self._decided: dict[int, list[Choice]] = {}

    def decide(self, row: int) -> None:
        start, books = self.due[row]
        choices = (book.decide(start, row) for book in books)
        self._decided[row] = [choice for choice in choices if choice]

    def traded(self, row: int) -> Choice:
        """The account's part in the decisions of this row. Call it at the close on which they trade."""
        trade_row = row + self._manager.settings.lag
        for book in self._books:
            book.trade_until(trade_row)
            book.ledger.advance(trade_row)
        weights = self._summed([book.ledger.weights_once_filled() for book in self._books], trade_row)
        return _as_one(row, self._decided.pop(row), weights)

    def latest(self, start: int, row: int) -> Choice:
        """For `target`, where `row` is the last: one sleeve decides now, and the others stand."""
        for earlier in sorted(self.due.keys() - {row}):
            self.decide(earlier)
        deciding = self.due[row][1] if row in self.due else [self._longest_waiting()]
        standing = {book: book.standing_weights(row) for book in self._books}
        choices = []
        for book in deciding:
            book.manager.wealth = self._manager.wealth
            choice = book.manager.choose(start, row, standing[book])
            choices.append(choice)
            standing[book] = choice.weights
        return _as_one(row, choices, self._summed(list(standing.values()), row))

    def _longest_waiting(self) -> Book:
        # After the first decision, which all share, the first sleeve's turn comes last.
        in_turn = [*self._books[1:], self._books[0]]
        return min(in_turn, key=lambda book: book.choices[-1].row if book.choices else -1)

    def _summed(self, weights: list[Floats], row: int) -> Floats:
        """Each sleeve counts by its wealth. What is delisted is left out, as the account sells it."""
        wealths = np.array([max(0.0, book.ledger.wealth()) for book in self._books])
        summed = wealths @ np.array(weights) / (wealths.sum() or 1.0)
        return np.where(self._books[0].ledger.delisted(row), 0.0, summed)


def _as_one(row: int, choices: list[Choice], weights: Floats) -> Choice:
    """With the status and the figures of a sleeve that traded, if any did."""
    if not choices:  # the sleeve is ruined, so what it held is closed
        return Choice(row, "given", weights)
    leading = next((choice for choice in choices if choice.status not in UNTRADED), choices[0])
    return leading._replace(weights=weights)
