"""From target weights to orders that the cash can pay for."""

from typing import NamedTuple

import numpy as np

from backtester.arrays import Bools, Floats
from backtester.engine.terms import Terms

# A trade smaller than this share of wealth is rounding, not an order.
_NEGLIGIBLE = 1e-14
_SHORTFALL = 1e-12


class Account(NamedTuple):
    """`prices` are the `closes`, less the loss on what is delisted."""

    shares: Floats
    cash: float
    closes: Floats
    prices: Floats


class Sizer:
    def __init__(self, terms: Terms) -> None:
        self._terms = terms
        self._buying = (1 + terms.slippage) * (1 + terms.cost) - 1
        self._selling = (1 - terms.slippage) * (1 - terms.cost) - 1
        self._free = not (self._buying.any() or terms.fixed_fee)

    def fills(self, change: Floats, prices: Floats) -> tuple[Floats, Floats]:
        """The prices paid and the fees. A sale's fees never exceed what it brings in."""
        if self._free:
            return prices, np.zeros(len(prices))
        terms = self._terms
        fills = prices * (1 + terms.slippage * np.sign(change)) if terms.slippage else prices
        amounts = np.abs(change) * fills
        fees = amounts * terms.cost
        if terms.fixed_fee:
            fees = np.where(change != 0, fees + terms.fixed_fee, 0.0)
            fees = np.where(change < 0, np.minimum(fees, amounts), fees)
        return fills, fees

    def orders(self, account: Account, target: Floats, movable: Bools | None) -> tuple[Floats, Floats]:
        """The change in shares that can be made now, and the change that reaches the target.

        Only `movable` assets can trade, or all with None. Lots are rounded towards zero.
        """
        terms, worth = self._terms, account.shares * account.prices
        wealth = float(worth.sum()) + account.cash
        investable = wealth if self._free else self._wealth_after(target, worth, wealth, movable)
        wanted = self._change(account, target, investable, wealth)
        if movable is None and not (terms.lot or terms.fixed_fee):
            return wanted, wanted

        # Nothing is borrowed beyond what the target itself borrows.
        budget = account.cash - min(0.0, (1 - float(target.sum())) * investable)
        if movable is not None:
            return self._within(budget, wanted * movable, account.prices, wealth), wanted
        while (over := self._spent(wanted, account.prices) - budget) > _SHORTFALL * wealth and investable > 0:
            investable -= max(over, 1e-6 * wealth)
            wanted = self._change(account, target, investable, wealth)
        return wanted, wanted

    def _change(self, account: Account, target: Floats, investable: float, wealth: float) -> Floats:
        wanted = self._in_lots(target * max(investable, 0.0) / account.closes)
        change = wanted - account.shares
        change[(np.abs(change) * account.prices <= _NEGLIGIBLE * wealth) & (wanted != 0)] = 0.0
        return change

    def _in_lots(self, shares: Floats) -> Floats:
        lot = self._terms.lot
        return np.trunc(shares / lot + 1e-9 * np.sign(shares)) * lot if lot else shares

    def _spent(self, change: Floats, prices: Floats) -> float:
        fills, fees = self.fills(change, prices)
        return float(change @ fills + fees.sum())

    def _within(self, budget: float, change: Floats, prices: Floats, wealth: float) -> Floats:
        """The purchases shrink alike until the budget covers them."""
        over = self._spent(change, prices) - budget
        if over <= _SHORTFALL * abs(wealth):
            return change
        purchases = np.maximum(change, 0.0)
        outlay = float(purchases * prices @ (1 + self._buying))
        share = 1 - over / outlay if outlay - over > _SHORTFALL * abs(wealth) else 0.0
        return np.minimum(change, 0.0) + self._in_lots(purchases * share)

    def _wealth_after(self, target: Floats, worth: Floats, wealth: float, movable: Bools | None) -> float:
        """The V' with V' = V − Σ rate·|w·V' − h|. It is piecewise linear, so Newton's method ends exactly."""
        if movable is not None:
            target, worth = target * movable, worth * movable
        if self._terms.fixed_fee:
            orders = np.count_nonzero(np.abs(target * wealth - worth) > _NEGLIGIBLE * wealth)
            wealth -= orders * self._terms.fixed_fee
        after = wealth
        for _ in range(len(target) + 1):
            rates = np.where(target * after > worth, self._buying, self._selling)
            previous, after = after, float((wealth + rates @ worth) / (1 + rates @ target))
            if after == previous:
                break
        return after
