"""Shares and cash through time. Holdings drift with prices, and trades fill at real quotes only."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from backtester.arrays import Bools, Floats, Ints, longs_cut_to
from backtester.engine.history import History
from backtester.engine.liquidity import Depth, liquidity_of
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
    """An order that had to wait, lapsed or was unbought, or a holding that was delisted, with its weight."""

    row: int
    kind: str
    asset: int
    weight: float


class Backlog(NamedTuple):
    """What the participation limit left unfilled after a row's trades, as a share of wealth.

    It includes the purchases that wait for sales. `asset` has the largest of the orders above the limit.
    """

    row: int
    size: float
    orders: int
    asset: int
    target: Floats
    net_exposure: float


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
        self.backlogs: list[Backlog] = []
        # The row on which wealth reached 0, and how far below 0 it would have been.
        self.ruin: int | None = None
        self.deficit = 0.0

        self._sizer = Sizer(terms)
        self._all_assets: Bools = np.ones(assets, dtype=bool)
        # The share of wealth that the unpaid fee leaves.
        self._after_fee = 1.0
        self._rebalances = 0
        self._target: Floats = np.zeros(assets)
        # The orders that wait for a quote, with their weights; those that wait for volume; and those that
        # wait for any of these to fill.
        self._waiting: dict[int, float] = {}
        self._limited: list[int] = []
        self._held_up: list[int] = []
        # The orders of this target that have met a row without volume.
        self._dry: set[int] = set()
        # What each order lacked after the last trade that left any open, as a share of wealth.
        self._unfilled: Floats = np.zeros(assets)

    def weights(self) -> Floats:
        return self._weights_at(self.history.closes[self.row])

    def weights_once_filled(self) -> Floats:
        """With the orders that still wait at their targets."""
        held, is_open = self.weights(), self._open_orders()
        if not is_open.any():
            return held
        # The filled ones have drifted since, and nothing is borrowed for the others.
        most = max(self.terms.budget, float(held.sum()))
        return longs_cut_to(most, np.where(is_open, self._target, held))

    @property
    def waits_for_volume(self) -> bool:
        return bool(self._limited)

    def unfilled(self) -> Floats:
        """What each open order lacked after the last trade, as a share of wealth."""
        return np.where(self._open_orders(), self._unfilled, 0.0)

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
        while (self._waiting or self._limited) and (due := self._next_chance(row)) is not None:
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
            gone = self.delisted(end)
            last_quotes = end - self.history.silence[end, gone]
            for row in np.unique(last_quotes + self.terms.max_gap + 1).tolist():
                if self.row < row < end:
                    self.advance(row)
                    self._trade(self._open_orders() | (gone & self._delisted_holdings()))
        self.advance(end)

    def delisted(self, row: int) -> Bools:
        return np.asarray((self.history.silence[row] > self.terms.max_gap) & self.history.listed[row])

    def _delisted_holdings(self) -> Bools:
        return np.asarray(self.delisted(self.row) & (self.shares != 0))

    def _open_orders(self) -> Bools:
        ordered = np.zeros(len(self.shares), dtype=bool)
        ordered[[*self._waiting, *self._limited, *self._held_up]] = True
        return ordered

    def _cancel_orders(self) -> None:
        self._waiting = {}
        self._limited = []
        self._held_up = []
        self._dry = set()

    def _next_chance(self, before: int) -> int | None:
        """The next row on which an asset that is waited for may have volume, or is quoted or delisted."""
        first, assets = self.trades[-1].row + 1, list(self._waiting)
        if self._limited:
            return first if first < before else None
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
        """Move the ordered assets towards their targets, as far as quotes, volume and cash allow."""
        if self.ruin is not None:
            return
        closes = self.history.closes[self.row]
        wealth = self.wealth()
        target, prices, tradable = self._target, closes, ordered
        all_quoted = bool(self.history.quoted[self.row].all())
        if not all_quoted:
            target = longs_cut_to(self.terms.budget, np.where(self.delisted(self.row), 0.0, target))
            prices = self._write_down_delisted(ordered, wealth)
            tradable = ordered & ~self._halted(target)

        depth = self._depth(tradable, target) if self.terms.needs_volume else None
        # Only when everything trades can the holdings be sold to pay the fee.
        all_trade = new_target and (all_quoted or bool(tradable.all()))
        fee = self._unpaid_fee() if all_trade else 0.0
        lots = self.terms.lot * self.history.share_factors(self.row) if self.terms.lot else None
        account = Account(
            shares=self.shares, cash=self.cash - fee, closes=closes, prices=prices, depth=depth, lots=lots
        )
        change = self._fill_in_full(account, target, wealth, fee) if all_trade else None
        in_full = change is not None
        if change is None:
            change = self._fill_in_part(account, target, wealth, fee, ordered=ordered, tradable=tradable)

        if not (in_full and all_quoted) or self.terms.lot or self.terms.fixed_fee:
            self._enter_unbought(ordered if new_target else ordered & (change == 0))

    def _depth(self, tradable: Bools, target: Floats) -> Depth:
        """A delisted holding is not sold in the market, so it meets no impact and no limit."""
        in_market = tradable & self.history.quoted[self.row] & ((target != 0) | (self.shares != 0))
        terms, liquidity = self.terms, liquidity_of(self.history)
        return liquidity.depth(self.row, np.flatnonzero(in_market), terms.impact, terms.max_participation)

    def _fill_in_full(self, account: Account, target: Floats, wealth: float, fee: float) -> Floats | None:
        """The change in shares. If the market cannot take all of it, nothing is done and it is None."""
        change = self._sizer.full_orders(account, target)
        if account.depth and (np.abs(change) > account.most_shares()).any():
            return None
        self._book(account, change, wealth, fee)
        return change

    def _fill_in_part(
        self, account: Account, target: Floats, wealth: float, fee: float, *, ordered: Bools, tradable: Bools
    ) -> Floats:
        """The change in shares. What is left of the orders stays open."""
        change, wanted = self._sizer.partial_orders(account, target, tradable)
        if fee and not self._sizer.can_pay(account, change, target):  # the fee waits, and is not borrowed
            account, fee = account._replace(cash=self.cash), 0.0
            change, wanted = self._sizer.partial_orders(account, target, tradable)
        self._book(account, change, wealth, fee)
        self._unfilled = (wanted - change) * account.closes / wealth
        self._keep_open(account, change, wanted, left=ordered & (self._unfilled != 0), tradable=tradable)
        return change

    def _keep_open(
        self, account: Account, change: Floats, wanted: Floats, *, left: Bools, tradable: Bools
    ) -> None:
        """Each order that is `left` waits for a quote, for volume or for other orders. Or else it ends."""
        self._wait_for_quotes(left & ~tradable)
        # A purchase may wait for the money of a sale, and a short sale for another short to be covered.
        sales_are_left = bool((self._unfilled[left] < 0).any())
        if account.depth:
            most = account.most_shares()
            limited = left & tradable & (np.abs(wanted) > most)
            if not sales_are_left:  # a purchase that ran out of money will get no more
                limited &= np.abs(change) >= most
            self._wait_for_volume(limited, dry=limited & (account.depth.most == 0), left=left & tradable)
        is_waiting = bool(self._waiting or self._limited)
        self._held_up = (left & tradable).nonzero()[0].tolist() if is_waiting and sales_are_left else []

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
        priced = self.history.quoted[self.row] | self.delisted(self.row) | self.terms.stale_fills
        return np.asarray(~priced & ((target != 0) | (self.shares != 0)))

    def _unpaid_fee(self) -> float:
        return 0.0 if self._after_fee == 1 else float(self.owed[self.row])

    def _book(self, account: Account, change: Floats, wealth: float, settled: float) -> None:
        if settled:
            self._after_fee = 1.0
        prices = account.prices
        fills, fees = self._sizer.fills(account, change)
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

    def _wait_for_quotes(self, halted: Bools) -> None:
        waiting = {int(k): float(self._unfilled[k]) for k in halted.nonzero()[0]}
        self._enter("delayed", ((k, weight) for k, weight in waiting.items() if k not in self._waiting))
        self._waiting = waiting

    def _wait_for_volume(self, limited: Bools, *, dry: Bools, left: Bools) -> None:
        """The `dry` among the `limited` orders found no volume at all. `left` are all that are unfilled."""
        self._limited = limited.nonzero()[0].tolist()
        newly_dry = [k for k in dry.nonzero()[0].tolist() if k not in self._dry]
        self._enter("no_volume", ((k, self._unfilled[k]) for k in newly_dry))
        self._dry.update(newly_dry)
        if self._limited and self.terms.max_participation is not None:
            sizes = np.abs(self._unfilled)
            largest = int(np.argmax(sizes * limited))
            self.backlogs.append(
                Backlog(
                    row=self.row,
                    size=float(sizes @ left),
                    orders=len(self._limited),
                    asset=largest,
                    target=self._target,
                    net_exposure=float(self.weights().sum()),
                )
            )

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
