"""Limits move a mix or a table within its own assets, and to cash where that is not enough."""

import numpy as np
import pandas as pd
import pytest
from support import prices, table

from backtester import InputError, backtest, load_run

FRAME = prices(12, 6)
MIX = {"S0": 0.6, "S1": 0.4}
GROUPS = {"S0": "x", "S1": "x", "S2": "y"}


@pytest.mark.parametrize(
    ("mix", "limits", "held"),
    [
        (MIX, {"bounds": (0, 0.5)}, {"S0": 0.5, "S1": 0.5}),
        (MIX, {"bounds": (0.1, 0.3)}, {"S0": 0.3, "S1": 0.3}),
        (MIX, {"bounds": (0, 0.1)}, {"S0": 0.1, "S1": 0.1}),
        (MIX, {"caps": {2: 0.8}}, {"S0": 0.5, "S1": 0.3}),
        (MIX, {"groups": GROUPS, "group_bounds": {"x": 0.7}}, {"S0": 0.45, "S1": 0.25}),
        (MIX, {"max_holdings": 1, "bounds": (0, 0.7)}, {"S0": 0.7}),
        (
            {"S0": 0.05, "S1": 0.65, "S2": 0.3},
            {"groups": GROUPS, "group_bounds": {"x": 0.3}, "max_short": 0.5},
            {"S1": 0.3, "S2": 0.7},
        ),
    ],
)
def test_a_mix_under_limits_by_hand(mix, limits, held):
    weights = backtest(mix, FRAME, rebalance="never", **limits).weights
    assert weights.set_index("asset")["weight"].to_dict() == pytest.approx(held, abs=1e-8)


def test_a_table_under_a_turnover_limit_sells_what_it_dropped_step_by_step():
    frame = FRAME * 0 + 1
    weights = pd.DataFrame({"S0": [1.0] + [0] * 5, "S1": [0.0] + [1] * 5}, frame.index[:6])
    result = backtest(weights, frame, max_turnover=0.5, bounds=(0.1, 1))
    held = result.weights.pivot(index="date", columns="asset", values="weight").fillna(0.0)
    assert held.columns.tolist() == ["S0", "S1"]
    assert held["S0"].tolist() == pytest.approx([1, 0.75, 0.5, 0.25, 0, 0])


def test_a_new_short_waits_until_the_halted_one_is_covered():
    frame = table(A=[1] * 7, B=[1, 1, np.nan, np.nan, 1, 1, 1], C=[1, 1, 1, 2, 2, 1, 1])
    weights = pd.DataFrame([[1.5, -0.5, 0], [1.5, 0, -0.5]], frame.index[[0, 2]], frame.columns)
    result = backtest(weights, frame, max_short=0.5, out="run", report=False)
    assert result.returns["weights"].tolist() == pytest.approx([0, 0, 0, 0, 0.25, 0])
    assert load_run("run").positions.query("asset == 'C'")["date"].min() == frame.index[4]


def test_a_mix_that_drifted_far_past_its_cap_comes_back_in_steps():
    frame = table(A=[1, 3, 3, 3, 3, 3, 3, 3], B=[1] * 8)
    rules = {"rebalance": 1, "bounds": (0, 0.5), "max_turnover": 0.1}
    held = backtest({"A": 0.6, "B": 0.4}, frame, **rules).positions.query("asset == 'A'")["weight"]
    assert held.tolist() == pytest.approx([0.5, 0.7, 0.65, 0.6, 0.55, 0.5, 0.5, 0.5])
    frozen = backtest({"A": 0.6, "B": 0.4}, frame, on_infeasible="hold", **rules)
    assert (frozen.windows["status"] == "held").sum() == 6


def test_a_mix_meets_a_ceiling_on_volatility_with_cash():
    frame = prices(40, 6)
    weights = backtest({"S0": 1.0}, frame, window=20, rebalance="never", max_volatility=0.05).weights
    volatility = frame["S0"][:21].pct_change().std(ddof=0) * np.sqrt(52)
    assert weights["weight"].tolist() == pytest.approx([0.05 / volatility], abs=1e-5)


def test_a_mix_is_held_to_the_tracking_error_against_all_of_the_index():
    frame = prices(40, 6)
    index = pd.DataFrame(1 / 6, frame.index[:1], frame.columns)
    returns = frame[:21].pct_change()
    error = (returns["S0"] - returns.mean(axis=1)).std(ddof=0) * np.sqrt(52)
    rules = {"window": 20, "rebalance": "never", "index_weights": index}
    for share, status in ((1.01, "given"), (0.99, "held")):
        result = backtest({"S0": 1.0}, frame, max_tracking_error=share * error, **rules)
        assert result.windows["status"].tolist() == [status]


@pytest.mark.parametrize("strategy", ["min_variance", "equal_weight"])
def test_a_strategy_follows_a_changed_index_in_steps(strategy):
    frame = prices(30, 3)
    index = pd.DataFrame([[0.8, 0.1, 0.1], [0.1, 0.8, 0.1]], frame.index[[0, 14]], frame.columns)
    rules = {"window": 10, "rebalance": 2, "index_weights": index, "max_active": 0.05, "min_return": None}
    result = backtest(strategy, frame, max_turnover=0.4, **rules)
    assert result.windows["turnover"][1:].max() == pytest.approx(0.4)
    last = result.weights.tail(3).set_index("asset")["weight"]
    assert (last - index.iloc[1]).abs().max() <= 0.05 + 1e-8
    assert any(
        "a band skips trades" in line for line in backtest(strategy, frame, band=0.1, **rules).warnings
    )
    with pytest.raises(InputError, match="subsets"):
        backtest(strategy, frame, subsets=2, **rules)


def test_a_capped_quantile_holds_only_its_own_assets():
    signal = pd.DataFrame([range(6)], FRAME.index[:1], FRAME.columns)
    result = backtest(
        "quantile:of=3", FRAME, extra={"s": signal}, window=2, rebalance="never", bounds=(0, 0.1)
    )
    assert result.weights.set_index("asset")["weight"].to_dict() == pytest.approx({"S4": 0.1, "S5": 0.1})
