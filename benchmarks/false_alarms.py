"""How often the tests of luck cry wolf, and how often they find skill: python benchmarks/false_alarms.py

All data are simulated. An argument scales the number of runs, as in `false_alarms.py 0.2`.
"""

import logging
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from common import show

from backtester.analysis.bootstrap import ALARM_RATE
from backtester.analysis.luck import Luck
from backtester.analysis.matches import Match, Side
from backtester.dates.calendar import Calendar

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from no_skill import MARKETS, UNSKILLED, fat_tails, skilled_run, spells, unskilled_run

MEAN, DEVIATION = 0.002, 0.02
SKILLED = {
    "five stocks with a planted 10% a year": {"edge": 0.1},
    "five stocks with a planted 20% a year": {"edge": 0.2},
    "the same, in a sweep with 9 dice": {"edge": 0.2, "rivals": 9},
    "market-neutral, a Sharpe ratio of 1": {"edge": 0.0765, "neutral": True},
}


def claims(result):
    return {
        "called skilled": result.verdict.finding == "evidence of skill",
        "lowers risk": result.luck["lowers_risk"].any(),
        "lead in Sharpe": result.luck["control_difference"].iloc[0],
    }


def alarms(seed, rows, periods, strategies):
    """The hardest case for each test: strategies, control and index all have the same true Sharpe ratio."""
    random = np.random.default_rng(seed)
    shocks = 0.8 * fat_tails(random, rows, 1) + 0.6 * fat_tails(random, rows, strategies + 1)
    labels = list(map(str, range(strategies)))
    returns = pd.DataFrame(MEAN + DEVIATION * spells(random, rows) * shocks, columns=[*labels, "index"])
    sides = {name: Side(own.to_numpy(), own.to_numpy()) for name, own in returns.items()}
    luck = Luck(
        returns=returns,
        matches={label: Match(sides[label], sides["index"]) for label in labels},
        calendar=Calendar.counted(pd.date_range("2000", periods=rows + 1), periods),
        risk_free=np.zeros(rows),
        rivals=labels,
        seed=seed,
        swept=True,
        resamples=199,
    )
    ranges, growth = luck.ranges.iloc[0], np.expm1(periods * (MEAN - DEVIATION**2 / 2))
    return {
        "return range": not ranges["return_low"] < growth < ranges["return_high"],
        "Sharpe range": not ranges["sharpe_low"]
        < MEAN / DEVIATION * np.sqrt(periods)
        < ranges["sharpe_high"],
        "control": luck.against_control["beats_control"].any(),
        "risk": luck.against_controls_risk["lowers_risk"].any(),
        "index": luck.against_index["p_value"].iloc[0] <= ALARM_RATE,
        "index, for all": (luck.against_index["adjusted_p_value"] <= ALARM_RATE).any(),
        "confidence set": (luck.confidence_set < ALARM_RATE).any(),
        "deflated": luck.deflated_sharpe > 1 - ALARM_RATE,
    }


def rates(trials):
    return pd.DataFrame(trials).mean()


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    scale = float(sys.argv[1]) if sys.argv[1:] else 1.0
    per_cell, markets, samples = (round(runs * scale) for runs in (60, 200, 400))
    show(
        f"Strategies with skill, on {markets} markets",
        [
            {"strategy": name, **rates([claims(skilled_run(seed, **case)) for seed in range(markets)])}
            for name, case in SKILLED.items()
        ],
    )
    show(
        f"The share of {samples} samples of equally good strategies with a false alarm",
        [
            {"rows, a year, strategies": str(case), **rates([alarms(seed, *case) for seed in range(samples)])}
            for case in ((36, 12, 5), (100, 12, 5), (160, 52, 5), (160, 52, 24), (520, 52, 5))
        ],
    )
    for number, strategy in enumerate(UNSKILLED):
        seeds = range(1000 * number, 1000 * number + per_cell)
        show(
            f"No skill: {strategy}, on {per_cell} markets of each kind",
            [
                {"market": name, **rates([claims(unskilled_run(strategy, name, seed)) for seed in seeds])}
                for name in MARKETS
            ],
        )
