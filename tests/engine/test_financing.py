"""Rates, fees, costs by asset, shorts, leverage and ruin."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from messy import messy_market
from plain_ledger import PlainLedger, targets_of
from support import plugin, prices, table, write

from backtester import InputError, StrategyError, backtest, load_run

FRAME = prices(60, 3)
RATES = pd.Series(
    [0.01, 0.08, 0.03], pd.to_datetime(["2014-06-02", "2015-03-04", "2015-12-04"]), name="bills"
)
SHORTS = {"max_short": 2, "budget": 3}
FINANCING = {"cash_rate": 0.03, "margin_rate": 0.09, "short_fee": 0.05}


def own(result):
    return result.returns.iloc[:, 0].to_numpy()


def weekly(rate):
    return (1 + rate) ** (1 / 52) - 1


def signed_weights(seed):
    def choose(window):
        random = np.random.default_rng([seed, window.date.toordinal()])
        weights = random.normal(0.2, 1, len(window.weights)) * (random.random(len(window.weights)) < 0.8)
        return weights / (np.abs(weights).sum() or 1) * random.uniform(0.5, 2)

    return choose


def test_a_period_earns_the_last_rate_known_at_its_start_and_it_is_the_risk_free_one_too():
    result = backtest({"S0": 0.0}, FRAME, cash_rate=RATES)
    assert own(result) == pytest.approx(weekly(RATES.reindex(FRAME.index[:-1], method="ffill")).to_numpy())
    stock = backtest({"S0": 1}, FRAME, cash_rate=RATES)
    excess = own(stock) - own(result)
    assert stock.stats["sharpe"].iloc[0] == pytest.approx(excess.mean() / excess.std(ddof=1) * 52**0.5)
    assert (
        backtest({"S0": 1}, FRAME, cash_rate=RATES, risk_free=0).stats["sharpe"].iloc[0]
        > stock.stats["sharpe"].iloc[0]
    )


def test_dated_rates_are_saved_swept_and_repeated():
    monthly = pd.Series(np.linspace(0.001, 0.3, 20), pd.date_range("2014-11-01", periods=20, freq="MS"))
    run = {
        "risk_free": monthly,
        "sweep": {"cash_rate": [RATES, 0.02]},
        "window": 10,
        "out": "run",
        "tearsheets": "none",
    }
    result = backtest([{"S0": 0.5}, "max_sharpe"], FRAME, **run)
    pd.testing.assert_frame_equal(backtest(config="run/inputs/config.toml").stats, result.stats)
    for name in ("contributions", "luck"):
        pd.testing.assert_frame_equal(getattr(load_run("run"), name), getattr(result, name))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"cash_rate": RATES[1:]}, "start on 2015-03-04, and the run needs one from 2015-01-02"),
        ({"risk_free": RATES * 100}, "per cent"),
        ({"risk_free": 5}, "0.05 for 5%"),
        ({"margin_rate": "nowhere.csv"}, "nowhere.csv"),
        ({"cost_bps": {"S9": 5}}, "S9, which is not in the data"),
        ({"cost_bps": {"S0": -1}}, "basis points"),
        ({"cost_bps": "2,5"}, "point for decimals"),
    ],
)
def test_bad_rates_and_costs_are_refused(given, message):
    with pytest.raises(InputError, match=message):
        backtest({"S0": 1}, FRAME, **given)


def test_rates_that_end_early_and_assets_that_trade_free_are_warned_of():
    warnings = " ".join(
        backtest("equal_weight", FRAME, window=2, cash_rate=RATES[:1], cost_bps={"S0": 5}).warnings
    )
    assert "end on 2014-06-02" in warnings
    assert "trade free: S1, S2" in warnings


@pytest.mark.parametrize("flags", ["--cost-bps A=100,*=10", "--cost-bps 10 --cost-bps A=100"])
def test_each_asset_pays_its_own_cost(cli, flags):
    table(A=[1, 1], B=[1, 1]).to_csv("p.csv")
    stats = json.loads(cli(f"--strategy mix:A=0.5,B=0.5 --data p.csv --no-report --json {flags}").out)[
        "stats"
    ]
    assert stats["mix:A=0.5,B=0.5"]["cumulative"] == pytest.approx(1 / 1.0055 - 1)


@pytest.mark.parametrize("schedule", ["never", 1, 7])
def test_a_yearly_fee_takes_its_share_of_wealth_each_row(schedule):
    gross, net = (
        backtest({"S0": 0.5, "S1": 0.3}, FRAME, rebalance=schedule, cash_rate=0.02, fee=fee)
        for fee in (0, 0.02)
    )
    assert 1 + own(net) == pytest.approx((1 + own(gross)) * 0.98 ** (1 / 52), abs=1e-14)
    assert net.positions["weight"].to_numpy() == pytest.approx(gross.positions["weight"].to_numpy())


def test_130_30_and_borrowing_by_hand():
    frame = table(A=[100, 110], B=[50, 60])
    assert own(backtest({"A": 1.3, "B": -0.3}, frame, max_short=0.3, **FINANCING)).item() == pytest.approx(
        0.13 - 0.06 - 0.3 * weekly(0.05)
    )
    assert own(backtest({"A": 2}, frame, budget=2, **FINANCING)).item() == pytest.approx(0.2 - weekly(0.09))
    assert own(backtest({"A": 2}, frame, budget=2, cash_rate=0.03)).item() == pytest.approx(
        0.2 - weekly(0.03)
    )
    neutral = backtest({"A": 1, "B": -1}, frame, budget=0, max_short=1, **FINANCING)
    assert own(neutral).item() == pytest.approx(0.1 - 0.2 + weekly(0.03) - weekly(0.05))
    assert neutral.stats.iloc[0][["gross_exposure", "net_exposure"]].tolist() == pytest.approx([2, 0])


@settings(max_examples=20)
@given(st.integers(0, 999), st.integers(1, 9), st.integers(0, 2), st.integers(0, 4), st.sampled_from([0, 80]))
def test_signed_weights_match_a_plain_ledger_and_contributions_add_up(seed, step, lag, gap, bps):
    frame = messy_market(seed, years=0.25, missing=0.15).seen
    rules = {"lag": lag, "max_gap": gap, "cost_bps": {"S0": 2 * bps, "*": bps}, "delisting_loss": 0.3}
    result = backtest(signed_weights(seed), frame, window=6, rebalance=step, **rules, **SHORTS, **FINANCING)
    costs = dict.fromkeys(frame, bps / 1e4) | {"S0": 2 * bps / 1e4}
    rates = ((1 + rate) ** (1 / 252) - 1 for rate in FINANCING.values())
    plain = PlainLedger(frame, costs, gap, 0.3, *rates, max_short=SHORTS["max_short"])
    assert own(result) == pytest.approx(plain.returns(targets_of(result, frame)), abs=1e-11)
    assert result.contributions.groupby("date")["contribution"].sum().to_numpy() == pytest.approx(
        own(result), abs=1e-13
    )


@pytest.mark.xdist_group("vectorbt")
@pytest.mark.parametrize(
    "more", [{}, {"fee": 0.02}, {"lot": 3, "fixed_fee": 2, "slippage_bps": 9, "fee": 0.01}]
)
@pytest.mark.parametrize("seed", range(4))
def test_signed_weights_match_vectorbt(seed, more):
    frame, financing = messy_market(seed, years=0.4, missing=0.1).seen, FINANCING if seed % 3 else {}
    rules = {
        "execution": "orders",
        "lot": 0,
        "cost_bps": 15,
        "delisting_loss": seed / 5,
        "lag": seed % 2,
        **more,
    }
    result = backtest(signed_weights(seed), frame, window=6, rebalance=6, **rules, **SHORTS, **financing)
    summed = result.contributions.groupby("date")["contribution"].sum().to_numpy()  # the ledger's own returns
    assert result.to_vectorbt().returns().to_numpy() == pytest.approx(summed, abs=1e-9)
    assert (result.positions["weight"] < 0).any()


def test_a_short_cannot_be_covered_during_a_halt_and_gains_from_a_delisting():
    weights = pd.DataFrame({"A": [-0.5, 0]}, table(A=[0] * 3).index[::2])
    halted = backtest(weights, table(A=[10, 10, np.nan, 18, 30]), max_short=1)
    assert halted.stats["cumulative"].iloc[0] == pytest.approx(-0.4)
    gone = backtest(
        weights, table(A=[10, 10, *[np.nan] * 3], B=[1] * 5), max_short=1, max_gap=1, delisting_loss=0.3
    )
    assert gone.stats["cumulative"].iloc[0] == pytest.approx(0.15)


@pytest.mark.xdist_group("vectorbt")
@pytest.mark.parametrize("more", [{}, {"execution": "orders", "fee": 0.01, **FINANCING}])
@pytest.mark.parametrize("rows", [3, 6])
def test_ruin_is_a_loss_of_everything_after_which_nothing_trades(more, rows):
    frame = table(A=[10, 11, 25, 5, 5, 1], B=[1] * 6)[:rows]
    result = backtest({"A": -1, "B": 1}, frame, rebalance=3, max_short=1, **more)
    assert own(result)[1:].tolist() == [-1] + [0] * (rows - 3)
    assert result.stats.iloc[0][["cumulative", "annual_return", "max_drawdown"]].tolist() == [-1] * 3
    assert (len(result.windows), result.positions["date"].max()) == (1, frame.index[1])
    assert result.events.query("kind == 'ruin'")["date"].tolist() == [frame.index[2]]
    assert result.contributions.groupby("date")["contribution"].sum().to_numpy() == pytest.approx(own(result))
    assert result.to_vectorbt().value().iloc[1:].abs().max() < 1e-3
    assert any("ruined" in line for line in result.warnings)


@pytest.mark.parametrize(
    ("weights", "limits", "message"),
    [
        ([1.2, -0.2, 0], {}, "max_short"),
        ([1.5, -0.5, 0], {"max_short": 0.3}, r"above max_short=0\.3"),
        ([1, 0.5, 0], {"max_short": 1}, "budget"),
    ],
)
def test_a_plugins_weights_beyond_the_shorts_or_the_budget_are_refused(weights, limits, message):
    with pytest.raises(StrategyError, match=message):
        backtest(lambda window: weights, FRAME, window=50, **limits)


def test_a_target_starts_from_short_holdings(cli):
    table(A=[10, 10], B=[20, 20], C=[5, 5]).to_csv("p.csv")
    write("held.csv", "asset,shares\nA,-30\nB,70\ncash,-100\n")
    plugin("pair", "return {'B': 1.3, 'C': -0.3}")
    line = "target --strategy pair --data p.csv --window 1 --holdings held.csv"
    found = json.loads(cli(line, "--max-short", 0.3, "--json").out)
    assert {trade["asset"]: trade["shares"] for trade in found["trades"]} == pytest.approx(
        {"A": 30, "B": -5, "C": -60}
    )
    assert (found["wealth"], found["weights"]) == (1000, {"B": 1.3, "C": -0.3})
    cli(line).refused("--max-short")


def test_a_long_short_optimum_is_saved_reported_and_repeated():
    rules = {"window": 30, "rebalance": 5, "max_short": 0.3, "max_turnover": 0.5, "cost_bps": 10, **FINANCING}
    result = backtest(["cvar", "min_variance"], prices(80), jobs=2, out="run", tearsheets="none", **rules)
    assert result.weights.query("weight < 0").groupby(["strategy", "date"])[
        "weight"
    ].sum().min() == pytest.approx(-0.3)
    assert result.windows.groupby("strategy").tail(-1)["turnover"].max() < 0.5 + 1e-6
    pd.testing.assert_frame_equal(load_run("run").positions, result.positions)
    pd.testing.assert_frame_equal(backtest(config="run/inputs/config.toml").returns, result.returns)
