"""The fast path against the papers' primal LPs, on awkward scenarios."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from solver.problems import QUIRKS, distort
from support import PAPER_CAPS, scenarios

from backtester import InfeasibleError, optimize

LINEAR = [
    *("minimax", "cvar:beta=0.01", "cvar:beta=0.33", "cvar:beta=1", "wcvar_tg3", "wcvar_agt", "gmd", "mad"),
    *("gmd:form=risk", "cvar:form=risk", "mad:form=safety"),
]
SLOPING = ["tail_gini:beta=0.3", "spectrum:levels=0/0.2/0.2/0.6/1,heights=5/4/2/1/1"]


@pytest.fixture(autouse=True)
def each_method_alone(monkeypatch):
    monkeypatch.setattr("backtester.solver.solving._MOST_FALLBACK_COEFFICIENTS", 0)


@settings(max_examples=250)
@given(
    spec=st.sampled_from(LINEAR + SLOPING),
    rows=st.sampled_from([2, 3, 11, 30]),
    assets=st.sampled_from([1, 2, 9, 50]),
    quirks=st.lists(st.sampled_from(QUIRKS), max_size=3, unique=True),
    weighted=st.booleans(),
    capped=st.booleans(),
    floor=st.sampled_from([None, 0.6, 1.0]),
    seed=st.integers(0, 1000),
)
def test_the_fast_path_finds_the_textbook_optimum(spec, rows, assets, quirks, weighted, capped, floor, seed):
    random, returns = np.random.default_rng(seed), scenarios(rows, assets, seed).to_numpy()
    for quirk in quirks:
        returns = distort(returns, quirk, random)
    chances = np.ones(rows)
    if weighted and spec in LINEAR:
        chances[1:] = random.random(rows - 1) * (random.random(rows - 1) < 0.7)
    chances /= chances.sum()
    floor = floor and float(np.quantile(chances @ returns, floor))
    limits = {
        "probabilities": chances,
        "min_return": floor,
        "caps": PAPER_CAPS if capped and assets > 7 else {},
    }
    try:
        plain = optimize(returns, spec, solver="textbook", **limits)
    except InfeasibleError:
        with pytest.raises(InfeasibleError):
            optimize(returns, spec, **limits)
        return
    fast = optimize(returns, spec, **limits)
    assert (fast.status, plain.status) == ("optimal", "optimal")
    # Relative to the returns, so that scaling them by 1e-3 does not make the test easy.
    assert fast.objective == pytest.approx(plain.objective, abs=2e-8 * np.abs(returns).mean(), rel=1e-9)
    assert fast.weights.min() >= 0
    assert fast.weights.sum() == pytest.approx(1, abs=1e-12)
    assert floor is None or fast.mean >= floor - 1e-9


@pytest.mark.parametrize("quirk", QUIRKS)
@pytest.mark.parametrize(
    ("spec", "rows"), [("cvar", 900), ("wcvar_tg3", 500), ("minimax", 900), ("mad", 500), ("gmd", 70)]
)
def test_the_working_set_grows_to_the_optimum(spec, rows, quirk):
    returns = distort(scenarios(rows, 25).to_numpy(), quirk, np.random.default_rng(1))
    limits = {"min_return": float(np.quantile(returns.mean(axis=0), 0.6)), "diversify": quirk != "cash"}
    fast = optimize(returns, spec, **limits)
    assert fast.status == "optimal"
    assert fast.objective == pytest.approx(
        optimize(returns, spec, solver="textbook", **limits).objective, abs=1e-9
    )


@pytest.mark.parametrize("spec", ["cvar", "gmd", "tail_gini", "mad"])
@pytest.mark.parametrize("quirk", ["cash", "ties", "jumps"])
def test_memory_stays_linear_on_tied_data(spec, quirk):
    returns = distort(scenarios(20_000, 12).to_numpy(), quirk, np.random.default_rng(2))
    optimize(returns[:10], spec, min_return=None)  # imports are not the solver's memory
    tracemalloc.start()
    best = optimize(returns, spec, min_return=None)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert best.status == "optimal"
    assert peak < 12 * returns.nbytes  # one T × T table of bytes would be 200 times the matrix


def test_a_large_matrix_in_either_memory_order_gives_a_true_objective():
    returns = np.ascontiguousarray(scenarios(42_000, 50))
    for layout in (returns, np.asfortranarray(returns)):
        best = optimize(layout, "gmd")
        ranked = np.sort(returns @ best.weights.to_numpy())
        assert best.status == "optimal"
        assert best.objective == pytest.approx(
            ranked @ (2 * np.arange(42_000, 0, -1) - 1) / 42_000**2, abs=1e-13
        )


def test_the_same_input_gives_the_same_weights_whatever_ran_before():
    returns = scenarios(300, 30).assign(twin=lambda frame: frame["S0"])
    first = optimize(returns, "wcvar_tg3").weights
    for seed, spec in enumerate(["gmd", "wcvar_tg3", "min_variance"]):
        optimize(scenarios(300, 31, seed + 1), spec, diversify=True)
    assert optimize(returns, "wcvar_tg3").weights.equals(first)
