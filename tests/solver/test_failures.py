import numpy as np
import oracles
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from solver import problems
from support import prices, scenarios

from backtester import InfeasibleError, InputError, backtest, optimize
from backtester.solver.failures import NoPortfolio, Stalled
from backtester.solver.programs import interior
from backtester.solver.programs.highs import Highs, Status

SPECS = ["cvar", "gmd", "cdar", "omega", "min_variance", "mean_variance_cvar"]


def stall(*_):
    raise Stalled


@pytest.mark.parametrize("solver", ["fast", "textbook"])
@pytest.mark.parametrize("every", [1, 2, 3])
@pytest.mark.parametrize("spec", SPECS)
def test_when_highs_fails_another_method_finds_the_optimum(spec, every, solver, monkeypatch):
    returns, runs, run = scenarios(20, 10), [], Highs._run_once
    expected = optimize(returns, spec, diversify=True)

    def failing(self, deadline):
        runs.append(self)
        return run(self, deadline) if len(runs) % every == 0 and every > 1 else Status.kUnknown

    monkeypatch.setattr(Highs, "_run_once", failing)
    best = optimize(returns, spec, diversify=True, solver=solver)
    assert (best.status, best.objective) == ("optimal", pytest.approx(expected.objective, rel=1e-7))


@pytest.mark.parametrize("spec", ["min_variance", "max_sharpe", "mean_variance_cvar"])
def test_when_piqp_fails_clarabel_finds_the_optimum(spec, monkeypatch):
    expected = optimize(scenarios(), spec, diversify=True)
    monkeypatch.setattr(interior, "_piqp", lambda program: None)
    best = optimize(scenarios(), spec, diversify=True)
    assert (best.status, best.objective) == ("optimal", pytest.approx(expected.objective, rel=1e-7))


def test_with_highs_always_failing_a_floor_out_of_reach_is_still_dropped(monkeypatch):
    options = {"window": 30, "rebalance": 20, "min_return": 0.05, "diversify": True}
    expected = backtest("cvar", prices(), **options).windows
    monkeypatch.setattr(Highs, "_run_once", lambda *_: Status.kUnknown)
    found = backtest("cvar", prices(), **options).windows
    assert set(found["status"]) == {"relaxed"}
    assert found["objective"].tolist() == pytest.approx(expected["objective"].tolist())


def test_when_every_method_fails_the_portfolio_is_allowed_and_unproven(monkeypatch):
    monkeypatch.setattr(interior, "_piqp", lambda program: None)
    monkeypatch.setattr(interior, "_clarabel", stall)
    best = optimize(scenarios(), "min_variance", caps={1: 0.2})
    assert (best.status, best.weights.max()) == ("unproven", pytest.approx(0.2))
    assert best.objective + best.gap >= oracles.optimum(scenarios(), "min_variance", caps={1: 0.2})


def test_a_false_word_that_there_is_no_portfolio_is_checked(monkeypatch):
    def deny(*_):
        raise NoPortfolio

    expected = optimize(scenarios(), "cvar", diversify=True).objective
    monkeypatch.setattr("backtester.solver.continuous.solve_linear", deny)
    best = optimize(scenarios(), "cvar", diversify=True)
    assert (best.status, best.objective) == ("optimal", pytest.approx(expected))


@settings(max_examples=40)
@given(st.sampled_from(SPECS), st.integers(0, 10_000))
def test_an_outlier_with_dust_in_the_holdings_and_little_turnover_is_solved(spec, seed):
    random = np.random.default_rng(seed)
    returns = problems.distort(scenarios(40, 60, seed).to_numpy(), "outlier", random)
    held = random.dirichlet(np.full(60, 0.1))
    best = optimize(returns, spec, holdings=dict(enumerate(held)), max_turnover=0.15)
    assert best.status == "optimal"
    assert np.abs(best.weights - held).sum() <= 0.15 + 1e-9


@pytest.mark.parametrize(("astray", "status"), [(1e-11, "optimal"), (1e-6, "unproven"), (1e-3, "unproven")])
def test_a_portfolio_a_little_short_of_the_bound_is_not_called_optimal(astray, status, monkeypatch):
    returns = scenarios()
    best = optimize(returns, "minimax", min_return=None)
    weights = (1 - astray) * best.weights.to_numpy() + astray / returns.shape[1]

    def sloppy(problem, *_):
        return problem.judge(problem.at(weights), best.objective)

    monkeypatch.setattr("backtester.solver.continuous.solve_linear", sloppy)
    monkeypatch.setattr("backtester.solver.solving._MOST_FALLBACK_COEFFICIENTS", 0)
    found = optimize(returns, "minimax", min_return=None)
    assert found.status == status
    assert found.gap == pytest.approx(best.objective - (returns @ weights).min(), abs=1e-15)


@pytest.mark.parametrize("spec", ["cvar", "max_sharpe"])
@pytest.mark.parametrize(
    ("limits", "error", "message"),
    [
        ({"min_return": 10**20}, InfeasibleError, "meets min_return"),
        (
            {"min_return": 0.5, "scenarios": "bootstrap:draws=20,horizon=3000"},
            InfeasibleError,
            "meets min_return",
        ),
        ({"caps": {10**20: 1}, "max_short": 0.3}, InputError, "caps"),
        ({"cost_weight": 10**20}, InputError, "cost_weight` cannot be"),
    ],
)
def test_a_huge_setting_is_refused_by_name(spec, limits, error, message):
    with pytest.raises(error, match=message):
        optimize(scenarios(), spec, **limits)
