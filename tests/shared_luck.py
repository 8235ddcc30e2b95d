"""Simulated markets that share their luck. The benchmark of claims across markets uses them too."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from no_skill import STOCKS, fat_tails, insider, spells, tipped

from backtester import compare
from backtester.analysis.bootstrap import ALARM_RATE
from backtester.analysis.matches import Match, Side
from backtester.analysis.pooling import Pace, Pool, risk_edge, sharpe_edge

MEAN, DEVIATION = 0.0015, 0.022
# The correlation between two markets' shocks, of the market as a whole and of each strategy's own bets.
SHARED = 0.6


class Span(NamedTuple):
    """In years from the start of the simulation."""

    first: int
    years: int
    monthly: bool = False
    dated: bool = True


LAYOUTS = {
    "2 of ten years": [Span(0, 10)] * 2,
    "4 of three years": [Span(0, 3)] * 4,
    "4 of ten years": [Span(0, 10)] * 4,
    "10 of ten years, staggered, some monthly": [Span(k, 10, monthly=k % 3 == 0) for k in range(10)],
    "60 years of months, and 3 of two years": [Span(0, 60, monthly=True), *[Span(50, 2)] * 3],
    "60 years of months, and 3 of seven years": [Span(0, 60, monthly=True), *[Span(50, 7)] * 3],
    "4 of ten years, 3 without dates": [Span(0, 10), *(Span(k, 10, dated=False) for k in (0, 1, 2))],
}


def _with_shared(common, own):
    return np.sqrt(SHARED) * common + np.sqrt(1 - SHARED) * own


def returns_by_market(seed, layout, strategies):
    """The last column is the control. All have the same true Sharpe ratio and the same risk."""
    random = np.random.default_rng(seed)
    weeks = 52 * max(span.first + span.years for span in layout)
    dates = pd.date_range("1950-01-06", periods=weeks, freq="W-FRI")
    scale, world = spells(random, weeks), fat_tails(random, weeks, strategies + 2)
    for span in layout:
        shocks = _with_shared(world, fat_tails(random, *world.shape))
        returns = MEAN + DEVIATION * scale * (0.9 * shocks[:, :1] + np.sqrt(0.19) * shocks[:, 1:])
        table = pd.DataFrame(returns, dates).iloc[52 * span.first : 52 * (span.first + span.years)]
        yield table.resample("ME").sum() if span.monthly else table


def pooled_claims(seed, layout, strategies, *, lead=0.0, safer=0.0, planted_in=None, as_if_apart=False):
    """Strategy 0 gets a `lead` in Sharpe ratio, or is `safer` by a share, in the first `planted_in` markets.

    `as_if_apart` moves the markets to different years, as a test that takes them for independent would.
    """
    sharpe, risk, paces = {}, {}, {}
    for market, table in enumerate(returns_by_market(seed, layout, strategies)):
        periods, dates = 12 if layout[market].monthly else 52, table.index
        paces[market] = Pace(periods, has_real_dates=layout[market].dated or as_if_apart)
        if as_if_apart or not layout[market].dated:
            dates = dates.as_unit("s") + np.timedelta64(7 * 52 * 70 * (1 + market), "D")
        *own, control = table.to_numpy().T
        if planted_in is None or market < planted_in:
            own[0] = (1 - safer) * (own[0] + lead * DEVIATION * np.sqrt(52) / periods)
        for label, returns in enumerate(own):
            match = Match(Side(returns, returns), Side(control, control))
            sharpe.setdefault(label, {})[market] = sharpe_edge(match, dates, periods)
            if len(returns) >= 100:
                risk.setdefault(label, {})[market] = risk_edge(match, dates)
    claims = {}
    for measure, edges in {"Sharpe": sharpe, "risk": risk}.items():
        pool = Pool(edges, paces, seed)
        found = [
            pool.ahead(label, {market: edge.size for market, edge in own.items()}, len(layout))
            for label, own in edges.items()
        ]
        claims[f"{measure}: p < 0.05"] = any(own.p_value < ALARM_RATE for own in found)
        claims[f"{measure}: holds"] = any(own.holds for own in found)
    return claims


def stock_markets(seed, edges, years=10):
    """Monthly prices. Each stock has a twin in every market, and the tipped ones earn that market's edge."""
    random = np.random.default_rng(seed)
    rows = 12 * years + 2
    scale, world = spells(random, rows), fat_tails(random, rows, 1 + STOCKS)
    dates = pd.date_range("2000-01-31", periods=rows, freq="ME")
    markets = {}
    for number, edge in enumerate(edges):
        shocks = _with_shared(world, fat_tails(random, *world.shape))
        moves = 0.12 / 12 + scale * (0.156 * shocks[:, :1] + 0.242 * shocks[:, 1:]) / np.sqrt(12)
        for row in range(2, rows):
            moves[row, tipped(year=(row - 2) // 12)[:5]] += edge / 12
        prices = 100 * np.cumprod(1 + np.maximum(moves, -0.45), axis=0)
        markets[f"m{number}"] = pd.DataFrame(prices, dates).add_prefix("S")
    return markets


def whole_study(seed, edges, rivals, **settings):
    """A strategy that knows the tips, among `rivals` that throw the same dice in every market."""
    sweep = {"k": list(range(1 + rivals))}
    markets = stock_markets(seed, edges)
    return compare(insider, markets, window=1, rebalance=12, seed=seed, sweep=sweep, **settings)
