import json

import numpy as np
import pandas as pd
import pytest
from support import panel, plugin, prices, table, write

from backtester import backtest, load_run

pytestmark = pytest.mark.xdist_group("vectorbt")  # it compiles once


def ragged():
    frame = prices(90, 6)
    frame.iloc[:25, 0] = frame.iloc[40:43, 1] = frame.iloc[50:, 2] = np.nan
    return frame


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"cash_rate": 0.04, "lag": 2},
        {"delisting_loss": 1},
        {"on_infeasible": "hold", "min_return": 0.006},
    ],
)
@pytest.mark.parametrize("strategy", ["cvar:beta=0.2", lambda window: np.full(len(window.weights), 0.15)])
def test_vectorbt_agrees_with_the_ledger(strategy, options):
    result = backtest(
        strategy, ragged(), window=20, rebalance=7, cost_bps=25, **{"delisting_loss": 0.3, **options}
    )
    assert result.to_vectorbt().returns().to_numpy() == pytest.approx(
        result.returns.iloc[:, 0].to_numpy(), abs=1e-9
    )


@pytest.mark.parametrize(
    "name", ["mibtel_weekly_prices", "ftsemib_daily_prices", "wse_daily_prices", "ftse100_monthly_prices"]
)
def test_fractional_orders_agree_with_the_ledger_on_real_panels(shared, name):
    run = {
        "strategy": ["equal_weight", "cvar"],
        "data": panel(shared, name),
        "cost_bps": 10,
        "delisting_loss": 0.3,
        "rebalance": "6m",
    }
    orders, ledger = backtest(**run, execution="orders", lot=0), backtest(**run)
    assert orders.returns.to_numpy() == pytest.approx(ledger.returns.to_numpy(), abs=1e-9)


def test_whole_lots_fees_and_slippage_by_hand():
    frame = table(A=[30, 30, 33], B=[70, 70, 70])
    result = backtest(
        "equal_weight",
        frame,
        window=1,
        execution="orders",
        capital=10_000,
        lot=10,
        fixed_fee=5,
        cost_bps=10,
        slippage_bps=100,
    )
    assert result.orders[["shares", "price"]].to_numpy() == pytest.approx(np.array([[160, 30.3], [70, 70.7]]))
    spent = (160 * 30.3 + 70 * 70.7) * 1.001 + 10
    assert result.orders["fees"].sum() == pytest.approx(spent - 9797)
    assert result.returns["equal_weight"].item() == pytest.approx(
        (10_000 - spent + 160 * 33 + 70 * 70) / 10_000 - 1
    )


@pytest.mark.parametrize("capital", [300, 20_000])
def test_orders_never_spend_more_than_the_cash(capital):
    run = {
        "execution": "orders",
        "capital": capital,
        "fixed_fee": 9,
        "slippage_bps": 30,
        "cost_bps": 15,
        "cash_rate": 0.02,
        "delisting_loss": 0.9,
    }
    result = backtest("inverse_volatility", ragged(), window=20, rebalance=3, out="run", report=False, **run)
    assert (result.orders["shares"] % 1 == 0).all()
    portfolio = load_run("run").to_vectorbt()
    assert portfolio.cash().min() >= -1e-6
    assert portfolio.final_value() == pytest.approx(capital * (1 + result.stats["cumulative"].iloc[0]))


def test_a_target_is_the_backtests_own_decision_state_included(cli):
    plugin(
        "counter", "window.state['n'] = window.state.get('n', 0) + 1\nreturn {'S0': 0.1 * window.state['n']}"
    )
    frame = prices(62)
    frame[:61].to_csv("p.csv")
    for spec in ("counter", "wcvar_tg3"):
        weights = backtest(spec, frame, window=20, rebalance=10).weights
        expected = weights[weights["date"] == frame.index[60]].set_index("asset")["weight"].to_dict()
        assert json.loads(cli("target --data p.csv --window 20 --rebalance 10 --json --strategy", spec).out)[
            "weights"
        ] == pytest.approx(expected)


def test_a_targets_trades_start_from_the_holdings(cli):
    table(A=[10, 10], B=[20, 20], C=[5, 5]).to_csv("p.csv")
    write("held.csv", "Ticker;Quantity\nA;250\nCash;500\n")
    ran = cli("target --strategy equal_weight --data p.csv --window 1 --holdings held.csv --out orders.csv")
    assert pd.read_csv("orders.csv").set_index("asset")["shares"].to_dict() == pytest.approx(
        {"A": -150, "B": 50, "C": 200}
    )
    assert "Wealth 3,000.00" in ran.out
    cli("target --strategy equal_weight --data p.csv --window 1 --out orders.csv").refused("already exists")
    cli(
        "target --strategy cvar --data p.csv --window 1 --holdings", write("x.csv", "asset,shares\nAA,1\n")
    ).refused("AA is not in the data")


@pytest.mark.parametrize("more", [{}, {"execution": "orders"}, {"capital": 1}])
def test_a_short_in_an_asset_that_becomes_worthless_is_closed_for_nothing(more):
    frame = table(A=[100, 95, *[np.nan] * 8], B=[50] * 9 + [60])
    result = backtest({"A": -0.5, "B": 1.5}, frame, rebalance="never", max_short=1, delisting_loss=1, **more)
    assert result.wealth.iloc[-1, 0] == pytest.approx(1.5 * 60 / 50)
    assert result.to_vectorbt().total_return() == pytest.approx(0.8)


@pytest.mark.parametrize("seed", range(12))
def test_vectorbt_agrees_with_the_ledger_when_longs_and_shorts_are_wiped_out(seed):
    random, frame = np.random.default_rng(seed), prices(30, 5, seed)
    for column in range(3):
        frame.iloc[random.choice([6, 6, 11]) :, column] = np.nan
    choices = {
        "rebalance": ["never", 1, 4],
        "cost_bps": [0, 0, 20],
        "cash_rate": [0, 0, 0.03],
        "short_fee": [0, 0, 0.02],
        "fixed_fee": [0, 0, 5],
        "lot": [0, 1],
        "lag": [0, 1],
    }
    drawn = {name: values[random.integers(len(values))] for name, values in choices.items()}
    mix = {"S0": -0.2, "S1": 0.2, "S2": -0.1, "S3": 0.6, "S4": 0.5}
    result = backtest(mix, frame, max_short=1, delisting_loss=1, max_gap=1, execution="orders", **drawn)
    summed = result.contributions.groupby("date")["contribution"].sum()
    assert result.to_vectorbt().returns().to_numpy() == pytest.approx(summed.to_numpy(), abs=1e-9)
