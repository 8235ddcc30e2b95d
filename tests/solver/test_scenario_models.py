import numpy as np
import pytest
from support import prices, scenarios

from backtester import CVaR, InputError, backtest, optimize
from backtester.settings.draws import Draws
from backtester.solver.scenario_models import degrees_of_freedom, generate
from backtester.solver.scenarios import Scenarios

MODELS = ["bootstrap", "filtered", "student"]


def drawn(rows, text, horizon=1):
    return generate(Scenarios.checked(rows), Draws.parse(text), horizon, (0,))


def student_rows(rows, freedom, seed=0):
    """Mean 0.002, deviation 0.02 and correlation 0.6."""
    random = np.random.default_rng(seed)
    normals = random.multivariate_normal(np.zeros(3), 0.4 * np.eye(3) + 0.6, rows)
    return 0.002 + 0.02 * normals * np.sqrt((freedom - 2) / random.chisquare(freedom, (rows, 1)))


def worst(outcomes, share):
    return np.sort(outcomes)[: int(share * len(outcomes))].mean()


@pytest.mark.parametrize("horizon", [1, 13])
@pytest.mark.parametrize("model", ["bootstrap", "filtered:half_life=100000", "student"])
def test_moments_and_tails_are_those_of_the_process(model, horizon):
    draws = drawn(student_rows(30_000, 5), f"{model}{',' if ':' in model else ':'}draws=60000", horizon)
    truth = (1 + student_rows(60_000 * horizon, 5, seed=1)).reshape(-1, horizon, 3).prod(axis=1) - 1
    # The tolerances are about three standard errors of the 30,000 rows.
    assert draws.mean() == pytest.approx(1.002**horizon - 1, abs=4e-4 * horizon)
    assert draws.std(axis=0) == pytest.approx(truth.std(axis=0), rel=0.06)
    assert np.corrcoef(draws.T)[0, 1] == pytest.approx(0.6, abs=0.04)
    assert worst(draws.mean(axis=1), 0.01) == pytest.approx(worst(truth.mean(axis=1), 0.01), rel=0.08)


@pytest.mark.parametrize("freedom", [3.5, 6, 15])
def test_student_finds_the_weight_of_the_tails(freedom):
    assert degrees_of_freedom(Scenarios.checked(student_rows(40_000, freedom))) == pytest.approx(
        freedom, rel=0.15
    )


def test_blocks_keep_the_dependence_between_rows():
    noise = np.random.default_rng(0).normal(0, 0.002, 8001)
    rows = (noise[1:] + noise[:-1])[:, None]  # ten rows have 19 times the variance of one, not 10
    for block, times in ((10, 19), (1, 10)):
        assert drawn(rows, f"bootstrap:block={block}", 10).var() == pytest.approx(
            times * rows.var(), rel=0.12
        )


@pytest.mark.parametrize("lately", [0.005, 0.04])
def test_filtered_draws_have_the_volatility_of_late(lately):
    rows = np.random.default_rng(0).normal(0, 1, (500, 40)) * np.r_[[0.015] * 380, [lately] * 120][:, None]
    assert drawn(rows, "filtered").std() == pytest.approx(lately, rel=0.1)
    assert drawn(rows, "filtered").mean(axis=0) == pytest.approx(rows.mean(axis=0), abs=lately / 30)


@pytest.mark.parametrize("model", MODELS)
def test_awkward_windows_give_finite_draws_that_lose_at_most_everything(model):
    rows = scenarios(10, 30).to_numpy() * 4
    rows[:, 0], rows[:-1, 1], rows[3, 2] = 0.001, 0.0, 27
    draws = drawn(rows, f"{model}:draws=2000", 5)
    assert -1 <= draws.min() < draws.max() < np.inf
    assert draws[:, 0] == pytest.approx(1.001**5 - 1)


@pytest.mark.parametrize("model", MODELS)
def test_draws_depend_on_the_seed_and_the_date_alone(model):
    data, options = prices(80), {"window": 30, "rebalance": 10, "scenarios": f"{model}:draws=300,horizon=1m"}
    whole = (
        backtest(["gmd", "cvar"], data, **options).windows.query("strategy == 'cvar'")["objective"].tolist()
    )
    assert backtest("cvar", data.iloc[10:62], **options).windows["objective"].tolist() == whole[1:4]
    assert backtest("cvar", data, seed=1, **options).windows["objective"].tolist() != whole


def test_the_floor_the_risk_free_rate_and_the_index_follow_the_horizon():
    returns, options = scenarios(), {"scenarios": "bootstrap:draws=4000,horizon=3m", "periods_per_year": 52}
    assert optimize(returns, "cvar", min_return=0.005, **options).mean == pytest.approx(1.005**13 - 1)
    best = optimize(returns, "max_sharpe", risk_free=0.04, **options)
    assert best.objective == pytest.approx((best.mean - (1.04**0.25 - 1)) / best.std)
    tracker = optimize(
        returns, "min_variance", index=returns["S3"], relative=True, min_return=None, **options
    )
    assert tracker.weights["S3"] == pytest.approx(1)
    limited = optimize(
        returns, "omega", index=returns["S3"], relative=True, max_tracking_error=0.02, **options
    )
    assert limited.std * np.sqrt(4) <= 0.02 + 1e-9


def test_a_plugins_own_scenarios_are_not_replaced():
    own = scenarios(25, seed=5).to_numpy()
    for measure in (CVaR(), "cvar"):
        best = optimize(
            scenarios(),
            lambda window, chosen=measure: window.optimize(chosen, scenarios=own),
            scenarios="student",
        )
        assert best.objective == optimize(own, "cvar").objective


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("boot", "name one of bootstrap, filtered, student"),
        ("student:block=3", "student takes draws, horizon"),
        ("bootstrap:draws=0", "whole number above 0"),
        ("bootstrap:horizon=3m", "rows have no dates"),
        ("bootstrap:draws=900000000", "Draw at most 25,000,000"),
        ("student:draws=10000000000", "Draw at most 25,000,000"),
        ("student:draws=20000000,horizon=3000", "product is 10,000,000,000. Draw at most 416,666,"),
        (f"student:draws={10**20}", "Draw at most 25,000,000"),
        (f"student:horizon={10**20}", "at most 3,000 rows"),
        (f"filtered:half_life={10**20}", "at most 999,999,999 rows"),
    ],
)
def test_a_bad_model_is_named(text, message):
    with pytest.raises(InputError, match=message):
        optimize(scenarios(), "cvar", scenarios=text)
