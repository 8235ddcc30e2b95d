"""Market impact in the linear models."""

import numpy as np
import oracles
import pandas as pd
import pytest
from solver import problems

from backtester import InfeasibleError

SPECS = [spec for spec in problems.LINEAR + problems.RATIOS if spec != "max_sharpe"]


@pytest.fixture(autouse=True)
def fast_path_alone(monkeypatch):
    monkeypatch.setattr("backtester.solver.solving._MOST_FALLBACK_COEFFICIENTS", 0)


def test_the_trade_stops_where_its_marginal_impact_meets_its_gain():
    # Moving z from B to A gains 0.006·z in the worst row, and costs 0.01·z^1.5 in all. So √z = 0.4.
    returns = pd.DataFrame({"A": [-0.004, 0.03], "B": [-0.01, 0.02]})
    best = problems.solve_with_impact(
        returns, "minimax", holdings={"B": 1.0}, impacts=np.array([0.007, 0.003]), min_return=None
    )
    assert best.status == "optimal"
    assert best.weights["A"] == pytest.approx(0.16, abs=1e-4)
    assert best.objective == pytest.approx(-0.01 + 0.006 * 0.16 - 0.01 * 0.064, abs=1e-11)


@pytest.mark.parametrize(("seed", "spec"), list(enumerate(SPECS)))
def test_every_linear_model_weighs_impact_under_any_limits(seed, spec, monkeypatch):
    if seed % 3 == 0:  # as on a long window
        monkeypatch.setattr("backtester.solver.linear.guess._SHORT_WINDOW", 0)
    shape = (20, 5) if oracles.is_ratio(spec) else (10, 14)
    returns, limits = problems.problem(seed, *shape)
    limits = problems.with_impact(limits, returns.columns, seed)
    expected = oracles.optimum(returns, spec, **limits)
    if expected == -np.inf:
        with pytest.raises(InfeasibleError):
            problems.solve_with_impact(returns, spec, **limits)
        return
    best = problems.solve_with_impact(returns, spec, **limits)
    assert best.status == "optimal"
    # cvxpy's ratio is one over a risk that is good to 1e-9.
    assert best.objective == pytest.approx(expected, abs=1e-8, rel=1e-6 * oracles.is_ratio(spec))
