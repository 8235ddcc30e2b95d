"""What the optimisers are told of impact and the participation limit."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from support import prices

from backtester import backtest

FRAME = prices(62, 5, seed=2, freq="B")
VALUES = pd.Series([2e5, 1e6, 3e6, 1e7, 5e7], FRAME.columns)
RULES = {"volume": VALUES / FRAME, "window": 40, "rebalance": 5, "min_return": None}
MODEL = {"it": "cvar:beta=0.25"}


def decided(result):
    wide = result.weights.pivot(index="date", columns="asset", values="weight")
    return wide.reindex(columns=FRAME.columns).fillna(0.0)


def test_each_decision_is_the_optimum_for_the_wealth_and_the_volume_of_its_day():
    seen = []

    def model(window):
        seen.append((window.date, window.returns, window.weights))
        return window.optimize("cvar:beta=0.25")

    result = backtest({"it": model}, FRAME, impact=0.5, cost_weight=0.2, max_participation=0.1, **RULES)
    assert (result.windows["status"] == "optimal").all()
    for (day, returns, held), objective in zip(seen, result.windows["objective"], strict=True):
        wealth = 1e6 * result.wealth["it"][day]
        rates = (0.5 * FRAME[:day].pct_change().std() * np.sqrt(wealth / VALUES)).to_numpy()
        weights = cp.Variable(5, nonneg=True)
        trades = cp.abs(weights - held.to_numpy())
        worst_quarter = cp.sum_smallest(returns.to_numpy() @ weights, 10) / 10
        limits = [cp.sum(weights) == 1, trades <= 5 * 0.1 * VALUES.to_numpy() / wealth]
        best = cp.Problem(cp.Maximize(worst_quarter - 0.2 * rates @ cp.power(trades, 1.5)), limits)
        assert objective == pytest.approx(best.solve(solver="CLARABEL"), abs=1e-7)


def test_the_solves_of_a_sweep_over_capital_are_not_mixed_up():
    swept = backtest(MODEL, FRAME, max_participation=0.1, sweep={"capital": [1e6, 2e7]}, **RULES)
    single = backtest(MODEL, FRAME, max_participation=0.1, capital=2e7, **RULES)
    first = swept.weights[swept.weights["date"] == swept.windows["date"][0]].groupby("strategy")["weight"]
    assert first.max().nunique() == 2
    assert swept.returns.iloc[:, 1].tolist() == single.returns["it"].tolist()


@pytest.mark.parametrize("limits", [{}, {"caps": {1: 0.25}}, {"max_holdings": 2, "caps": {1: 0.5}}])
def test_too_much_money_for_the_volume_is_no_conflict(limits):
    result = backtest(
        MODEL, FRAME, max_participation=0.1, capital=1e8, on_infeasible="error", **RULES, **limits
    )
    assert decided(result).sum(axis=1).to_numpy() == pytest.approx(1)
    assert decided(result).max(axis=None) <= limits.get("caps", {1: 1})[1] + 1e-9
    assert any("had to order more than the volume could fill" in text for text in result.warnings)


def test_a_model_does_not_buy_what_has_no_volume_yet():
    free = decided(backtest(MODEL, FRAME, **RULES))
    favourite = free.iloc[0].idxmax()
    volume = RULES["volume"].copy()
    volume.loc[: FRAME.index[42], favourite] = np.nan
    result = backtest(MODEL, FRAME, impact=0.01, cost_weight=0.01, **RULES | {"volume": volume})
    assert decided(result)[favourite].iloc[0] == 0
    assert decided(result)[favourite].iloc[1] > 0


def test_given_weights_are_left_to_the_ledger():
    result = backtest("equal_weight", FRAME, max_participation=0.1, capital=1e8, **RULES)
    assert (decided(result) == 0.2).all(axis=None)


def test_a_band_is_measured_from_what_the_model_wants_before_the_limit():
    volume = pd.Series(1e12, FRAME.columns) / FRAME
    volume["S1"] = 4e4 / FRAME["S1"]  # 2% of wealth a holding period
    rules = RULES | {"volume": volume, "max_participation": 0.1, "band": 0.05}

    def wants_the_thin_one_later(window):
        wanted = "S0" if window.date < FRAME.index[45] else "S1"
        expected = pd.Series({"S0": 0.0, "S1": 0.0} | {wanted: 0.01})
        return window.optimize("mean_variance:aversion=0.1", expected=expected)

    result = backtest({"it": wants_the_thin_one_later}, FRAME, **rules)
    assert (result.windows["status"] != "hold").all()
    assert decided(result)["S1"].iloc[1] == pytest.approx(0.02, rel=0.2)


def test_the_floor_on_the_mean_is_dropped_only_if_no_trade_could_meet_it():
    expected = pd.Series([0.01, 0, 0, 0, 0], FRAME.columns)  # S0 is the thinnest: 10% can fill

    def first_decision(floor):
        rules = RULES | {"min_return": floor, "max_participation": 0.1, "rebalance": 5}
        result = backtest({"it": lambda window: window.optimize("mad", expected=expected)}, FRAME, **rules)
        return result.windows["status"][0], decided(result)["S0"].iloc[0]

    assert first_decision(0.008) == ("optimal", pytest.approx(0.8))
    assert first_decision(0.02) == ("relaxed", pytest.approx(0.1))
