"""Dates that are numbers or carry a time of day."""

import numpy as np
import pandas as pd
import pytest
from support import write

from backtester import load_data

DAYS = pd.bdate_range("2023-03-13", periods=30, name="date").as_unit("us")
STEPS = pd.Series(100.0 + np.arange(30), DAYS)


@pytest.mark.parametrize(
    "spell",
    [
        lambda day: f"{day.year}年{day.month}月{day.day}日",
        lambda day: f"{day.year}년 {day.month:02}월 {day.day:02}일",
        lambda day: f"{day.year - 1911}/{day:%m/%d}",
        lambda day: f"{day.day} {'марта' if day.month == 3 else 'апреля'} {day.year} г.",
        lambda day: f"{day:%y%m%d}",
        lambda day: f"{day:%y%m%d} 17:30",
        lambda day: f"{day:%Y%m%d}1730",
        lambda day: f"{day:%m/%d/%Y} 4:00 PM",
        lambda day: str(day.value // 10**6),
        lambda day: str(day.value),
    ],
)
def test_more_spellings_of_a_date(spell):
    STEPS.rename("A").set_axis(DAYS.map(spell)).to_csv("x.csv", index_label="Date")
    assert load_data("x.csv").prices.index.equals(DAYS)


@pytest.mark.parametrize("first", ["1962-01-02", "1969-12-22", "1970-02-02", "1973-02-19"])
def test_unix_time_around_1970(first):
    days = pd.bdate_range(first, periods=30)
    seconds = (days - pd.Timestamp("1970")).days * 86_400 + 52_200
    STEPS.rename("close").set_axis(seconds).to_csv("x.csv", index_label="time")
    assert list(load_data("x.csv").prices.index) == list(days)


def test_the_year_and_the_month_may_have_a_column_each():
    found = load_data(write("x.csv", "Year,Month,A\n2023,12,1.5\n2024,1,1.6\n2024,2,1.7")).prices
    assert found["A"].to_dict() == dict(
        zip(pd.date_range("2023-12", periods=3, freq="ME"), [1.5, 1.6, 1.7], strict=True)
    )


@pytest.mark.parametrize("joined_in", ["UTC", "America/New_York"])
@pytest.mark.parametrize("layout", ["frame", "file", "long"])
def test_each_exchange_keeps_its_own_dates_when_zones_are_joined(joined_in, layout):
    zones = [
        "America/New_York",
        "Europe/London",
        "Europe/Rome",
        "Asia/Kolkata",
        "Asia/Tokyo",
        "Australia/Sydney",
    ]
    frame = pd.concat(
        {zone: STEPS.tz_localize(zone).tz_convert(joined_in) for zone in zones}, axis=1, sort=True
    )
    table = (
        frame.stack().dropna().rename_axis(["date", "ticker"]).rename("close") if layout == "long" else frame
    )
    table.to_csv("x.csv")
    market = load_data(frame if layout == "frame" else "x.csv")
    assert market.prices.index.equals(DAYS)
    assert market.prices.eq(STEPS, axis=0).all(axis=None)
    assert "--timezone" in market.warnings[0]


@pytest.mark.parametrize(("zone", "close", "shift"), [("America/New_York", 16, 0), ("Asia/Riyadh", 15, -1)])
def test_closing_times_in_utc_stay_on_their_dates(zone, close, shift):
    days = DAYS + pd.Timedelta(days=shift)
    stamped = STEPS.set_axis((days + pd.Timedelta(hours=close)).tz_localize(zone).tz_convert("UTC"))
    assert load_data(stamped).prices.index.equals(days)


def test_a_time_zone_settles_what_the_weekdays_cannot():
    days = pd.date_range("2023-01-02", periods=30, unit="us")
    coin = STEPS.set_axis(days.tz_localize("Asia/Seoul").tz_convert("UTC"))
    assert load_data(coin, timezone="Asia/Seoul").prices.index.equals(days)


@pytest.mark.parametrize("layout", ["one column", "two columns", "digits", "workbook"])
def test_intraday_rows_give_each_days_last_price_when_resampled(layout, refusal):
    stamps = pd.DatetimeIndex([day + pd.Timedelta(hours=hour) for day in DAYS[:6] for hour in (15, 9, 13)])
    frame = pd.DataFrame({"Date": stamps, "A": stamps.day + stamps.hour / 100})
    if layout in ("two columns", "digits"):
        frame["Date"] = stamps.strftime("%Y%m%d")
        frame.insert(1, "Time", stamps.strftime("%H%M%S" if layout == "digits" else "%I:%M %p"))
    path = "x.xlsx" if layout == "workbook" else "x.csv"
    (frame.to_excel if layout == "workbook" else frame.to_csv)(path, index=False)
    assert "add --resample daily" in refusal(path)
    assert load_data(path, resample="daily").prices["A"].tolist() == [
        13.15,
        14.15,
        15.15,
        16.15,
        17.15,
        20.15,
    ]
    assert load_data(path, resample="weekly").prices["A"].tolist() == [17.15, 20.15]


def test_intraday_returns_are_compounded_within_the_day():
    stamps = pd.to_datetime(["2024-03-14 10:00", "2024-03-14 16:00", "2024-03-15 10:00"])
    market = load_data(pd.DataFrame({"A": [0.1, 0.1, -0.5]}, stamps), returns=True, resample="D")
    assert market.prices["A"].tolist() == pytest.approx([100, 121, 60.5])
