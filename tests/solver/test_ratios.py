import numpy as np
import pandas as pd
import pytest
from support import prices, scenarios

from backtester import InfeasibleError, backtest, frontier, optimize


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
