"""The verdict on whole backtests of made-up markets whose truth is known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from backtester import backtest
from backtester.analysis.luck import luck_of
from backtester.report import evidence
from backtester.report.verdict import verdict


def market(seed=0, edge=0.0, drift=0.01, rows=121):
    """Twelve equal stocks but for a monthly `edge` in S0 and S1, and an index that lacks their dividends."""
    random = np.random.default_rng(seed)
    returns = drift + random.normal(0, 0.03, (rows, 1)) + random.normal(0, 0.04, (rows, 12))
    index = returns.mean(axis=1) - 0.004 + random.normal(0, 0.003, rows)
    returns[:, :2] += edge
    growth = np.cumprod(1 + np.column_stack([returns, index]), axis=0)
    dates = pd.date_range("2000-01-31", periods=rows, freq="ME")
    return pd.DataFrame(growth, dates, [*(f"S{number}" for number in range(12)), "I"])


def run(strategy, prices, **settings):
    return backtest(strategy, prices, **{"index": "I", "window": 1, "rebalance": 12, **settings})


def judged(result):
    return verdict(result._record, luck_of(result._record))


def pair(window):
    return {"S0": 0.5, "S1": 0.5}


def darts(window, *, k: int = 0):
    random = np.random.default_rng([k, window.date.toordinal()])
    return pd.Series(0.1, random.choice(window.returns.columns, 10, replace=False))


def diluted(window, *, share: float = 0.1):
    return pd.Series(share / window.returns.shape[1], window.returns.columns)


def test_a_planted_edge_is_found_and_the_controls_share_is_stated():
    result = run(pair, market(edge=0.02))
    control = run("equal_weight", market(edge=0.02)).stats["sharpe"].iloc[0]
    own, index = result.stats["sharpe"]
    assert judged(result).headline == (
        "pair beat its control by more than luck would explain. "
        f"It led the index by {own - index:.2f} in Sharpe ratio. "
        f"The control has {(control - index) / (own - index):.0%} of that lead."
    )
    assert "clearly trailed its control" in judged(run(pair, market(edge=-0.02))).headline


def test_sweeps_of_random_picks_are_seldom_skilled_or_convincing():
    lucks = [luck_of(run(darts, market(seed), sweep={"k": [0, 1, 2, 3]})._record) for seed in range(12)]
    assert sum((luck.against_index["adjusted_p_value"] < 0.05).any() for luck in lucks) >= 10
    assert sum(luck.against_control["beats_control"].any() for luck in lucks) <= 1
    assert sum(luck.deflated_sharpe > 0.95 for luck in lucks) <= 1


def test_a_result_that_rests_on_a_suspect_price_says_so_in_the_headline_and_its_row():
    prices = market(edge=0.02)
    prices.loc["2004-06":, "S0"] *= 2.5
    result = run([pair, lambda window: {"S2": 1}], prices)
    assert judged(result).headline.startswith("Do not rely on the result of pair: a suspect price move in S0")
    assert "pair (suspect)" in repr(result)
    assert "<mark>suspect</mark>" in result._repr_html_()


def test_hiding_in_a_stale_price_is_suspect():
    prices = market()
    prices["S0"] = 1.05 ** (np.arange(121) // 12)
    assert "stale prices, above all S0" in judged(run(pair, prices, window=24)).headline


@pytest.mark.parametrize(
    ("chances", "words", "explained"),
    [
        ([1, 0.01], "a stands out: the other one is clearly worse", False),
        ([1, 0.5], "either could be the best", False),
        ([1, 0.01, 0.3], "Either of 2 strategies could be the best; the other one is clearly worse", True),
        ([1, 0.4, 0.3, 0.01, 0.02], "Any of 3 strategies could be the best; the other 2 are", False),
    ],
)
def test_who_could_be_the_best_is_told_in_good_english(chances, words, explained):
    labels = list("abcde"[: len(chances)])
    luck = replace(luck_of(run(pair, market(rows=14))._record), rivals=labels)
    vars(luck)["confidence_set"] = pd.Series(chances, labels)
    assert words in next(evidence.among_strategies(luck))
    told = "".join(evidence.out_of_order(luck))
    assert told.startswith("c could be the best though b, which ranks higher, cannot") == explained
