import shutil
from pathlib import Path

import pytest
from support import plugin, prices

from backtester import backtest, load_run

RUN = "--strategy outer --strategy other --data p.csv --window 20 --no-report --out"


@pytest.mark.parametrize(
    "call", ["window.optimize('inner')", "optimize(window.returns, 'strategies/inner.py').weights"]
)
def test_resuming_and_repeating_follow_a_plugin_that_is_called_by_spec(cli, call):
    prices().to_csv("p.csv")
    plugin("outer", f"return {call}")
    plugin("inner", "return window.optimize(CVaR(0.05))")
    plugin("other", "raise ValueError")
    assert cli(RUN, "first").code == 1
    assert "Resumed: 1 of 2" in cli(RUN, "first").err

    plugin("inner", "return window.optimize(CVaR(0.9))")
    assert "Resumed" not in cli(RUN, "second").err
    expected = backtest("cvar:beta=0.9", "p.csv", window=20, min_return=0).returns.iloc[:, 0].to_numpy()
    assert load_run("second").returns["outer"].to_numpy() == pytest.approx(expected)

    shutil.rmtree("strategies")
    assert backtest(config="second/inputs/config.toml").returns["outer"].to_numpy() == pytest.approx(expected)


def test_a_called_plugin_is_loaded_once_in_a_backtest():
    plugin("outer", "return window.optimize('inner')")
    plugin("inner", "return window.optimize(Gini())", above="with open('loads', 'a') as log: log.write('x')")
    assert len(backtest("outer", prices(), window=20, rebalance=2).windows) == 30
    assert len(Path("loads").read_text()) == 2  # once to find `outer`, and once for the call
