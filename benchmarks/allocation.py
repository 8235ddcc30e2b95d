"""Everyday jobs beside bt and vectorbt: python benchmarks/allocation.py

It needs the real Milan prices: run `backtest data fetch` for ftsemib and mibtel, or set BACKTESTER_TEST_DATA.
"""

import logging
import os
from functools import partial
from pathlib import Path

import bt
import numpy as np
import pandas as pd
import vectorbt
from common import best_in_turns, milan_prices, show

from backtester import backtest, load_data


def complete_stocks():
    shared = os.environ.get("BACKTESTER_TEST_DATA")
    source = Path(shared, "data/panels/ftsemib_daily_prices.csv") if shared else "ftsemib"
    return load_data(source).prices.dropna(axis=1)


def through_bt(prices):
    algos = [bt.algos.RunDaily(), bt.algos.SelectAll(), bt.algos.WeighEqually(), bt.algos.Rebalance()]
    test = bt.Backtest(bt.Strategy("equal", algos), prices, integer_positions=False)
    test.run()
    return test.strategy.prices.pct_change()


def through_vectorbt(prices):
    options = {"size_type": "targetpercent", "cash_sharing": True, "group_by": True, "call_seq": "auto"}
    return vectorbt.Portfolio.from_orders(prices, 1 / prices.shape[1], **options).returns()


def equal(window):
    return pd.Series(1 / window.returns.shape[1], window.returns.columns)


def daily_equal_weight():
    """The plugin gets a window of 20 rows, so that it decides about as often as the others."""
    prices = complete_stocks()
    share = 1 / prices.shape[1]
    jobs = {
        "bt": partial(through_bt, prices),
        "vectorbt": partial(through_vectorbt, prices),
        "plugin": partial(backtest, equal, prices, window=20, rebalance=1),
        "plugin, default window": partial(backtest, equal, prices, rebalance=1),
        "mix": partial(backtest, dict.fromkeys(prices, share), prices, rebalance=1),
        "table": partial(backtest, pd.DataFrame(share, prices.index, prices.columns), prices),
    }
    timed = best_in_turns(jobs, 7)
    (slow, expected), (fast, _) = timed.pop("bt"), timed.pop("vectorbt")
    for name, (ours, result) in timed.items():
        difference = np.abs(result.returns.iloc[:, 0] - expected[result.returns.index]).max()
        yield {
            "as a": name,
            "ours": ours,
            "bt": slow,
            "vectorbt": fast,
            "bt over ours": slow / ours,
            "ours over vectorbt": ours / fast,
            "returns differ by": difference,
        }


def cost_sweep():
    rates, run = [0, 5, 10, 20, 50], partial(backtest, "wcvar_tg3", load_data(milan_prices()))
    (one, _), (five, swept) = best_in_turns({1: run, 5: partial(run, sweep={"cost_bps": rates})}, 9).values()
    apart = np.column_stack([run(cost_bps=rate).returns.iloc[:, 0] for rate in rates])
    difference = np.abs(swept.returns.iloc[:, :5].to_numpy() - apart).max()
    return {"one run": one, "five rates": five, "ratio": five / one, "returns differ by": difference}


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    show("Equal weight rebalanced daily on ftsemib's complete stocks, in seconds", daily_equal_weight())
    show("wcvar_tg3 on mibtel over five cost rates, in seconds", [cost_sweep()])
