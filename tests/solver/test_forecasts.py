import numpy as np
import oracles
import pandas as pd
import pytest
from solver import problems
from solver.problems import factor_model, window_of
from support import scenarios

from backtester import CVaR, FactorModel, InfeasibleError, InputError, Variance
from backtester.engine import Intercepted
from backtester.engine.own_weights import adopt
from backtester.solver import Memory, frontiers

RETURNS = pd.DataFrame(scenarios(40, 6).to_numpy(), columns=list("ABCDEF"))
NAMES = RETURNS.columns
ALPHA = pd.Series([0.004, 0.001, 0.003, -0.002, 0.002, 0.005], index=NAMES)
BETAS = pd.Series([1.4, 0.6, 1.1, 0.8, 1.0, 1.3], index=NAMES)
MODEL, TABLE = factor_model(NAMES)
NO_ROWS = RETURNS.iloc[:0]
SPECS = [
    *("cvar:beta=0.1", "mad", "cdar:beta=0.2", "omega", "wcvar_tg3:form=ratio"),
    *("min_variance", "mean_variance:aversion=8", "mean_variance:aversion=0", "max_sharpe"),
]


def solve(spec, returns=RETURNS, run=None, settings=None, **keywords):
    window, _, _ = window_of(returns, run, **(settings or {}))
    return window.optimize(spec, **keywords)


def events_of(spec, returns=RETURNS, run=None, settings=None, **keywords):
    window, mandate, _ = window_of(returns, run, **(settings or {}))
    window.optimize(spec, **keywords)
    return {event.kind: event.detail for event in mandate.events}


@pytest.mark.parametrize("seed", range(18))
def test_forecasts_and_dated_limits_agree_with_cvxpy(seed, monkeypatch):
    monkeypatch.setattr("backtester.solver.solving._MOST_FALLBACK_COEFFICIENTS", 0)
    spec = SPECS[seed % len(SPECS)]
    returns, own, settings = problems.forecast_problem(seed, 20, 8)
    expected = oracles.forecast_optimum(returns, spec, own, **settings)
    if seed % 4 == 0:
        settings["solver"] = "textbook"
    if expected == -np.inf:
        with pytest.raises(InfeasibleError):
            problems.solve_forecast_problem(returns, spec, own, **settings)
        return
    best = problems.solve_forecast_problem(returns, spec, own, **settings)
    assert best.status == "optimal"
    assert best.objective == pytest.approx(expected, abs=1e-8, rel=1e-6 * oracles.is_ratio(spec))


def test_forecasts_shift_a_plugins_own_scenarios_and_drawn_ones():
    own = RETURNS.iloc[::2] * 2
    shifted = solve("cvar", scenarios=own, expected=ALPHA)
    assert shifted.objective == pytest.approx(solve("cvar", own - own.mean() + ALPHA).objective, abs=1e-12)
    drawn = solve("cvar", settings={"scenarios": "bootstrap:draws=200,horizon=4"}, expected=ALPHA)
    assert drawn.mean == pytest.approx(drawn.weights @ ((1 + ALPHA) ** 4 - 1), abs=1e-14)


def test_an_asset_without_a_forecast_is_not_held_and_other_assets_are_passed_over():
    window, mandate, _ = window_of(RETURNS, {"expected": ALPHA})
    own = {"A": 0.001, "B": np.nan, "C": 0.002, "GONE": 0.5}
    best = window.optimize("min_variance", expected=own)
    assert list(best.weights[best.weights > 0].index) == ["A", "C"]
    assert mandate.solved[0].question.expected.to_dict() == {"A": 0.001, "C": 0.002}
    assert window.optimize("mean_variance:aversion=0").weights["F"] == pytest.approx(1)
    assert window.expected.equals(ALPHA)


def test_mean_cvar_holds_the_assets_that_are_forecast_to_gain():
    best = solve("mean_cvar", RETURNS - 0.1, expected=ALPHA)
    assert best.weights["D"] == 0
    assert best.mean == pytest.approx(best.weights @ ALPHA)


@pytest.mark.parametrize("covariance", [MODEL, TABLE, TABLE.iloc[::-1], TABLE.to_numpy()])
def test_means_and_a_covariance_need_no_returns(covariance):
    best = solve("max_sharpe", NO_ROWS, settings={"max_short": 50}, expected=ALPHA, covariance=covariance)
    tangent = np.linalg.solve(TABLE, ALPHA)
    assert best.weights.to_numpy() == pytest.approx(tangent / tangent.sum(), abs=1e-6)
    assert best.std == pytest.approx(np.sqrt(best.weights @ TABLE @ best.weights))
    assert (best.status, best.mean) == ("optimal", pytest.approx(best.weights @ ALPHA))
    assert np.isnan([best.cvar, best.var]).all()


def test_a_covariance_alone_gives_the_least_variance_and_no_mean():
    best = solve("min_variance", NO_ROWS, settings={"max_short": 5}, covariance=MODEL)
    assert best.objective == pytest.approx(-1 / np.linalg.inv(TABLE).sum(), rel=1e-9)
    assert np.isnan(best.mean)


def test_a_frontier_without_returns_is_mertons_parabola():
    window, mandate, _ = window_of(NO_ROWS, {"expected": ALPHA, "covariance": TABLE}, max_short=100)
    mandate.intercept = True
    with pytest.raises(Intercepted) as caught:
        window.optimize(Variance())
    points = [best for _, best in frontiers.mean_safety(caught.value.task, None, 12)]
    sides = np.column_stack([ALPHA, np.ones(6)])
    inner = np.linalg.inv(sides.T @ np.linalg.solve(TABLE, sides))
    for best in points[:3]:
        assert best.std**2 == pytest.approx([best.mean, 1] @ inner @ [best.mean, 1], rel=1e-8)
    assert points[-1].mean == pytest.approx(101 * 0.005 + 100 * 0.002)


@pytest.mark.parametrize("number", [1, 2])
def test_or_librarys_published_frontiers_are_matched(shared, number):
    values = np.array((shared / f"data/published/port{number}.txt").read_text().split(), dtype=float)
    size = int(values[0])
    means, deviations = values[1 : 1 + 2 * size].reshape(size, 2).T
    first, second, correlations = values[1 + 2 * size :].reshape(-1, 3).T
    first, second = first.astype(int) - 1, second.astype(int) - 1
    covariance = np.zeros((size, size))
    covariance[first, second] = covariance[second, first] = (
        correlations * deviations[first] * deviations[second]
    )
    no_rows = pd.DataFrame(np.zeros((0, size)))
    for mean, variance in np.loadtxt(shared / f"data/published/portef{number}.txt")[::250]:
        best = solve(
            Variance(), no_rows, settings={"min_return": mean}, expected=means, covariance=covariance
        )
        assert (best.status, best.std**2) == ("optimal", pytest.approx(variance, abs=1e-9))


@pytest.mark.parametrize("rows", [40, 5])
def test_components_are_the_largest_of_the_sample_with_the_variances_kept(rows):
    returns = RETURNS.iloc[:rows]
    sample = returns.cov(ddof=0).to_numpy()
    sizes, directions = np.linalg.eigh(sample)
    model = (directions[:, -2:] * sizes[-2:]) @ directions[:, -2:].T
    np.fill_diagonal(model, sample.diagonal())
    best = solve("min_variance:components=2", returns, settings={"max_short": 50, "min_return": None})
    assert best.objective == pytest.approx(-1 / np.linalg.inv(model).sum(), rel=1e-8)


@pytest.mark.parametrize("covariance", [None, MODEL, TABLE])
def test_risk_is_shared_in_the_given_proportions(covariance):
    best = solve("risk_parity:shares=A:5/B:0/C:0.01/*:1", covariance=covariance)
    parts = best.weights * ((RETURNS.cov() if covariance is None else TABLE) @ best.weights)
    assert best.status == "optimal"
    assert (parts / parts.sum()).to_numpy() == pytest.approx(
        np.array([5, 0, 0.01, 1, 1, 1]) / 8.01, abs=1e-10
    )


def test_a_table_of_loadings_gives_an_exposure_for_each_column():
    sectors = pd.get_dummies(pd.Series(list("xxyyzzz"), index=[*NAMES, "GONE"]))
    most = pd.Series({"z": 0.5, "x": 0.3})
    best = solve("mean_variance:aversion=0", expected=ALPHA, exposures={"sector": (sectors, 0.1, most)})
    assert best.weights.to_numpy() == pytest.approx([0.3, 0, 0.2, 0, 0, 0.5], abs=1e-9)


@pytest.mark.parametrize(
    "bounds",
    [(None, pd.Series({"F": 0.4, "A": 0.5})), {"F": (None, 0.4), "*": 0.5, "GONE": 0.1}, ["F=:0.4", "A=0.5"]],
)
def test_bounds_add_to_the_runs_in_any_spelling(bounds):
    best = solve("mean_variance:aversion=0", settings={"bounds": {"C": 0.05}}, expected=ALPHA, bounds=bounds)
    assert best.weights.to_numpy() == pytest.approx([0.5, 0, 0.05, 0, 0.05, 0.4], abs=1e-9)


def test_the_index_counts_members_that_the_model_leaves_out():
    members = pd.Series(1 / 6, index=NAMES)
    settings = {"max_tracking_error": 0.06, "min_return": None}
    window, mandate, _ = window_of(RETURNS, {"index_weights": members}, **settings)
    best = window.optimize("mean_cvar:lam=0", scenarios=RETURNS.iloc[5:, 1:], expected=ALPHA)
    misses = RETURNS.iloc[5:] @ (best.weights - members)
    assert misses.std(ddof=0) * np.sqrt(52) == pytest.approx(0.06)
    assert not mandate.events


def test_members_of_the_index_without_returns_are_named():
    run = {"index_weights": pd.Series({"A": 0.5, "B": 0.3, "GONE": 0.2})}
    events = events_of("cvar", run=run, settings={"max_tracking_error": 0.05, "min_return": None})
    assert events["limit_eased"].startswith("20.0% of the index has no returns")
    run["index_weights"]["GONE"] = 0.9
    with pytest.raises(InfeasibleError, match="90% of the index has no returns in this window"):
        solve("cvar", run=run, settings={"max_tracking_error": 0.05})


def test_the_runs_dated_limits_hold_a_plugins_own_weights():
    run = {"exposures": {"beta": (BETAS, None, 1.0)}, "index_weights": pd.Series(1 / 6, index=NAMES)}
    _, mandate, data = window_of(RETURNS, run, max_active=0.1)
    moved = adopt(mandate, np.array([1.0, 0, 0, 0, 0, 0]), data).weights
    assert (moved @ BETAS, moved["A"]) == pytest.approx((1.0, 1 / 6 + 0.1))
    _, mandate, data = window_of(RETURNS, {"covariance": MODEL}, max_volatility=0.15)
    moved = adopt(mandate, np.array([1.0, 0, 0, 0, 0, 0]), data).weights
    assert np.sqrt(52 * moved @ TABLE @ moved) == pytest.approx(0.15)


def test_a_mix_goes_to_cash_to_meet_a_ceiling_on_volatility():
    _, mandate, data = window_of(RETURNS[["A"]], max_volatility=0.05)
    mandate.keeps_to_own_assets = True
    moved = adopt(mandate, np.ones(1), data).weights
    assert moved["A"] == pytest.approx(0.05 / np.sqrt(52) / RETURNS["A"].std(ddof=0), abs=2e-6)


def test_an_asset_without_a_loading_in_the_runs_table_is_not_held():
    run = {"exposures": {"beta": (BETAS.drop("F"), None, 2.0)}, "expected": ALPHA}
    assert solve("mean_variance:aversion=0", run=run).weights["A"] == pytest.approx(1)
    assert "no loading for F" in events_of("cvar", run=run)["limit_eased"]


def test_each_new_input_is_in_the_fingerprint():
    members = pd.Series(1 / 6, index=NAMES)
    usual = {"expected": ALPHA, "covariance": MODEL, "index_weights": members}
    tilted = members + np.array([0.1, -0.1, 0, 0, 0, 0])
    near = {"max_tracking_error": 0.02}
    calls = [
        ("mean_variance", usual, {}, {}),
        ("mean_variance", usual, {}, {"expected": ALPHA * 0.5}),
        ("mean_variance", usual, {}, {"covariance": TABLE * 2}),
        ("mean_variance", usual, {}, {"bounds": (0, 0.3)}),
        ("mean_variance", usual, {}, {"exposures": {"beta": (BETAS, None, 1.0)}}),
        ("mean_variance", usual | {"exposures": {"beta": (BETAS * 1.1, None, 1.0)}}, {}, {}),
        *(("mean_variance", usual | {"index_weights": index}, near, {}) for index in (members, tilted)),
        *(("cvar", {"index_weights": index}, near, {}) for index in (members, tilted)),
        *(("cvar", {"index_weights": index}, {"max_active": 0.01}, {}) for index in (members, tilted)),
        *((f"risk_parity:{text}", {}, {}, {}) for text in ("components=1", "components=2", "shares=A:2/*:1")),
    ]
    memory = Memory()
    found = [
        window_of(RETURNS, run, memory=memory, min_return=None, **settings)[0].optimize(spec, **keywords)
        for spec, run, settings, keywords in calls
    ]
    assert len({(best.objective, best.std) for best in found}) == len(calls)


def test_what_is_recorded_is_kept_as_it_was():
    window, mandate, _ = window_of(RETURNS)
    signal = ALPHA.copy()
    window.record(signal=signal, regime=2)
    signal[:] = 0
    assert mandate.records[0]["signal"].equals(ALPHA)
    assert mandate.records[0]["regime"] == 2


@pytest.mark.parametrize(("times", "warned"), [(1, False), (2, False), (12, True), (52, True), (100, True)])
@pytest.mark.parametrize("returns", [RETURNS, NO_ROWS])
def test_forecasts_in_another_unit_are_pointed_out(times, warned, returns):
    events = events_of("mean_variance", returns, expected=ALPHA * times, covariance=TABLE)
    assert ("forecast_unit" in events) == warned


def test_a_covariance_that_is_idle_or_yearly_is_pointed_out():
    assert "no effect" in events_of("cvar", covariance=TABLE)["unused_input"]
    assert "unused_input" not in events_of("cvar", settings={"max_volatility": 0.2}, covariance=TABLE)
    assert "per year" in events_of("min_variance", covariance=TABLE * 52)["forecast_unit"]


def changed(table, value, *cells):
    table = table.copy()
    for cell in cells:
        table.loc[cell] = value
    return table


@pytest.mark.parametrize(
    ("spec", "keywords", "message"),
    [
        ("cvar", {"expected": ALPHA.add_suffix(".MI")}, "expected names A.MI, .* none of the assets"),
        ("cvar", {"expected": ALPHA * np.nan}, "no forecast for any asset"),
        ("cvar", {"expected": [0.1, 0.2]}, "2 values for 6 assets"),
        ("cvar", {"expected": RETURNS}, "is a table"),
        ("cvar", {"expected": {"A": "high"}}, "not numbers"),
        ("cvar", {"expected": {"A": np.inf}}, "infinite for A"),
        ("cvar", {"expected": pd.concat([ALPHA, ALPHA[:1]])}, "names A twice"),
        ("min_variance", {"covariance": changed(TABLE, 0.0, ("A", "B"))}, "not symmetric.* A and B"),
        ("min_variance", {"covariance": changed(TABLE, 0.01, ("A", "B"), ("B", "A"))}, "semi-definite"),
        ("min_variance", {"covariance": changed(TABLE, np.nan, ("A", "B"))}, "nan for A and B"),
        ("min_variance", {"covariance": TABLE.iloc[1:, 1:]}, "no value for A"),
        ("min_variance", {"covariance": RETURNS}, r"shape \(40, 6\)"),
        ("min_variance:shrink=true", {"covariance": TABLE}, "shrink estimates the covariance"),
        ("min_variance:shrink=true,components=2", {}, "Both shrink and components"),
        ("min_variance:components=0", {}, "components is 0"),
        ("cvar", {"returns": NO_ROWS, "covariance": TABLE}, "needs scenarios"),
        ("mean_variance_cvar", {"returns": NO_ROWS, "covariance": TABLE}, "needs scenarios"),
        ("max_sharpe", {"returns": NO_ROWS, "covariance": TABLE}, "needs each asset's mean"),
        ("min_variance", {"returns": NO_ROWS, "expected": ALPHA}, "Give a covariance or returns"),
        (
            "min_variance",
            {"covariance": TABLE, "settings": {"relative": True, "index": np.zeros(40)}},
            "weights",
        ),
        ("cvar", {"settings": {"max_active": 0.1}}, "--max-active needs the index's weights"),
        ("cvar", {"bounds": (0.2, 0.1)}, "back to front"),
        ("cvar", {"bounds": (0.1, None), "expected": ALPHA[1:]}, "A must be held to meet bounds"),
        ("cvar", {"exposures": {"beta": (BETAS[1:], 0, 1)}}, "no loading for A"),
        ("cvar", {"exposures": {"beta": BETAS}}, r"Give \(loadings, low, high\)"),
        ("cvar", {"exposures": {"beta": (BETAS, 1, 0)}}, "back to front"),
        (
            "cvar",
            {"exposures": {"beta": (BETAS, 1.3, 2)}, "bounds": (0, 0.3)},
            "0:0.3, exposure beta at least 1.3",
        ),
        (
            "cvar",
            {"settings": {"max_volatility": 0.01}},
            "max_volatility 0.01. The least volatility found is",
        ),
        ("risk_parity:shares=A:1", {}, "no entry for B"),
        ("risk_parity:shares=A:-1/*:1", {}, "share of risk of A is -1"),
        ("risk_parity:shares=1/2", {}, "as in ENI:2"),
    ],
)
def test_bad_input_gets_a_clear_error(spec, keywords, message):
    with pytest.raises(InputError, match=message):
        solve(spec, **keywords)


def test_a_factor_model_goes_by_its_labels_and_is_checked():
    loadings = pd.DataFrame({"market": BETAS, "size": ALPHA * 100})
    factors = pd.DataFrame([[1e-4, 5e-5], [5e-5, 4e-4]], index=["size", "market"], columns=["size", "market"])
    specific = pd.Series(np.arange(1, 7) * 1e-4, index=NAMES)
    best = solve(Variance(), covariance=FactorModel(loadings, factors, specific[::-1]))
    table = loadings @ factors @ loadings.T + np.diag(specific)
    assert best.objective == pytest.approx(solve(Variance(), covariance=table).objective, rel=1e-9)
    for parts, message in [
        ((loadings.T, factors, specific), "factor_covariance lacks A"),
        ((loadings, [[1, 2], [2, 1]], specific), "not positive semi-definite"),
        ((loadings, factors, -specific), "negative for A"),
    ]:
        with pytest.raises(InputError, match=message):
            FactorModel(*parts)


def test_integer_limits_work_with_two_ceilings_on_risk():
    own = {
        "expected": ALPHA,
        "covariance": TABLE,
        "given": MODEL,
        "index_weights": pd.Series(1 / 6, index=NAMES),
    }
    settings = {"max_volatility": 0.14, "max_tracking_error": 0.05, "periods_per_year": 52}
    best = problems.solve_forecast_problem(RETURNS, CVaR(0.1), own, max_holdings=5, **settings)
    without_each = [
        oracles.forecast_optimum(RETURNS, "cvar:beta=0.1", own | {"expected": ALPHA.drop(name)}, **settings)
        for name in NAMES
    ]
    assert (best.status, best.objective) == ("optimal", pytest.approx(max(without_each), abs=1e-8))
