"""Running the ledger's orders through vectorbt.

The ledger sizes them, because vectorbt's target-percent orders miss their targets once there are fees.
Each is booked on the row after its trade, at the trade's price, so that its cost falls in that row's
return as it does in the ledger.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from backtester.arrays import Bools, Floats, Ints, growth_of_one
from backtester.engine.ledger import Ledger
from backtester.errors import BacktestError
from backtester.optional import require_vectorbt

CASH, CHARGES, OWED, SPECK = "(cash)", "(charges)", "(owed)", "(speck)"
_TINY = 1e-10


@dataclass
class _Orders:
    """A row for each close but the last, and a column for each of `closes`."""

    closes: pd.DataFrame
    size: Floats
    fees: Floats
    fixed_fees: Floats
    slippage: Floats

    def add(self, name: str, closes: ArrayLike, size: ArrayLike, fixed_fees: ArrayLike = 0.0) -> None:
        self.closes = pd.concat([self.closes, pd.Series(closes, self.closes.index, name=name)], axis=1)
        for field, column in (("size", size), ("fees", 0.0), ("fixed_fees", fixed_fees), ("slippage", 0.0)):
            table = getattr(self, field)
            setattr(self, field, np.column_stack([table, np.broadcast_to(column, len(table))]))

    @property
    def free_covers(self) -> Bools:
        """The purchases that close a short in an asset which has become worthless."""
        covers: Bools = (self.size > 0) & (self.fees == -1)
        return covers

    def sequence(self) -> Ints:
        """Sales bring in the cash, so they go first. Free covers follow, while some of it is left."""
        turns = np.where(self.size > 0, 2, 0)
        turns[self.free_covers] = 1
        return np.argsort(turns, axis=1, kind="stable")


def portfolio(ledger: Ledger) -> Any:
    require_vectorbt()
    import vectorbt  # takes seconds to import, and more to compile

    orders = _asset_orders(ledger)
    _add_financing(orders, ledger)
    _add_speck(orders)
    prices, calendar = (
        orders.closes.to_numpy()[:-1],
        ledger.history.calendar.between(ledger.first, ledger.row),
    )
    return vectorbt.Portfolio.from_orders(
        orders.closes.iloc[1:],
        size=orders.size,
        price=prices,
        val_price=prices,
        fees=orders.fees,
        fixed_fees=orders.fixed_fees,
        slippage=orders.slippage,
        min_size=1e-12,
        direction="both" if (np.nancumsum(orders.size, axis=0) < 0).any() else "longonly",
        init_cash=ledger.terms.capital,
        cash_sharing=True,
        group_by=True,
        call_seq=orders.sequence(),
        freq=pd.Timedelta(days=365) / calendar.periods_per_year,
    )


def _asset_orders(ledger: Ledger) -> _Orders:
    history, terms, rows = ledger.history, ledger.terms, np.arange(ledger.first, ledger.row + 1)
    assets = np.unique(np.concatenate([trade.assets for trade in ledger.trades]))
    assets = assets if assets.size else np.zeros(1, dtype=np.intp)
    valued = np.minimum(rows, ledger.ruin or ledger.row)  # after ruin nothing moves
    closes = pd.DataFrame(
        history.carried[np.ix_(valued, assets)], history.dates[rows], history.assets[assets]
    )
    closes = closes.bfill().fillna(1.0)
    prices = closes.to_numpy()[:-1]
    orders = _Orders(closes, np.full(prices.shape, np.nan), *np.zeros((3, *prices.shape)))
    for trade in ledger.trades:
        row, columns = trade.row - ledger.first, np.searchsorted(assets, trade.assets)
        orders.size[row, columns], orders.slippage[row, columns] = trade.shares, terms.slippage
        # vectorbt refuses a price of 0, so a delisting's loss is booked as a fee, or as a rebate for a short.
        kept = trade.marks / prices[row, columns]
        orders.fees[row, columns] = (kept - 1) * np.sign(trade.shares) + kept * terms.cost[trade.assets]
        # It also refuses a sale whose fees exceed its proceeds, if only by rounding.
        swallowed = (trade.shares < 0) & (trade.fees >= np.abs(trade.shares) * trade.prices)
        orders.fees[row, columns[swallowed]] = 1.0
        fixed_fees = np.full(len(columns), terms.fixed_fee)
        if terms.impact:  # vectorbt knows no impact, so it is part of each order's fixed fee
            fixed_fees = trade.fees - np.abs(trade.shares) * trade.prices * terms.cost[trade.assets]
        orders.fixed_fees[row, columns[~swallowed]] = fixed_fees[~swallowed]
    return orders


def _add_financing(orders: _Orders, ledger: Ledger) -> None:
    """vectorbt's cash earns nothing, pays nothing and cannot be negative, so made-up assets stand in."""
    terms, first, periods = ledger.terms, ledger.first, len(orders.size)
    span, alive = slice(first + 1, ledger.row + 1), np.arange(first, ledger.row) < (ledger.ruin or ledger.row)
    settled, cash = np.zeros(periods), np.zeros(periods)
    after = {trade.row - first: trade.cash_after for trade in ledger.trades}
    for trade in ledger.trades:
        settled[trade.row - first] = trade.settled
    owed = ledger.owed[np.minimum(np.arange(first, ledger.row + 1), ledger.ruin or ledger.row)]
    short_fees = (ledger.charges[span] - np.diff(owed) - settled) * alive * terms.short_fee.any()
    flows = ledger.interest[span] - short_fees
    for row in range(periods):
        cash[row] = after.get(row, cash[row - 1] + flows[row - 1])

    if terms.has_interest or terms.has_fee or cash.min() < 0:  # a deposit, which is sold short to borrow
        rates = np.where(cash > 0, terms.cash_rate[first : ledger.row], terms.margin_rate[first : ledger.row])
        growth = growth_of_one(rates * alive)
        units = (cash - short_fees / (1 + rates)) / growth[:-1]
        # A speck stays outside it each time, or rounding could leave too little for a charge.
        changes = np.diff(units, prepend=0.0) - 1e-12 * ledger.values[first : ledger.row] / growth[:-1]
        busy = np.isin(np.arange(periods), list(after)) | (short_fees != 0)
        orders.add(CASH, growth, np.where(busy & alive, changes, np.nan))
        short_fees = short_fees / (1 + rates)
    if (charges := short_fees + settled).any():  # the fixed fees of orders for next to nothing
        orders.add(CHARGES, _TINY, np.where(charges > 0, 1.0, np.nan), charges)
    forgiven = np.where(np.append(False, ~np.append(alive[1:], ledger.ruin is None)), ledger.deficit, 0.0)
    if owed.any() or ledger.deficit:  # a debt: the fee not yet paid, less the loss that ruin cuts off
        orders.add(
            OWED, _TINY + ledger.deficit + owed - forgiven, np.append(-1.0, np.full(periods - 1, np.nan))
        )


def _add_speck(orders: _Orders) -> None:
    """Without cash vectorbt refuses even a purchase that is free, so next to nothing is sold for it."""
    needed = orders.free_covers.any(axis=1)
    if needed.any():
        orders.add(SPECK, _TINY, np.where(needed, -1.0, np.nan))


def replayed_returns(ledger: Ledger) -> Floats:
    """vectorbt's returns, once they are seen to agree with the ledger's."""
    returns: Floats = portfolio(ledger).returns().to_numpy(copy=True)
    if ledger.ruin is not None and np.isclose(returns[ledger.ruin - ledger.first - 1], -1):
        returns[ledger.ruin - ledger.first - 1 :] = ledger.returns()[ledger.ruin - ledger.first - 1 :]
    if (differing := np.flatnonzero(~np.isclose(returns, ledger.returns(), rtol=1e-8, atol=1e-8))).size:
        day = ledger.history.dates[ledger.first + 1 + differing[0]]
        raise BacktestError(
            f"vectorbt did not fill the orders as sized, on {day:%Y-%m-%d}. Use --execution ledger."
        )
    return returns
