"""With dividends added and currencies converted, shares and their prices stay the real ones."""

import json

import numpy as np
import pytest
from support import table

from backtester import backtest, load_data
from backtester.engine import History, Ledger, Terms
from backtester.engine.journal import _orders
from backtester.settings import BacktestSettings

CLOSES = table("B", A=[100, 90, 90, 80], B=[30, 30, 30, 30])
PAID = table("B", A=[0, 10, 0, 10])


def test_lots_and_orders_are_in_real_shares():
    history = History(load_data(CLOSES, dividends=PAID))
    settings = BacktestSettings(execution="orders", capital=1050)
    ledger = Ledger(history, Terms.of(history, settings), 0)
    ledger.rebalance(np.array([1.0, 0.0]))
    ledger.advance(2)
    ledger.rebalance(np.array([0.5, 0.5]))
    # The 10 shares get 100, which buys 10/9 more. Half of 1,050 is then 5 of A and 17 of B.
    found = [order[2:4] for order in _orders(ledger)]
    np.testing.assert_allclose(found, [(10, 100), (5 - 100 / 9, 90), (17, 30)])
    assert ledger.cash == pytest.approx(1050 - 450 - 510)


def test_a_windows_prices_end_at_the_real_price_of_their_date():
    seen = []

    def watch(window):
        seen.append(window.prices["A"].tolist())
        return {"A": 1.0}

    backtest(watch, CLOSES, dividends=PAID, window=1, rebalance=1)
    np.testing.assert_allclose(seen, [[90, 90], [90, 90]])


def test_a_target_counts_real_shares_at_converted_prices(cli):
    CLOSES.to_csv("closes.csv")
    PAID.to_csv("paid.csv")
    table("B", EURUSD=[1.1, 1.1, 1.1, 1.25]).to_csv("fx.csv")
    ran = cli(
        "target --data closes.csv --dividends paid.csv --fx fx.csv --currency EUR --currencies A=USD,*=EUR "
        "--strategy mix:A=1 --capital 6400 --json"
    )
    (order,) = json.loads(ran.out)["trades"]
    assert (order["price"], order["shares"]) == pytest.approx((64, 100))
    assert "are in EUR" in ran.err
