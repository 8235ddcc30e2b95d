from itertools import combinations

import cvxpy as cp
import numpy as np
import oracles
import pandas as pd
import pytest
from support import PAPER_CAPS, panel, scenarios

from backtester import CVaR, InfeasibleError, InputError, Variance, load_data, optimize

MODELS = [
    "minimax",
    "cvar:beta=0.1",
    "cvar:beta=0.1,form=risk",
    "wcvar_tg3",
    "wcvar_agd",
    "gmd",
    "mad",
    "mean_cvar:alpha=0.9,lam=0.7",
    "min_variance",
]


@pytest.fixture(params=["made up", "wse_daily_prices", "ftse100_monthly_prices"])
def returns(request):
    if request.param == "made up":
        return scenarios(40, 14)
    prices = load_data(panel(request.getfixturevalue("shared"), request.param)).prices
    return prices.ffill().pct_change().iloc[-60:].dropna(axis=1)


@pytest.mark.parametrize("spec", MODELS)
def test_each_model_and_limit_agrees_with_cvxpy(returns, spec):
    names, size = list(returns.columns), returns.shape[1]
    gainers = returns.mean().nlargest(8).index
    held = pd.Series(1 / 8, gainers).reindex(names, fill_value=0.0)
    floor, first, odd = float(returns.mean().quantile(0.7)), names.index(gainers[0]), np.arange(size) % 2

    def turnover(x):
        return cp.norm1(x - held.to_numpy())

    cases = [
        ({}, {}),
        (
            {"min_return": floor, "caps": PAPER_CAPS},
            {
                "min_return": floor,
                "limits": lambda x, y: [cp.sum_largest(x, k) <= c for k, c in PAPER_CAPS.items()],
            },
        ),
        (
            {"bounds": {gainers[0]: (0.3, 0.4), "*": 0.15}},
            {"limits": lambda x, y: [x[first] >= 0.3, x <= 0.15 + 0.25 * (np.arange(size) == first)]},
        ),
        (
            {
                "groups": dict(zip(names, np.where(odd, "odd", "even"), strict=True)),
                "group_bounds": {"odd": (0.7, 0.75)},
            },
            {"limits": lambda x, y: [odd @ x >= 0.7, odd @ x <= 0.75]},
        ),
        ({"holdings": held, "max_turnover": 0.3}, {"limits": lambda x, y: [turnover(x) <= 0.3]}),
        ({"holdings": held, "cost_bps": 4, "cost_weight": 0.5}, {"penalty": lambda x: 2e-4 * turnover(x)}),
    ]
    for ours, theirs in cases:
        best = optimize(returns, spec, **ours)
        assert best.status == "optimal"
        # Clarabel is an interior-point method, good to about 1e-9 here.
        assert best.objective == pytest.approx(oracles.optimum(returns, spec, **theirs), abs=1e-8), ours


@pytest.mark.parametrize("position", [0, 0.4, 1])
def test_mean_variance_cvar_agrees_with_cvxpy(returns, position):
    least_cvar, least_variance = optimize(returns, "cvar:beta=0.1"), optimize(returns, Variance(beta=0.1))
    ceiling = -(least_cvar.cvar + position * (least_variance.cvar - least_cvar.cvar))
    best = optimize(returns, f"mean_variance_cvar:beta=0.1,position={position}")
    assert best.status == "optimal"
    assert best.cvar == pytest.approx(-ceiling, abs=1e-9)
    assert best.objective == pytest.approx(
        oracles.optimum(returns, "min_variance", lambda x, y: [oracles.cvar(y, 0.1) >= -ceiling - 1e-11]),
        abs=1e-7,
    )
    assert optimize(returns, Variance(beta=0.1, max_cvar=ceiling)).objective == pytest.approx(
        best.objective, abs=1e-9
    )


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("spec", "risk"),
    [
        ("cvar:beta=0.1", "CVAR"),
        ("minimax", "WORST_REALIZATION"),
        ("mad", "FIRST_LOWER_PARTIAL_MOMENT"),
        ("gmd:form=risk", "GINI_MEAN_DIFFERENCE"),
        ("min_variance", "VARIANCE"),
    ],
)
def test_skfolio_finds_the_same_optimum(returns, spec, risk):
    from skfolio import RiskMeasure
    from skfolio.optimization import MeanRisk

    # skfolio refuses a constant asset, and repairs a singular covariance matrix, which changes the problem.
    returns = returns.loc[:, returns.std() > 0].iloc[:, :40]
    held = np.full(returns.shape[1], 1 / returns.shape[1])
    groups = {name: "odd" if number % 2 else "even" for number, name in enumerate(returns)}
    peer = MeanRisk(
        risk_measure=RiskMeasure[risk],
        cvar_beta=0.9,
        max_weights=0.15,
        groups={name: [group] for name, group in groups.items()},
        linear_constraints=["odd <= 0.35"],
        add_constraints=lambda x: cp.norm1(x - held) <= 0.9,
        solver_params={"tol_gap_abs": 1e-11, "tol_gap_rel": 1e-11, "tol_feas": 1e-11},
    ).fit(returns)
    theirs = optimize((returns @ peer.weights_).to_frame(), spec, min_return=None).objective
    limits = {"caps": {1: 0.15}, "groups": groups, "group_bounds": {"odd": 0.35}, "max_turnover": 0.9}
    ours = optimize(returns, spec, min_return=None, holdings=dict(zip(returns, held, strict=True)), **limits)
    assert ours.objective == pytest.approx(theirs, abs=1e-7)


@pytest.mark.parametrize("spec", ["cvar:beta=0.1", "mad", "minimax"])
@pytest.mark.parametrize("solver", ["fast", "textbook"])
def test_integer_limits_match_trying_every_subset(returns, spec, solver):
    returns = returns.iloc[-30:, :6]
    subsets = [list(subset) for size in (1, 2, 3) for subset in combinations(returns.columns, size)]
    expected = max(
        oracles.optimum(returns[subset], spec, lambda x, y: [x >= 0.3], min_return=None) for subset in subsets
    )
    best = optimize(returns, spec, max_holdings=3, min_position=0.3, min_return=None, solver=solver)
    assert best.status == "optimal"
    assert best.objective == pytest.approx(expected, abs=1e-8)
    assert best.holdings <= 3
    assert best.weights[best.weights > 0].min() >= 0.3 - 1e-9


def test_with_a_singular_covariance_the_highest_mean_breaks_the_tie():
    returns = scenarios(30, 3).assign(
        better=lambda frame: frame["S0"] + 0.001, worse=lambda frame: frame["S0"] - 0.001
    )
    weights = optimize(returns, "min_variance", min_return=None).weights
    assert weights["S0"] == weights["worse"] == 0 < weights["better"]


@pytest.mark.parametrize(
    ("limits", "named", "spared"),
    [
        (
            {"bounds": {"S0": (0.5, 1), "S1": (0, 0.9)}, "caps": {1: 0.3}},
            ["bound S0=0.5:1", "cap 1=0.3"],
            "S1",
        ),
        (
            {"max_holdings": 3, "caps": {1: 0.25}, "bounds": {"S1": 0.9}},
            ["max_holdings 3", "cap 1=0.25"],
            "S1",
        ),
        ({"min_position": 0.4, "bounds": {"*": 0.45}}, ["min_position 0.4", "bound *=:0.45"], "min_return"),
        ({"min_return": 0.5, "diversify": True}, ["min_return 0.5"], "cap"),
        (
            {"holdings": {"S0": 1}, "max_turnover": 0.2, "caps": {1: 0.5}},
            ["max_turnover 0.2", "cap 1=0.5"],
            "min_return",
        ),
    ],
)
def test_a_conflict_names_the_limits_in_it_and_no_others(limits, named, spared):
    with pytest.raises(InfeasibleError) as refusal:
        optimize(scenarios(), "cvar", **limits)
    assert all(name in str(refusal.value) for name in named)
    assert spared not in str(refusal.value)


def test_what_cannot_be_solved_is_refused():
    with pytest.raises(InfeasibleError, match="the least CVaR loss"):
        optimize(scenarios(), "mean_variance_cvar:max_cvar=0.0001")
    with pytest.raises(InputError, match="--holdings"):
        optimize(scenarios(), "cvar", max_turnover=0.1)


def test_own_weights_move_to_the_nearest_portfolio_and_keep_their_cash():
    best = optimize(scenarios(assets=3), lambda window: [0.6, 0.2, 0], caps={1: 0.4})
    assert best.status == "adjusted"
    assert best.weights.tolist() == pytest.approx([0.4, 0.3, 0.1])
    few = optimize(scenarios(assets=4), lambda window: [0.4, 0.3, 0.2, 0.1], max_holdings=2)
    assert few.weights.tolist() == pytest.approx([0.55, 0.45, 0, 0])


def test_a_floor_that_was_set_moves_own_weights_and_the_default_does_not():
    returns = np.array([[-0.03, 0.01], [-0.03, 0.01]])
    assert optimize(returns, "equal_weight").weights.tolist() == [0.5, 0.5]
    assert optimize(returns, "equal_weight", min_return=0.002).weights.tolist() == pytest.approx([0.2, 0.8])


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


@pytest.mark.parametrize("suffix", ["lp", "mps"])
@pytest.mark.parametrize(
    ("spec", "limits"),
    [("wcvar_tg3", {"diversify": True}), ("mad", {"max_holdings": 2}), ("mean_variance_cvar", {})],
)
def test_an_exported_model_has_the_same_optimum(spec, limits, suffix):
    import highspy

    best = optimize(
        scenarios(25, 10).rename(columns={"S0": "A & B", "S1": "A + B"}),
        spec,
        export=f"model.{suffix}",
        **limits,
    )
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(f"model.{suffix}")
    highs.setOptionValue("time_limit", 10.0)
    highs.run()
    assert abs(highs.getObjectiveValue()) == pytest.approx(abs(best.objective), rel=1e-6)
