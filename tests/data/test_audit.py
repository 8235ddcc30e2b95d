import numpy as np
import pandas as pd
import pytest
from support import panel, prices

from backtester import backtest, load_data
from backtester.data.audit import market_moves


def findings(market):
    return set(zip(market.audit["kind"], market.audit["asset"], strict=True))


def test_each_fault_is_found_and_no_price_is_altered():
    frame = prices(160, 12)
    assert findings(load_data(frame)) == {("survivors", "")}
    frame.iloc[50, 0] /= 30
    frame.iloc[70:, 1] *= frame.iloc[69, 1] / frame.iloc[70, 1] / 4
    frame.iloc[20:60, 2] = frame.iloc[60, 2]
    frame.iloc[30:33, 3] = frame.iloc[:40, 4] = frame.iloc[100:, 5] = np.nan
    market = load_data(frame)
    assert findings(market) == {
        ("spike", "S0"),
        ("split", "S1"),
        ("stale", "S2"),
        ("gap", "S3"),
        ("late", "S4"),
        ("ended", "S5"),
    }
    assert np.array_equal(market.prices, frame, equal_nan=True)


def test_leaning_on_a_bad_tick_warns_and_the_screen_uses_only_the_past():
    frame = prices(120, 10)
    frame.iloc[60, 0] /= 30
    schedule = {"window": 30, "rebalance": 10}
    assert any("put 100% in S0" in line for line in backtest("wcvar_agd", frame, **schedule).warnings)
    screened = backtest("equal_weight", frame, screen=True, **schedule)
    held = screened.weights[screened.weights["asset"] == "S0"]["date"]
    assert list(held) == list(frame.index[[30, 40, 50, 100, 110]])
    assert any("suspect move in S0" in line for line in screened.warnings)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("mibtel_weekly_prices", {("spike", "AZA.MI"), ("stale", "SCH.MI")}),
        (
            "ftsemib_daily_prices",
            {("ended", "YNAP.MI"), ("stale", "BMPS.MI"), ("jump", "BMPS.MI"), ("spike", "MFEA.MI")},
        ),
        ("wse_daily_prices", {("gap", "ACG")}),
        ("ftse100_monthly_prices", set()),
    ],
)
def test_the_known_faults_of_real_panels_are_shown(shared, cli, name, expected):
    assert findings(load_data(panel(shared, name))) >= expected | {("survivors", "")}
    printed = cli("data audit", panel(shared, name)).out
    assert all(asset in printed for kind, asset in expected if kind != "gap")
    assert "survivor sample" in printed


def test_every_extreme_weekly_move_in_milan_is_reported(shared):
    market = load_data(panel(shared, "mibtel_weekly_prices"))
    extreme = (market.returns > 0.5) | (market.returns < -1 / 3)
    moves = market.audit[market.audit["kind"].isin(["spike", "split", "jump"])]
    assert pd.Index(extreme.columns[extreme.any()]).isin(moves["asset"]).all()


@pytest.mark.parametrize("assets", [3, 12])
def test_a_crash_that_the_market_shared_is_no_fault(assets):
    frame = prices(80, assets)
    frame.iloc[40:] *= np.linspace(0.5, 0.7, assets)
    frame.iloc[60] *= 0.6
    assert findings(load_data(frame)) == set()
    frame.iloc[40:, 1] /= 10
    assert {asset for _, asset in findings(load_data(frame))} == {"S1"}


def test_a_whole_row_in_the_wrong_unit_is_a_fault():
    frame = prices(80, 6)
    frame.iloc[40] /= 100
    assert findings(load_data(frame)) == {("spike", asset) for asset in frame}


def test_the_markets_move_uses_no_later_row():
    values = prices(60, 7).to_numpy() * np.where(np.arange(60) % 9 == 0, 0.7, 1)[:, None]
    assert market_moves(values).any()
    assert np.array_equal(market_moves(values[:28]), market_moves(values)[:28])


def test_a_fund_of_bills_is_calm_and_a_stock_that_seldom_trades_is_stale():
    steps = np.arange(300) // 60
    frame = pd.DataFrame({"BILLS": 91.5 + 0.01 * steps, "THIN": 20.0 + steps % 2, "FLAT": 5.0})
    found = load_data(frame.set_axis(pd.bdate_range("2012-01-02", periods=300))).audit
    assert set(found.query("kind == 'stale'")["asset"]) == {"THIN", "FLAT"}
