"""Calendars of first rows, --test-start, and tables that are dated otherwise than the prices."""

import numpy as np
import pandas as pd
import pytest
from support import prices

from backtester import InputError, backtest

DAILY = prices(300, 3, freq="B")
MIX = {"S0": 0.6, "S1": 0.4}


@pytest.mark.parametrize(
    ("schedule", "period"),
    [("month-start", "M"), ("quarter-start", "Q"), ("MS", "M"), ("year-start", "Y"), ("week-start", "W")],
)
def test_a_start_schedule_decides_on_each_periods_first_row(schedule, period):
    frame = DAILY.drop(pd.to_datetime(["2015-04-01", "2016-01-01"]))
    starts = frame[:-1].groupby(frame.index[:-1].to_period(period)).head(1).index
    assert backtest(MIX, frame, rebalance=schedule).windows["date"].tolist() == starts.tolist()


@pytest.mark.parametrize("lag", [0, 2])
def test_test_start_reports_from_its_date_on_with_full_windows(lag):
    rules = {"window": 20, "rebalance": 10, "lag": lag, "cost_bps": 10}
    result = backtest(["cvar", MIX], DAILY, test_start="2015-08", out="run", report=False, **rules)
    assert result.returns.index[0] == pd.Timestamp("2015-08-03")
    assert result.windows["trade_date"].min() == pd.Timestamp("2015-07-31")
    cut = DAILY[DAILY.index.get_loc("2015-07-31") - lag - 20 :]
    pd.testing.assert_frame_equal(result.returns, backtest(["cvar", MIX], cut, **rules).returns)
    assert backtest(config="run/inputs/config.toml").returns.equals(result.returns)


def test_test_start_outside_what_the_data_allow_names_the_first_date_that_works():
    with pytest.raises(InputError, match=r"too little earlier data.*2015-02-02"):
        backtest("cvar", DAILY, window=20, test_start="2015-01-30")
    assert len(backtest("cvar", DAILY, window=20, test_start="2015-02-02").returns) == 279
    with pytest.raises(InputError, match="after the data end"):
        backtest(MIX, DAILY, test_start=2020)


def trade_dates(dates, frame):
    weights = pd.DataFrame({"S0": 0.1 + np.arange(len(dates)) % 2 / 2}, dates)
    return backtest(weights, frame).windows["trade_date"].tolist()


def test_a_table_dated_at_calendar_ends_trades_on_each_periods_closing_row():
    monthly, weekly = prices(25, 2, freq="BME"), prices(9, 2)
    ends = monthly.index[:24]
    assert trade_dates(ends + pd.offsets.MonthEnd(0), monthly) == ends.tolist()
    assert trade_dates(ends.to_period("M"), monthly) == ends.tolist()
    assert trade_dates(weekly.index[:8] + pd.Timedelta(days=2), weekly) == weekly.index[:8].tolist()
    months = pd.period_range("2015-01", periods=2, freq="M")
    assert trade_dates(months, DAILY) == pd.to_datetime(["2015-01-30", "2015-02-27"]).tolist()


@pytest.mark.parametrize(
    ("freq", "later"),
    [("W-FRI", "3D"), ("W-WED", "2D"), ("W-FRI", "18h"), ("B", "1D")],
    ids=["the next week", "rows that close no week", "after the close", "daily rows"],
)
def test_a_table_never_trades_before_it_could_be_known(freq, later):
    frame = prices(20, 2, freq=freq)
    assert trade_dates(frame.index[[5, 10]] + pd.Timedelta(later), frame) == frame.index[[6, 11]].tolist()


def test_a_blank_default_index_comes_with_its_reason_and_a_remedy():
    frame = DAILY.copy()
    frame.iloc[:50, 0] = np.nan
    members = pd.DataFrame({"asset": ["S0"], "start": "2010-01-01", "end": None})
    blank = backtest({"S0": 1.0}, frame, membership=members)
    assert any("No member has a quote in 50" in line and "--test-start" in line for line in blank.warnings)
    stats = backtest({"S0": 1.0}, frame, membership=members, test_start=frame.index[51]).stats
    assert stats["cumulative"]["index"] == pytest.approx(frame["S0"].iloc[-1] / frame["S0"].iloc[50] - 1)
