import numpy as np
import pandas as pd
import pytest
from support import prices, scenarios

from backtester import CVaR, InfeasibleError, InputError, backtest, frontier, optimize


def falling():
    """One stock gains, and is the riskiest."""
    returns = scenarios(60, 5)
    return (returns - returns.mean() - 0.004).assign(S4=3 * (returns["S4"] - returns["S4"].mean()) + 0.002)


@pytest.mark.parametrize("limits", [{}, {"max_holdings": 1}])
def test_a_floor_of_0_that_binds_is_said(limits, caplog):
    share = optimize(falling(), "min_variance", **limits).weights["S4"]
    assert share == pytest.approx(1 if limits else 2 / 3)
    assert f"{share:.0%} in S4. Lift the floor with min_return=None" in caplog.text


def test_a_floor_that_does_not_bind_is_not_mentioned(caplog):
    optimize(scenarios(), "min_variance")
    optimize(falling(), "min_variance", min_return=None)
    optimize(falling().assign(cash=0.0), "min_variance")
    assert caplog.text == ""


def test_a_backtest_records_each_window_in_which_the_floor_binds():
    data = (1 + pd.concat([falling()] * 2)).cumprod().set_axis(prices(120).index)
    events = backtest("min_variance", data, window=60, rebalance=30).events
    assert events[["kind", "asset"]].to_numpy().tolist() == [["floor_binds", "S4"]] * 2
    assert events["size"].tolist() == pytest.approx([2 / 3] * 2)


@pytest.mark.parametrize(
    ("strategy", "limits", "advice"),
    [
        ("cvar:beta=0.95", {}, "write beta=0.05"),
        (CVaR(0.99), {}, "write beta=0.01"),
        ("cdar:beta=0.95", {}, "write beta=0.05"),
        ("tail_gini:beta=0.9", {}, "write beta=0.1"),
        ("mean_cvar:alpha=0.05", {}, "write alpha=0.95"),
        ("mean_variance_cvar:max_cvar=3", {}, "a loss of 300%"),
        ("cvar", {"max_turnover": 20}, "For 20%, write 0.2"),
        ("cvar", {"max_tracking_error": 3}, "For 3%, write 0.03"),
        ("cvar", {"max_short": 10}, "For 10%, write 0.1"),
        ("cvar", {"max_short": 0.3, "bounds": (0, 0.5)}, "has no effect"),
        ("cvar", {"max_short": 1, "budget": 0}, "to hold nothing"),
        ("cvar", {"min_return": 0.08}, "For 8% a year, write 0.0015"),
    ],
)
def test_a_likely_slip_of_unit_is_pointed_out(strategy, limits, advice, caplog):
    assert advice in "".join(backtest(strategy, prices(45), window=40, **limits).warnings)
    caplog.clear()
    returns = prices(45).pct_change()
    try:
        optimize(returns, strategy, index=returns["S0"], holdings={"S1": 1}, **limits)
        said = caplog.text
    except InfeasibleError as error:
        said = str(error)
    assert advice in said


@pytest.mark.parametrize(
    "spec", ["cvar:beta=0.75", "gmd", "wcvar_agt", "mean_cvar", "average_drawdown", "minimax"]
)
def test_the_papers_parameters_are_no_slips(spec, caplog):
    optimize(prices().pct_change(), spec, min_return=0.003)
    assert caplog.text == ""


def test_the_empty_first_row_of_pct_change_is_dropped():
    changes = prices().pct_change()
    chances = np.r_[0, np.arange(79) / np.arange(79).sum()]
    options = {"index": changes["S0"], "relative": True, "min_return": None}
    expected = optimize(changes.iloc[1:], "cvar", probabilities=chances[1:], **options).weights
    for given in (chances, chances[1:], pd.Series(chances, changes.index)[1:][::-1]):
        assert optimize(changes, "cvar", probabilities=given, **options).weights.equals(expected)
    assert frontier(changes, "cvar", points=3).points.equals(
        frontier(changes.iloc[1:], "cvar", points=3).points
    )


def test_integer_tickers_work_in_every_limit_and_are_kept():
    returns = scenarios(assets=5).set_axis([1101, 2202, 3303, 4404, 5505], axis=1)
    limits = {
        "bounds": {1101: (0.3, 0.3)},
        "groups": pd.Series({1101: 1, 2202: 2, 3303: 2, 4404: 1}),
        "group_bounds": pd.Series({2: 0.1}),
        "holdings": pd.Series({1101: 0.5, 4404: 0.5}),
        "max_turnover": 0.4,
        "index": 5505,
    }
    weights = optimize(returns, "cvar", **limits).weights
    assert weights.index.tolist() == [1101, 2202, 3303, 4404]
    assert (weights[1101], weights[2202] + weights[3303]) == pytest.approx((0.3, 0.1))
    assert frontier(returns, "cvar", points=2, **limits).weights.columns.equals(weights.index)


@pytest.mark.parametrize(
    ("index", "message"),
    [
        (prices().mean(axis=1), "looks like prices"),
        ("S9", "not one of several columns"),
        (np.zeros(7), "7 returns for 80 scenarios"),
        (pd.Series(0.0, pd.date_range("2015", "2017")), "Compound it"),
        (pd.Series(0.0, prices().index[5:]), "no return in 4 of the 79 rows, first on 2015-01-09"),
    ],
)
def test_an_index_that_does_not_fit_the_scenarios_is_refused(index, message):
    with pytest.raises(InputError, match=message):
        optimize(prices().pct_change(), "cvar", index=index, relative=True)


def test_an_asset_without_a_last_quote_is_left_out_on_a_market(cli):
    data = prices(40, 4, freq="ME")
    data.iloc[-2:, 0] = np.nan
    data.to_csv("prices.csv")
    for command in ("optimize", "frontier --no-report --points 2"):
        assert "not quoted throughout: S0" in cli(f"{command} --strategy cvar --data prices.csv").err
