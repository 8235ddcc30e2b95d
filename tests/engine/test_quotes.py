"""Trades fill at real quotes only."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from messy import messy_market
from plain_ledger import PlainLedger, targets_of
from support import plugin, prices, table, write

from backtester import backtest

GAP = np.nan


def switching(window):
    return {"B": 1} if window.weights.any() or window.state else {"A": window.state.setdefault("a", 1)}


def kinds(result):
    return (
        result.events[~result.events["kind"].isin(["below_floor", "windfall"])][["kind", "asset"]]
        .to_numpy()
        .tolist()
    )


def test_a_sale_waits_for_a_quote_and_its_money_is_spent_when_it_arrives():
    frame = table(A=[100] * 5 + [GAP, GAP, 40, 40], B=[10] * 6 + [20, 20, 30])
    result = backtest(switching, frame, window=1, rebalance=4, cost_bps=100)
    assert result.stats["cumulative"].iloc[0] == pytest.approx(0.4 * 1.5 * 0.99 / 1.01**2 - 1)
    assert kinds(result) == [["delayed", "A"]]
    assert result.windows["turnover"].tolist() == pytest.approx([1, 2])
    assert any("1 order had to wait for a quote" in line for line in result.warnings)


def test_a_purchase_waits_and_lapses_at_the_next_rebalance():
    frame = table(A=[1, 1, 1, GAP, GAP, 9, 9], B=[1] * 7)
    result = backtest(
        lambda window: {"A": float(window.date == frame.index[3])}, frame, window=3, rebalance=2
    )
    assert kinds(result) == [["delayed", "A"], ["lapsed", "A"]]
    assert not result.returns.iloc[:, 0].any()


def test_a_waiting_sale_pays_the_delisting_loss_once_the_silence_is_too_long():
    frame = table(A=[1] * 5 + [GAP] * 4, B=[1] * 9)
    result = backtest(switching, frame, window=1, rebalance=4, max_gap=2, delisting_loss=0.3)
    assert result.returns["switching"].tolist() == pytest.approx([0] * 6 + [-0.3])


def test_a_holding_that_dies_after_the_last_rebalance_pays_too_but_a_halt_does_not():
    frame = table(A=[1, 1, *[GAP] * 6], B=[1, 1, *[GAP] * 5, 3])
    frame["C"] = 1.0
    result = backtest("equal_weight", frame, window=1, rebalance=50, max_gap=2, delisting_loss=0.6)
    assert result.stats["cumulative"].iloc[0] == pytest.approx((0.4 + 3 + 1) / 3 - 1)


def test_a_holding_sold_as_delisted_that_returns_is_warned_of_with_the_move_it_escaped():
    frame = table(A=[1, 1, GAP, GAP, GAP, 0.4], B=[1] * 6)
    result = backtest("equal_weight", frame, window=1, rebalance=3, max_gap=1)
    assert result.events.set_index("kind").at["relisted", "size"] == pytest.approx(-0.3)
    assert any("-60.0%" in line and "-30.0%" in line and "--max-gap" in line for line in result.warnings)


def test_on_monthly_data_a_dead_stock_is_not_chosen_and_one_missed_month_is_no_delisting():
    frame = table("ME", A=[1] * 5 + [GAP] * 5, B=[1] * 4 + [GAP] + [1] * 5, C=[1] * 10)
    result = backtest("equal_weight", frame, window=3, rebalance=1, delisting_loss=1)
    assert result.weights.groupby("date")["asset"].sum().tolist() == ["ABC", "AC", *["BC"] * 4]
    assert [asset for kind, asset in kinds(result) if kind == "delisted"] == ["A"]
    assert result.stats["cumulative"].iloc[0] < -1 / 3


def random_weights(seed):
    def choose(window):
        random = np.random.default_rng([seed, window.date.toordinal()])
        shares = random.dirichlet(np.ones(len(window.weights) + 1))[1:]
        return shares * (random.random(len(shares)) < 0.7) if seed % 2 else shares / shares.sum()

    return choose


@settings(max_examples=25)
@given(st.integers(0, 999), st.integers(1, 9), st.integers(0, 2), st.integers(0, 4), st.sampled_from([0, 80]))
def test_the_ledger_matches_a_plain_one_on_messy_markets(seed, step, lag, gap, bps):
    frame = messy_market(seed, years=0.25, missing=0.2).seen
    rules = {"lag": lag, "max_gap": gap, "cost_bps": bps, "delisting_loss": 0.3, "cash_rate": 0.04}
    result = backtest(random_weights(seed), frame, window=6, rebalance=step, **rules)
    plain = PlainLedger(frame, bps / 1e4, gap, 0.3, 1.04 ** (1 / 252) - 1)
    assert result.returns.iloc[:, 0].to_numpy() == pytest.approx(
        plain.returns(targets_of(result, frame)), abs=1e-11
    )


@pytest.mark.xdist_group("vectorbt")
@pytest.mark.parametrize("lot", [0, 5])
@pytest.mark.parametrize("seed", range(4))
def test_orders_fill_at_true_prices_through_vectorbt_without_borrowing(seed, lot):
    true, seen = messy_market(seed, years=0.5, missing=0.2)
    trading = {"execution": "orders", "lot": lot, "fixed_fee": 3, "cost_bps": 20, "capital": 50_000}
    result = backtest(random_weights(seed), seen, window=10, rebalance=4, lag=seed % 2, **trading)
    sold = result.events[result.events["kind"] == "delisted"].set_index(["date", "asset"]).index
    orders = result.orders.set_index(["date", "asset"]).drop(sold)
    assert seen.stack()[orders.index].notna().all()
    assert orders["price"].tolist() == true.stack()[orders.index].tolist()
    portfolio = result.to_vectorbt()
    assert portfolio.returns().to_numpy() == pytest.approx(result.returns.iloc[:, 0].to_numpy(), abs=1e-9)
    assert "delayed" in set(result.events["kind"])


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("rules", [{}, {"max_gap": 1, "delisting_loss": 0.5}, {"max_gap": 30}])
def test_the_default_index_meets_halts_and_delistings_as_a_strategy_does(seed, rules):
    frame = messy_market(seed, years=0.3, missing=0.03).seen.iloc[:, [0, 2, 3, 4]]
    result = backtest("equal_weight", frame, window=1, rebalance=1, **rules)
    gap = rules.get("max_gap", 5)
    plain = PlainLedger(frame, max_gap=gap, loss=rules.get("delisting_loss", 0))
    alive = [[name for name in frame if not plain.dead(name, row)] for row in range(len(frame) - 1)]
    expected = plain.returns({row: dict.fromkeys(names, 1 / len(names)) for row, names in enumerate(alive)})
    assert result.returns["index"].to_numpy() == pytest.approx(expected[1:], abs=1e-12)


def test_a_target_leaves_an_unquoted_holding_and_its_money_alone(cli):
    table(A=[10, 10, 10, GAP], B=[20] * 4).to_csv("p.csv")
    write("held.csv", "asset,shares\nA,90\ncash,100\n")
    found = json.loads(
        cli("target --strategy equal_weight --data p.csv --window 3 --holdings held.csv --json").out
    )
    assert {trade["asset"]: trade["shares"] for trade in found["trades"]} == pytest.approx({"B": 5})
    assert any("A has no quote" in line for line in found["warnings"])


@pytest.mark.parametrize("lag", [0, 1, 3])
def test_a_target_has_the_state_of_decisions_whose_trades_are_pending(cli, lag):
    plugin(
        "counter", "window.state['n'] = window.state.get('n', 0) + 1\nreturn {'S0': window.state['n'] / 100}"
    )
    prices(20).to_csv("p.csv")
    found = cli(f"target --strategy counter --data p.csv --window 10 --rebalance 1 --lag {lag} --json")
    assert json.loads(found.out)["weights"] == {"S0": 0.1}


def test_a_delistings_loss_is_no_suspect_price():
    result = backtest({"A": 1}, table(A=[1, 1.01, *[GAP] * 30], B=[1] * 32), delisting_loss=0.5)
    assert not {"windfall", "suspect"} & set(result.events["kind"])
