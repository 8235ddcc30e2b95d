"""How often the tests of luck cry wolf when no strategy is better: python benchmarks/false_alarms.py"""

import numpy as np
import pandas as pd
from common import show

from backtester.analysis.luck import ALARM_RATE, assess_luck
from backtester.analysis.overfitting import deflated_sharpe

MEAN, DEVIATION, RUNS = 0.002, 0.02, 600


def equals(seed, rows, strategies):
    """Simulated correlated returns, with fat tails and calm and wild spells."""
    random = np.random.default_rng(seed)
    shocks = random.standard_t(6, (rows, strategies + 2)) * np.sqrt(4 / 6)
    spells = np.exp(0.3 * np.convolve(random.normal(size=rows + 9), np.full(10, 10**-0.5), "valid") - 0.09)
    returns = MEAN + DEVIATION * spells[:, None] * (0.8 * shocks[:, :1] + 0.6 * shocks[:, 1:])
    return pd.DataFrame(returns, columns=[*map(str, range(strategies)), "index"])


def alarms(seed, rows, periods, strategies):
    returns = equals(seed, rows, strategies)
    table = assess_luck(returns, periods, 0, seed, swept=False, resamples=199).table
    first = table.iloc[0]
    return {
        "return range": not first["return_low"]
        < np.expm1(periods * (MEAN - DEVIATION**2 / 2))
        < first["return_high"],
        "Sharpe range": not first["sharpe_low"] < MEAN / DEVIATION * np.sqrt(periods) < first["sharpe_high"],
        "against the index": first["p_value"] <= ALARM_RATE,
        "allowing for all": (table["adjusted_p_value"] <= ALARM_RATE).any(),
        "confidence set": (table["confidence_set_p_value"] < ALARM_RATE).any(),
        "deflated": deflated_sharpe(returns.drop(columns="index").to_numpy() - MEAN) > 1 - ALARM_RATE,
    }


if __name__ == "__main__":
    rates = [
        {
            "rows, a year, strategies": str(case),
            **pd.DataFrame([alarms(seed, *case) for seed in range(RUNS)]).mean(),
        }
        for case in ((36, 12, 5), (160, 52, 5), (160, 52, 24), (520, 52, 5))
    ]
    show(f"The share of {RUNS} runs with a false alarm", rates)
