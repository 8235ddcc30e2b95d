import pytest
from support import prices

from backtester import backtest
from backtester.report.facts import facts

ONLY = "only when a weight is off by more than"


@pytest.mark.parametrize(
    ("settings", "name", "words"),
    [
        ({}, "Trades", None),
        ({"band": 0.05, "relative_band": 0.25}, "Trades", f"{ONLY} 5% of wealth or 25% of its target"),
        (
            {"band": {"S0": 0.02, "*": 0.05}},
            "Trades",
            f"{ONLY} its own band (2% in S0, and otherwise 5% of wealth)",
        ),
        ({"sweep": {"band": [None, 0.1]}}, "Trades", f"at every rebalance or {ONLY} 10% of wealth"),
        ({"cost_bps": {"S0": 30}}, "Trading costs", "0.3% in S0, and otherwise 0%"),
        ({"rebalance": "quarter-start"}, "Rebalancing", "at the first close of every quarter"),
        ({"test_start": "2015-04"}, "Test start", "2015-04-01; earlier rows only feed the windows"),
        ({"assets": ["S0", "S1"]}, "Assets", "only S0, S1"),
        ({"exclude": "S2"}, "Assets", "without S2"),
    ],
)
def test_settings_are_told_in_words(settings, name, words):
    result = backtest("equal_weight", prices(30, 3), window=5, **settings)
    assert facts(result._record).get(name) == words


def test_the_unit_of_rates_is_told():
    frame = prices(30, 3)
    rate = (0 * frame["S0"] + 2).rename("bills")
    result = backtest("equal_weight", frame, window=5, risk_free=rate, rate_unit="percent")
    assert facts(result._record)["Rates read as"] == "per cent a year"
