"""Projecting a retirement on simulated prices, beside a plain NumPy loop: python benchmarks/projection.py"""

from functools import partial

import numpy as np
import pandas as pd
from common import best_time, show

from backtester import backtest

YEARS, PATHS = 30, 10_000


def plain_bootstrap(returns, rows_a_year):
    """Survival alone, row by row and without blocks."""
    random = np.random.default_rng(0)
    balance = np.full(PATHS, 1e6)
    for row in range(1, YEARS * rows_a_year + 1):
        balance *= 1 + returns[random.integers(len(returns), size=PATHS)]
        if row % (rows_a_year // 12) == 0:
            balance -= 2500
    return (balance > 0).mean()


def compare(name, frequency, rows_a_year):
    dates = pd.date_range("1960-01-01", "2019-12-31", freq=frequency)
    returns = np.random.default_rng(0).normal(0.08 / rows_a_year, 0.12 / rows_a_year**0.5, len(dates))
    prices = pd.DataFrame(np.cumprod(1 + returns), dates, ["A"])
    result = backtest({"A": 1.0}, prices, rebalance="never", flows="-2500/month", capital=1e6, inflation=0.02)
    drawn, _ = best_time(partial(result.project, YEARS, method="bootstrap", paths=PATHS), 3)
    replayed, history = best_time(partial(result.project, YEARS), 3)
    plain, _ = best_time(partial(plain_bootstrap, result.returns.iloc[:, 0].to_numpy(), rows_a_year))
    return {
        "rows": name,
        "bootstrap": drawn,
        "plain loop": plain,
        "bootstrap over plain": drawn / plain,
        "history": replayed,
        "starts": history.paths,
    }


if __name__ == "__main__":
    cases = [("monthly", "ME", 12), ("daily", "B", 252)]
    show(f"Seconds a strategy for {PATHS:,} paths of {YEARS} years", [compare(*case) for case in cases])
