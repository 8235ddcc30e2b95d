"""Simulated markets and strategies whose skill is known. The benchmark of false alarms shares them."""

import numpy as np
import pandas as pd

from backtester import backtest

STOCKS, LISTED = 30, 40
# By name: the yearly drift of every stock, and the settings of the run.
MARKETS = {
    "rising": (0.12, {}),
    "falling": (-0.15, {}),
    "survivors": (0.06, {}),
    "bill fund": (0.06, {}),
    "high costs": (0.06, {"cost_bps": 100}),
}


def spells(random, rows):
    """A scale for volatility with calm and wild spells, and a mean square of 1."""
    wander = np.convolve(random.normal(size=rows + 9), np.full(10, 10**-0.5), "valid")
    return np.exp(0.3 * wander - 0.09)[:, None]


def fat_tails(random, *shape):
    return random.standard_t(6, shape) * np.sqrt(4 / 6)


def market(name, seed, *, daily=False, edge=0.0, short_edge=0.0):
    """Ten years of months, or two of days. No stock is better than another, but for the yearly edges.

    The five stocks of `tipped` earn `edge` more, and the five after them `short_edge` less.
    """
    random = np.random.default_rng(seed)
    rows, periods = (505, 252) if daily else (122, 12)
    shocks = 0.156 * fat_tails(random, rows, 1) + 0.242 * fat_tails(random, rows, LISTED)
    moves = np.maximum(MARKETS[name][0] / periods + spells(random, rows) * shocks / np.sqrt(periods), -0.45)
    best_first = np.argsort(-np.prod(1 + moves, axis=0))
    returns = moves[:, np.sort(best_first[:STOCKS]) if name == "survivors" else slice(STOCKS)]
    for row in range(2, rows if edge else 0):
        tips = tipped(year=(row - 2) // 12)
        returns[row, tips[:5]] += edge / periods
        returns[row, tips[5:10]] -= short_edge / periods
    dates = pd.date_range("2000-01-31", periods=rows, freq="B" if daily else "ME")
    prices = pd.DataFrame(100 * np.cumprod(1 + returns, axis=0), dates).add_prefix("S")
    if daily:  # each close is at the bid or at the ask
        prices *= 1 + 0.005 * random.choice([-1, 1], prices.shape)
    if name == "bill fund":
        noise = random.normal(0, 0.002 / np.sqrt(periods), rows)
        prices["BILLS"] = 100 * np.cumprod(1 + 0.04 / periods + noise)
    return prices


def tipped(year):
    return np.random.default_rng(year).permutation(STOCKS)


def dice(window, *, k: int = 0, longs: float = 1.0, shorts: float = 0.0):
    """Ten random longs and ten random shorts, anew at each rebalance."""
    names = _random(window, k).permutation(window.returns.columns)[:20]
    return pd.Series(np.repeat([longs / 10, -shorts / 10], 10), names)


def random_timing(window, *, k: int = 0):
    return _equal(window) * _random(window, k).integers(2)


def cash_mix(window, *, k: int = 0):
    return _equal(window) * _random(window, k).uniform(0.09, 0.11)


def lazy(window, *, k: int = 0):
    """Equal weights that are restored only a tenth of the way, which saves costs."""
    held = window.weights
    return 0.9 * held / held.sum() + 0.1 * _equal(window) if held.any() else _equal(window)


def reversal(window, *, k: int = 0):
    return pd.Series(0.2, window.returns.iloc[-1].nsmallest(5).index)


def insider(window, *, k: int = 0, shorts: float = 0.0):
    """With k = 0 it knows each year's tips. Otherwise it throws dice."""
    year = window.state["year"] = window.state.get("year", -1) + 1
    tips = _random(window, k).permutation(STOCKS) if k else tipped(year)
    return pd.Series(np.repeat([0.2, -shorts / 5], 5), [f"S{number}" for number in tips[:10]])


def _equal(window):
    return pd.Series(1 / len(window.weights), window.weights.index)


def _random(window, k):
    return np.random.default_rng([k, window.date.toordinal()])


# By name: the strategy, its parameters, and its settings.
UNSKILLED = {
    "dice, long": (dice, {}, {}),
    "dice, neutral": (dice, {"shorts": 1}, {"budget": 0, "max_short": 1}),
    "dice, 130/30": (dice, {"longs": 1.3, "shorts": 0.3}, {"max_short": 0.3}),
    "dice, levered": (dice, {"longs": 1.5}, {"budget": 1.5}),
    "random timing": (random_timing, {}, {}),
    "cash mix": (cash_mix, {}, {"cash_rate": 0.03, "risk_free": 0}),
    "lazy equal weight": (lazy, {}, {"rebalance": 1}),
    "reversal on a bounce": (reversal, {}, {"rebalance": 1}),
}


def unskilled_run(strategy, name, seed):
    function, parameters, settings = UNSKILLED[strategy]
    sweep = {key: [value] for key, value in {"k": seed, **parameters}.items()}
    rules = {"window": 1, "rebalance": 6, "seed": seed, **MARKETS[name][1], **settings}
    return backtest(function, market(name, seed, daily=function is reversal), sweep=sweep, **rules)


def skilled_run(seed, edge, *, neutral=False, rivals=0):
    """A neutral book has a volatility of 15.3% here, so an edge of 7.65% a side is a Sharpe ratio of 1."""
    prices = market("rising" if neutral else "survivors", seed, edge=edge, short_edge=edge * neutral)
    sweep = {"k": list(range(1 + rivals)), "shorts": [float(neutral)]}
    shorts = {"budget": 0, "max_short": 1} if neutral else {}
    return backtest(insider, prices, window=1, rebalance=12, seed=seed, sweep=sweep, **shorts)
