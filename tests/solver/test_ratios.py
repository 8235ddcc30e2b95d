import numpy as np
import oracles
import pandas as pd
import pytest
from support import prices, scenarios

from backtester import CVaR, InfeasibleError, Variance, backtest, frontier, optimize


@pytest.mark.parametrize("spec", ["max_sharpe", "omega", "cvar:form=ratio", "cdar:form=ratio"])
def test_no_mean_above_the_risk_free_rate_is_infeasible(spec):
    returns = scenarios() - scenarios().mean() + 0.001
    assert optimize(returns, spec, risk_free=0.05, periods_per_year=52).objective > 0
    with pytest.raises(InfeasibleError, match=r"above the risk-free rate, 0.001121"):
        optimize(returns, spec, risk_free=0.06, periods_per_year=52)


@pytest.mark.parametrize("spec", ["max_sharpe", "omega", "mad:form=ratio", "max_drawdown:form=ratio"])
def test_a_gain_without_risk_has_an_infinite_ratio(spec, caplog):
    best = optimize(scenarios().assign(bond=0.001), spec)
    assert (best.status, best.objective, best.gap) == ("optimal", np.inf, 0)
    assert "no risk at all" in caplog.text
    assert (scenarios().assign(bond=0.001) @ best.weights).min() >= -1e-12


@pytest.mark.parametrize("spec", ["max_sharpe", "cvar:form=ratio"])
def test_a_market_neutral_ratio_uses_all_of_its_shorts(spec):
    weights = optimize(scenarios(), spec, budget=0, max_short=0.5).weights
    assert (weights.clip(upper=0).sum(), weights.sum()) == pytest.approx((-0.5, 0), abs=2e-9)


def test_a_backtest_gives_each_window_its_risk_free_rate():
    data = prices(60)
    first = backtest("max_sharpe", data, window=40, risk_free=0.1).windows.iloc[0]
    assert first["objective"] == pytest.approx((first["mean"] - (1.1 ** (1 / 52) - 1)) / first["std"])


def test_optimize_takes_the_last_known_of_dated_rates():
    returns = prices(60).pct_change()
    rates = pd.Series([0.01, 0.04, 0.09], pd.to_datetime(["2014-01-01", "2016-01-01", "2017-01-01"]))
    assert (
        optimize(returns, "omega", risk_free=rates).objective
        == optimize(returns, "omega", risk_free=0.04).objective
    )


def test_the_best_ratio_is_the_best_point_of_its_frontier():
    points = frontier(scenarios(), "max_sharpe", points=40).points
    best = optimize(scenarios(), "max_sharpe").objective
    assert best * 0.999 < (points["mean"] / points["std"]).max() <= best + 1e-9


RATES = {"risk_free": 0.05, "periods_per_year": 52, "min_return": None}
WEEKLY_RATE = 1.05 ** (1 / 52) - 1


@pytest.mark.parametrize("solver", ["fast", "textbook"])
@pytest.mark.parametrize(("budget", "max_short"), [(0, 0.1), (0.25, 0), (2, 0.3)])
@pytest.mark.parametrize(
    "spec", ["max_sharpe", "omega", "cvar:beta=0.1,form=ratio", "cdar:beta=0.2,form=ratio"]
)
def test_a_ratio_pays_the_rate_on_its_budget_alone(spec, budget, max_short, solver):
    returns, limits = scenarios(40, 5) + 0.004, {"budget": budget, "max_short": max_short, **RATES}
    best = optimize(returns, spec, solver=solver, **limits)
    assert best.status == "optimal"
    assert best.objective == pytest.approx(oracles.optimum(returns, spec, **limits), rel=1e-6)


@pytest.mark.parametrize("relative", [False, True])
@pytest.mark.parametrize("budget", [0.5, 2])
def test_a_ratio_is_that_of_the_whole_wealth_with_its_cash(budget, relative):
    returns = scenarios() + 0.004
    index = returns.mean(axis=1) - 0.004
    for spec in ("max_sharpe", "omega"):
        best = optimize(returns, spec, budget=budget, index=index, relative=relative, **RATES)
        wealth = returns @ best.weights + (1 - budget) * WEEKLY_RATE
        lead = wealth - (index if relative else WEEKLY_RATE)
        risk = lead.std(ddof=0) if spec == "max_sharpe" else (-lead).clip(lower=0).mean()
        assert best.objective == pytest.approx(lead.mean() / risk)


def test_over_a_horizon_the_rate_is_compounded_and_then_scaled():
    best = optimize(scenarios(), "max_sharpe", budget=2, scenarios="student:draws=200,horizon=52", **RATES)
    assert best.objective == pytest.approx((best.mean - 2 * 0.05) / best.std)


def test_a_sweep_over_budgets_gives_each_its_own_hurdle():
    result = backtest("max_sharpe", prices(60), window=40, risk_free=0.1, sweep={"budget": [0.5, 1, 2]})
    firsts = result.windows.groupby("strategy")["objective"].first()
    assert list(firsts) == pytest.approx([firsts.iloc[0]] * 3)


def test_a_market_neutral_ratio_bought_from_cash_at_a_cost_uses_all_of_its_shorts():
    costs = {"cost_bps": 5, "cost_weight": 0.1}
    result = backtest("max_sharpe", prices(42), window=40, budget=0, max_short=0.5, risk_free=0.05, **costs)
    assert result.weights["weight"].abs().sum() == pytest.approx(1)


@pytest.mark.parametrize("measure", [Variance(), CVaR(0.1)])
@pytest.mark.parametrize("most", [2, 0.01])
def test_a_customised_market_neutral_ratio_is_as_large_as_its_constraints_allow(measure, most):
    returns, limits = scenarios(30, 5), {"budget": 0, "max_short": 1, **RATES}
    free = optimize(returns, lambda window: window.optimize(measure, form="ratio"), **limits)
    asset = free.weights.idxmax()

    def capped(window):
        return window.optimize(
            measure, form="ratio", customise=lambda model: model.add(model.weights[asset] <= most)
        )

    best = optimize(returns, capped, **limits)
    assert best.status == "optimal"
    assert list(best.weights) == pytest.approx(
        list(free.weights * min(1, most / free.weights[asset])), abs=1e-6
    )
