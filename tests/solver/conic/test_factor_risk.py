import tracemalloc

import numpy as np
import oracles
import pandas as pd
import pytest
from solver import problems
from support import scenarios

from backtester import FactorModel, InfeasibleError
from backtester.solver import Covariance

ASSETS = 16
RETURNS = pd.DataFrame(scenarios(8, ASSETS).to_numpy()).add_prefix("S")
NAMES = RETURNS.columns
RANDOM = np.random.default_rng(0)
MODEL, TABLE = problems.factor_model(pd.Index([*NAMES, "OUT"]))
OWN = {
    "expected": pd.Series(RANDOM.uniform(-0.002, 0.008, ASSETS), index=NAMES),
    "covariance": TABLE,
    "given": MODEL,
    "index_weights": pd.Series(1 / (ASSETS + 1), index=TABLE.index),
    "exposures": {
        "beta": (pd.Series(RANDOM.uniform(0.5, 1.5, ASSETS), index=NAMES), 0.95, 1.05),
        "size": (pd.Series(RANDOM.normal(size=ASSETS), index=NAMES), 0.0, 0.0),
    },
}
HELD = dict(zip(NAMES, 1.2 * RANDOM.dirichlet(np.ones(ASSETS)) - 0.2 / ASSETS, strict=True))


@pytest.fixture
def prices_alone(monkeypatch):
    monkeypatch.setattr("backtester.solver.conic.variance._FEW_ASSETS", 0)
    monkeypatch.setattr("backtester.solver.conic.variance.maximise_quadratic", None)


@pytest.mark.usefixtures("prices_alone")
@pytest.mark.parametrize(
    "spec", ["min_variance", "mean_variance:aversion=8", "mean_variance:aversion=0", "max_sharpe"]
)
@pytest.mark.parametrize(
    "limits",
    [
        {"min_return": 0.005},
        {"max_short": 0.2, "holdings": HELD, "max_turnover": 0.8, "cost_weight": 0.5, "cost_bps": 10},
        {"max_short": 1, "max_tracking_error": 0.035, "max_active": 0.05},
        {"max_short": 0.3, "relative": True, "max_volatility": 0.1},
    ],
)
def test_prices_find_the_optimum_without_a_library(spec, limits):
    limits = {"periods_per_year": 52, **limits}
    best = problems.solve_forecast_problem(RETURNS, spec, OWN, **limits)
    expected = oracles.forecast_optimum(RETURNS, spec, OWN, **limits)
    assert (best.status, best.objective) == ("optimal", pytest.approx(expected, rel=1e-6))


@pytest.mark.usefixtures("prices_alone")
@pytest.mark.parametrize(
    ("spec", "limits"), [("min_variance", {}), ("mean_variance:aversion=8", {"max_volatility": 0.03})]
)
def test_cash_has_no_specific_risk_and_is_priced_too(spec, limits):
    is_risky = TABLE.index != "S3"
    model = FactorModel(
        MODEL.loadings.mul(is_risky, axis=0), MODEL.factor_covariance, MODEL.specific_variance * is_risky
    )
    own = OWN | {"given": model, "covariance": TABLE * np.outer(is_risky, is_risky)}
    limits = {"periods_per_year": 52, "max_short": 0.5, **limits}
    best = problems.solve_forecast_problem(RETURNS, spec, own, **limits)
    expected = oracles.forecast_optimum(RETURNS, spec, own, **limits)
    assert (best.status, best.objective) == ("optimal", pytest.approx(expected, rel=1e-6))
    assert 0 < best.weights["S3"] < 1.5


def test_where_prices_do_not_settle_the_library_names_the_conflict(monkeypatch):
    monkeypatch.setattr("backtester.solver.conic.variance._FEW_ASSETS", 0)
    own = OWN | {"exposures": {"beta": (OWN["exposures"]["beta"][0], 2.0, None)}}
    with pytest.raises(InfeasibleError, match="meets exposure beta at least 2"):
        problems.solve_forecast_problem(RETURNS, "min_variance", own)


def test_many_assets_need_no_matrix_of_them_all():
    names = pd.RangeIndex(1500)
    model, _ = problems.factor_model(names)
    window, _, _ = problems.window_of(pd.DataFrame(np.zeros((0, len(names)))), max_short=0.3)
    tracemalloc.start()
    best = window.optimize("min_variance", covariance=model)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert (best.status, best.holdings) == ("optimal", len(names))
    assert peak < 8 * len(names) ** 2 / 4


@pytest.mark.parametrize("shape", [(130, 150), (150, 130)])
def test_the_components_of_a_large_window_are_those_of_its_singular_values(shape):
    deviations = np.random.default_rng(0).normal(size=shape)
    _, sizes, directions = np.linalg.svd(deviations, full_matrices=False)
    largest = sizes[:4, None] * directions[:4]
    risk = Covariance.of_components(deviations, 4)
    assert risk.factors.T @ risk.factors == pytest.approx(largest.T @ largest, abs=1e-9)
    assert risk.variances == pytest.approx((deviations**2).sum(axis=0))
