"""The manual's accounting rules in money, one row and one asset at a time."""

import numpy as np
import pandas as pd
from scipy.optimize import brentq


def targets_of(result, frame, label=None):
    """Weights by the row of their trade; None where nothing was to be traded."""
    label = label or result.returns.columns[0]
    windows, weights = (table[table["strategy"] == label] for table in (result.windows, result.weights))
    return {
        frame.index.get_loc(traded): None
        if status in ("held", "hold")
        else weights[weights["date"] == day].set_index("asset")["weight"].to_dict()
        for day, traded, status in zip(windows["date"], windows["trade_date"], windows["status"], strict=True)
    }


class PlainMarket:
    """Impact and the participation limit on daily rows, with money counted in units of the capital."""

    def __init__(self, frame, volume, capital, impact=0.0, participation=None):
        self.returns = frame.ffill().pct_change()
        self.traded = frame * volume / capital
        self.impact, self.participation = impact, participation

    def on(self, row):
        """By asset: what a trade of 1 costs in impact, and the largest trade."""
        day = self.traded.index[row]
        rows = (self.traded.index > day - pd.DateOffset(months=3)) & (self.traded.index <= day)
        deviations, values = self.returns[rows].std(), self.traded[rows].mean()
        rates, most = dict.fromkeys(self.traded, 0.0), dict.fromkeys(self.traded, 0.0)
        for name, today in self.traded.iloc[row].items():
            if not values[name] > 0 or (self.impact and np.isnan(deviations[name])):
                continue
            if self.impact:
                rates[name] = self.impact * deviations[name] / np.sqrt(values[name])
            if self.participation is None:
                most[name] = np.inf
            elif today > 0:
                most[name] = self.participation * values[name]
        return rates, most


class PlainLedger:
    """`cost` is a fraction, or a dict of them. The rates are per period: numbers, or functions of the row."""

    def __init__(
        self,
        frame,
        cost=0.0,
        max_gap=5,
        loss=0.0,
        cash=0.0,
        margin=None,
        short=0.0,
        max_short=np.inf,
        budget=np.inf,
        market=None,
    ):
        self.frame, self.max_gap, self.loss = frame, max_gap, loss
        self.max_short, self.budget, self.market = max_short, budget, market
        self.cost = cost if isinstance(cost, dict) else dict.fromkeys(frame, cost)
        rates = (cash, cash if margin is None else margin, short)
        self.rates = [rate if callable(rate) else lambda _, rate=rate: rate for rate in rates]
        self.held, self.cash = dict.fromkeys(frame, 0.0), 1.0
        self.target, self.waiting, self.limited, self.unfunded = {}, set(), set(), set()
        self.quotes = {name: np.flatnonzero(frame[name].notna()) for name in frame}

    def silence(self, name, row):
        earlier = self.quotes[name][self.quotes[name] <= row]
        return row - earlier[-1] if len(earlier) else None

    def dead(self, name, row):
        return (self.silence(name, row) or 0) > self.max_gap

    def returns(self, targets):
        wealth, end, carried = [], len(self.frame) - 1, self.frame.ffill().to_dict("list")
        for row in range(min(targets), end + 1):
            wealth.append(self.cash + sum(self.held.values()))
            if wealth[-1] <= 0:
                ruined = [*(np.diff(wealth[:-1]) / wealth[:-2]), -1.0]
                return np.array(ruined + [0.0] * (end - row))
            if row < end:
                self.act(row, targets, end)
                earned, paid, fee = (rate(row) for rate in self.rates)
                self.cash *= 1 + (earned if self.cash > 0 else paid)
                self.cash += fee * sum(amount for amount in self.held.values() if amount < 0)
                for name, amount in self.held.items():
                    self.held[name] = amount and amount * carried[name][row + 1] / carried[name][row]
        return np.diff(wealth) / wealth[:-1]

    def act(self, row, targets, end):
        dead = {name for name, amount in self.held.items() if amount and self.dead(name, row)}
        if targets.get(row) is not None:
            self.target = targets[row]
            return self.trade(set(self.frame), row)
        gone = {
            name
            for name in dead
            if row in targets or (row > max(targets) and self.silence(name, end) >= end - row)
        }
        if (
            row in targets
            or gone
            or self.limited
            or any(self.silence(name, row) in (0, self.max_gap + 1) for name in self.waiting)
        ):
            self.trade(self.waiting | self.limited | self.unfunded | gone, row)
        return None

    def trade(self, names, row):
        target = {name: 0.0 if self.dead(name, row) else self.target.get(name, 0.0) for name in self.frame}
        longs, over = (
            sum(weight for weight in target.values() if weight > 0),
            sum(target.values()) - self.budget,
        )
        if over > 1e-12:  # a short is delisted
            target = {name: weight - max(weight, 0) * over / longs for name, weight in target.items()}
        free = {name for name in names if self.silence(name, row) == 0 or self.dead(name, row)}
        for name in free:
            self.held[name] *= 1 - self.loss * self.dead(name, row)
        wealth = self.cash + sum(self.held.values())
        if wealth <= 0:
            self.held, self.cash = dict.fromkeys(self.held, 0.0), wealth
            return

        impact, most = dict.fromkeys(self.frame, 0.0), dict.fromkeys(self.frame, np.inf)
        if self.market:
            impact, most = self.market.on(row)
        for name in free:
            if self.dead(name, row):
                impact[name], most[name] = 0.0, np.inf

        def cost(name, amount):
            return self.cost[name] * abs(amount) + impact[name] * abs(amount) ** 1.5

        def taken(name, amount):
            return max(-most[name], min(most[name], amount))

        def costs(after):
            return sum(cost(name, taken(name, target[name] * after - self.held[name])) for name in free)

        def spent(amounts):
            return sum(amount + cost(name, amount) for name, amount in amounts.items())

        def afforded(fixed, cuttable):
            """The orders, with the cuttable part shrunk until the money is enough."""

            def with_share(share):
                return {name: fixed[name] + share * cuttable[name] for name in fixed}

            if spent(with_share(1)) <= money + 1e-12:
                return with_share(1)
            if spent(fixed) >= money - 1e-12:
                return fixed
            return with_share(brentq(lambda share: spent(with_share(share)) - money, 0, 1, xtol=1e-16))

        def with_purchases_cut(amounts):
            sales = {name: min(amount, 0) for name, amount in amounts.items()}
            return afforded(sales, {name: max(amount, 0) for name, amount in amounts.items()})

        after = brentq(lambda after: wealth - costs(after) - after, 0, 2 * wealth, xtol=1e-16)
        wanted = {name: target[name] * after - self.held[name] for name in names}
        wanted = {name: amount for name, amount in wanted.items() if abs(amount) > 1e-14 * wealth}
        orders = {name: taken(name, amount) for name, amount in wanted.items() if name in free}
        too_large = {name for name in orders if orders[name] != wanted[name]}
        shorts = {name: max(0, -held - orders.get(name, 0)) for name, held in self.held.items()}
        added = {name: max(0, shorts[name] - max(0, -self.held[name])) for name in orders}
        excess = min(sum(shorts.values()) - self.max_short * after, sum(added.values()))
        if excess > 1e-12 and (too_large or free != set(self.frame)):
            for name in added:
                orders[name] += added[name] * excess / sum(added.values())
        money = self.cash - min(0, (1 - sum(target.values())) * after)
        fills = with_purchases_cut(orders)
        shorts = sum(max(0, -held - fills.get(name, 0)) for name, held in self.held.items())
        sells_short = any(self.held[name] + fills[name] < min(0, self.held[name]) for name in fills)
        if sells_short and shorts > self.max_short * after + 1e-12:  # covers come first
            first = {name: min(amount, max(0, -self.held[name])) for name, amount in orders.items()}
            fills = with_purchases_cut(afforded(first, {name: orders[name] - first[name] for name in first}))
        for name, amount in fills.items():
            self.held[name] += amount
            self.cash -= amount + cost(name, amount)
            if self.dead(name, row) and self.held[name]:  # a cover that ran out of money takes its loss later
                self.held[name] /= 1 - self.loss

        left = {name: amount - fills.get(name, 0) for name, amount in wanted.items()}
        left = {name: amount for name, amount in left.items() if abs(amount) > 1e-14 * wealth}
        sales_are_left = any(amount < 0 for amount in left.values())
        self.waiting = set(left) - free
        self.limited = {name for name in too_large if sales_are_left or abs(fills[name]) >= most[name]}
        self.unfunded = set(left) & free if sales_are_left and (self.waiting or self.limited) else set()
