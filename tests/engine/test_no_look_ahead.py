import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import prices

from backtester import backtest


def follower(window):
    """Uses every part of the window."""
    window.state["calls"] = window.state.get("calls", 0) + 1
    scores = (
        window.prices.iloc[-1]
        + window.weights
        + window.extra["signal"].iloc[-1].reindex(window.weights.index)
    )
    scores += window.state["calls"] + abs(window.index.sum())
    return scores / scores.sum()


@settings(max_examples=20)
@given(
    seed=st.integers(0, 999),
    cut=st.integers(32, 66),
    strategy=st.sampled_from(["wcvar_tg3", "gmd", "inverse_volatility", follower]),
    freq=st.sampled_from(["B", "W-FRI"]),
    options=st.fixed_dictionaries(
        {
            "screen": st.booleans(),
            "expanding": st.booleans(),
            "lag": st.integers(0, 2),
            "max_turnover": st.sampled_from([None, 0.5]),
        }
    ),
    calendar=st.booleans(),
)
def test_changing_or_cutting_off_the_future_changes_no_earlier_decision(
    seed, cut, strategy, freq, options, calendar
):
    random, frame = np.random.default_rng(seed), prices(70, 6, seed, freq)
    signal = frame.shift(1).bfill()
    frame.iloc[:, 1:] = frame.iloc[:, 1:].mask(random.random((70, 5)) < 0.1)
    frame.iloc[: random.integers(30), 1] = frame.iloc[random.integers(30, 70) :, 2] = np.nan
    frame.iloc[random.integers(70), 3] *= 20
    altered, other_signal = frame.copy(), signal.copy()
    altered.iloc[cut + 1 :] = prices(70, 6, seed + 1).to_numpy()[cut + 1 :]
    altered.iloc[cut + 2 :, 4] = np.nan
    other_signal.iloc[cut + 1 :] *= 9
    spans = {"B": ("4w", "1w"), "W-FRI": ("6m", "1m")}[freq] if calendar else (20, 4)

    def decisions(data, extra):
        rules = {"window": spans[0], "rebalance": spans[1], "cost_bps": 20, **options}
        return backtest(strategy, data, extra={"signal": extra}, **rules).weights

    def until(row, weights):
        return weights[weights["date"] <= frame.index[row]]

    original = decisions(frame, signal)
    changed = decisions(altered, other_signal)
    pd.testing.assert_frame_equal(until(cut, changed), until(cut, original), check_exact=True)
    last = cut - options["lag"] - 1  # a later decision would have no return to earn
    shortened = decisions(frame[: cut + 1], signal[: cut + 1])
    pd.testing.assert_frame_equal(until(last, shortened), until(last, original), check_exact=True)


@pytest.mark.parametrize(("freq", "cut"), [("B", 75), ("B", 83), ("W-FRI", 50)])
def test_later_prices_and_volume_change_no_earlier_fill_or_decision(freq, cut):
    frame = prices(100, 4, 1, freq)
    volume = 1e4 * prices(100, 4, 2, freq).div([400, 100, 50, 10])
    altered, other_volume = frame.copy(), volume.copy()
    altered.iloc[cut + 1 :] *= 1.5
    other_volume.iloc[cut + 1 :] *= 100

    def past(data, shares):
        rules = {"impact": 1, "max_participation": 0.1, "cost_weight": 0.1, "window": 20, "rebalance": 5}
        result = backtest(["cvar", "inverse_volatility"], data, volume=shares, **rules)
        day = frame.index[cut]
        return [
            table[table["date"] <= day].reset_index(drop=True) for table in (result.weights, result.positions)
        ]

    for original, changed in zip(past(frame, volume), past(altered, other_volume), strict=True):
        pd.testing.assert_frame_equal(original, changed, check_exact=True)


def test_no_array_behind_the_window_holds_the_future():
    frame, sizes = prices(80, 3), []

    def snoop(window):
        for part in (
            window.returns,
            window.prices,
            window.index,
            window.prices.index,
            window.traded_value,
            window.extra["signal"],
        ):
            array = part.to_numpy()
            while array.base is not None:
                array = array.base
            sizes.append(array.size)
        return [1, 0, 0]

    backtest(snoop, frame, window=10, max_windows=1, volume=frame, extra={"signal": frame})
    assert max(sizes) == 11 * 3


def test_changing_the_window_harms_nothing():
    def vandal(window):
        weights = np.full(3, 1 / 3)
        for part in (window.returns, window.prices, window.index, window.weights, window.extra["signal"]):
            part.iloc[:] = 7.0
        return weights

    frame = prices(40, 3)
    result = backtest(
        [vandal, "equal_weight", "cvar"], frame, window=10, rebalance=3, extra={"signal": frame}
    )
    assert result.returns["vandal"].tolist() == result.returns["equal_weight"].tolist()
    assert result.windows.groupby("strategy")["mean"].sum()[
        ["vandal", "equal_weight"]
    ].tolist() == pytest.approx([result.windows["mean"][:10].sum()] * 2)
    assert result.returns["cvar"].equals(
        backtest("cvar", prices(40, 3), window=10, rebalance=3).returns["cvar"]
    )
