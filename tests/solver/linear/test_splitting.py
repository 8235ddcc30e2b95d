"""The guess for wide windows and sloping spectra, and the optima that follow from it."""

import numpy as np
import oracles
import pytest
from scipy.optimize import isotonic_regression
from solver import problems
from solver.agreement import assert_agrees_with_cvxpy
from support import scenarios

from backtester import optimize
from backtester.solver.linear import working_set
from backtester.solver.linear.proximal import nearest_rising

SPECS = [*problems.LINEAR, "omega", "cvar:beta=0.1,form=ratio"]
TRADING = {"holdings": {f"S{asset}": 0.1 for asset in range(10)}, "min_return": None}


@pytest.fixture(autouse=True)
def splitting_alone(monkeypatch):
    monkeypatch.setattr("backtester.solver.solving._MOST_FALLBACK_COEFFICIENTS", 0)
    monkeypatch.setattr("backtester.solver.linear.guess._suits_splitting", lambda *_: True)


@pytest.fixture
def guesses(monkeypatch):
    made = []
    guess = working_set.guess

    def noted(*arguments):
        made.append(guess(*arguments))
        return made[-1]

    monkeypatch.setattr(working_set, "guess", noted)
    return made


@pytest.mark.parametrize(("seed", "spec"), list(enumerate(SPECS)))
def test_every_model_from_a_split_guess_agrees_with_cvxpy(seed, spec):
    if oracles.is_ratio(spec):  # with more assets than rows, some portfolio would have no risk
        returns, limits = problems.problem(seed, 24, 6)
    else:
        returns, limits = problems.problem(seed, 12, 20, [problems.QUIRKS[seed % len(problems.QUIRKS)]])
    assert_agrees_with_cvxpy(returns, spec, limits)


@pytest.mark.parametrize("spec", ["cvar:beta=0.1", "gmd", "mad", "cdar:beta=0.2", "tail_gini"])
@pytest.mark.parametrize(
    "limits",
    [
        {"caps": {1: 0.05}},
        {"max_turnover": 0.3, "max_short": 0.05},
        {"impacts": np.full(150, 0.02), "cost_bps": 10, "cost_weight": 1},
    ],
)
def test_the_guess_is_near_the_optimum(spec, limits, guesses):
    """A wrong step would leave every answer right, and only slow."""
    best = problems.solve_with_impact(scenarios(60, 150), spec, **{"impacts": 0.0, **TRADING, **limits})
    assert best.status == "optimal"
    assert np.abs(guesses[0].weights - best.weights).sum() < 0.15


@pytest.mark.parametrize("cuts_each", [5, -1000])
def test_a_sloping_spectrum_is_exact_from_a_poor_guess_by_cuts_or_by_bands(cuts_each, monkeypatch):
    monkeypatch.setattr("backtester.solver.linear.splitting._SCREENING_STEPS", 2)
    monkeypatch.setattr("backtester.solver.linear.splitting._STAGES", ())
    monkeypatch.setattr("backtester.solver.linear.spectrum_cuts._CUTS_EACH", cuts_each)
    returns = problems.distort(scenarios(40, 30).to_numpy(), "duplicate rows", np.random.default_rng(0))
    best = optimize(returns, "tail_gini:beta=0.5", min_return=None)
    plain = optimize(returns, "tail_gini:beta=0.5", min_return=None, solver="textbook")
    assert (best.status, best.objective) == ("optimal", pytest.approx(plain.objective, abs=1e-9))


@pytest.mark.parametrize("spec", ["cvar:beta=0.1", "cdar:beta=0.2"])
def test_the_guess_keeps_to_a_ceiling_on_tracking_error(spec, guesses):
    returns = scenarios(12, 30)
    index = returns.to_numpy().mean(axis=1)
    limits = {"index": index, "max_tracking_error": 0.02, "periods_per_year": 52}
    best = optimize(returns, spec, **limits)
    expected = oracles.optimum(returns, spec, **limits)
    assert (best.status, best.objective) == ("optimal", pytest.approx(expected, abs=1e-8))
    assert np.std(returns @ guesses[-1].weights - index) * np.sqrt(52) == pytest.approx(0.02, rel=0.1)


def test_the_guess_keeps_to_a_cap_on_a_sum(guesses):
    returns = scenarios(30, 150)
    assert optimize(returns, "gmd").weights.nlargest(5).sum() > 0.3
    assert optimize(returns, "gmd", caps={5: 0.2}).status == "optimal"
    assert np.sort(guesses[-1].weights)[-5:].sum() == pytest.approx(0.2)


@pytest.mark.parametrize("spec", ["cvar:beta=0.3", "mad", "gmd"])
def test_scenarios_may_be_all_but_impossible(spec):
    chances = np.append(np.full(10, 0.1), [1e-20, 1e-200])
    returns = scenarios(12, 20)
    best = optimize(returns, spec, probabilities=chances)
    expected = optimize(returns[:10], spec, solver="textbook").objective
    assert (best.status, best.objective) == ("optimal", pytest.approx(expected, abs=1e-9))


@pytest.mark.parametrize("spec", ["tail_gini", "cdar"])
def test_limits_may_leave_nothing_to_choose(spec):
    best = optimize(scenarios(12, 4), spec, bounds=(0.25, 0.25), min_return=None)
    assert (best.status, list(best.weights)) == ("optimal", [0.25] * 4)


def test_the_weights_do_not_depend_on_what_ran_before():
    returns = scenarios(30, 80).assign(twin=lambda frame: frame["S0"])
    first = optimize(returns, "tail_gini").weights
    optimize(scenarios(31, 81, 1), "tail_gini")
    assert optimize(returns, "tail_gini").weights.equals(first)


@pytest.mark.parametrize("noise", [0, 0.05, 5])
def test_the_nearest_rising_values_are_scipys(noise):
    random = np.random.default_rng(0)
    for size in (1, 2, 40):
        values = np.round(np.linspace(0, 1, size) + noise * random.normal(size=size), 1)
        chances = random.dirichlet(np.ones(size))
        expected = isotonic_regression(values, weights=chances).x
        assert nearest_rising(values, chances) == pytest.approx(expected, abs=1e-12)
