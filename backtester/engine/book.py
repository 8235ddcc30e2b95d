"""A manager's decisions, and the ledger that trades each of them after the lag."""

from collections import deque

from backtester.arrays import Floats
from backtester.engine.ledger import Ledger
from backtester.engine.rebalance import Choice, Manager
from backtester.engine.terms import Terms
from backtester.errors import InputError


class Book:
    def __init__(self, manager: Manager, terms: Terms, first_decision: int) -> None:
        self.manager = manager
        self.ledger = Ledger(manager.history, terms, first_decision + manager.settings.lag)
        self.choices: list[Choice] = []
        self._lag = manager.settings.lag
        self._pending: deque[Choice] = deque()

    def decide(self, start: int, row: int) -> Choice | None:
        """At the close of `row`, on the window from `start`. After ruin nothing is decided."""
        self.trade_until(row)
        self.ledger.advance(row)
        if self.ledger.ruin is not None:
            return None
        settings, ordered = self.manager.settings, self._pending_target()
        if ordered is not None and (settings.max_turnover is not None or settings.cost_weight):
            raise InputError(
                "Turnover cannot be limited or weighed while an earlier trade is pending. "
                "Use a --lag no longer than --rebalance."
            )
        if ordered is None and self.ledger.waits_for_volume:
            ordered = self.ledger.weights_once_filled()
        if settings.impact or settings.max_participation:
            self.manager.wealth = self.ledger.wealth()
        choice = self.manager.choose(start, row, self.ledger.weights(), ordered)
        self.choices.append(choice)
        self._pending.append(choice)
        return choice

    def trade_until(self, row: int) -> None:
        """Make the trades that fall due up to this close."""
        while self._pending and self._pending[0].row + self._lag <= row:
            choice = self._pending.popleft()
            self.ledger.advance(choice.row + self._lag)
            self.ledger.rebalance(choice.target)

    def standing_weights(self, row: int) -> Floats:
        """What it holds at this close, or has ordered and will hold."""
        self.trade_until(row)
        self.ledger.advance(row)
        ordered = self._pending_target()
        return self.ledger.weights_once_filled() if ordered is None else ordered

    def _pending_target(self) -> Floats | None:
        """The last target that is decided and not yet traded."""
        targets = (choice.target for choice in reversed(self._pending))
        return next((target for target in targets if target is not None), None)
