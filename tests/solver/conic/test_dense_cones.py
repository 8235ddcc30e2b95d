import numpy as np
import oracles
import pytest
from support import scenarios

from backtester import InfeasibleError, optimize

RETURNS = scenarios(12, 30)
INDEX = RETURNS.to_numpy().mean(axis=1)
TRACKING = {"index": INDEX, "max_tracking_error": 0.01, "periods_per_year": 52}
HELD = dict.fromkeys(RETURNS.columns[:10], 0.1)


@pytest.fixture(autouse=True)
def every_program_counts_as_dense(monkeypatch):
    monkeypatch.setattr("backtester.solver.programs.interior._FEW_ENTRIES", 0)
    monkeypatch.setattr("backtester.solver.programs.interior._LEAST_FILL", 0)
    monkeypatch.setattr("backtester.solver.programs.interior._MANY_ENTRIES", 0)
    monkeypatch.setattr("backtester.solver.solving._MOST_FALLBACK_COEFFICIENTS", 0)


@pytest.mark.parametrize("spec", ["cvar:beta=0.1", "mean_variance:aversion=8", "max_sharpe"])
@pytest.mark.parametrize(
    "limits", [{"caps": {1: 0.2, 3: 0.5}}, {"max_short": 0.3, "holdings": HELD, "max_turnover": 1.0}]
)
def test_a_binding_ceiling_is_proven_without_clarabel(spec, limits, monkeypatch):
    monkeypatch.setattr("backtester.solver.programs.interior._clarabel", None)
    best = optimize(RETURNS, spec, **TRACKING, **limits)
    expected = oracles.optimum(RETURNS, spec, **TRACKING, **limits)
    assert (best.status, best.objective) == ("optimal", pytest.approx(expected, rel=1e-6))
    assert np.std(RETURNS @ best.weights - INDEX) * np.sqrt(52) == pytest.approx(0.01)


def test_of_many_portfolios_with_the_least_variance_the_highest_mean_is_found_without_the_simplex(
    monkeypatch,
):
    monkeypatch.setattr("backtester.solver.conic.variance.solve_simplex", None)
    best = optimize(RETURNS, "min_variance", **TRACKING)
    outcomes = (RETURNS @ best.weights).to_numpy()

    def same_risk(x, y):
        return [y[1:] - y[0] == outcomes[1:] - outcomes[0]]

    highest = oracles.optimum(RETURNS, "min_variance", same_risk, lambda x: -RETURNS.mean().to_numpy() @ x)
    assert best.objective == pytest.approx(oracles.optimum(RETURNS, "min_variance", **TRACKING), rel=1e-7)
    assert best.objective + best.mean == pytest.approx(highest, abs=1e-9)
    assert best.holdings <= len(RETURNS)


def test_a_ceiling_out_of_reach_is_still_named():
    with pytest.raises(InfeasibleError, match=r"max_tracking_error 0\.01.*The least tracking error found"):
        optimize(RETURNS, "cvar", bounds={RETURNS.columns[0]: (0.9, None)}, **TRACKING)
