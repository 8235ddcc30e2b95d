import numpy as np
import oracles
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from solver import problems
from support import scenarios

from backtester import frontier, optimize


def test_with_a_singular_covariance_the_highest_mean_breaks_the_tie():
    returns = scenarios(30, 3).assign(
        better=lambda frame: frame["S0"] + 0.001, worse=lambda frame: frame["S0"] - 0.001
    )
    weights = optimize(returns, "min_variance", min_return=None).weights
    assert weights["S0"] == weights["worse"] == 0 < weights["better"]


@pytest.mark.parametrize("shape", [(40, 12), (20, 320)])
def test_shrinkage_is_ledoit_and_wolfs(shape):
    from sklearn.covariance import ledoit_wolf

    returns = scenarios(*shape) + 0.02
    covariance = ledoit_wolf(returns)[0]
    # With shorts that never bind, the least variance and the best Sharpe ratio have formulas.
    ones, means = np.linalg.solve(covariance, np.c_[np.ones(shape[1]), returns.mean()]).T
    for spec, weights, objective in (
        ("min_variance", ones / ones.sum(), -1 / ones.sum()),
        ("max_sharpe", means / means.sum(), np.sqrt(means @ returns.mean())),
    ):
        best = optimize(returns, f"{spec}:shrink=true", max_short=1000, bounds=(-3, None), min_return=None)
        assert (best.status, best.objective) == ("optimal", pytest.approx(objective, rel=1e-8))
        assert best.weights.to_numpy() == pytest.approx(weights, abs=1e-7)


@pytest.mark.parametrize("spec", ["min_variance", "max_sharpe", "mean_variance:aversion=8"])
@pytest.mark.parametrize("limits", [{"caps": {1: 0.02}}, {"max_short": 0.05, "caps": {1: 0.01, 20: 0.19}}])
def test_pricing_assets_finds_the_optimum_of_them_all(spec, limits):
    returns = scenarios(60, 350)
    best = optimize(returns, spec, **limits)
    assert best.status == "optimal"
    assert best.objective == pytest.approx(oracles.optimum(returns, spec, **limits), rel=1e-6)
    assert best.holdings < 200
    assert best.weights[best.weights != 0].abs().min() > 1e-7


@settings(max_examples=8)
@given(st.sampled_from(["min_variance", "max_sharpe", "mean_variance:aversion=8"]), st.integers(0, 10_000))
def test_assets_left_as_they_are_held_are_priced_too(spec, seed):
    returns, limits = problems.problem(seed, 60, 130)
    held = (limits["budget"] + 0.1 * limits["max_short"]) * np.random.default_rng(seed).dirichlet(
        np.ones(130)
    )
    held[:5] -= 0.02 * limits["max_short"]
    limits |= {
        "holdings": dict(zip(returns, held, strict=True)),
        "max_turnover": 0.8,
        "cost_weight": 0.1,
        "cost_bps": 5,
    }
    expected = oracles.optimum(returns, spec, **limits)
    if expected > -np.inf:
        best = optimize(returns, spec, **limits)
        assert (best.status, best.objective) == ("optimal", pytest.approx(expected, rel=1e-6, abs=1e-9))


@pytest.mark.parametrize("spec", ["min_variance", "max_sharpe:shrink=true", "risk_parity:shrink=true"])
def test_many_assets_never_make_a_matrix_of_them_all(spec):
    import tracemalloc

    returns = scenarios(100, 4000) + np.random.default_rng(0).normal(0, 0.05, (100, 1))
    optimize(returns.iloc[:, :5], spec, min_return=None)  # imports are not the solver's memory
    tracemalloc.start()
    best = optimize(returns, spec, min_return=None)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert best.status == "optimal"
    assert peak < 4000**2 * 8 / 4


@pytest.mark.parametrize("quirk", ["ties", "outlier", "jumps"])
def test_a_long_tail_under_a_ceiling_agrees_with_cvxpy(quirk):
    returns = problems.distort(scenarios(600, 15).to_numpy(), quirk, np.random.default_rng(0))
    best = optimize(returns, "mean_variance_cvar:beta=0.25,position=0.3", min_return=None)
    expected = oracles.optimum(
        returns, "min_variance", lambda x, y: [oracles.cvar(y, 0.25) >= best.cvar], min_return=None
    )
    assert (best.status, best.objective) == ("optimal", pytest.approx(expected, rel=1e-6))


def test_a_surface_solves_the_ends_of_each_curve_once(monkeypatch):
    from backtester.solver import solving

    calls, least_cvar = [], solving.least_cvar
    monkeypatch.setattr(solving, "least_cvar", lambda problem: calls.append(problem) or least_cvar(problem))
    assert len(frontier(scenarios(), "mean_variance_cvar", levels=3, portfolios=6).points) > 6
    assert len(calls) == 3
