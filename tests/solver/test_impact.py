import itertools

import cvxpy as cp
import numpy as np
import oracles
import pandas as pd
import pytest
from solver import problems
from support import scenarios

from backtester import CVaR, InfeasibleError, InputError, Variance
from backtester.solver import Region

VARIANCE = [*problems.QUADRATIC, "mean_variance:aversion=0", "max_sharpe"]
RETURNS = pd.DataFrame(scenarios(20, 5).to_numpy()).add_prefix("S")
HELD = {"S0": 0.5, "S1": 0.3, "S2": 0.2}
TRADING = {"holdings": HELD, "impacts": np.array([4, 1, 0, 2, 8]) / 1000, "min_return": None}


@pytest.fixture(autouse=True)
def chosen_method_alone(monkeypatch):
    monkeypatch.setattr("backtester.solver.solving._MOST_FALLBACK_COEFFICIENTS", 0)


def assert_agrees_with_cvxpy(spec, seed, **method):
    returns, own, limits = problems.forecast_problem(seed, *[(8, 14), (24, 6)][seed % 2])
    if "expected" in own:
        own["expected"] = own["expected"].reindex(returns.columns, fill_value=0.001)
    limits = problems.with_impact(limits, returns.columns, seed)
    expected = oracles.forecast_optimum(returns, spec, own, **limits)
    if expected == -np.inf:
        with pytest.raises(InfeasibleError):
            problems.solve_with_impact(returns, spec, own, **limits, **method)
        return
    best = problems.solve_with_impact(returns, spec, own, **limits, **method)
    assert best.status == "optimal"
    # cvxpy's ratio is one over a risk that is good to 1e-9.
    assert best.objective == pytest.approx(expected, abs=1e-8, rel=1e-6 * oracles.is_ratio(spec))


def test_a_region_prices_each_trade_and_keeps_the_price_of_what_a_subset_sells():
    region = Region(np.array([0.64, 0.36, 0.0]), trading_cost=0.001, impact=np.array([0.01, 0.02, 0.03]))
    by_hand = 0.001 * 1.28 + 0.01 * 0.512 + 0.03 * 0.512
    assert region.cost(np.array([0.0, 0.36, 0.64])) == pytest.approx(by_hand)
    assert region.subset(np.array([1, 2])).cost(np.array([0.36, 0.64])) == pytest.approx(by_hand)
    assert region.at_cost(2).cost(np.array([0.0, 0.36, 0.64])) == pytest.approx(2 * by_hand)
    assert not region.at_cost(0).has_costs


@pytest.mark.parametrize("spec", VARIANCE)
@pytest.mark.parametrize("by_prices", [False, True])
def test_variance_models_weigh_impact_under_any_limits(spec, by_prices, monkeypatch):
    monkeypatch.setattr("backtester.solver.conic.variance._FEW_ASSETS", 0)
    if not by_prices:
        monkeypatch.setattr("backtester.solver.conic.variance.suits_prices", lambda _: False)
    for seed in range(3):
        assert_agrees_with_cvxpy(spec, 10 * len(spec) + 3 * by_prices + seed)


@pytest.mark.parametrize("spec", VARIANCE)
@pytest.mark.parametrize("rows", [6, 30])
def test_under_impact_prices_need_no_specific_risk(spec, rows, monkeypatch):
    monkeypatch.setattr("backtester.solver.conic.variance._FEW_ASSETS", 0)
    monkeypatch.setattr("backtester.solver.conic.variance.maximise_quadratic", None)
    returns = pd.DataFrame(scenarios(rows, 12).to_numpy()).add_prefix("S")
    limits = {"holdings": HELD, "impacts": np.linspace(0, 0.02, 12), "max_short": 0.1, "max_turnover": 0.5}
    limits |= {"cost_weight": 1, "cost_bps": 2}
    best = problems.solve_with_impact(returns, spec, **limits)
    expected = oracles.forecast_optimum(returns, spec, {}, **limits)
    assert (best.status, best.objective) == ("optimal", pytest.approx(expected, rel=1e-6))


@pytest.mark.parametrize("spec", ["cvar:beta=0.1", "omega", "min_variance"])
def test_the_textbook_models_weigh_impact(spec):
    for seed in range(2):
        assert_agrees_with_cvxpy(spec, len(spec) + seed, solver="textbook")


def test_a_ceiling_on_cvar_holds_beside_impact():
    halfway = problems.solve_with_impact(RETURNS, "mean_variance_cvar:beta=0.1,position=0.5", **TRADING)
    ceiling = -halfway.cvar
    best = problems.solve_with_impact(RETURNS, f"mean_variance_cvar:beta=0.1,max_cvar={ceiling}", **TRADING)
    expected = oracles.optimum(
        RETURNS, "min_variance", lambda x, y: [oracles.cvar(y, 0.1) >= -ceiling], **TRADING
    )
    assert (best.status, best.objective) == ("optimal", pytest.approx(expected, abs=1e-9))


@pytest.mark.parametrize(("spec", "measure"), [("cvar:beta=0.1", CVaR(0.1)), ("min_variance", Variance())])
def test_a_customised_model_weighs_impact(spec, measure):
    def rules(model):
        model.add(model.weights["S3"] >= model.weights["S0"])
        model.reward(-0.001 * model.weights["S1"])

    best = problems.solve_with_impact(RETURNS, measure, customise=rules, **TRADING)
    expected = oracles.optimum(RETURNS, spec, lambda x, y: [x[3] >= x[0]], lambda x: 0.001 * x[1], **TRADING)
    assert (best.status, best.objective) == ("optimal", pytest.approx(expected, abs=1e-9))


@pytest.mark.parametrize(("spec", "solver"), [("mad", "textbook"), ("mean_variance:aversion=8", "fast")])
def test_few_holdings_under_impact_are_the_best_of_every_choice(spec, solver):
    best = problems.solve_with_impact(RETURNS, spec, max_holdings=2, solver=solver, **TRADING)
    expected = max(
        oracles.optimum(RETURNS, spec, lambda x, y, out=out: [cp.sum(x[list(out)]) == 0], **TRADING)
        for out in itertools.combinations(range(5), 3)
    )
    assert (best.status, best.objective) == ("optimal", pytest.approx(expected, abs=1e-9))


def test_a_limit_on_trades_is_named_in_a_conflict():
    with pytest.raises(InfeasibleError, match=r"cap 1=0\.3, max_participation 0\.1"):
        problems.solve_with_impact(
            RETURNS, "min_variance", caps={1: 0.3}, max_trades=np.full(5, 0.1), **TRADING
        )


def test_a_ratio_that_is_best_at_no_size_is_refused():
    neutral = {"budget": 0, "max_short": 1, "impacts": np.full(5, 0.01)}
    with pytest.raises(InputError, match="Set --min-return above 0"):
        problems.solve_with_impact(RETURNS, "max_sharpe", **neutral)
    assert problems.solve_with_impact(RETURNS, "max_sharpe", min_return=1e-4, **neutral).status == "optimal"
