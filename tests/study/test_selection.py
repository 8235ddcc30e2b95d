"""Whom `select` follows when a ratio has no risk beneath it, and when it need not trade."""

import numpy as np
import pytest
from support import prices, table

from backtester import backtest

ZIGZAG = np.resize([1.0, 1.01], 30)


def leaders(result):
    return result.events.query("kind == 'selected'")["detail"].tolist()


@pytest.mark.parametrize("statistic", ["sharpe", "sortino"])
@pytest.mark.parametrize("rates", [{}, {"cash_rate": 0.03, "risk_free": 0}, {"risk_free": 0.03, "fee": 0.01}])
def test_cash_beats_a_loser_and_loses_to_a_winner(statistic, rates):
    frame = table(UP=ZIGZAG * 1.005 ** np.arange(30), DOWN=ZIGZAG * 0.99 ** np.arange(30))
    for asset, best in (("DOWN", "cash"), ("UP", "stock")):
        strategies = {"stock": {asset: 1.0}, "cash": {asset: 0.0}}
        result = backtest(strategies, frame, rebalance=1, select=statistic, select_window=8, **rates)
        assert leaders(result) == [best]


def test_the_largest_gain_with_no_downside_scores_highest():
    frame = table(
        **{name: ZIGZAG * rate ** np.arange(30) for name, rate in (("A", 1), ("B", 1.02), ("C", 1.03))}
    )
    strategies = {name: {name: 1.0} for name in frame}
    assert leaders(backtest(strategies, frame, rebalance=1, select="sortino", select_window=8)) == ["C"]


def test_choosing_between_twins_makes_no_trade_of_its_own():
    mix = {"S0": 0.5, "S1": 0.5}
    rules = {"rebalance": 3, "band": 0.4, "lag": 2, "select": "cumulative", "select_window": 4}
    returns = backtest({"a": mix, "b": mix}, prices(40, 2), **rules).returns
    assert returns["selected"].tolist() == returns["a"].tolist()


def test_swept_cash_rates_share_one_risk_free_rate_and_say_so():
    rules = {"strategy": {"S0": 0.3}, "data": prices(40, 2)}
    assert any("risk_free" in line for line in backtest(**rules, sweep={"cash_rate": [0, 0.05]}).warnings)
    swept = backtest(**rules, sweep={"cash_rate": [0, 0.05]}, risk_free=0.05)
    assert not any("risk_free" in line for line in swept.warnings)
    assert swept.stats["sharpe"].iloc[1] == backtest(**rules, cash_rate=0.05).stats["sharpe"].iloc[0]
