import pandas as pd
import pytest
from support import table, write

from backtester import load_data

PRICES = table("D", A=range(1, 9))
NEWS = (
    "Date,n\n2020-01-03,1\n2020-01-04 00:00,2\n2020-01-05 09:30,3\n2020-01-05 15:59,4\n"
    "2020-01-05 16:00,5\n2020-01-07 22:30,6"
)


def seen(source, **settings):
    frame = load_data(PRICES, extra={"x": source}, **settings).extra["x"]
    return frame.set_axis(frame.index.day).to_dict()


def test_a_row_with_a_time_is_first_seen_on_the_next_date():
    assert seen(write("x.csv", NEWS)) == {"n": {3: 1, 4: 2, 6: 5, 8: 6}}
    assert seen("x.csv", close_time="16:00") == {"n": {3: 1, 4: 2, 5: 4, 6: 5, 8: 6}}


def test_local_midnight_is_a_bare_date_and_the_close_is_in_the_stated_zone():
    midnight = pd.Series([1.0], pd.DatetimeIndex(["2020-01-06"], tz="Asia/Tokyo"), name="n")
    assert seen(midnight) == seen(midnight, timezone="UTC") == {"n": {6: 1}}
    evening_in_tokyo = midnight.set_axis(pd.DatetimeIndex(["2020-01-06 10:00"], tz="UTC"))
    assert seen(evening_in_tokyo, close_time="15:00", timezone="Asia/Tokyo") == {"n": {7: 1}}
    assert (
        "add --timezone" in load_data(PRICES, extra={"x": evening_in_tokyo}, close_time="15:00").warnings[0]
    )


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Date,value,price\n2020-01-03,-1.5,2", {"value": {3: -1.5}, "price": {3: 2}}),
        (
            "Date,close,mood,volume\n2020-01-03,1.5,5%,3",
            {"close": {3: 1.5}, "mood": {3: 0.05}, "volume": {3: 3}},
        ),
        ("Date,Open,High,Low,Close\n2020-01-03,2,3,1,2.5", {"x": {3: 2.5}}),
        ("date,ticker,name,score\n2020-01-03,A,Ay,1.5\n2020-01-03,B,Bee,0", {"A": {3: 1.5}, "B": {3: 0}}),
    ],
)
def test_every_column_is_kept_unless_it_is_a_vendors_export(text, expected):
    assert seen(write("x.csv", text)) == expected


def test_a_long_table_of_several_signals_is_refused_by_naming_them(refusal):
    path = write("x.csv", "date,ticker,value,quality\n2020-01-03,A,1.5,2.5")
    assert "several columns of values: value, quality" in refusal(PRICES, extra={"x": path})
