"""Layouts that the values must tell, and the flags that settle them."""

import json

import numpy as np
import pandas as pd
import pytest
from support import prices, write

from backtester import load_data

STRANGE = ["ღია", "მაღალი", "დაბალი", "ბოლო"]


def bars(rows, seed):
    """Open, high, low and close of a walk of eight steps a day, the first of them overnight."""
    path = 80 * np.exp(np.random.default_rng(seed).normal(0, 0.004, rows * 8).cumsum()).reshape(rows, 8)
    four = np.column_stack([path[:, 0], path.max(axis=1), path.min(axis=1), path[:, -1]])
    return pd.DataFrame(four.round(3), pd.bdate_range("2024-01-15", periods=rows), STRANGE)


@pytest.mark.parametrize("seed", range(6))
def test_the_close_is_found_under_unknown_names_in_any_order(seed):
    frame = bars(120, seed)
    shuffled = frame.iloc[:: (-1) ** seed, np.random.default_rng(seed).permutation(4)]
    shuffled.assign(მოცულობა=np.arange(120) * 7919 % 1000 + 1).to_csv("x.csv")
    market = load_data("x.csv")
    assert market.prices["x"].tolist() == frame["ბოლო"].tolist()
    assert "'ბოლო' was taken for the close" in market.warnings[0]


@pytest.mark.parametrize("frame", [bars(4, 0), bars(120, 0).assign(სხვა=lambda own: own["ბოლო"] / 2)])
def test_bars_whose_close_is_in_doubt_are_refused_with_two_ways_out(frame, refusal):
    frame.to_csv("x.csv")
    assert "--column, or pass --wide" in refusal("x.csv")
    assert load_data("x.csv", column="ბოლო").prices["x"].tolist() == frame["ბოლო"].tolist()
    assert list(load_data("x.csv", wide=True).prices) == list(frame)


@pytest.mark.parametrize("others", [["მაღალი", "დაბალი"], ["რაოდენობა"]])
def test_a_close_beside_only_its_range_or_its_volume_is_no_table_of_assets(others, refusal):
    frame = bars(120, 2).assign(რაოდენობა=np.random.default_rng(0).lognormal(10, 0.5, 120).round())
    assert "--column, or pass --wide" in refusal(frame[["ბოლო", *others]])


def test_assets_that_move_together_are_not_taken_for_bars():
    random = np.random.default_rng(0)
    for case in range(120):
        rows, assets = random.choice([5, 21, 30, 60]), random.integers(4, 9)
        moves = random.normal(0, 0.01, (rows, 1)) + random.normal(
            0, random.choice([0.003, 0.01]), (rows, assets)
        )
        names = [f"{'S' if case % 2 else 'fund '}{k}" for k in range(assets)]
        frame = pd.DataFrame(100 * np.exp(moves.cumsum(axis=0)), pd.bdate_range("2024", periods=rows), names)
        assert load_data(frame).prices.shape[1] == assets


def test_a_column_that_is_absent_is_never_replaced_by_another(refusal):
    write("x.csv", "日期,开盘,收盘\n2024-03-04,1.5,2.5")
    assert "no column '结算价'" in refusal("x.csv", column="结算价")


def test_the_assets_of_a_long_table_are_found_by_their_values(refusal):
    rows = [
        f"{code},2024-03-{day},{code % 7 + day / 10},{day % 2 * 9}"
        for code in (700101, 700202)
        for day in (14, 15)
    ]
    write("x.csv", "\n".join(["Kod1,Gun,Kur,Adet", *rows]))
    market = load_data("x.csv", column="Kur")
    assert market.prices.loc["2024-03-15"].to_dict() == {"700101": 4.5, "700202": 7.5}
    write(
        "y.csv",
        "Date,Left,Right,Close\n2024-03-14,a,x,1.5\n2024-03-14,b,y,2.5\n2024-03-15,a,y,1.6\n"
        "2024-03-15,b,x,2.6",
    )
    assert "--ticker-column" in refusal("y.csv")
    assert load_data("y.csv", ticker_column="Right").prices["x"].tolist() == [1.5, 2.6]


@pytest.mark.parametrize(
    "header",
    [
        "A,,,B,\nDate,PX_LAST,,Date,PX_LAST",
        ",A,,,B\nDates,Last Price,,Dates,Last Price",
        "Security,A,,Security,B\nPeriod,D,,Period,D\nCurrency,USD,,Currency,USD\n,,,,\n"
        "Date,PX_LAST,,Date,PX_LAST",
        "Date,A,,Date.1,B",
        "A,,,B,",
        ",A,,,B",
    ],
)
def test_blocks_side_by_side_keep_their_own_dates(header):
    body = (
        "2024-03-14,1.1,,2024-03-13,2.1\n2024-03-15,1.2,,2024-03-15,2.2\n"
        "2024-03-18,1.3,,2024-03-18,2.3\n,,,2024-03-19,2.4"
    )
    found = load_data(write("x.csv", f"{header}\n{body}")).prices
    assert list(found.index.day) == [13, 14, 15, 18, 19]
    assert found.fillna(0).to_dict("list") == {"A": [0, 1.1, 1.2, 1.3, 0], "B": [2.1, 0, 2.2, 2.3, 2.4]}


def test_blocks_in_a_dataframe_keep_their_dates_and_dates_after_their_values_are_refused(refusal):
    rows = "".join(f"\n2024-03-{day},1.5,,2024-03-{day + 1},2.5" for day in (12, 13, 14))
    frame = pd.read_csv(write("x.csv", "Date,A,,Date,B" + rows))
    assert list(load_data(frame).prices["B"].dropna().index.day) == [13, 14, 15]
    assert "has other dates than column" in refusal(frame[["A", "Date", "B", "Date.1"]])


def test_crsps_codes_are_missing_values_and_its_prices_are_doubted():
    rows = [
        "1,20240131,10,C",
        "1,20240229,-10.5,0.05",
        "1,20240328,0,-99",
        "2,20240131,20,B",
        "2,20240229,21,0.05",
    ]
    write("x.csv", "\n".join(["PERMNO,date,PRC,RET", *rows]))
    assert load_data("x.csv", returns=True).prices.to_dict("list") == {"1": [100, 105], "2": [100, 105]}
    market = load_data("x.csv")
    assert market.prices["1"].tolist() == [10, 10.5]
    assert "Add --returns to read 'RET'" in market.warnings[0]


def test_a_file_without_a_header_needs_the_flag(refusal):
    frame = bars(60, 1)
    frame.to_csv("x.csv", header=False)
    assert "--no-header" in refusal("x.csv")
    assert load_data("x.csv", header=False).prices["x"].tolist() == frame["ბოლო"].tolist()
    assert load_data("x.csv", header=False, column=2).prices["x"].tolist() == frame["ღია"].tolist()
    prices(5, 2).to_csv("y.csv", header=False)
    assert list(load_data("y.csv", header=False).prices) == ["asset1", "asset2"]


def test_the_column_of_dates_can_be_named(refusal):
    write("x.csv", "Booked,Traded,Close\n2024-03-18,20240314,1.5\n2024-03-19,20240315,1.6")
    for name in ("Traded", 2):
        assert list(load_data("x.csv", date_column=name).prices.index.day) == [14, 15]
    assert "Did you mean 'Traded'" in refusal("x.csv", date_column="Trade")


def test_more_values_can_be_named_as_missing(refusal):
    write("x.csv", "Date,A,B\n2024-03-14,1.5,2.5\n2024-03-15,0.00,Halted\n2024-03-18,1.6,2.6")
    assert "--missing" in refusal("x.csv")
    assert load_data("x.csv", missing=[0, "halted"]).prices.to_dict("list") == {
        "A": [1.5, 1.6],
        "B": [2.5, 2.6],
    }


def test_a_title_with_a_comma_does_not_hide_bare_dates():
    write(
        "x.csv",
        "A factor, in per cent.\n\n,F  \n202101,  6.00\n202102, -1.00\n\nBy year:\n,F  \n  2021, 5.00",
    )
    assert load_data("x.csv", returns=True, percent=True).prices["F"].tolist() == pytest.approx(
        [100, 106, 104.94]
    )


@pytest.mark.parametrize(("rows", "offset", "warned"), [(21, 1, True), (200, 1, True), (21, None, False)])
def test_gross_returns_are_doubted_as_prices(rows, offset, warned):
    frame = prices(rows, 3)
    values = frame / 50 if offset is None else frame.pct_change().iloc[1:] + offset
    assert any("do not move like prices" in line for line in load_data(values).warnings) == warned


def test_show_says_how_a_file_was_read_with_its_first_and_last_rows(cli):
    rows = [f"{day}/01/2024,1,{day}.5,9" for day in range(15, 24)]
    write("x.csv", "\n".join(["Our export", "Day,Open,Close,Volume", *rows, "", "Source: us"]))
    line = (
        "Read as one asset: prices from 'Close', with dates from 'Day', day first. "
        "Left out: Open, Volume; 2 lines around the table."
    )
    printed = " ".join(cli("data show x.csv").out.split())
    assert line in printed
    assert "2024-01-17 17.5 ... 2024-01-21 21.5" in printed
    shown = json.loads(cli("data show x.csv --json").out)
    assert (shown["how_read"], shown["last"]["2024-01-23"]) == (line, {"x": 23.5})
    cli("data add mine x.csv")
    assert load_data("mine").how_read == line
