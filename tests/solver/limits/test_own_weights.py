import cvxpy as cp
import numpy as np
import oracles
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from solver import problems
from support import scenarios

from backtester import InfeasibleError, optimize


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


@settings(max_examples=40)
@given(st.integers(0, 10_000))
def test_signed_weights_move_to_the_nearest_portfolio_that_cvxpy_finds(seed):
    returns, limits = problems.problem(seed, 30, 10)
    longs, shorts = np.random.default_rng(seed).dirichlet(np.full(10, 0.5), 2)
    own = (limits["budget"] + limits["max_short"] / 2) * longs - limits["max_short"] / 2 * shorts
    x = cp.Variable(10)
    rules = oracles.rules_of(x, returns, limits | {"min_return": limits["min_return"] or None})
    if oracles.solved(cp.Minimize(cp.sum_squares(x - own)), rules) == np.inf:
        with pytest.raises(InfeasibleError):
            optimize(returns, lambda window: own, **limits)
    else:
        # cvxpy's distance is good to 1e-9, and so its weights to the root of that.
        assert optimize(returns, lambda window: own, **limits).weights.to_numpy() == pytest.approx(
            x.value, abs=5e-5
        )


def test_a_cap_and_the_holdings_count_shorts_by_their_size():
    def own(window):
        return [0.5, 0.45, -0.7, 0.05]

    capped = optimize(scenarios(assets=4), own, max_short=1, caps={1: 0.55}).weights
    assert capped.tolist() == pytest.approx([0.45, 0.4, -0.55, 0])
    few = optimize(scenarios(assets=4), own, max_short=1, max_holdings=2).weights
    assert few.tolist() == pytest.approx([0.75, 0, -0.45, 0])
