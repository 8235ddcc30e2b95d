import cvxpy as cp
import numpy as np
import oracles
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from solver import problems
from solver.agreement import assert_agrees_with_cvxpy
from support import prices, scenarios

from backtester import backtest, optimize


@pytest.fixture(autouse=True)
def fast_path_alone(monkeypatch):
    monkeypatch.setattr("backtester.solver.solving._MOST_FALLBACK_COEFFICIENTS", 0)


@pytest.mark.parametrize("spec", problems.LINEAR + problems.QUADRATIC + problems.RATIOS)
@settings(max_examples=7)
@given(st.sampled_from([(10, 24), (24, 5), (30, 12)]), st.integers(0, 100_000))
def test_every_model_under_any_limits_agrees_with_cvxpy(spec, shape, seed):
    returns, limits = problems.problem(seed + len(spec), *shape)
    best = assert_agrees_with_cvxpy(returns, spec, limits)
    if best is None:
        return
    x = cp.Variable(shape[1], value=best.weights.to_numpy())
    assert max(np.max(rule.violation()) for rule in oracles.rules_of(x, returns, limits)) < 1e-8


@pytest.mark.parametrize("spec", ["cvar:beta=0.1", "gmd", "mad", "cdar:beta=0.2", "cvar:beta=0.1,form=ratio"])
@pytest.mark.parametrize("limits", [{"max_short": 0.3}, {"max_short": 5, "bounds": {"*": (-0.02, None)}}])
def test_the_working_set_grows_to_the_optimum_with_shorts(spec, limits):
    returns = scenarios(50, 70) if spec == "gmd" else scenarios(300, 50)
    best = optimize(returns, spec, **limits)
    assert (best.status, best.objective) == (
        "optimal",
        pytest.approx(oracles.optimum(returns, spec, **limits), abs=1e-8),
    )


def test_costs_can_differ_by_asset():
    data, rates = prices(62, 5), np.array([90, 5, 5, 5, 40])
    by_name = {"S0": 90, "S4": 40, "*": 5}
    result = backtest(
        "mad", data, window=40, rebalance=20, cost_bps=by_name, cost_weight=0.2, min_return=None
    )
    first = result.weights[result.weights["date"] == data.index[40]].set_index("asset")["weight"]
    drifted = (first * data.iloc[60] / data.iloc[40]).fillna(0.0)[data.columns].to_numpy()
    expected = oracles.optimum(
        data.pct_change().iloc[21:61],
        "mad",
        penalty=lambda x: 0.2e-4 * rates @ cp.abs(x - drifted / drifted.sum()),
        min_return=None,
    )
    assert result.windows["objective"].iloc[1] == pytest.approx(expected, abs=1e-9)
