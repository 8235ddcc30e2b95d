import numpy as np
import oracles
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import scenarios

from backtester import CVaR, Gini, InputError, Spectrum, TailGini, WeightedCVaR, optimize

seeds = st.integers(0, 10_000)


def value(outcomes, spec, **more):
    """With one asset, the optimum is the measure itself."""
    return optimize(np.array(outcomes)[:, None], spec, min_return=None, **more).objective


@pytest.mark.parametrize(
    ("spec", "expected"),
    [
        ("minimax", -4),
        ("cvar:beta=0.1", -4),
        ("cvar:beta=0.375", (-4 + 0.5 * 0) / 1.5),
        ("cvar:beta=0.5,form=risk", -2 - 1),
        ("gmd", (-4 * 7 + 0 * 5 + 2 * 3 + 6 * 1) / 16),
        ("tail_gini:beta=0.5", -4 * 0.75 + 0 * 0.25),
        ("mad", -(5 + 1) / 4),
        ("wcvar:betas=0.25/0.5,weights=0.2/0.3", 0.2 * -4 + 0.3 * -2 + 0.5 * 1),
        ("mean_cvar:alpha=0.5,lam=0.25", 0.25 * -2 + 0.75 * 1),
        ("min_variance", -(25 + 1 + 1 + 25) / 4),
    ],
)
def test_measures_by_hand(spec, expected):
    assert value([2, -4, 6, 0], spec) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("measure", "weights"),
    [
        (WeightedCVaR.wide([0.1, 0.25, 0.5]), [0.025, 0.1, 0.375]),
        (WeightedCVaR.wide([0.25, 0.5, 0.75]), [0.125, 0.25, 0.375]),
        (WeightedCVaR.wide([0.1, 0.5, 0.9]), [0.05, 0.4, 0.45]),
        (WeightedCVaR.tail([0.1, 0.25]), [0.4, 0.6]),
        (WeightedCVaR.tail([0.1, 0.25, 0.5]), [0.1, 0.4, 0.5]),
    ],
)
def test_the_formulas_give_the_papers_weights(measure, weights):
    assert measure.weights == pytest.approx(weights)


@settings(max_examples=15)
@given(seeds)
def test_cvar_rises_with_beta_from_minimax_to_the_mean(seed):
    returns = scenarios(40, 6, seed)
    optima = [
        optimize(returns, CVaR(beta), min_return=None).objective for beta in (0.001, 0.05, 0.2, 0.5, 0.9, 1)
    ]
    assert (np.diff(optima) >= -1e-12).all()
    assert optima[0] == pytest.approx(optimize(returns, "minimax", min_return=None).objective, abs=1e-11)
    assert optima[-1] == pytest.approx(returns.mean().max(), abs=1e-12)


@settings(max_examples=15)
@given(seeds)
def test_the_full_grid_equals_gini_and_the_wide_models_bound_it(seed):
    returns = scenarios(16, 5, seed)
    gini = optimize(returns, Gini(), min_return=None)
    assert gini.objective == pytest.approx(
        oracles.gini_safety((returns @ gini.weights).to_numpy()), abs=1e-13
    )
    assert optimize(
        returns, WeightedCVaR.wide(np.arange(1, 16) / 16), min_return=None
    ).objective == pytest.approx(gini.objective, abs=1e-10)
    for wide in ("wcvar_agd", "wcvar_ags", "wcvar_agt"):
        assert optimize(returns, wide, min_return=None).objective >= gini.objective - 1e-12


@settings(max_examples=20)
@given(seeds)
@pytest.mark.parametrize(
    ("measure", "integral"),
    [
        (TailGini(0.45), lambda a: 1 - (1 - np.minimum(a / 0.45, 1)) ** 2),
        (Spectrum(lambda a: np.exp(-5 * a)), lambda a: np.expm1(-5 * a) / np.expm1(-5)),
        (Spectrum(lambda a: 1.0 if a < 0.3 else 0.0), lambda a: np.minimum(a / 0.3, 1)),
    ],
)
def test_any_spectrum_is_exact_with_unequal_probabilities(measure, integral, seed):
    returns, chances = scenarios(5, 4, seed).to_numpy(), np.random.default_rng(seed).dirichlet(np.ones(5))
    best = optimize(returns, measure, probabilities=chances, min_return=None)
    assert best.status == "optimal"
    assert best.objective == pytest.approx(oracles.spectral_optimum(returns, chances, integral), abs=1e-9)


@pytest.mark.parametrize(
    "spec", ["cvar:beta=0.2", "gmd", "tail_gini", "mad", "min_variance", "inverse_volatility"]
)
def test_a_probability_acts_like_repeating_the_row(spec):
    returns, repeats = scenarios(30, 5), np.arange(30) % 4
    weighted = optimize(returns, spec, probabilities=repeats / repeats.sum())
    repeated = optimize(returns.loc[returns.index.repeat(repeats)], spec, solver="textbook")
    assert weighted.weights.to_numpy() == pytest.approx(repeated.weights.to_numpy(), abs=1e-6)


def test_mean_cvar_reports_its_figures_and_holds_only_gainers():
    returns = scenarios(50, 8).assign(hedge=lambda frame: -frame.mean(axis=1))
    best = optimize(returns, "mean_cvar:alpha=0.9,lam=1")
    outcomes = np.sort(returns @ best.weights)
    assert best.weights["hedge"] == 0 < optimize(returns, "cvar:beta=0.1").weights["hedge"]
    assert (best.cvar, best.var, best.mean) == pytest.approx(
        (outcomes[:5].mean(), outcomes[4], outcomes.mean())
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"probabilities": [0.5, 0.5, 0.5]}, "sum to 1.5, not 1"),
        ({"probabilities": [1.5, -0.5, 0]}, "probability of scenario 2 is -0.5"),
        ({"probabilities": [0.5, 0.5]}, "2 probabilities for 3 scenarios"),
        ({"returns": [[0.1, 0], [0, np.nan], [0, 0]]}, "row 2, column '1' is nan"),
        (
            {"returns": [[0.1, 0], [0, 0], [np.inf, 0]], "probabilities": [0.5, 0.5, 0]},
            "row 3, column '0' is inf",
        ),
        ({"returns": [[0.1, 0], [0, np.nan]], "strategy": "inverse_volatility"}, "row 2, column '1' is nan"),
        ({"strategy": "spectrum:levels=0/1,heights=1/2"}, "rises after level 0"),
        ({"strategy": "wcvar:betas=0.1/0.2,weights=0.9/0.9"}, "sum to at most 1"),
        ({"strategy": "wcvar_tail:betas=0.5/0.1"}, "betas must rise"),
        ({"strategy": "tail_gini", "solver": "textbook", "probabilities": [0.2, 0.3, 0.5]}, "no textbook LP"),
        ({"max_holding": 2}, "Did you mean 'max_holdings'"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(InputError, match=message):
        optimize(**{"returns": [[0.1, 0], [0, 0.1], [0, 0]], "strategy": "cvar", **change})
