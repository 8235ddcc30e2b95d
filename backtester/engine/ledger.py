"""Shares and cash through time. Holdings drift with prices, and trades fill at real quotes only."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from backtester.arrays import Bools, Floats, Ints, longs_cut_to
from backtester.engine.history import History
from backtester.engine.sizing import Account, Sizer
from backtester.engine.terms import Terms


class Trade(NamedTuple):
    """The orders filled on one row, for the rebalance of that number.

    `turnover` and `cost` are shares of wealth before them. `marks` are the prices before slippage, and
    `settled` is the yearly fee that was paid with them.
    """

    row: int
    rebalance: int
    assets: Ints
    shares: Floats
    marks: Floats
    prices: Floats
    fees: Floats
    cash_after: float
    turnover: float
    cost: float
    settled: float


class Entry(NamedTuple):
    """An order that was delayed, lapsed or unbought, or a holding that was delisted, with its weight."""

    row: int
    kind: str
    asset: int
    weight: float


class Ledger:
    """`values[t]` is wealth at the close of row t, before any trade at that close.

    It is net of `owed[t]`, the yearly fee that has accrued and is paid at the next rebalance. `interest` and
    `charges` are the money that each row earned on cash, and lost to that fee and to the fee on shorts.
    """

    def __init__(self, history: History, terms: Terms, row: int) -> None:
        self.history, self.terms, self.first, self.row = history, terms, row, row
        self.shares: Floats = np.zeros(len(history.assets))
        self.cash = terms.capital
        self.values: Floats = np.full(len(history.dates), terms.capital)
        self.interest, self.charges, self.owed = np.zeros((3, len(history.dates)))
        self.trades: list[Trade] = []
        self.entries: list[Entry] = []
        # The row on which wealth reached 0, and how far below 0 it would have been.
        self.ruin: int | None = None
        self.deficit = 0.0
        self._sizer, self._kept = Sizer(terms), 1.0
        self._rebalances = 0
        self._target: Floats = np.zeros(len(history.assets))
        # The orders that wait for a quote, and the purchases that wait for their money.
        self._waiting: dict[int, float] = {}
        self._unfunded: list[int] = []

    def weights(self) -> Floats:
        worth = self.shares * self.history.closes[self.row]
        return np.asarray(worth / (worth.sum() + self.cash or 1.0))

    def returns(self) -> Floats:
        values = self.values[self.first : self.row + 1]
        return np.divide(values[1:], values[:-1], out=np.ones(len(values) - 1), where=values[:-1] > 0) - 1

    def advance(self, row: int) -> None:
        """To the close of `row`. Orders whose quote comes on that very row are left for what follows."""
        while self._waiting and (due := self._next_chance(row)) is not None:
            self._drift(due)
            self._trade(self._open_orders())
        self._drift(row)

    def rebalance(self, target: Floats | None) -> None:
        """Trade to these weights. With None, sell what is delisted and leave earlier orders waiting."""
        self._rebalances += 1
        if target is None:
            self._trade(self._open_orders() | (self._dead(self.row) & (self.shares != 0)))
            return
        self._enter("lapsed", self._waiting.items())
        self._target, self._waiting, self._unfunded = target, {}, []
        self._trade(None)

    def finish(self, end: int) -> None:
        """No rebalance follows, so a holding that never trades again is sold once it counts as delisted."""
        gone = self._dead(end) & (not self.terms.stale_fills)
        for row in np.unique(end - self.history.silence[end, gone] + self.terms.max_gap + 1).tolist():
            if self.row < row < end:
                self.advance(row)
                self._trade(self._open_orders() | (gone & self._dead(row) & (self.shares != 0)))
        self.advance(end)

    def _dead(self, rows: int | slice) -> Bools:
        return np.asarray((self.history.silence[rows] > self.terms.max_gap) & self.history.listed[rows])

    def _open_orders(self) -> Bools:
        chosen = np.zeros(len(self.shares), dtype=bool)
        chosen[[*self._waiting, *self._unfunded]] = True
        return chosen

    def _next_chance(self, before: int) -> int | None:
        """The next row on which an asset that is waited for is quoted or delisted."""
        first, assets = self.trades[-1].row + 1, list(self._waiting)
        silence = self.history.silence[first:before, assets]
        found = np.flatnonzero(((silence == 0) | (silence == self.terms.max_gap + 1)).any(axis=1))
        return first + int(found[0]) if found.size else None

    def _drift(self, row: int) -> None:
        if row <= self.row:
            return
        rows = slice(self.row + 1, row + 1)
        values = self.history.closes[rows] @ self.shares + self.cash
        if self.terms.has_interest:
            values += self._finance(rows)
        if self.terms.has_fee:
            values -= self._accrue_fee(rows, values)
        self.values[rows], self.row = values, row
        if self.ruin is None and values.min() <= 0:
            self.ruin = rows.start + int(np.argmax(values <= 0))
            self.deficit = -float(self.values[self.ruin])
            self.values[self.ruin :] = self.cash = 0.0
            self.shares, self._waiting, self._unfunded = np.zeros(len(self.shares)), {}, []

    def _finance(self, rows: slice) -> Floats:
        """Interest and the fee on shorts, as the change in cash up to each row."""
        terms, periods, cash = self.terms, slice(rows.start - 1, rows.stop - 1), self.cash
        self.charges[rows] = (
            self.history.closes[periods] @ np.maximum(-self.shares, 0) * terms.short_fee[periods]
        )
        rates = zip(terms.cash_rate[periods].tolist(), terms.margin_rate[periods].tolist(), strict=True)
        for row, (earned, paid) in enumerate(rates, rows.start):
            self.interest[row] = interest = cash * (earned if cash > 0 else paid)
            cash += interest - float(self.charges[row])
        self.cash = cash
        return np.cumsum(self.interest[rows] - self.charges[rows])

    def _accrue_fee(self, rows: slice, gross: Floats) -> Floats:
        """The fee takes a share of the whole portfolio, so it moves no weight."""
        kept = self._kept * np.cumprod(1 - self.terms.fee[rows.start - 1 : rows.stop - 1])
        before = self.owed[rows.start - 1] if self._kept < 1 else 0.0
        self.owed[rows], self._kept = gross * (1 - kept), float(kept[-1])
        self.charges[rows] += np.diff(self.owed[rows], prepend=before)
        return np.asarray(self.owed[rows])

    def _trade(self, chosen: Bools | None) -> None:
        """Move the chosen assets, or all with None, towards their targets."""
        if self.ruin is not None:
            return
        row, target, closes = self.row, self._target, self.history.closes[self.row]
        wealth, prices, movable = float(self.shares @ closes) + self.cash, closes, chosen
        if not (quoted := self.history.quoted[row]).all():
            dead = self._dead(row)
            sold = dead & (self.shares != 0) & (True if chosen is None else chosen)
            self._enter("delisted", ((k, self.shares[k] * closes[k] / wealth) for k in sold.nonzero()[0]))
            target = longs_cut_to(self.terms.budget, np.where(dead, 0.0, target))
            prices = np.where(sold, closes * (1 - self.terms.delisting_loss), closes)
            frozen = ~(quoted | dead | self.terms.stale_fills) & ((target != 0) | (self.shares != 0))
            if frozen.any():
                movable = ~frozen if chosen is None else chosen & ~frozen

        settled = 0.0
        if self._kept < 1 and movable is None:  # only then can the holdings be sold to pay it
            settled, self._kept = float(self.owed[row]), 1.0
        account = Account(self.shares, self.cash - settled, closes, prices)
        change, wanted = self._sizer.orders(account, target, movable)
        self._book(change, prices, wealth, settled)
        if movable is not None:
            self._carry_over((wanted - change) * closes / wealth, movable, chosen)
        if movable is not None or self.terms.lot or self.terms.fixed_fee or target is not self._target:
            missed = (self._target != 0) & (self.shares == 0) & ~self._open_orders()
            missed &= True if chosen is None else chosen & (change == 0)
            self._enter("unbought", ((k, self._target[k]) for k in missed.nonzero()[0]))

    def _book(self, change: Floats, prices: Floats, wealth: float, settled: float) -> None:
        fills, fees = self._sizer.fills(change, prices)
        before, paid = self.shares * prices, float(fees.sum())
        drifted = before / (float(before.sum()) + self.cash or 1.0)
        self.shares, self.cash = self.shares + change, self.cash - float(change @ fills) - paid - settled
        if -1e-11 * wealth < self.cash < 0:
            self.cash = 0.0
        after, traded = self.shares * prices, change.nonzero()[0]
        turnover = float(np.abs(after / (float(after.sum()) + self.cash or 1.0) - drifted)[traded].sum())
        cost = (float(change @ (fills - prices)) + paid) / (wealth or 1.0)
        orders = change[traded], prices[traded], fills[traded], fees[traded]
        self.trades.append(
            Trade(self.row, self._rebalances - 1, traded, *orders, self.cash, turnover, cost, settled)
        )

    def _carry_over(self, unfilled: Floats, movable: Bools, chosen: Bools | None) -> None:
        """`unfilled` is what each order still lacks, as a share of wealth."""
        left = (unfilled != 0) & (True if chosen is None else chosen)
        waiting = {int(k): float(unfilled[k]) for k in (left & ~movable).nonzero()[0]}
        self._enter("delayed", ((k, weight) for k, weight in waiting.items() if k not in self._waiting))
        selling = any(weight < 0 for weight in waiting.values())
        self._waiting, self._unfunded = waiting, (left & movable).nonzero()[0].tolist() if selling else []

    def _enter(self, kind: str, weights: Iterable[tuple[int, float]]) -> None:
        self.entries += [Entry(self.row, kind, int(asset), float(weight)) for asset, weight in weights]


def replay(history: History, terms: Terms, targets: Iterable[tuple[int, Floats | None]], end: int) -> Ledger:
    """The ledger that trades to these weights on these rows."""
    ledger = None
    for row, weights in targets:
        ledger = ledger or Ledger(history, terms, row)
        ledger.advance(row)
        ledger.rebalance(weights)
    assert ledger
    ledger.finish(end)
    return ledger
