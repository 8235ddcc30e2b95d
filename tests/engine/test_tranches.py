"""Staggered sleeves in one ledger, against separate plain ledgers for each."""

import json

import numpy as np
import pytest
from messy import messy_market
from plain_ledger import PlainLedger, targets_of
from support import prices, write

from backtester import InputError, backtest, load_run

FRAME = prices(50, 4)
WINDOW = 5


def leader(returns):
    return {returns.sum().idxmax(): 0.7, returns.sum().idxmin(): 0.2}


def chasing(window):
    return leader(window.returns)


def mean_of_sleeves(frame, delays, step, lag=0, cost=0.0):
    """The growth of equal sums, each of which buys the first decision and then keeps its own schedule."""
    returns, growths = frame.ffill().pct_change(), []
    for delay in delays:
        rows = {WINDOW, *range(WINDOW + delay, len(frame) - 1 - lag, step)}
        targets = {row + lag: leader(returns[row - WINDOW + 1 : row + 1]) for row in rows}
        growths.append(np.cumprod(1 + PlainLedger(frame, cost).returns(targets)))
    return np.mean(growths, axis=0)


@pytest.mark.parametrize(("lag", "bps"), [(0, 0), (0, 50), (2, 50)])
def test_wealth_is_the_sum_of_the_sleeves(lag, bps):
    rules = {"window": WINDOW, "rebalance": 9, "lag": lag, "cost_bps": bps}
    result = backtest(chasing, FRAME, tranches=3, out="run", report=False, **rules)
    expected = mean_of_sleeves(FRAME, (0, 3, 6), 9, lag, bps / 1e4)
    assert result.wealth["chasing"][1:].to_numpy() == pytest.approx(expected, abs=1e-12)
    assert result.stats.index.tolist() == ["chasing", "index"]
    by_date = load_run("run").contributions.groupby("date")["contribution"].sum()
    assert by_date.to_numpy() == pytest.approx(result.returns["chasing"].to_numpy(), abs=1e-12)


def test_with_missing_quotes_the_account_stays_close_to_its_sleeves():
    frame = messy_market(0, years=0.6, missing=0.05).seen[["S0", "S2", "S4", "S5"]]
    result = backtest(chasing, frame, window=WINDOW, rebalance=10, tranches=2, max_gap=20)
    held = result.positions.groupby("date")["weight"].sum()
    assert held.max() <= 1 + 1e-9
    plain = PlainLedger(frame, max_gap=20).returns(targets_of(result, frame))
    assert result.returns["chasing"].to_numpy() == pytest.approx(plain, abs=1e-12)
    # One sleeve's cash may pay for another's purchase while that one's sale waits.
    sleeves = mean_of_sleeves(frame, (0, 5), 10)
    assert result.wealth["chasing"][1:].to_numpy() == pytest.approx(sleeves, abs=0.02)


def test_each_sleeve_has_its_own_state_and_weights_and_time_only_moves_forward():
    calls = []

    def counting(window):
        window.state["n"] = window.state.get("n", 0) + 1
        calls.append((FRAME.index.get_loc(window.date), window.state["n"], window.weights.idxmax()))
        return {f"S{window.state['n'] % 4}": 1.0}

    backtest(counting, FRAME[:16], window=WINDOW, rebalance=4, tranches=2)
    assert calls == [(5, 1, "S0"), (5, 1, "S0"), (7, 2, "S1"), (9, 2, "S1"), (11, 3, "S2"), (13, 3, "S2")]


def test_calendar_sleeves_trade_a_share_of_the_month_later():
    daily = prices(70, 2, freq="B")
    dates = backtest({"S0": 0.6, "S1": 0.4}, daily, rebalance="month-end", tranches=3).windows["date"]
    month_end = daily.index.get_loc("2015-02-27")
    assert set(daily.index[[month_end, month_end + 7, month_end + 14]]) <= set(dates)


def test_tranches_that_cannot_take_turns_are_refused():
    with pytest.raises(InputError, match=r"holding period.* has 4 rows"):
        backtest("equal_weight", FRAME, window=WINDOW, rebalance="1m", tranches=5)
    with pytest.raises(InputError, match="never"):
        backtest("equal_weight", FRAME, window=WINDOW, rebalance="never", tranches=2)


@pytest.mark.parametrize("row", [WINDOW, 8, 11, 14, 20])
def test_a_target_is_what_the_backtest_trades_to(cli, row):
    rules = {"window": WINDOW, "rebalance": 9, "tranches": 3}
    weights = backtest("cvar", FRAME, **rules).weights
    FRAME[: row + 1].to_csv("p.csv")
    ran = cli(f"target --strategy cvar --data p.csv --window {WINDOW} --rebalance 9 --tranches 3 --json")
    expected = weights[weights["date"] == FRAME.index[row]].set_index("asset")["weight"]
    assert json.loads(ran.out)["weights"] == pytest.approx(expected.to_dict())


def test_tranches_meet_the_other_settings():
    frame = messy_market(1, years=0.4).seen
    rules = {"window": 10, "rebalance": 6, "lag": 1, "band": 0.02, "max_turnover": 0.3, "max_short": 0.3}
    strategies = ["cvar", {"S0": 0.8, "S4": -0.2}, frame.iloc[[0], [0]] * 0 + 1]
    result = backtest(strategies, frame, tranches=3, fee=0.01, select="sharpe", select_window=10, **rules)
    assert not result.failures
    # Each sleeve is about a third of the account, so each trade is about a third of the limit.
    assert result.windows.query("strategy == 'cvar'")["turnover"][1:].median() == pytest.approx(0.1, abs=0.03)
    assert any("leaves out the tables" in line for line in result.warnings)


def test_a_target_judges_the_band_from_the_account_and_tells_of_its_turnover(cli):
    FRAME.to_csv("p.csv")
    write("held.csv", "asset,weight\nS0,0.01\n")
    flags = "--rebalance 8 --tranches 4 --band 0.2 --max-turnover 0.1 --holdings held.csv --json"
    found = json.loads(cli(f"target --strategy mix:S0=0.5,S1=0.5 --data p.csv {flags}").out)
    assert (len(found["trades"]), found["cash_after"]) == (2, pytest.approx(0, abs=1e-6))
    assert any("the account trades 0.99" in line for line in found["warnings"])
