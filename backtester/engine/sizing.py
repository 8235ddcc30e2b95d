"""From target weights to orders that the cash can pay for."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from backtester.arrays import Bools, Floats
from backtester.engine.liquidity import Depth
from backtester.engine.terms import Terms

# A trade smaller than this share of wealth is rounding, not an order.
_NEGLIGIBLE = 1e-14
_SHORTFALL = 1e-12


class Account(NamedTuple):
    """`prices` are the `closes`, less the loss on what is delisted. Without a `depth`, size is no matter.

    `lots` has each asset's lot as a number of these `shares`, or is None where fractions trade.
    """

    shares: Floats
    cash: float
    closes: Floats
    prices: Floats
    depth: Depth | None = None
    lots: Floats | None = None

    @property
    def worth(self) -> Floats:
        return self.shares * self.prices

    @property
    def wealth(self) -> float:
        return float(self.worth.sum()) + self.cash

    def in_lots(self, shares: Floats) -> Floats:
        if self.lots is None:
            return shares
        return np.trunc(shares / self.lots + 1e-9 * np.sign(shares)) * self.lots

    def most_shares(self) -> Floats:
        """The largest order that the market takes on this row."""
        assert self.depth is not None
        return self.in_lots(self.depth.most / self.closes)


class Sizer:
    def __init__(self, terms: Terms) -> None:
        self._terms = terms
        self._buying = (1 + terms.slippage) * (1 + terms.cost) - 1
        self._selling = (1 - terms.slippage) * (1 - terms.cost) - 1
        self._free = not (self._buying.any() or terms.fixed_fee or terms.impact)

    def fills(self, account: Account, change: Floats) -> tuple[Floats, Floats]:
        """The prices paid, and the fees with the impact. A sale's fees never exceed what it brings in."""
        prices = account.prices
        if self._free:
            return prices, np.zeros(len(prices))
        terms = self._terms
        fills = prices * (1 + terms.slippage * np.sign(change)) if terms.slippage else prices
        amounts = np.abs(change) * fills
        fees = amounts * terms.cost
        if account.depth:
            fees = fees + account.depth.costs(change * prices)
        if terms.fixed_fee or account.depth:
            fees = np.where(change != 0, fees + terms.fixed_fee, 0.0)
            fees = np.where(change < 0, np.minimum(fees, amounts), fees)
        return fills, fees

    def full_orders(self, account: Account, target: Floats) -> Floats:
        """The change in shares that reaches the target, with lots rounded towards zero."""
        wealth = account.wealth
        investable = self._wealth_after_costs(target, account.worth, wealth, account.depth)
        change = self._change(account, target, investable, wealth)
        if not (self._terms.lot or self._terms.fixed_fee):
            return change
        # Rounding and fixed fees can overspend, so aim lower until they do not.
        spendable = _spendable(account, target, investable)
        while investable > 0:
            overspent = self._spent(account, change) - spendable
            if overspent <= _SHORTFALL * wealth:
                break
            investable -= max(overspent, 1e-6 * wealth)
            change = self._change(account, target, investable, wealth)
        return change

    def partial_orders(self, account: Account, target: Floats, tradable: Bools) -> tuple[Floats, Floats]:
        """The change in shares that can be made in these assets now, and the one that reaches the target."""
        wealth = account.wealth
        investable = self._wealth_after_costs(
            target * tradable, account.worth * tradable, wealth, account.depth
        )
        wanted = self._change(account, target, investable, wealth)
        spendable = _spendable(account, target, investable)
        short_limit = max(self._terms.max_short, -float(target[target < 0].sum()))
        most_short = short_limit * investable if investable > 0 else np.inf

        change = wanted * tradable
        if account.depth:
            most = account.most_shares()
            change = np.clip(change, -most, most)
        change = self._cut_short_sales(account, change, most_short)
        funded = self._cut_purchases(account, change, np.maximum(change, 0.0), spendable)
        shorts = _shorts_after(account, funded)
        sells_short = (shorts > np.maximum(-account.shares, 0.0)).any()
        if sells_short and shorts @ account.prices > most_short + _SHORTFALL * abs(wealth):
            # The covers were cut too, so the new shorts no longer fit. Cut the long purchases first.
            long_purchases = np.maximum(change - np.maximum(-account.shares, 0.0), 0.0)
            funded = self._cut_purchases(account, change, long_purchases, spendable)
            funded = self._cut_purchases(account, funded, np.maximum(funded, 0.0), spendable)
        return funded, wanted

    def can_pay(self, account: Account, change: Floats, target: Floats) -> bool:
        """Whether it would then have borrowed no more than the target does."""
        wealth = account.wealth
        return self._spent(account, change) <= _spendable(account, target, wealth) + _SHORTFALL * wealth

    def _change(self, account: Account, target: Floats, investable: float, wealth: float) -> Floats:
        wanted = account.in_lots(target * max(investable, 0.0) / account.closes)
        change = wanted - account.shares
        change[(np.abs(change) * account.prices <= _NEGLIGIBLE * wealth) & (wanted != 0)] = 0.0
        return change

    def _spent(self, account: Account, change: Floats) -> float:
        fills, fees = self.fills(account, change)
        return float(change @ fills + fees.sum())

    def _cut_short_sales(self, account: Account, change: Floats, most_short: float) -> Floats:
        """A short that cannot be covered yet uses up the limit, so new ones shrink alike."""
        shorts = _shorts_after(account, change)
        added = np.maximum(shorts - np.maximum(-account.shares, 0.0), 0.0)
        excess = float(shorts @ account.prices) - most_short
        if not added.any() or excess <= _SHORTFALL * abs(account.wealth):
            return change
        share = max(0.0, 1 - excess / float(added @ account.prices))
        long_sales = np.maximum(account.shares, 0.0)
        return np.where(added > 0, -long_sales - account.in_lots(added * share), change)

    def _cut_purchases(self, account: Account, change: Floats, purchases: Floats, spendable: float) -> Floats:
        """These purchases, which are part of the change, shrink alike until the money covers it."""
        overspent = self._spent(account, change) - spendable
        rounding = _SHORTFALL * abs(account.wealth)
        if overspent <= rounding:
            return change
        others = change - purchases
        outlay = float(purchases * account.prices @ (1 + self._buying))
        if not self._terms.impact:
            share = 1 - overspent / outlay if outlay - overspent > rounding else 0.0
        elif self._spent(account, others) < spendable - rounding:
            share = _highest_root(
                lambda part: (self._spent(account, others + purchases * part) - spendable) / outlay, 1.0
            )
        else:
            share = 0.0
        return others + account.in_lots(purchases * share)

    def _wealth_after_costs(self, target: Floats, worth: Floats, wealth: float, depth: Depth | None) -> float:
        """The V' with V' = V − Σ cost of trading w·V' − h."""
        if self._free:
            return wealth
        if self._terms.fixed_fee:
            orders = np.count_nonzero(np.abs(target * wealth - worth) > _NEGLIGIBLE * wealth)
            wealth -= orders * self._terms.fixed_fee
        if depth:
            return _highest_root(
                lambda after: after + self._cost(target * after - worth, depth) - wealth, wealth
            )
        # These costs are piecewise linear, so Newton's method ends exactly.
        after = wealth
        for _ in range(len(target) + 1):
            rates = np.where(target * after > worth, self._buying, self._selling)
            previous, after = after, float((wealth + rates @ worth) / (1 + rates @ target))
            if after == previous:
                break
        return after

    def _cost(self, amounts: Floats, depth: Depth) -> float:
        """Of as much of these trades, in money, as the market takes. Fixed fees are left out."""
        amounts = np.minimum(np.maximum(amounts, -depth.most), depth.most)
        costs = np.where(amounts > 0, self._buying, self._selling) * amounts + depth.costs(amounts)
        return float(np.where(amounts < 0, np.minimum(costs, -amounts), costs).sum())


def _highest_root(excess: Callable[[float], float], most: float) -> float:
    """Where the excess, whose slope is about 1, is 0 between 0 and `most`; or 0 if nowhere.

    The search starts from the top, as selling everything at a ruinous impact can be a root too.
    """
    from scipy.optimize import brentq  # slow to import

    excess = cache(excess)
    if most <= 0 or excess(most) <= 0:
        return most
    high, step = most, 1.1 * excess(most)
    while excess(low := max(high - step, 0.0)) > 0:
        if low == 0:
            return 0.0
        high, step = low, 2 * step
    return float(brentq(excess, low, high, xtol=1e-16 * most))


def _spendable(account: Account, target: Floats, investable: float) -> float:
    """The cash, and no more borrowing than the target itself has."""
    return account.cash - min(0.0, (1 - float(target.sum())) * investable)


def _shorts_after(account: Account, change: Floats) -> Floats:
    return np.maximum(-(account.shares + change), 0.0)
