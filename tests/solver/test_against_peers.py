from itertools import combinations

import cvxpy as cp
import numpy as np
import oracles
import pandas as pd
import pytest
from support import PAPER_CAPS, panel, prices, scenarios

from backtester import InputError, Variance, backtest, load_data, optimize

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
def test_integer_limits_match_trying_every_subset(returns, spec):
    returns = returns.iloc[-30:, :6]
    subsets = [list(subset) for size in (1, 2, 3) for subset in combinations(returns.columns, size)]
    expected = max(
        oracles.optimum(returns[subset], spec, lambda x, y: [x >= 0.3], min_return=None) for subset in subsets
    )
    for solver in ("fast", "textbook"):
        best = optimize(returns, spec, max_holdings=3, min_position=0.3, min_return=None, solver=solver)
        assert best.status == "optimal"
        assert best.objective == pytest.approx(expected, abs=1e-8)
        assert best.holdings <= 3
        assert best.weights[best.weights > 0].min() >= 0.3 - 1e-9


@pytest.mark.filterwarnings("ignore")
def test_hrp_takes_an_array_and_says_what_it_cannot_use():
    returns = scenarios()
    assert optimize(returns.to_numpy(), "hrp").weights.tolist() == pytest.approx(
        optimize(returns, "hrp").weights.tolist()
    )
    with pytest.raises(InputError, match="equally likely"):
        optimize(returns, "hrp", probabilities=np.arange(60) / 1770)
    assert (
        "hrp optimises nothing, so it does not use --budget."
        in backtest("hrp", prices(), window=70, budget=2).warnings
    )


def test_shrinkage_is_refused_on_drawn_scenarios():
    with pytest.raises(InputError, match="Drop shrink"):
        optimize(scenarios(), "min_variance:shrink=true", scenarios="bootstrap:draws=200")
