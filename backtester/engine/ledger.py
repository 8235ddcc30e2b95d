"""Shares and cash through time. Holdings drift with prices, and trades fill at real quotes only."""

from collections.abc import Iterable, Sequence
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
    """Shares and cash, from a first row on. Its arrays have an entry for each row of the market."""

    def __init__(self, history: History, terms: Terms, row: int) -> None:
        rows, assets = len(history.dates), len(history.assets)
        self.history = history
        self.terms = terms
        self.first = row
        self.row = row
        self.shares: Floats = np.zeros(assets)
        self.cash = terms.capital
        # Wealth at each close, before any trade at that close, and net of `owed`.
        self.values: Floats = np.full(rows, terms.capital)
        # The yearly fee that has accrued. It is paid at the next rebalance.
        self.owed: Floats = np.zeros(rows)
        # The money that each row earned on cash, and lost to the yearly fee and the fee on shorts.
        self.interest: Floats = np.zeros(rows)
        self.charges: Floats = np.zeros(rows)
        self.trades: list[Trade] = []
        self.entries: list[Entry] = []
        # The row on which wealth reached 0, and how far below 0 it would have been.
        self.ruin: int | None = None
        self.deficit = 0.0

        self._sizer = Sizer(terms)
        self._all_assets: Bools = np.ones(assets, dtype=bool)
        # The share of wealth that the unpaid fee leaves.
        self._after_fee = 1.0
        self._rebalances = 0
        self._target: Floats = np.zeros(assets)
        # The orders that wait for a quote, with their weights, and those that wait for these to fill.
        self._waiting: dict[int, float] = {}
        self._held_up: list[int] = []

    def weights(self) -> Floats:
        return self._weights_at(self.history.closes[self.row])

    def weights_once_filled(self) -> Floats:
        """With the orders that still wait at their targets."""
        return np.where(self._open_orders(), self._target, self.weights())

    def wealth(self) -> float:
        """At this close, after its trades so far, and before the unpaid fee."""
        return float(self.shares @ self.history.closes[self.row]) + self.cash

    def _weights_at(self, prices: Floats) -> Floats:
        worth = self.shares * prices
        wealth = float(worth.sum()) + self.cash
        return worth / (wealth or 1.0)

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
            self._trade(self._open_orders() | self._delisted_holdings())
            return
        self._enter("lapsed", self._waiting.items())
        self._target = target
        self._cancel_orders()
        self._trade(self._all_assets, new_target=True)

    def finish(self, end: int) -> None:
        """No rebalance follows, so a holding that never trades again is sold once it counts as delisted."""
        if not self.terms.stale_fills:
            gone = self._delisted(end)
            last_quotes = end - self.history.silence[end, gone]
            for row in np.unique(last_quotes + self.terms.max_gap + 1).tolist():
                if self.row < row < end:
                    self.advance(row)
                    self._trade(self._open_orders() | (gone & self._delisted_holdings()))
        self.advance(end)

    def _delisted(self, row: int) -> Bools:
        return np.asarray((self.history.silence[row] > self.terms.max_gap) & self.history.listed[row])

    def _delisted_holdings(self) -> Bools:
        return np.asarray(self._delisted(self.row) & (self.shares != 0))

    def _open_orders(self) -> Bools:
        ordered = np.zeros(len(self.shares), dtype=bool)
        ordered[[*self._waiting, *self._held_up]] = True
        return ordered

    def _cancel_orders(self) -> None:
        self._waiting = {}
        self._held_up = []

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
        self.values[rows] = values
        self.row = row
        if self.ruin is None and values.min() <= 0:
            self._go_bankrupt(rows.start + int(np.argmax(values <= 0)))

    def _go_bankrupt(self, row: int) -> None:
        self.ruin = row
        self.deficit = -float(self.values[row])
        self.values[row:] = 0.0
        self.cash = 0.0
        self.shares = np.zeros(len(self.shares))
        self._cancel_orders()

    def _finance(self, rows: slice) -> Floats:
        """Interest and the fee on shorts, as the change in cash up to each row."""
        terms, cash = self.terms, self.cash
        periods = slice(rows.start - 1, rows.stop - 1)
        shorts = self.history.closes[periods] @ np.maximum(-self.shares, 0)
        self.charges[rows] = shorts * terms.short_fee[periods]
        rates = zip(terms.cash_rate[periods].tolist(), terms.margin_rate[periods].tolist(), strict=True)
        for row, (earned, paid) in enumerate(rates, rows.start):
            interest = cash * (earned if cash > 0 else paid)
            self.interest[row] = interest
            cash += interest - float(self.charges[row])
        self.cash = cash
        return np.cumsum(self.interest[rows] - self.charges[rows])

    def _accrue_fee(self, rows: slice, gross: Floats) -> Floats:
        """The fee takes a share of the whole portfolio, so it moves no weight."""
        after_fee = self._after_fee * np.cumprod(1 - self.terms.fee[rows.start - 1 : rows.stop - 1])
        owed_before = self.owed[rows.start - 1] if self._after_fee < 1 else 0.0
        self.owed[rows] = gross * (1 - after_fee)
        self._after_fee = float(after_fee[-1])
        self.charges[rows] += np.diff(self.owed[rows], prepend=owed_before)
        return np.asarray(self.owed[rows])

    def _trade(self, ordered: Bools, *, new_target: bool = False) -> None:
        """Move the ordered assets towards their targets, as far as quotes and cash allow."""
        if self.ruin is not None:
            return
        closes = self.history.closes[self.row]
        wealth = self.wealth()
        target, prices, tradable = self._target, closes, ordered
        all_quoted = bool(self.history.quoted[self.row].all())
        if not all_quoted:
            target = longs_cut_to(self.terms.budget, np.where(self._delisted(self.row), 0.0, target))
            prices = self._write_down_delisted(ordered, wealth)
            tradable = ordered & ~self._halted(target)

        in_full = new_target and (all_quoted or bool(tradable.all()))
        # Only when everything trades can the holdings be sold to pay the fee.
        settled = self._settle_fee() if in_full else 0.0
        account = Account(shares=self.shares, cash=self.cash - settled, closes=closes, prices=prices)
        if in_full:
            change = self._sizer.full_orders(account, target)
            self._book(change, prices, wealth, settled)
        else:
            change, wanted = self._sizer.partial_orders(account, target, tradable)
            self._book(change, prices, wealth, settled)
            self._carry_over((wanted - change) * closes / wealth, ordered, tradable)

        if not (in_full and all_quoted) or self.terms.lot or self.terms.fixed_fee:
            self._enter_unbought(ordered if new_target else ordered & (change == 0))

    def _write_down_delisted(self, ordered: Bools, wealth: float) -> Floats:
        """This row's prices, less the loss on each delisted holding that is now sold."""
        closes = self.history.closes[self.row]
        sold = ordered & self._delisted_holdings()
        self._enter(
            "delisted", ((k, self.shares[k] * closes[k] / wealth) for k in np.flatnonzero(sold).tolist())
        )
        return np.asarray(np.where(sold, closes * (1 - self.terms.delisting_loss), closes))

    def _halted(self, target: Floats) -> Bools:
        """The assets that are held or wanted, and have no price to trade at."""
        priced = self.history.quoted[self.row] | self._delisted(self.row) | self.terms.stale_fills
        return np.asarray(~priced & ((target != 0) | (self.shares != 0)))

    def _settle_fee(self) -> float:
        if self._after_fee == 1:
            return 0.0
        self._after_fee = 1.0
        return float(self.owed[self.row])

    def _book(self, change: Floats, prices: Floats, wealth: float, settled: float) -> None:
        fills, fees = self._sizer.fills(change, prices)
        paid = float(fees.sum())
        weights_before = self._weights_at(prices)
        self.shares = self.shares + change
        self.cash = self.cash - float(change @ fills) - paid - settled
        if -1e-11 * wealth < self.cash < 0:  # rounding, and no loan
            self.cash = 0.0
        traded = change.nonzero()[0]
        trade = Trade(
            row=self.row,
            rebalance=self._rebalances - 1,
            assets=traded,
            shares=change[traded],
            marks=prices[traded],
            prices=fills[traded],
            fees=fees[traded],
            cash_after=self.cash,
            turnover=float(np.abs(self._weights_at(prices) - weights_before)[traded].sum()),
            cost=(float(change @ (fills - prices)) + paid) / (wealth or 1.0),
            settled=settled,
        )
        self.trades.append(trade)

    def _carry_over(self, unfilled: Floats, ordered: Bools, tradable: Bools) -> None:
        """`unfilled` is what each order still lacks, as a share of wealth."""
        left = ordered & (unfilled != 0)
        waiting = {int(k): float(unfilled[k]) for k in (left & ~tradable).nonzero()[0]}
        self._enter("delayed", ((k, weight) for k, weight in waiting.items() if k not in self._waiting))
        self._waiting = waiting
        # A purchase may wait for the money of a sale, and a short sale for another short to be covered.
        sales_are_left = bool(waiting) and (unfilled[left] < 0).any()
        self._held_up = (left & tradable).nonzero()[0].tolist() if sales_are_left else []

    def _enter_unbought(self, tried: Bools) -> None:
        missed = tried & (self._target != 0) & (self.shares == 0) & ~self._open_orders()
        self._enter("unbought", ((k, self._target[k]) for k in missed.nonzero()[0]))

    def _enter(self, kind: str, weights: Iterable[tuple[int, float]]) -> None:
        self.entries += [Entry(self.row, kind, int(asset), float(weight)) for asset, weight in weights]


class Script(NamedTuple):
    """All that a ledger needs to trade again: weights by the row of their trade, or None to hold."""

    history: History
    terms: Terms
    targets: Sequence[tuple[int, Floats | None]]
    end: int

    def replay(self) -> Ledger:
        ledger = Ledger(self.history, self.terms, row=self.targets[0][0])
        for row, weights in self.targets:
            ledger.advance(row)
            ledger.rebalance(weights)
        ledger.finish(self.end)
        return ledger
