"""Mistakes known from other backtesting libraries, which this one must not repeat."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import command, contents, plugin, prices, scenarios, table, write

from backtester import InfeasibleError, InputError, backtest, load_data, optimize


def statistics_of(returns):
    return backtest(
        "equal_weight", table(A=np.cumprod([1, 1, *(1 + np.array(returns))])), window=1
    ).stats.iloc[0]


def test_a_window_of_only_negative_means_is_marked_and_counted():
    frame = table(A=[10, 9, 8, 9, 10, 11], B=[10, 8, 7, 8, 9, 9])
    assert backtest("cvar", frame, window=2, rebalance=2, tearsheets="none", out="run").windows[
        "status"
    ].tolist() == ["relaxed", "optimal"]
    assert "in 1 of 2 windows the mean floor could not be met" in Path("run/report.html").read_text(
        encoding="utf-8"
    )


def test_three_assets_capped_at_30_per_cent_are_refused_at_once():
    with pytest.raises(InfeasibleError, match="only 90% to be invested"):
        backtest(lambda window: 1 / 0, prices(assets=3), window=10, caps={1: 0.3})


def test_the_top_two_of_ten_at_20_per_cent_then_19():
    assert optimize(scenarios(assets=10), "cvar", caps={2: 0.2}).weights.to_numpy() == pytest.approx(0.1)
    with pytest.raises(InfeasibleError, match="only 95%"):
        optimize(scenarios(assets=10), "cvar", caps={2: 0.19})


def test_fewer_rows_than_the_window():
    with pytest.raises(InputError, match="needs 106 rows of prices, and the data have 50"):
        backtest("cvar", prices(50))


def test_weights_drift():
    seen = []
    frame = table(A=[1, 1, 1.1, 1.21, 1.331, 1.331], B=[1, 1, 0.9, 0.81, 0.729, 0.729])
    result = backtest(
        lambda window: seen.append(window.weights.tolist()) or [0.5, 0.5], frame, window=1, rebalance=3
    )
    assert result.stats["cumulative"].iloc[0] == pytest.approx(0.03)
    assert seen[1] == pytest.approx([0.6461, 0.3539], abs=5e-5)


def test_later_prices_change_no_earlier_decision():
    frame, altered = prices(), prices()
    altered.iloc[51:] *= np.arange(1, 9)
    runs = [
        backtest("wcvar_tg3", data, window=20, rebalance=10).weights for data in (frame, altered, frame[:52])
    ]
    earlier = [weights[weights["date"] <= frame.index[50]] for weights in runs]
    assert earlier[0].equals(earlier[1])
    assert earlier[0].equals(earlier[2])


def test_a_late_listing_waits_and_a_missed_day_is_no_delisting():
    frame = prices(30, 3, freq="B")
    frame.iloc[:8, 0] = frame.iloc[15, 1] = np.nan
    result = backtest("equal_weight", frame, window=10, rebalance=5)
    assert result.weights.groupby("date")["asset"].sum().tolist() == ["S1S2", "S1S2", "S0S1S2", "S0S1S2"]
    assert result.events[result.events["kind"] == "delisted"].empty


def test_a_held_asset_whose_prices_stop_is_sold_on_record():
    result = backtest(
        "equal_weight",
        table(A=[1] * 7, B=[1, 1, 1, *[np.nan] * 4]),
        window=1,
        rebalance=4,
        max_gap=2,
        delisting_loss=0.4,
    )
    assert result.returns["equal_weight"].tolist() == pytest.approx([0, 0, 0, 0, -0.2])
    assert result.events[["kind", "asset", "size"]].to_numpy().tolist() == [["delisted", "B", 0.5]]


@pytest.mark.xdist_group("vectorbt")
@pytest.mark.parametrize("columns", [["A", "B"], ["B", "A"]])
def test_sales_come_first_whatever_the_column_order(columns):
    frame = table(A=[1, 1, 1, 2], B=[1, 1, 3, 3])[columns]
    result = backtest(
        lambda window: {"A" if window.weights.any() else "B": 1},
        frame,
        window=1,
        rebalance=1,
        execution="orders",
    )
    assert result.orders["asset"].tolist() == ["B", "B", "A"]
    assert result.to_vectorbt().total_return() == pytest.approx(5)


@pytest.mark.xdist_group("vectorbt")
def test_fees_do_not_make_orders_miss_their_targets():
    result = backtest(
        "equal_weight",
        table(A=[1, 1, 1], B=[2, 2, 2]),
        window=1,
        cost_bps=100,
        capital=100,
        execution="orders",
        lot=0,
    )
    assert result.to_vectorbt().asset_value(group_by=False).iloc[0].tolist() == pytest.approx(
        [49.505, 49.505], abs=1e-4
    )


@pytest.mark.parametrize(
    ("freq", "periods"), [("B", 252), ("BME", 12), ("ME", 12), ("W-MON", 52), ("D", 365), ("QE", 4)]
)
def test_periods_a_year_follow_from_the_dates(freq, periods):
    assert load_data(prices(freq=freq)).periods_per_year == periods


def test_half_a_year_is_annualised_by_its_periods():
    assert statistics_of([0.006] * 26)["annual_return"] == pytest.approx(0.365, abs=5e-4)


def test_returns_are_never_taken_for_prices_nor_prices_for_returns():
    gains = load_data(
        write("r.csv", "Date,A\n2020-01-03,0\n2020-01-10,1.5\n2020-01-17,0.1\n"), returns=True
    ).prices["A"]
    assert gains.iloc[-1] / gains.iloc[0] - 1 == pytest.approx(1.75)
    assert statistics_of([0, 1.5, 0.1])["cumulative"] == pytest.approx(1.75)
    assert load_data(write("p.csv", "Date,A\n2020-01-03,0.85\n2020-01-10,0.86\n")).returns[
        "A"
    ].item() == pytest.approx(0.0118, abs=5e-5)


def test_a_daily_index_is_compounded_over_the_strategys_weeks():
    index = pd.Series(1.01 ** np.arange(60), pd.bdate_range("2015-01-01", periods=60))
    assert backtest("equal_weight", prices(10), index=index, window=2).returns[
        "index"
    ].to_numpy() == pytest.approx(1.01**5 - 1)


@pytest.mark.parametrize("zone", ["Asia/Tokyo", "Europe/Rome"])
def test_dates_at_local_midnight_stay_local(zone):
    frame = prices(40)
    frame.tz_localize(zone).to_csv("p.csv")
    for source in ("p.csv", frame.tz_localize(zone)):
        assert list(load_data(source).prices.index) == list(frame.index)


def test_a_drawdown_counts_from_the_starting_wealth():
    assert statistics_of([-0.1, 0.05])["max_drawdown"] == pytest.approx(-0.1)


def test_cvar_is_historical():
    assert statistics_of([0] * 95 + [-0.1] * 5)["cvar"] == pytest.approx(-0.1)


@pytest.mark.parametrize("solver", ["fast", "textbook"])
def test_a_solve_cut_short_is_never_called_optimal(solver):
    returns, limits = scenarios(150, 150), {"max_holdings": 12, "min_return": None}
    best = optimize(returns, "cvar:beta=0.2", time_limit=2, solver=solver, **limits)
    assert best.status == "time_limit"
    assert best.holdings <= 12
    assert (
        1e-6
        < best.gap
        <= optimize(returns, "cvar:beta=0.2", min_return=None).objective - best.objective + 1e-9
    )


def test_workers_after_a_solve_and_a_plugin_that_sets_threads():
    body = (
        "highs = highspy.Highs()\nhighs.silent()\nhighs.setOptionValue('threads', "
        "3)\nhighs.maximize(highs.addVariable(ub=0.5))"
    )
    plugin(
        "threaded",
        f"first = window.optimize('gmd')\n{body}\nreturn window.optimize(CVaR(highs.getObjectiveValue()))",
        above="import highspy",
    )
    prices().to_csv("p.csv")
    optimize(scenarios(), "gmd")
    result = backtest(["cvar:beta=0.5", "threaded"], "p.csv", window=20, jobs=2, report=False, out="parallel")
    assert result.returns["threaded"].tolist() == result.returns["cvar:beta=0.5"].tolist()
    assert (
        command(
            "--strategy cvar:beta=0.5 --strategy threaded --data p.csv --window 20 --no-report --out serial"
        ).code
        == 0
    )
    assert contents("serial") == contents("parallel")
