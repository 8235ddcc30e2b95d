"""How often the tests of luck cry wolf, and how often they find skill: python benchmarks/false_alarms.py

All data are simulated. An argument scales the number of runs, as in `false_alarms.py 0.2`.
"""

import logging
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
from common import show

from backtester import backtest
from backtester.analysis.bootstrap import ALARM_RATE
from backtester.analysis.luck import Luck, luck_of
from backtester.dates.calendar import Calendar
from backtester.report.verdict.findings import verdict

MEAN, DEVIATION, RESAMPLES = 0.002, 0.02, 399
MONTHS, LISTED, DIVIDEND = 121, 40, 0.0025


def spells(random, rows):
    """A scale for volatility with calm and wild spells, and a mean square of 1."""
    return np.exp(0.3 * np.convolve(random.normal(size=rows + 9), np.full(10, 10**-0.5), "valid") - 0.09)[
        :, None
    ]


def fat_tails(random, *shape):
    return random.standard_t(6, shape) * np.sqrt(4 / 6)


def survivors(seed, edge=0.0):
    """Ten years of the 30 stocks of 40 that did best, with dividends; and an index of all 40, without.

    Every stock has the same expected return, but for a yearly `edge` in S0 to S4.
    """
    random = np.random.default_rng(seed)
    shocks = 0.045 * fat_tails(random, MONTHS, 1) + 0.07 * fat_tails(random, MONTHS, LISTED)
    moves = np.maximum(0.005 + spells(random, MONTHS) * shocks, -0.45)
    kept = np.sort(np.argsort(np.prod(1 + moves, axis=0))[10:])
    returns = moves[:, kept] + DIVIDEND + edge / 12 * (np.arange(len(kept)) < 5)
    dates = pd.date_range("2000-01-31", periods=MONTHS, freq="ME")
    prices = pd.DataFrame(100 * np.cumprod(1 + returns, axis=0), dates).add_prefix("S")
    return prices, pd.Series(100 * np.cumprod(1 + moves.mean(axis=1)), dates, name="price index")


def darts(window, *, k: int = 0, held: int = 10):
    """Random picks, anew at each rebalance."""
    random = np.random.default_rng([k, window.date.toordinal()])
    return pd.Series(1 / held, random.choice(window.returns.columns, held, replace=False))


def timid(window, *, share: float = 0.1):
    return pd.Series(share / window.returns.shape[1], window.returns.columns)


def insider(window, *, k: int = 0):
    """With k = 0 it knows the five stocks with the edge. Otherwise it throws darts."""
    return darts(window, k=k, held=5) if k else pd.Series(0.2, [f"S{number}" for number in range(5)])


CASES = {
    "10 random picks": (darts, 0, {}),
    "25 random picks": (darts, 0, {"sweep": {"held": [25]}}),
    "90% cash at 3%": (timid, 0, {"cash_rate": 0.03}),
    "the same, with risk_free=0": (timid, 0, {"cash_rate": 0.03, "risk_free": 0.0}),
    "a sweep of 4 cash mixes": (timid, 0, {"cash_rate": 0.03, "sweep": {"share": [0.1, 0.3, 0.6, 0.9]}}),
    "a sweep of 10 random picks": (darts, 0, {"sweep": {"k": list(range(10)), "held": [25]}}),
    "edge of 10% a year": (insider, 0.1, {}),
    "edge of 20% a year": (insider, 0.2, {}),
    "edge of 20% in a sweep of 10": (insider, 0.2, {"sweep": {"k": list(range(10))}}),
}


def claims(seed, strategy, edge, settings):
    prices, index = survivors(seed, edge)
    record = backtest(strategy, prices, index=index, window=1, rebalance=12, seed=seed, **settings)._record
    luck = replace(luck_of(record), resamples=RESAMPLES)
    index_tests = luck.against_index
    return {
        "lead in Sharpe": luck.against_control["control_difference"].max(),
        "called skilled": verdict(record, luck).finding == "evidence of skill",
        "deflated > 95%": np.nan
        if np.isnan(luck.deflated_sharpe)
        else float(luck.deflated_sharpe > 1 - ALARM_RATE),
        "beats the index": (
            (index_tests["adjusted_p_value"] < ALARM_RATE) & (index_tests["sharpe_difference"] > 0)
        ).any(),
    }


def alarms(seed, rows, periods, strategies):
    """The hardest case for each test: strategies, control and index all have the same true Sharpe ratio."""
    random = np.random.default_rng(seed)
    shocks = 0.8 * fat_tails(random, rows, 1) + 0.6 * fat_tails(random, rows, strategies + 1)
    labels = list(map(str, range(strategies)))
    returns = pd.DataFrame(MEAN + DEVIATION * spells(random, rows) * shocks, columns=[*labels, "index"])
    controls = pd.DataFrame(dict.fromkeys(labels, returns["index"]))
    calendar = Calendar.counted(pd.date_range("2000", periods=rows + 1), periods)
    luck = Luck(returns, controls, calendar, np.zeros(rows), labels, seed, swept=True, resamples=199)
    ranges, growth = luck.ranges.iloc[0], np.expm1(periods * (MEAN - DEVIATION**2 / 2))
    return {
        "return range": not ranges["return_low"] < growth < ranges["return_high"],
        "Sharpe range": not ranges["sharpe_low"]
        < MEAN / DEVIATION * np.sqrt(periods)
        < ranges["sharpe_high"],
        "control": luck.against_control["beats_control"].any(),
        "index": luck.against_index["p_value"].iloc[0] <= ALARM_RATE,
        "index, for all": (luck.against_index["adjusted_p_value"] <= ALARM_RATE).any(),
        "confidence set": (luck.confidence_set < ALARM_RATE).any(),
        "deflated": luck.deflated_sharpe > 1 - ALARM_RATE,
    }


def rates(trial, case, runs):
    return pd.DataFrame([trial(seed, *case) for seed in range(runs)]).mean()


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    markets, samples = (round(runs * float(sys.argv[1] if sys.argv[1:] else 1)) for runs in (300, 600))
    show(
        f"Whole backtests on {markets} survivor samples with a price-only index",
        [{"strategy": name, **rates(claims, case, markets)} for name, case in CASES.items()],
    )
    show(
        f"The share of {samples} samples of equally good strategies with a false alarm",
        [
            {"rows, a year, strategies": str(case), **rates(alarms, case, samples)}
            for case in ((36, 12, 5), (160, 52, 5), (160, 52, 24), (520, 52, 5))
        ],
    )
