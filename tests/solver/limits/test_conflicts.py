import numpy as np
import oracles
import pandas as pd
import pytest
from support import scenarios

from backtester import InfeasibleError, InputError, optimize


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
    with pytest.raises(InputError, match="Give that with `holdings`"):
        optimize(scenarios(), "cvar", max_turnover=0.1)


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ({"bounds": (-0.1, 0.5)}, "is negative. Allow shorts with `max_short`"),
        ({"bounds": (0, 20)}, "Give a fraction"),
        ({"caps": {3: 1.7}, "max_short": 0.3}, "is above 1.6"),
        ({"max_short": -0.3}, "greater than or equal to 0"),
        ({"budget": 0}, "leaves nothing to hold"),
        ({"budget": 0, "max_short": 1, "relative": True}, "needs a budget"),
        ({"budget": 2, "caps": {1: 0.2}}, "allows only 160% to be invested. Raise it to 0.25"),
        ({"max_short": 0.1, "bounds": {"S0": (None, -0.2)}}, r"bound S0=:-0.2.*max_short 0.1"),
        ({"relative": True}, "needs the index's return"),
        ({"max_tracking_error": 0.05, "index": "S0"}, "periods_per_year"),
    ],
)
def test_limits_that_make_no_sense_are_named(limits, message):
    with pytest.raises(InputError, match=message):
        optimize(scenarios(), "cvar", **limits)


@pytest.mark.parametrize(
    "bounds",
    [
        (0, 0.15),
        (None, 0.15),
        0.15,
        np.array([-np.inf, 0.15]),
        pd.Series(0.15, scenarios().columns),
        pd.Series([(0, 0.15)] * 8, scenarios().columns),
        pd.DataFrame({"max": 0.15, "min": np.nan}, scenarios().columns),
        pd.DataFrame([[0, 0.15]] * 8, scenarios().columns),
    ],
)
def test_bounds_can_be_spelled_in_the_ways_of_pandas(bounds):
    expected = oracles.optimum(scenarios(), "mad", lambda x, y: [x <= 0.15])
    assert optimize(scenarios(), "mad", bounds=bounds).objective == pytest.approx(expected, abs=1e-9)


def test_an_open_end_reaches_as_far_as_the_shorts_allow():
    returns = pd.DataFrame({"up": [0.02, 0.03], "down": [-0.01, -0.02]})
    for bounds, expected in (
        ({"down": 0.5}, -0.4),
        ({"up": (0, None)}, -0.4),
        ({"down": (-0.1, None)}, -0.1),
    ):
        weights = optimize(returns, "minimax", max_short=0.4, bounds=bounds).weights
        assert weights.tolist() == pytest.approx([1 - expected, expected])
