"""Tables that could be taken for something else, over made-up numbers."""

import numpy as np
import pandas as pd
import pytest
from support import write

from backtester import InputError, load_data


def bars(rows, seed=0):
    random = np.random.default_rng(seed)
    close = 50 * np.exp(random.normal(0, 0.015, rows).cumsum())
    opens = np.append(50, close[:-1]) * np.exp(random.normal(0, 0.003, rows))
    columns = {
        "o": opens,
        "h": np.maximum(opens, close) * np.exp(abs(random.normal(0, 0.007, rows))),
        "l": np.minimum(opens, close) * np.exp(-abs(random.normal(0, 0.007, rows))),
        "c": close,
        "t": close * 1.3 * 1.02 ** (np.arange(rows) >= rows - 1),
        "v": random.integers(10_000, 900_000, rows),
    }
    return pd.DataFrame(columns, pd.bdate_range("2023-03-13", periods=rows, name="Date")).round(3)


def load(frame, header, **settings):
    return load_data(write("x.csv", frame.set_axis(header.split(","), axis=1).to_csv()), **settings)


@pytest.mark.parametrize("rows", [3, 8, 30, 200])
@pytest.mark.parametrize(
    ("fields", "header"),
    [
        ("ohlc", "Kufungua,Juu,Chini,Kufunga"),
        ("cohl", "FUNGA,FUNGUA,JUU,CHINI"),
        ("hlc", "Juu,Chini,Kufunga"),
        ("ocv", "Kufungua,Kufunga,Kiasi"),
        ("ct", "Bei,Jumla"),
    ],
)
def test_one_asset_under_unknown_names_never_becomes_several_in_silence(fields, header, rows):
    for seed in range(3):
        frame = bars(rows, seed)
        try:
            market = load(frame[list(fields)], header)
            said = " ".join(market.warnings)
            assert market.prices.shape[1] > 1 or market.prices["x"].tolist() == frame["c"].tolist()
        except InputError as error:
            said = str(error)
        assert "wide" in said
    assert not load(frame[list(fields)], header, wide=True).warnings


@pytest.mark.parametrize("rows", [3, 8, 30])
def test_assets_that_are_rebased_to_one_level_raise_no_doubt(rows):
    for seed in range(10):
        frame = pd.concat([bars(rows, 4 * seed + k)["c"] for k in range(4)], axis=1)
        market = load(100 * frame / frame.iloc[0], "Stocks,Bonds,Gold,Land")
        assert (market.prices.shape, market.warnings) == ((rows, 4), ())


@pytest.mark.parametrize(
    "name",
    ["TRI", "Close (Total Return)", "Indice Total Return", "Dividend Adjusted Close", "AdjustmentClose"],
)
def test_a_total_return_is_preferred_however_it_is_named(name):
    frame = bars(3)
    assert load(frame[["c", "t"]], f"Close,{name}").prices["x"].tolist() == frame["t"].tolist()


def test_a_total_return_under_an_unknown_name_is_pointed_out():
    assert "'Jumla' moves like 'Close' with dividends" in load(bars(9)[["c", "t"]], "Close,Jumla").warnings[0]
    assert not load(bars(9)[["c", "o"]], "Close,Kufungua").warnings


def test_names_like_fields_are_assets_if_their_values_do_not_fit_together():
    market = load(bars(5)[["o", "h", "c"]] * [4, 0.3, 1], "Low,Max,Nav")
    assert list(market.prices) == ["Low", "Max", "Nav"]
    assert "do not fit together" in market.warnings[0]
    assert "read as one asset" in load(bars(5)[["o", "h", "c"]] * [0.3, 4, 1], "Low,Max,Nav").warnings[0]


@pytest.mark.parametrize(
    ("fields", "header", "expected"),
    [
        ("cvtv", "A,A_Volume,B,B_Volume", {"A": "c", "B": "t"}),
        ("oct", "A open,A close,Gold", {"A": "c", "Gold": "t"}),
        ("ohlct", "A.Open,A.High,A.Low,A.Close,mavg", {"A": "c"}),
        ("ctvohl", "Close,Adj Close,Adj Volume,one,two,three", {"x": "t"}),
    ],
)
def test_only_some_names_may_carry_a_field(fields, header, expected):
    frame = bars(4)
    found = load(frame[list(fields)], header).prices
    assert found.to_dict("list") == {asset: frame[own].tolist() for asset, own in expected.items()}


def test_a_signal_keeps_the_volumes_beside_its_prices():
    frame = bars(4)
    signal = frame[["c", "v", "t"]].set_axis(["A", "A_Volume", "B"], axis=1)
    assert list(load(frame[["c"]], "A", extra={"x": signal}).extra["x"]) == ["A", "A_Volume", "B"]


@pytest.mark.parametrize(
    "text",
    [
        "id,Date,A\n1,2020-03-31,5\n2,2020-06-30,6",
        "序号,日期,A\n1,2020-03-31,5\n2,2020-06-30,6",
        "Date,timestamp,A\n2020-03-31,1585612800,5\n2020-06-30,1593475200,6",
        "Anno,Mese,A\n2020,3,5\n2020,6,6",
        "Jahr,Monat,Tag,A\n2020,3,31,5\n2020,6,30,6",
        "Date,A\nQ1 2020,5\nQ2 2020,6",
        ",A\n202003,5\n202006,6\n\n,A\n2020,7\n2021,8",
        ",A\n202003,5\n202006,6\n\nAnnual\n2020,7\n2021,8",
        "A,,,B,\nSiku,Bei,,Siku,Bei\n2020-03-31,5,,2020-03-31,1\n2020-06-30,6,,2020-06-30,2",
    ],
)
def test_what_only_counts_or_dates_the_rows_is_no_asset_or_price(text):
    prices = load_data(write("x.csv", text)).prices.drop(columns="B", errors="ignore")
    assert prices.to_dict() == {"A": {pd.Timestamp("2020-03-31"): 5, pd.Timestamp("2020-06-30"): 6}}


def test_the_time_may_stand_before_the_date():
    text = "Time,Date,Close\n16:00,2020-01-02,3\n09:30,2020-01-02,2\n16:00,2020-01-03,5"
    assert load_data(write("x.csv", text), resample="daily").prices["x"].tolist() == [3, 5]


@pytest.mark.parametrize(
    "text",
    [
        "Year,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec\n2020" + ",0.01" * 12 + "\n2021" + ",0.02" * 12,
        ",2020-01-31,2020-02-29,2020-03-31\nA,0.01,0.02,0.03\nB,0.02,0.01,0.01",
    ],
)
def test_periods_across_the_header_are_not_taken_for_assets(text, refusal):
    assert "across the header" in refusal(write("x.csv", text), returns=True)


def test_even_a_few_gross_returns_are_doubted():
    text = "Year,A,B\n2000,1.05,1.14\n2001,1.31,0.94\n2002,0.95,1.2\n2003,1.1,1.02\n2004,0.9,1.12"
    assert "do not move like prices" in load_data(write("x.csv", text)).warnings[0]
