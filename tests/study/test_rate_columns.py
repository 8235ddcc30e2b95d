"""A column of the data as the cash rate or the risk-free rate."""

import json

import numpy as np
import pytest
from support import prices

from backtester import InputError, backtest, load_run, optimize

BILLS = np.random.default_rng(0).normal(4e-4, 3e-4, 80)
FRAME = prices(80, 3, freq="B").assign(**{"T bill": 100 * np.cumprod(1 + BILLS)})


@pytest.mark.parametrize("resample", [None, "weekly"])
def test_cash_earns_the_columns_returns_and_the_column_cannot_be_held(resample):
    rules = {"rebalance": 1, "resample": resample}
    in_cash = backtest({"S0": 0.5}, FRAME, cash_rate="T bill", **rules)
    in_bills = backtest({"S0": 0.5, "T bill": 0.5}, FRAME, **rules).returns.iloc[:, 0]
    assert in_cash.returns.iloc[:, 0].tolist() == pytest.approx(in_bills.tolist(), abs=1e-14)
    excess = in_bills - FRAME["T bill"][in_cash.wealth.index].pct_change()[1:]
    assert in_cash.stats["sharpe"].iloc[0] == pytest.approx(
        excess.mean() / excess.std() * np.sqrt(52 if resample else 252)
    )
    with pytest.raises(InputError, match="T bill, which is not in the data"):
        backtest({"T bill": 1.0}, FRAME, risk_free="T bill")


def test_a_decision_sees_only_what_the_column_has_earned_and_the_run_repeats():
    rules = {"window": 30, "rebalance": 10, "risk_free": "T bill", "min_return": None}
    result = backtest("max_sharpe", FRAME, out="run", report=False, **rules)
    window = FRAME[:31].pct_change()[1:]
    expected = optimize(
        window.drop(columns="T bill") - window["T bill"].mean(), "max_sharpe", min_return=None
    )
    assert result.windows["objective"][0] == pytest.approx(expected.objective)
    assert optimize(window, "max_sharpe", risk_free="T bill").objective == pytest.approx(expected.objective)

    other_future = FRAME.copy()
    other_future.iloc[31:, -1] *= 1.004
    assert backtest("max_sharpe", other_future, **rules).windows.iloc[0].equals(result.windows.iloc[0])
    repeated = backtest(config="run/inputs/config.toml")
    assert repeated.returns.equals(result.returns)
    assert repeated.stats.equals(load_run("run").stats)


def test_the_command_optimises_over_a_column_as_the_rate(cli):
    returns = FRAME.pct_change()[1:]
    best = optimize(returns, "max_sharpe", risk_free="T bill").objective
    for name, table in (("dated.csv", returns), ("undated.csv", returns.reset_index(drop=True))):
        table.to_csv(name, index=name == "dated.csv")
        ran = cli(f"optimize --strategy max_sharpe --data {name} --returns --json --risk-free", "T bill")
        assert json.loads(ran.out)["objective"] == pytest.approx(best)


def test_a_unit_needs_a_dated_rate_to_describe():
    with pytest.raises(InputError, match=r"rate_unit.*none was given"):
        backtest({"S0": 0.5}, FRAME, cash_rate=0.5, rate_unit="percent")
