"""Data and settings as a user of pandas gives them."""

import datetime

import numpy as np
import pandas as pd
import pytest
from support import prices

from backtester import load_data

DAILY = prices(900, 2, freq="D")


@pytest.mark.parametrize(
    ("given", "first", "last"),
    [
        ("2016", "2016-01-01", "2016-12-31"),
        (2016, "2016-01-01", "2016-12-31"),
        ("2016-02", "2016-02-01", "2016-02-29"),
        ("2016Q2", "2016-04-01", "2016-06-30"),
        (pd.Period("2016-06"), "2016-06-01", "2016-06-30"),
        (np.datetime64("2016-06"), "2016-06-01", "2016-06-30"),
        *(
            (day, "2016-06-05", "2016-06-05")
            for day in (
                "2016/6/5",
                "20160605",
                np.datetime64("2016-06-05T10:00", "ns"),
                pd.Timestamp("2016-06-05", tz="Asia/Tokyo"),
                datetime.date(2016, 6, 5),
            )
        ),
    ],
)
def test_start_and_end_cover_the_whole_period_that_they_name(given, first, last):
    assert list(load_data(DAILY, start=given, end=given).prices.index[[0, -1]].astype(str)) == [first, last]


@pytest.mark.parametrize("given", ["05/06/2016", "2016-13", "2016-02-30", "201606", pd.NaT])
def test_a_doubtful_date_is_refused(given, refusal):
    assert "--start cannot be" in refusal(DAILY, start=given)


@pytest.mark.parametrize(
    ("given", "rule"),
    [
        ("W", "W"),
        ("1wk", "W"),
        ("M", "ME"),
        ("ME", "ME"),
        (pd.offsets.BMonthEnd(), "ME"),
        ("QE", "QE"),
        ("YE", "YE"),
        ("D", "D"),
    ],
)
def test_resampling_by_pandas_names_agrees_with_pandas(given, rule):
    assert np.array_equal(load_data(DAILY, resample=given).prices, DAILY.resample(rule).last())


@pytest.mark.parametrize(
    ("index", "last"),
    [
        (pd.RangeIndex(1990, 1993), "1992-12-31"),
        (pd.Index([202001, 202002, 202003]), "2020-03-31"),
        (pd.period_range("2020", periods=3, freq="Q"), "2020-09-30"),
        (pd.period_range("2020-01-06", periods=3, freq="W-FRI"), "2020-01-24"),
        (pd.Index([datetime.date(2020, 1, day) for day in (6, 7, 8)]), "2020-01-08"),
    ],
)
def test_any_index_of_periods_gives_their_last_days(index, last):
    found = load_data(pd.DataFrame({"A": [1.5, 1.6, 1.7]}, index)).prices
    assert (str(found.index[-1].date()), found["A"].tolist()) == (last, [1.5, 1.6, 1.7])


def test_row_numbers_that_look_like_years_give_way_to_a_column_of_dates():
    assert load_data(DAILY[:3].reset_index().set_axis([1990, 1991, 1992])).prices.index.equals(
        DAILY.index[:3]
    )


def test_the_empty_first_row_of_returns_dates_the_first_price():
    frame = DAILY.iloc[[0, 5, 6, 7, 8]]
    found = load_data(frame.pct_change(), returns=True).prices
    pd.testing.assert_frame_equal(found, 100 * frame / frame.iloc[0], check_freq=False)


def test_a_row_without_a_date_is_dropped_only_if_empty(refusal):
    frame = DAILY[:3].set_axis(pd.DatetimeIndex([*DAILY.index[:2], pd.NaT]))
    assert "row 3, column 1 has values but no date" in refusal(frame)
    frame.iloc[2] = np.nan
    assert len(load_data(frame).prices) == 2


def test_integer_tickers_are_the_same_text_everywhere():
    frame = prices(9, 3).set_axis([1101, 2202, 3303], axis=1)
    members = pd.DataFrame({"date": frame.index[0], "asset": [1101, 2202]})
    market = load_data(frame, index=np.int64(3303), membership=members, extra={"x": frame[[1101, 2202]]})
    assert list(market.prices) == list(market.membership) == list(market.extra["x"]) == ["1101", "2202"]
    assert market.index.name == "3303"
    assert load_data(frame, index={1101: 1.0}).index.name == "100% 1101"


@pytest.mark.parametrize(
    "name", ["index", "membership", "start", "resample", "column", "close_time", "missing"]
)
def test_an_error_never_prints_a_table(name, refusal):
    assert len(refusal(DAILY, **{name: DAILY.reset_index(drop=True)})) < 300
