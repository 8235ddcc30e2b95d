"""Rolling returns, the deepest drawdowns and named periods."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import ROOT, prices, table

from backtester import InputError, backtest, load_run
from backtester.analysis import deepest_drawdowns, measured, period_returns, rolling_returns, trailing_returns
from backtester.dates import Calendar
from backtester.settings import Reporting


def path_of(levels):
    """The returns of these levels, and their calendar."""
    return levels.pct_change().iloc[1:], Calendar.of(levels.index)


def in_period(levels, period):
    checked = Reporting.checked({"periods": {"p": period}}).periods
    return period_returns(*path_of(levels), checked).iloc[0]


def test_rolling_returns_by_hand():
    found = rolling_returns(*path_of(table("YE", A=[100, 110, 88, 133.1, 110]))).set_index("years")
    assert list(found.index) == [1, 3]
    figures = ["worst", "median", "best", "losing", "spans"]
    assert found.loc[1, figures].tolist() == pytest.approx(
        [-0.2, (0.1 + 110 / 133.1 - 1) / 2, 0.5125, 0.5, 4]
    )
    assert found.loc[3, figures].tolist() == pytest.approx([0, 0.05, 0.1, 0, 2])


@pytest.mark.parametrize("freq", ["ME", "BME", "QE"])
def test_rolling_returns_are_those_of_pandas(freq):
    levels = prices(150, 3, freq=freq)
    found = rolling_returns(*path_of(levels))
    assert len(found) == 12
    for row in found.itertuples():
        rows = row.years * (4 if freq == "QE" else 12)
        plain = (levels[row.strategy] / levels[row.strategy].shift(rows)).dropna() ** (1 / row.years) - 1
        expected = [plain.min(), plain.median(), plain.max(), len(plain)]
        assert [row.worst, row.median, row.best, row.spans] == pytest.approx(expected)


def test_a_daily_span_starts_at_the_last_close_so_many_years_before():
    levels = prices(900, 1, freq="B")["S0"]
    found = rolling_returns(*path_of(levels.to_frame())).set_index("years")
    before = levels.index - pd.DateOffset(years=3)
    starts = levels.index.to_series().asof(before).set_axis(levels.index).dropna()
    years = (starts.index - pd.DatetimeIndex(starts)).days / 365.25
    plain = (levels[starts.index] / levels[starts].to_numpy()) ** (1 / years) - 1
    assert found.loc[3, ["worst", "median", "best"]].tolist() == pytest.approx(
        [plain.min(), plain.median(), plain.max()]
    )


def test_the_only_span_is_the_trailing_return():
    returns, calendar = path_of(prices(53, 1))
    found = rolling_returns(returns, calendar)
    assert found["spans"].tolist() == [1]
    assert found["best"][0] == pytest.approx(trailing_returns(returns, calendar).at["1 year", "S0"])


def test_no_span_starts_in_a_long_closure():
    levels = table("ME", A=1.01 ** np.arange(60))
    found = rolling_returns(*path_of(levels.drop(levels.index[20:30])))
    assert found["best"][0] <= 1.01**13 - 1 + 1e-12


def test_drawdowns_by_hand():
    levels = table("D", A=[100, 90, 100, 120, 120, 60, 90, 130, 104, 117])
    found = deepest_drawdowns(*path_of(levels))
    day = levels.index
    assert found["rank"].tolist() == [1, 2, 3]
    assert found["depth"].tolist() == pytest.approx([-0.5, -0.2, -0.1])
    assert found["peak"].tolist() == [day[4], day[7], day[0]]
    assert found["trough"].tolist() == [day[5], day[8], day[1]]
    assert found["recovery"].tolist() == [day[7], pd.NaT, day[2]]
    assert found["days_to_trough"].tolist() == [1, 1, 1]
    assert found["days_to_recover"].tolist() == pytest.approx([2, np.nan, 1], nan_ok=True)


@pytest.mark.parametrize("seed", range(5))
def test_drawdowns_are_those_of_pandas(seed):
    # Whole prices often come back to their very peak, which compounded returns miss by rounding.
    levels = prices(200, 1, seed).round()["S0"]
    under = levels / levels.cummax() - 1
    depths = under.groupby((under == 0).cumsum()).min()
    found = deepest_drawdowns(*path_of(levels.to_frame()))
    assert found["depth"].tolist() == pytest.approx(depths[depths < 0].nsmallest(5).tolist())
    for fall in found.itertuples():
        assert levels[fall.trough] / levels[fall.peak] - 1 == pytest.approx(fall.depth)
        later = levels[fall.trough :]
        assert fall.recovery is pd.NaT or fall.recovery == later.index[later >= levels[fall.peak]][0]
        assert (fall.recovery is pd.NaT) == (later.max() < levels[fall.peak])


def test_a_path_that_never_falls_and_is_short_has_empty_tables():
    path = path_of(table(A=[1, 1, 2]))
    assert deepest_drawdowns(*path).empty
    assert rolling_returns(*path).empty


def test_nothing_is_earned_after_ruin_or_across_a_blank():
    calendar = Calendar.of(pd.date_range("2019-12-31", periods=5, freq="YE"))
    returns = pd.DataFrame({"A": [0.1, -1, 0, 0], "index": [np.nan, -0.1, 0.2, 0.1]}, calendar.dates[1:])
    rolling = rolling_returns(returns, calendar)
    assert rolling[["strategy", "years", "spans"]].to_numpy().tolist() == [["A", 1, 2], ["A", 3, 2]]
    assert deepest_drawdowns(returns, calendar)["depth"].tolist() == [-1]
    found = period_returns(returns, calendar, {"a": "2019-12-31:2021-12-31", "b": "2021-12-31:2023-12-31"})
    assert found["cumulative"].tolist() == pytest.approx([-1, np.nan, np.nan, 0.32], nan_ok=True)


@pytest.mark.parametrize(
    ("period", "start", "end", "coverage"),
    [
        ("2015-02-19:2015-03-23", "2015-02-19", "2015-03-23", "whole"),
        (("2015-02-21", pd.Timestamp("2015-03-22")), "2015-02-20", "2015-03-20", "whole"),
        ("2015-04:2015-05", "2015-03-31", "2015-05-29", "whole"),
        ("2015Q2", "2015-03-31", "2015-06-30", "whole"),
        ("2015-04-01", "2015-03-31", "2015-04-01", "whole"),
        ("2015-01-02:2015-07-05", "2015-01-02", "2015-07-03", "whole"),
        ("2015-01-02:2015-07-06", "2015-01-02", "2015-07-03", "part"),
        ("2015-01-01:2015-02-02", "2015-01-02", "2015-02-02", "part"),
        (2015, "2015-01-02", "2015-07-03", "part"),
        ("0001:9999", "2015-01-02", "2015-07-03", "part"),
    ],
)
def test_a_period_runs_from_close_to_close(period, start, end, coverage):
    levels = prices(131, 1, freq="B")
    found, inside = in_period(levels, period), levels["S0"][start:end]
    assert found[["start", "end", "coverage"]].tolist() == [pd.Timestamp(start), pd.Timestamp(end), coverage]
    assert found["cumulative"] == pytest.approx(inside[end] / inside[start] - 1)
    assert found["max_drawdown"] == pytest.approx((inside / inside.cummax()).min() - 1)


@pytest.mark.parametrize("period", ["2014", "2014-06-01:2015-01-02", "2016:2017", "2015-01-10:2015-01-15"])
def test_a_period_without_a_return_has_no_figures(period):
    found = in_period(prices(30, 1), period)
    assert found["coverage"] == "none"
    assert found[["start", "end", "cumulative", "max_drawdown"]].isna().all()


@pytest.mark.parametrize(
    ("periods", "remedy"),
    [
        (["2020-02-19:2020-03-23"], "NAME=2020-02-19:2020-03-23"),
        (["a=2020", "a=2021"], "no key twice"),
        (["=2020"], "a name of its own"),
        (["a=2020-03-23:2020-02-19"], "a ends before it starts"),
        (["a=2020-03-23:2020-03-23"], "write a=2020-03-23"),
        (["a=2020-02-19:"], "a start and an end"),
        ({"a": (None, 2020)}, "a start and an end"),
        (["a=19/02/2020:23/03/2020"], "YYYY-MM-DD"),
        (["a=2020-02-30:2020-03-23"], "day"),
        (252, "--periods-per-year"),
    ],
)
def test_a_period_that_cannot_be_read_is_refused(periods, remedy):
    with pytest.raises(InputError, match=f"--period cannot be .*{remedy}"):
        Reporting.checked({"periods": periods})


def test_the_tables_and_the_title_are_saved_repeated_and_reopened(cli):
    prices(120, 3).to_csv("p.csv")
    line = "--strategy mix:S0=0.5,S1=0.5 --data p.csv --lag 1 --cost-bps 10 --no-report --out run"
    ran = cli(line, "--title", "A plan", "--period", "@[b]=2016", "--period", "old=1999")
    assert "@[b]: from the close of 2015-12-25 to that of 2016-12-30" in ran.out
    assert "old (1998-12-31 to 1999-12-31) is before the run" in ran.out
    first = load_run("run")
    again = backtest(config="run/inputs/config.toml", report=False, out="again")
    assert first.periods["cumulative"][0] == pytest.approx(
        (1 + first.returns.loc["2016"].iloc[:, 0]).prod() - 1
    )
    deepest = first.drawdowns.query("rank == 1")["depth"]
    assert deepest.tolist() == pytest.approx(first.stats["max_drawdown"].tolist())
    for name in ("rolling_returns", "drawdowns", "periods"):
        pd.testing.assert_frame_equal(getattr(again, name), getattr(first, name))
        assert Path(f"again/{name}.csv").read_bytes() == Path(f"run/{name}.csv").read_bytes()
    assert pd.read_csv("run/periods.csv")["period"][0] == "'@[b]"
    assert '"title": "A plan"' in Path("again/run.json").read_text()
    assert [own.code for own in first.warnings if own.startswith("old (")] == ["period"]


def test_a_run_of_the_first_release_has_the_tables():
    shutil.copytree(ROOT / "tests/formats/run-1", "run")
    old = load_run("run")
    deepest = old.drawdowns.query("rank == 1")["depth"]
    assert deepest.tolist() == pytest.approx(old.stats["max_drawdown"].tolist())
    assert old.periods.empty
    assert "median" in old.rolling_returns


@pytest.mark.parametrize(
    ("freq", "period", "closes"),
    [
        ("ME", "2020-02-19:2020-03-23", ["2020-01-31", "2020-03-31"]),
        ("ME", "2020-02-19:2020-03-02", ["2020-01-31", "2020-02-29"]),
        ("MS", "2020-01-31:2020-03-31", ["2020-01-01", "2020-03-01"]),
    ],
)
def test_a_period_on_slow_rows_keeps_the_row_in_which_it_ends(freq, period, closes):
    dates = pd.date_range("2020-01-01", periods=6, freq=freq)
    first, last, _ = measured(period, dates)
    assert list(dates[[first, last]].strftime("%Y-%m-%d")) == closes


def test_a_period_without_a_name_is_told_how_to_get_one(cli):
    cli("--strategy equal_weight --data mib30-sim --period 1998").refused("NAME=1998")
