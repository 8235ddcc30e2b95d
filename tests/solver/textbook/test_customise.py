import cvxpy as cp
import oracles
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from solver import problems
from support import scenarios

from backtester import CVaR, InfeasibleError, Variance, optimize


@pytest.mark.parametrize(("measure", "spec"), [(CVaR(0.1), "cvar:beta=0.1"), (Variance(), "min_variance")])
def test_a_plugin_adds_constraints_and_rewards_in_pulp(measure, spec):
    def customise(model):
        model.add(model.weights["S0"] >= 2 * model.weights["S1"] + 0.1)
        model.reward(1e-4 * model.weights["S2"])

    returns = scenarios()
    best = optimize(returns, lambda window: window.optimize(measure, customise=customise), caps={1: 0.4})
    expected = oracles.optimum(
        returns, spec, lambda x, y: [x[0] >= 2 * x[1] + 0.1, x <= 0.4], lambda x: -1e-4 * x[2]
    )
    assert best.status == "optimal"
    assert best.objective == pytest.approx(expected, abs=1e-8)


@pytest.mark.filterwarnings("ignore::RuntimeWarning:cvxpy")
def test_a_plugin_adds_integers_and_replaces_the_objective():
    def either_or(model):
        first = model.variable("first", upper=1, integer=True)
        model.add(model.weights["S0"] <= first)
        model.add(model.weights["S1"] <= 1 - first)
        model.add(model.safety >= -0.04)
        model.maximise(model.mean)

    returns = scenarios()
    best = optimize(returns, lambda window: window.optimize(CVaR(0.1), customise=either_or))
    x = cp.Variable(8, nonneg=True)
    rules = [cp.sum(x) == 1, oracles.cvar(returns.to_numpy() @ x, 0.1) >= -0.04]
    expected = max(
        cp.Problem(cp.Maximize(returns.mean().to_numpy() @ x), [*rules, x[out] == 0]).solve(cp.HIGHS)
        for out in (0, 1)
    )
    assert (best.objective, best.mean) == pytest.approx((expected, expected), abs=1e-8)


def test_a_plugins_constraint_is_named_in_a_conflict():
    def strategy(window):
        return window.optimize(CVaR(), customise=lambda model: model.add(model.weights["S0"] >= 0.6))

    with pytest.raises(InfeasibleError, match=r"cap 1=0\.5, the plugin's own constraints"):
        optimize(scenarios(), strategy, caps={1: 0.5, 3: 0.95})


@pytest.mark.parametrize(
    ("measure", "spec"), [(CVaR(0.1), "cvar:beta=0.1,form=ratio"), (Variance(), "max_sharpe")]
)
def test_a_ratio_takes_a_plugins_constraints_but_no_reward(measure, spec):
    def strategy(customise):
        return lambda window: window.optimize(measure, form="ratio", customise=customise)

    best = optimize(scenarios(), strategy(lambda model: model.add(model.weights["S0"] >= 0.3)))
    assert best.status == "optimal"
    assert best.objective == pytest.approx(
        oracles.optimum(scenarios(), spec, bounds={"S0": (0.3, None)}), abs=1e-7
    )
    with pytest.raises(Exception, match="no reward"):
        optimize(scenarios(), strategy(lambda model: model.reward(model.mean)))


@settings(max_examples=40)
@given(st.sampled_from(problems.LINEAR + problems.QUADRATIC + problems.RATIOS), st.integers(0, 10_000))
def test_the_textbook_model_has_every_limit_of_the_fast_path(spec, seed):
    returns, limits = problems.problem(seed, 16, 7)
    try:
        fast = optimize(returns, spec, **limits)
    except InfeasibleError:
        with pytest.raises(InfeasibleError):
            optimize(returns, spec, solver="textbook", **limits)
    else:
        assert optimize(returns, spec, solver="textbook", **limits).objective == pytest.approx(
            fast.objective, rel=1e-7, abs=1e-9
        )
