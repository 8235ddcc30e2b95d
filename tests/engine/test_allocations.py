"""Mixes, tables of weights, calendars, HOLD and bands."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from messy import messy_market
from plain_ledger import PlainLedger, targets_of
from support import plugin, prices, table, write

from backtester import HOLD, InputError, backtest, check, optimize

DAILY = prices(300, 3, freq="B")
MIX = {"S0": 0.6, "S1": 0.4}
MONTH_ENDS = DAILY.index[~DAILY.index.to_period("M").duplicated(keep="last")][:-1]
TABLE = pd.DataFrame(
    np.random.default_rng(0).dirichlet(np.ones(4), 5)[:, :3], DAILY.index[7::60], DAILY.columns
)


def own(result):
    return result.returns.iloc[:, 0].to_numpy()


def through_bt(*algos):
    import bt

    test = bt.Backtest(bt.Strategy("s", [*algos, bt.algos.Rebalance()]), DAILY, integer_positions=False)
    test.run()
    return test.strategy.prices.pct_change()


def outside_the_band(strategy):
    held = {name: child.weight for name, child in strategy.children.items()}
    return max(abs(held.get(name, 0) - weight) for name, weight in MIX.items()) > 0.03


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("job", ["mix", "table", "band"])
def test_a_mix_a_table_and_a_band_agree_with_bt_and_a_plain_ledger(job):
    from bt import algos

    if job == "mix":
        result = backtest(MIX, DAILY, rebalance="month-end")
        theirs = through_bt(algos.RunMonthly(run_on_end_of_period=True), algos.WeighSpecified(**MIX))
        targets = dict.fromkeys([0, *DAILY.index.get_indexer(MONTH_ENDS)], MIX)
    elif job == "table":
        result, theirs = backtest(TABLE, DAILY), through_bt(algos.WeighTarget(TABLE))
        targets = {DAILY.index.get_loc(day): dict(weights) for day, weights in TABLE.iterrows()}
    else:
        result = backtest(MIX, DAILY, rebalance=1, band=0.03)
        theirs, targets = through_bt(outside_the_band, algos.WeighSpecified(**MIX)), targets_of(result, DAILY)
        assert 2 < (result.windows["turnover"] > 0).sum() < 60
    assert own(result) == pytest.approx(theirs[result.returns.index].to_numpy(), abs=1e-10)
    assert own(result) == pytest.approx(PlainLedger(DAILY).returns(targets), abs=1e-12)


def test_a_mix_is_the_same_in_the_command_a_config_and_python(cli):
    DAILY.to_csv("p.csv")
    expected = backtest(MIX, "p.csv", rebalance="never")
    assert expected.stats["cumulative"].iloc[0] == pytest.approx(
        (DAILY.iloc[-1] / DAILY.iloc[0]) @ [0.6, 0.4, 0] - 1
    )
    config = write(
        "c.toml", "data = 'p.csv'\nrebalance = 'never'\nstrategies = [{spec = {S0 = 0.6, S1 = 0.4}}]"
    )
    for result in (backtest(pd.Series(MIX), DAILY, rebalance="never"), backtest(config=config)):
        assert own(result) == pytest.approx(own(expected))
    ran = cli("--strategy mix:S0=0.6,S1=40% --data p.csv --rebalance never --no-report --json")
    assert json.loads(ran.out)["stats"]["mix:S0=0.6,S1=40%"]["sharpe"] == expected.stats["sharpe"].iloc[0]


@pytest.mark.parametrize(
    ("schedule", "period"),
    [("week-end", "W"), ("month-end", "M"), (pd.offsets.MonthEnd(), "M"), ("QE", "Q"), ("year-end", "Y")],
)
def test_a_calendar_schedule_decides_on_each_periods_last_row(schedule, period):
    frame = DAILY.drop(pd.to_datetime(["2015-04-03", "2015-04-30", "2015-12-31"]))
    ends = frame.groupby(frame.index.to_period(period)).tail(1).index[:-1]
    decided = backtest("equal_weight", frame, window=10, rebalance=schedule).windows["date"]
    assert decided.tolist() == [frame.index[10], *ends[ends > frame.index[10]]]


def test_a_mix_waits_only_for_a_window_that_is_given_or_needed():
    def start(*strategies, **more):
        return DAILY.index.get_loc(
            backtest(list(strategies), DAILY[:50] if "window" in more else DAILY, **more).wealth.index[0]
        )

    assert (start(MIX), start(MIX, window=20), start(MIX, TABLE), start(MIX, lag=2)) == (0, 20, 7, 2)
    frame = prices(130, 3)
    assert backtest([MIX, "cvar"], frame).windows["date"].min() == frame.index[104]


def test_a_table_trades_on_its_dates_or_the_next_row_and_a_blank_is_cash():
    frame = table("B", A=[1, 1, 2, 4, 8], B=[1, 3, 3, 3, 6])  # Friday to Thursday
    weights = pd.DataFrame({"A": [1, np.nan], "B": np.nan}, pd.to_datetime(["2020-01-04", "2020-01-07"]))
    assert own(backtest(weights, frame)).tolist() == [1, 0, 0]
    assert own(backtest(weights, frame, lag=1)).tolist() == [1, 0]
    assert own(backtest(weights, frame, start="2020-01-06", end="2020-01-08")).tolist() == [1, 0]


def moody(window):
    random = np.random.default_rng(window.date.toordinal())
    return [HOLD, {}, random.dirichlet(np.ones(len(window.weights)))][min(2, random.integers(5))]


@settings(max_examples=5)
@given(st.integers(0, 99), st.integers(0, 2), st.sampled_from([None, 0.2]))
def test_a_runs_own_weights_fed_back_reproduce_it_and_so_does_that_runs_config(seed, lag, band):
    frame = messy_market(seed, years=0.4).seen
    rules = {"lag": lag, "cost_bps": {"S0": 50, "*": 5}, "delisting_loss": 0.4, "report": False}
    first = backtest(
        [moody, "cvar"], frame, window=10, rebalance=5, band=band, on_infeasible="hold", out="a", **rules
    )
    again = backtest("a/weights.csv", frame, out="b", **rules)
    for result in (again, backtest(config="b/inputs/config.toml")):
        pd.testing.assert_frame_equal(result.returns, first.returns, atol=1e-12, rtol=0)


def test_the_table_in_memory_reproduces_moves_to_cash():
    first = backtest(moody, DAILY, window=10, rebalance=5, cost_bps=10)
    assert own(backtest(first.weights, DAILY, cost_bps=10)) == pytest.approx(own(first), abs=1e-13)


@pytest.mark.parametrize("lag", [0, 1, 3])
def test_hold_makes_no_trade_under_a_lag(lag):
    def monthly(window):
        return (
            MIX
            if window.date in MONTH_ENDS or window.state.setdefault("n", window.date) == window.date
            else HOLD
        )

    result = backtest(monthly, DAILY, window=5, rebalance=1, lag=lag, cost_bps=20)
    assert own(result) == pytest.approx(
        own(backtest(MIX, DAILY, window=5, rebalance="month-end", lag=lag, cost_bps=20))
    )
    assert (result.windows["turnover"] > 0).sum() == result.weights["date"].nunique() == len(MONTH_ENDS) + 1


def test_a_band_is_breached_once_though_its_trade_is_pending():
    frame = table(A=[1, 1, 1, 1, 2, 2, 2, 2, 2], B=[1] * 9)
    windows = backtest({"A": 0.5, "B": 0.5}, frame, rebalance=1, band=0.1, lag=2).windows
    assert windows["status"].tolist() == ["given", "hold", "hold", "hold", "given", "hold"]


def test_small_weights_enter_and_leave_cash_despite_a_wide_band():
    frame = prices(12, 30)
    result = backtest(
        lambda window: np.full(30, (window.date < frame.index[6]) / 30),
        frame,
        window=1,
        rebalance=1,
        band=0.1,
    )
    assert result.windows.query("turnover > 0")["date"].tolist() == [frame.index[1], frame.index[6]]


def test_limits_and_membership_hold_a_mix_as_any_strategy():
    assert backtest(MIX, DAILY, rebalance="never", bounds=(0, 0.5)).weights["weight"].max() == pytest.approx(
        0.5
    )
    members = pd.DataFrame({"asset": ["S0", "S2"], "start": "2010-01-01", "end": None})
    result = backtest(MIX, DAILY, rebalance="never", membership=members)
    assert (result.weights["asset"].tolist(), result.events["asset"].tolist()) == (["S0"], ["S1"])


def test_a_share_in_an_asset_that_lists_late_waits_in_cash_with_a_warning():
    result = backtest({"A": 0.5, "B": 0.5}, table(A=[1] * 4, B=[np.nan, np.nan, 1, 2]), rebalance="never")
    assert own(result).tolist() == [0, 0, 0.5]
    assert any("--start 2020-01-17" in line for line in result.warnings)


@pytest.mark.parametrize(
    ("strategy", "message"),
    [
        ({"S0": 0.6, "S11": 0.4}, "S11, which is not in the data.*S1"),
        ({"S0": 60, "S1": 40}, "fractions"),
        ({"S0": 0.7, "S1": 0.4}, "sum to 110%.*budget"),
        ({"S0": 1.2, "S1": -0.2}, "negative weight.*max_short"),
        (TABLE.rename(columns={"S2": "X"}), "X, which is not in the data"),
        (TABLE.shift(-30, "D"), "outside the data"),
        (TABLE.shift(200, "D"), "outside the data"),
        (TABLE * 1.5, "on 2015-01-13, weights that sum"),
        ({"S0": 0.6, "cash": 0.6}, "120.0% with its cash"),
        ("nowhere.csv", "nowhere.csv"),
    ],
)
def test_bad_weights_are_refused_before_any_work(strategy, message):
    with pytest.raises(InputError, match=message):
        backtest(strategy, DAILY)


def test_what_has_no_meaning_for_given_weights_or_hold_is_refused():
    with pytest.raises(InputError, match="no code to check"):
        check(MIX, DAILY)
    with pytest.raises(InputError, match="returned HOLD"):
        optimize(DAILY.pct_change(), lambda window: HOLD)


def test_a_target_follows_a_mix_a_table_a_band_and_hold(cli):
    table(A=[10, 10], B=[20, 20]).to_csv("p.csv")
    write("held.csv", "asset,shares\nA,62\nB,19\n")
    write("w.csv", "date,A,B\n2020-01-03,0.1,0.9\n2020-01-10,0.6,0.4\n")
    plugin("idle", "return HOLD")

    def trades(line):
        found = json.loads(cli(f"target --data p.csv --holdings held.csv --json --strategy {line}").out)
        return {trade["asset"]: trade["shares"] for trade in found["trades"]}

    assert trades("mix:A=0.6,B=0.4") == trades("w.csv") == pytest.approx({"A": -2, "B": 1})
    assert trades("mix:A=0.6,B=0.4 --band 0.05") == trades("idle --window 1") == {}


def test_given_weights_run_on_workers_and_repeat_with_their_labels():
    strategies = [MIX, "mix:S2=1", TABLE, TABLE / 2]
    result = backtest(strategies, DAILY, sweep={"band": [None, 0.1]}, jobs=2, out="run", report=False)
    pd.testing.assert_frame_equal(
        backtest(config="run/inputs/config.toml").returns, result.returns, check_exact=True
    )


def test_a_table_says_which_of_its_rows_traded_late_or_never():
    weights = pd.DataFrame(
        {"S0": 1.0}, pd.to_datetime(["2015-02-03", "2015-03-05", "2015-03-31", "2015-05-29", "2016-02-26"])
    )
    warnings = " ".join(backtest(weights, DAILY, resample="monthly").warnings)
    assert "1 row of it traded over 4 days late, and 1 gave way" in warnings
    assert "2016-02-26, after the last price" in warnings


def test_a_table_that_start_cuts_is_saved_as_it_was_traded():
    result = backtest(TABLE, DAILY, start="2015-06", out="run", report=False)
    assert backtest(config="run/inputs/config.toml").returns.equals(result.returns)


@pytest.mark.parametrize("limits", [{}, {"max_turnover": 3}])
@pytest.mark.parametrize("cause", ["membership", "delisting"])
def test_a_short_that_cannot_be_opened_does_not_turn_into_borrowing(cause, limits):
    frame, rules = table(A=[1] * 6, B=[1, 1, *[1 if cause == "membership" else np.nan] * 4]), {"max_gap": 1}
    if cause == "membership":
        rules = {
            "membership": pd.DataFrame(
                {"asset": ["A", "B"], "start": "2010-01-01", "end": [None, "2020-01-10"]}
            )
        }
    result = backtest({"A": 1.5, "B": -0.5}, frame, rebalance=4, max_short=0.5, **rules, **limits)
    assert result.positions["weight"].iloc[-1] == pytest.approx(1)


def test_a_target_without_holdings_shows_what_a_holding_strategy_holds(cli):
    table(A=[1, 1, 3], B=[1, 1, 1]).to_csv("p.csv")
    plugin("once", "return HOLD if window.state else window.state.setdefault('w', [0.5, 0.5])")
    found = json.loads(cli("target --strategy once --data p.csv --window 1 --json").out)
    assert found["weights"] == pytest.approx({"A": 0.75, "B": 0.25})
