"""Shares and cash through time. Holdings drift with prices, and costs come out of wealth."""

from dataclasses import dataclass

import numpy as np

from backtester.arrays import Bools, Floats, Ints
from backtester.engine.history import History
from backtester.settings import BacktestSettings

# A trade smaller than this share of wealth is rounding, not an order.
_NEGLIGIBLE = 1e-14


@dataclass(frozen=True)
class Trade:
    """The orders of one rebalance, sales first. `turnover` and `cost` are shares of wealth before it."""

    row: int
    assets: Ints
    shares: Floats
    prices: Floats
    fees: Floats
    cash_after: float
    turnover: float
    cost: float
    # The weight of each holding that was sold as delisted, and of each target that could not be bought.
    delisted: dict[int, float]
    unbought: dict[int, float]


class Ledger:
    """`values[t]` is wealth at the close of row t, before any trade at that close."""

    def __init__(self, history: History, settings: BacktestSettings, row: int) -> None:
        self._history, self._settings, self._row = history, settings, row
        self.shares: Floats = np.zeros(len(history.assets))
        self.cash = settings.capital
        self.values: Floats = np.full(len(history.dates), settings.capital)
        self.growth = (1 + settings.cash_rate) ** (1 / history.market.periods_per_year)
        self._lot = settings.lot if settings.execution == "orders" else 0.0
        self._rate, self._slippage = settings.cost_bps / 1e4, settings.slippage_bps / 1e4

    def advance(self, row: int) -> None:
        if row > self._row:
            held, rows = np.flatnonzero(self.shares), slice(self._row + 1, row + 1)
            cash = self.cash * self.growth ** np.arange(1, row - self._row + 1)
            self.values[rows] = self._history.carried[rows, held] @ self.shares[held] + cash
            self.cash, self._row = float(cash[-1]), row

    def weights(self) -> Floats:
        worth = self.shares * np.nan_to_num(self._history.carried[self._row])
        return np.asarray(worth / (worth.sum() + self.cash or 1.0))

    def returns(self, first_trade: int) -> Floats:
        values = self.values[first_trade : self._row + 1]
        return np.divide(values[1:], values[:-1], out=np.ones(len(values) - 1), where=values[:-1] > 0) - 1

    def trade(self, target: Floats | None) -> Trade:
        """Trade to these weights at the current close; with None, only sell what is delisted."""
        before, closes = self.weights(), np.nan_to_num(self._history.carried[self._row], nan=1.0)
        wealth = float(self.shares @ closes) + self.cash
        dead = self._history.silence[self._row] > self._settings.max_gap
        prices = np.where(dead, closes * (1 - self._settings.delisting_loss), closes)
        drifted = self.shares * prices / (float(self.shares @ prices) + self.cash or 1.0)
        if target is None:
            change = np.where(dead, -self.shares, 0.0)
        else:
            change = self._sized(np.where(dead, 0.0, target), prices, dead, wealth)

        traded = np.flatnonzero(change)
        traded = traded[np.argsort(change[traded] > 0, kind="stable")]
        fills, fees = self._fills(change[traded], prices[traded])
        self.shares = self.shares + change
        self.cash = max(0.0, self.cash - float(change[traded] @ fills + fees.sum()))
        cost = float(change[traded] @ (fills - prices[traded]) + fees.sum()) / (wealth or 1.0)
        turnover = float(np.abs(self.weights() - drifted).sum()) if traded.size else 0.0
        delisted = {int(k): float(before[k]) for k in np.flatnonzero(dead & (before > 0))}
        unbought = (
            {}
            if target is None
            else {int(k): float(target[k]) for k in np.flatnonzero((target > 0) & (self.shares == 0))}
        )
        return Trade(
            self._row, traded, change[traded], fills, fees, self.cash, turnover, cost, delisted, unbought
        )

    def _fills(self, change: Floats, prices: Floats) -> tuple[Floats, Floats]:
        """The prices paid and the fees. A sale's fees never exceed what it brings in."""
        fills = prices * (1 + self._slippage * np.sign(change))
        amounts = np.abs(change) * fills
        fees = np.where(change != 0, amounts * self._rate + self._settings.fixed_fee, 0.0)
        return fills, np.where(change < 0, np.minimum(fees, amounts), fees)

    def _sized(self, target: Floats, prices: Floats, dead: Bools, wealth: float) -> Floats:
        """The change in shares. Lots are rounded down, and the orders shrink until the cash covers them."""
        worth = self.shares * prices
        orders = np.count_nonzero(np.abs(target * wealth - worth) > _NEGLIGIBLE * wealth)
        investable = self._wealth_after(
            target, worth, float(worth.sum()) + self.cash - orders * self._settings.fixed_fee
        )
        while True:
            wanted = np.divide(target * max(investable, 0.0), prices, out=np.zeros(len(prices)), where=~dead)
            if self._lot:
                wanted = np.floor(wanted / self._lot + 1e-9) * self._lot
            change = wanted - self.shares
            change[(np.abs(change) * prices <= _NEGLIGIBLE * wealth) & (wanted > 0)] = 0.0
            fills, fees = self._fills(change, prices)
            shortfall = float(change @ fills + fees.sum()) - self.cash
            if shortfall <= 1e-12 * wealth or investable <= 0:
                return change
            investable -= max(shortfall, 1e-6 * wealth)

    def _wealth_after(self, target: Floats, worth: Floats, wealth: float) -> float:
        """The V' with V' = V − Σ rate·|w·V' − h|. It is piecewise linear, so Newton's method ends exactly."""
        buying_rate = (1 + self._slippage) * (1 + self._rate) - 1
        selling_rate = (1 - self._slippage) * (1 - self._rate) - 1
        after = wealth
        for _ in range(len(target) + 1):
            rates = np.where(target * after > worth, buying_rate, selling_rate)
            previous, after = after, float((wealth + rates @ worth) / (1 + rates @ target))
            if after == previous:
                break
        return after
