"""The manual's accounting rules in money, one row and one asset at a time."""

import numpy as np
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


class PlainLedger:
    """`cost` is a fraction, or a dict of them. The rates are per period: numbers, or functions of the row."""

    def __init__(
        self, frame, cost=0.0, max_gap=5, loss=0.0, cash=0.0, margin=None, short=0.0, max_short=np.inf
    ):
        self.frame, self.max_gap, self.loss = frame, max_gap, loss
        self.max_short = max_short
        self.cost = cost if isinstance(cost, dict) else dict.fromkeys(frame, cost)
        rates = (cash, cash if margin is None else margin, short)
        self.rates = [rate if callable(rate) else lambda _, rate=rate: rate for rate in rates]
        self.held, self.cash = dict.fromkeys(frame, 0.0), 1.0
        self.target, self.waiting, self.unfunded = {}, set(), set()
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
            or any(self.silence(name, row) in (0, self.max_gap + 1) for name in self.waiting)
        ):
            self.trade(self.waiting | self.unfunded | gone, row)
        return None

    def trade(self, names, row):
        target = {name: 0.0 if self.dead(name, row) else self.target.get(name, 0.0) for name in self.frame}
        free = {name for name in names if self.silence(name, row) == 0 or self.dead(name, row)}
        for name in free:
            self.held[name] *= 1 - self.loss * self.dead(name, row)
        wealth = self.cash + sum(self.held.values())
        if wealth <= 0:
            self.held, self.cash = dict.fromkeys(self.held, 0.0), wealth
            return

        def costs(after):
            return sum(self.cost[name] * abs(target[name] * after - self.held[name]) for name in free)

        after = brentq(lambda after: wealth - costs(after) - after, 0, 2 * wealth, xtol=1e-16)
        orders = {name: target[name] * after - self.held[name] for name in names}
        orders = {name: amount for name, amount in orders.items() if abs(amount) > 1e-14 * wealth}
        shorts = {
            name: max(0, -held - orders.get(name, 0) * (name in free)) for name, held in self.held.items()
        }
        added = {name: max(0, shorts[name] - max(0, -self.held[name])) for name in free & set(orders)}
        excess = min(sum(shorts.values()) - self.max_short * after, sum(added.values()))
        cut = {name for name in added if added[name] and excess > 1e-12 and free != set(self.frame)}
        for name in cut:
            orders[name] += added[name] * excess / sum(added.values())
        sales = sum(
            -amount * (1 - self.cost[name]) for name, amount in orders.items() if name in free and amount < 0
        )
        needed = sum(
            amount * (1 + self.cost[name]) for name, amount in orders.items() if name in free and amount > 0
        )
        money = self.cash + sales - min(0, (1 - sum(target.values())) * after)
        share = 1 if needed <= money + 1e-12 else max(money, 0) / (needed or 1)
        fills = {name: orders[name] * (share if orders[name] > 0 else 1) for name in free & set(orders)}
        shorts = sum(max(0, -held - fills.get(name, 0)) for name, held in self.held.items())
        sells_short = any(self.held[name] + fills[name] < min(0, self.held[name]) for name in fills)
        if share < 1 and sells_short and shorts > self.max_short * after + 1e-12:  # covers come first
            bought = [name for name in fills if orders[name] > 0]
            covers = {name: min(orders[name], max(0, -self.held[name])) for name in bought}
            to_cover = sum(amount * (1 + self.cost[name]) for name, amount in covers.items())
            first = min(1, max(money, 0) / (to_cover or 1))
            second = max(money - to_cover, 0) / (needed - to_cover or 1)
            fills |= {name: covers[name] * first + (orders[name] - covers[name]) * second for name in bought}
        for name, amount in fills.items():
            self.held[name] += amount
            self.cash -= amount + self.cost[name] * abs(amount)
            if self.dead(name, row) and self.held[name]:  # a cover that ran out of money takes its loss later
                self.held[name] /= 1 - self.loss
        self.waiting = set(orders) - free
        short_of_money = share < 1 and (cut or any(orders[name] < 0 for name in self.waiting))
        self.unfunded = {name for name in free & set(orders) if orders[name] > 0 and short_of_money} | cut
        self.unfunded = self.unfunded if self.waiting else set()
