import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq
from support import prices, table, write

from backtester import BacktestError, InputError, backtest


def plain_loop(frame, result, rate, lag, cash_growth):
    """The accounting rules in money, one row at a time."""
    targets = (
        result.weights.pivot(index="date", columns="asset", values="weight")
        .reindex(columns=frame.columns)
        .fillna(0)
    )
    due = {frame.index.get_loc(day) + lag: weights.to_numpy() for day, weights in targets.iterrows()}
    held, cash, wealth = np.zeros(frame.shape[1]), 1.0, []
    for row in range(min(due), len(frame)):
        wealth.append(held.sum() + cash)
        if row in due:
            after = brentq(
                lambda v, w=due[row], h=held: wealth[-1] - rate * np.abs(w * v - h).sum() - v,
                0,
                2 * wealth[-1],
                xtol=1e-15,
            )
            held, cash = due[row] * after, (1 - due[row].sum()) * after
        if row + 1 < len(frame):
            held, cash = held * (frame.iloc[row + 1] / frame.iloc[row]).to_numpy(), cash * cash_growth
    return np.diff(wealth) / wealth[:-1]


@settings(max_examples=25)
@given(
    st.integers(0, 999),
    st.sampled_from([0, 10, 500]),
    st.integers(0, 4),
    st.integers(1, 9),
    st.sampled_from([0, 0.05]),
)
def test_the_ledger_matches_a_plain_loop(seed, bps, lag, step, cash_rate):
    frame, random = prices(40, 4, seed), np.random.default_rng(seed)
    result = backtest(
        lambda window: random.dirichlet(np.ones(5))[:4],
        frame,
        window=5,
        rebalance=step,
        cost_bps=bps,
        lag=lag,
        cash_rate=cash_rate,
    )
    expected = plain_loop(frame, result, bps / 1e4, lag, (1 + cash_rate) ** (1 / 52))
    assert result.returns.iloc[:, 0].to_numpy() == pytest.approx(expected, abs=1e-12)


def test_turnover_is_measured_from_the_drifted_weights():
    result = backtest("equal_weight", table(A=[1, 1, 3, 3], B=[1, 1, 1, 1]), window=1, rebalance=1)
    assert result.windows["turnover"].tolist() == pytest.approx([1, 0.5])


@pytest.mark.parametrize(
    ("freq", "rows", "schedule", "window_rows", "steps"),
    [
        ("W-FRI", 200, {"window": "104w", "rebalance": "3m"}, {104}, {13, 14}),
        ("W-FRI", 200, {"window": "1y", "rebalance": "4w"}, {52}, {4}),
        ("BME", 90, {"window": "2y", "rebalance": "3m"}, {24}, {3}),
        ("ME", 90, {"window": "104w", "rebalance": "1m"}, {24}, {1}),
        ("B", 200, {"window": "4w", "rebalance": "2w"}, {20}, {10}),
        ("B", 50, {"window": 7, "rebalance": 5}, {7}, {5}),
    ],
)
def test_spans_are_calendar_time_at_any_frequency(freq, rows, schedule, window_rows, steps):
    frame, seen = prices(rows, 2, freq=freq), []
    result = backtest(lambda window: seen.append(len(window.returns)) or [1, 0], frame, **schedule)
    decided = frame.index.get_indexer(result.windows["date"])
    assert set(seen) == window_rows
    assert decided[0] == seen[0]
    assert set(np.diff(decided)) <= steps
    assert list(result.returns.index) == list(frame.index[decided[0] + 1 :])


def test_an_expanding_window_between_two_dates():
    frame, seen = prices(40, 2), []
    limits = {"start": frame.index[5], "end": frame.index[30]}
    backtest(
        lambda window: seen.append(window.prices.index[[0, -1]].tolist()) or [1, 0],
        frame,
        window=10,
        rebalance=6,
        expanding=True,
        **limits,
    )
    assert seen == [[frame.index[5], frame.index[row]] for row in (15, 21, 27)]


FALLING = table(A=[10, 11, 12, 11, 10, 9, 10], B=[10, 10.5, 11, 9, 8, 7, 7.7])


@pytest.mark.parametrize(
    ("policy", "status", "last_return"),
    [("relax", "relaxed", -0.1), ("hold", "held", -0.1), ("cash", "cash", 0)],
)
def test_each_policy_for_an_infeasible_window(policy, status, last_return):
    result = backtest("minimax", FALLING, window=2, rebalance=2, on_infeasible=policy)
    assert result.windows["status"].tolist() == ["optimal", status]
    assert result.returns["minimax"].iloc[2] == pytest.approx(last_return)
    assert "min_return 0" in result.events["detail"].item()


def test_the_error_policy_names_the_date():
    with pytest.raises(BacktestError, match=r"minimax on 2020-01-31.*min_return 0"):
        backtest("minimax", FALLING, window=2, rebalance=2, on_infeasible="error")


def test_a_turnover_limit_binds_after_the_first_purchase_which_is_recorded():
    result = backtest(
        ["cvar", "momentum:top=2"], prices(90), window=20, rebalance=5, max_turnover=0.1, min_return=None
    )
    for _, windows in result.windows.groupby("strategy"):
        assert windows["turnover"].iloc[1:].max() == pytest.approx(0.1)
    assert (
        result.events[result.events["kind"] == "limit_eased"]["date"].tolist()
        == [result.windows["date"][0]] * 2
    )


def test_a_lower_bound_on_an_asset_that_has_not_listed_is_recorded():
    frame = prices(60)
    frame.iloc[:15, 0] = np.nan
    result = backtest("cvar", frame, window=20, rebalance=20, bounds={"S0": (0.3, 1)}, min_return=None)
    assert "lower bound on S0 was not applied" in result.events["detail"].iloc[0]
    assert result.weights[result.weights["asset"] == "S0"]["weight"].item() >= 0.3 - 1e-9


@pytest.mark.parametrize(
    "text",
    [
        "asset,start,end\nA,2019-01-01,2020-01-17\nB,2020-01-17,\n",
        "date,ticker\n2019-01-01,A\n2020-01-17,A\n2020-01-17,B\n2020-01-18,B\n",
        "date,A,B\n2019-01-01,1,0\n2020-01-17,1,1\n2020-01-20,0,1\n",
    ],
)
def test_only_members_at_the_date_can_be_held(text):
    result = backtest(
        "equal_weight",
        table(A=[1] * 5, B=[1] * 5),
        window=1,
        rebalance=1,
        membership=write("members.csv", text),
    )
    assert result.weights.groupby("date")["asset"].sum().tolist() == ["A", "AB", "B"]


def test_an_index_that_does_not_cover_the_run_is_left_blank():
    frame = prices(30, 2)
    result = backtest("equal_weight", frame, index=frame["S0"][12:25], window=5, rebalance=5)
    assert result.returns["index"].dropna().to_numpy() == pytest.approx(
        frame["S0"].pct_change()[13:25].to_numpy()
    )
    assert np.isnan(result.stats.at["index", "cumulative"])
    assert any("does not cover 12 of the 24 periods" in line for line in result.warnings)


def test_a_weekly_index_is_not_spread_over_days():
    daily = prices(60, 2, freq="B")
    result = backtest("equal_weight", daily, index=daily["S0"][::5], window=5, rebalance=5)
    assert result.returns["index"].isna().all()
    assert any("--resample weekly" in line for line in result.warnings)


def test_the_default_index_is_equal_weight_and_says_so():
    frame = prices(20, 3)
    result = backtest("cvar", frame, window=5)
    assert result.returns["index"].to_numpy() == pytest.approx(frame.pct_change().mean(axis=1)[6:].to_numpy())
    assert any("equal-weight index" in line for line in result.warnings)


def test_a_total_loss_stays_finite():
    frame = table(A=[1, 1, 1, *[np.nan] * 6], B=[1] * 9)
    result = backtest(
        lambda window: pd.Series(1.0, window.returns.columns[:1]),
        frame,
        window=1,
        rebalance=3,
        max_gap=1,
        delisting_loss=1,
    )
    assert result.stats["cumulative"].iloc[0] == -1
    assert np.isfinite(result.returns.iloc[:, 0]).all()


@pytest.mark.parametrize(
    ("later", "expected"),
    [([0, 0.3], [0.25, 0.05]), ([0, 0], [0.2, 0]), ([1, 0], [0.4, 0])],
)
def test_the_turnover_limit_also_holds_a_strategy_that_keeps_cash(later, expected):
    result = backtest(
        lambda window: later if window.weights.any() else [0.3, 0],
        table(A=[1] * 4, B=[1] * 4),
        window=1,
        rebalance=1,
        max_turnover=0.1,
    )
    last = result.weights[result.weights["date"] == result.windows["date"][1]].set_index("asset")["weight"]
    assert last.reindex(["A", "B"], fill_value=0).tolist() == pytest.approx(expected)


def test_assets_that_a_model_rules_out_raise_the_turnover_limit_on_record():
    frame = table(A=[1, 2, 1, 1], B=[2, 1, 2, 2])
    result = backtest("mean_cvar", frame, window=1, rebalance=1, max_turnover=0.1)
    assert result.weights["asset"].tolist() == ["A", "B"]
    assert any("max_turnover 0.1 was raised to 2" in line for line in result.warnings)


def test_a_turnover_limit_is_refused_while_trades_overlap():
    with pytest.raises(InputError, match="earlier trade is pending"):
        backtest("cvar", prices(), window=10, rebalance=1, lag=2, max_turnover=0.1)


def test_a_write_off_is_no_turnover_and_a_holding_that_dies_on_the_last_row_is_noted():
    frame = table(A=[1] * 8, B=[1, 1, *[np.nan] * 6])
    assert backtest("equal_weight", frame, window=1, rebalance=4, max_gap=1, delisting_loss=1).windows[
        "turnover"
    ].tolist() == [1, 0]
    assert backtest("equal_weight", frame, window=1, rebalance=50, max_gap=5).events["kind"].tolist() == [
        "unsold"
    ]
