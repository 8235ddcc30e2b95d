import numpy as np
import oracles
import pandas as pd
import pytest
from support import prices, scenarios

from backtester import InfeasibleError, backtest, optimize


def market(rows=120, assets=20):
    returns = scenarios(rows, assets)
    return returns, returns.mean(axis=1) + np.random.default_rng(1).normal(0, 0.001, rows)


@pytest.mark.parametrize(
    "spec", ["cvar:beta=0.1", "wcvar_tg3", "mad", "cdar:beta=0.2", "min_variance", "max_sharpe"]
)
def test_the_ceiling_binds_at_its_yearly_value(spec):
    returns, index = market(250)
    limits = {"index": index, "max_tracking_error": 0.015, "periods_per_year": 52}
    best = optimize(returns, spec, **limits)
    assert (best.status, best.objective) == (
        "optimal",
        pytest.approx(oracles.optimum(returns, spec, **limits), abs=1e-8),
    )
    assert (returns @ best.weights - index).std(ddof=0) * np.sqrt(52) == pytest.approx(0.015, abs=1e-8)


def test_least_variance_over_the_index_finds_its_weights():
    returns, inside = scenarios(60, 12), {"S2": 0.5, "S5": 0.3, "S9": 0.2}
    index = returns[list(inside)] @ pd.Series(inside) + 0.001
    for limits in ({}, {"max_holdings": 3}):
        best = optimize(returns, "min_variance", index=index[::-1], relative=True, min_return=None, **limits)
        assert best.weights[best.weights != 0].to_dict() == pytest.approx(inside, abs=1e-7)
        assert (best.mean, best.std) == pytest.approx((-0.001, 0), abs=1e-9)


def test_a_ceiling_that_cannot_be_met_gives_the_least_that_can():
    returns, index = market()
    least = optimize(returns, "min_variance", index=index, relative=True, min_return=None).std * np.sqrt(52)
    with pytest.raises(
        InfeasibleError,
        match=f"meets max_tracking_error 0.001. The least tracking error found is {least:.4g}",
    ):
        optimize(returns, "cvar", index=index, max_tracking_error=0.001, periods_per_year=52)


def test_a_gap_in_the_index_falls_under_the_policy_for_infeasible_windows():
    data = prices(90)
    index = data.mean(axis=1).drop(data.index[45:48])
    result = backtest("cvar", data, index=index, relative=True, min_return=None, window=20, rebalance=10)
    assert result.windows["status"].tolist() == ["optimal"] * 3 + ["held"] * 2 + ["optimal"] * 2
    assert (
        "The index has no return in 4 of the 20 rows, first on 2015-11-13" in result.events["detail"].iloc[0]
    )


def test_each_window_of_a_backtest_keeps_to_the_ceiling():
    data = prices(70)
    index = (1 + data.pct_change().mean(axis=1).fillna(0)).cumprod()
    strategies = {"model": "cvar", "own": "momentum:top=2"}
    result = backtest(
        strategies, data, index=index, max_tracking_error=0.03, min_return=None, window=40, rebalance=10
    )
    for (_, date), held in result.weights.groupby(["strategy", "date"]):
        window = data.pct_change().loc[:date].iloc[-40:]
        apart = window[held["asset"]] @ held["weight"].to_numpy() - window.mean(axis=1)
        assert apart.std(ddof=0) * np.sqrt(52) == pytest.approx(0.03, abs=1e-7)
